"""What makes a setting's value valid."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._model.description import unknown_name


class SettingsError(ValueError):
    """A setting that cannot be used. The message names it and the cure."""


@dataclass(frozen=True)
class Rule:
    """A setting's meaning and valid values. Its type is that of its default."""

    default: Any
    meaning: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    element: type | None = None  # of a list
    length: int | None = None  # of a list
    may_be_empty: bool = False  # in spite of that

    def checked(self, name: str, value: Any) -> Any:
        if self.element is None:
            return self._scalar(name, value, type(self.default))
        if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__"):
            raise SettingsError(f"'{name}' is {value!r}. Give a list, such as [{value}].")
        # ROS cannot pass an empty list, so [""] stands for one.
        items = tuple(
            self._scalar(name, item, self.element) for item in value if not _is_blank(item)
        )
        if self.length not in (None, len(items)) and not (self.may_be_empty and not items):
            raise SettingsError(f"'{name}' has {len(items)} entries. Give {self.length}.")
        if self.element is str and len(set(items)) < len(items):
            raise SettingsError(f"'{name}' repeats an entry: {list(items)}. Give each once.")
        return items

    def _scalar(self, name: str, value: Any, kind: type) -> Any:
        if kind is float and isinstance(value, numbers.Real) and not isinstance(value, bool):
            value = float(value) if abs(value) < 1e300 else math.nan  # type: ignore[operator]
        elif kind is str and isinstance(value, os.PathLike):
            value = os.fspath(value)
        if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
            wanted = {float: "a number", int: "an integer", bool: "true or false", str: "text"}
            raise SettingsError(f"'{name}' is {value!r}. Give {wanted[kind]}.")
        if self.choices and isinstance(value, str):
            value = value.replace(" ", "_")  # Diagnostics write a check's name with spaces.
        if self.choices and value not in self.choices:
            raise SettingsError(unknown_name(f"'{name}' called", str(value), self.choices))
        if isinstance(value, float | int):
            low, high = self.limits or (-1e9, 1e9)
            if math.isnan(value) or not low <= value <= high:
                raise SettingsError(f"'{name}' is {value}. Give a value from {low:g} to {high:g}.")
        return value


def _is_blank(item: Any) -> bool:
    return isinstance(item, str) and not item
