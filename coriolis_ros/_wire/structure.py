"""Where each field of any message lies among its bytes, given the definition of its type."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .layouts import STAMP_AT, Cursor, Place

SCALAR, SEQUENCE = -1, -2  # in place of a fixed array's length
_NUMBERS = {
    **dict.fromkeys(("bool", "boolean", "byte", "octet", "char"), "u1"),
    **{f"int{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"<u{size}" for size in (1, 2, 4, 8)},
    **{"float32": "<f4", "float": "<f4", "float64": "<f8", "double": "<f8"},
}
_SLACK = 16  # bytes that a serializer may leave unused at the end


class Field(NamedTuple):
    name: str
    kind: str  # a number's type, "string", or a message's type
    length: int = SCALAR


Definitions = Mapping[str, Sequence[Field]]


class Survey:
    """Of one message. Paths are in lower case. Raises ValueError if it is not of that type."""

    def __init__(self, raw: bytes, kind: str, definitions: Definitions, is_cdr: bool) -> None:
        self.texts: dict[str, str] = {}
        self._runs: dict[str, tuple[Place, int]] = {}  # with the length of an array
        self._definitions, self._cursor = definitions, Cursor(raw, is_cdr, STAMP_AT * is_cdr)
        self._walk("", kind)
        if len(raw) - self._cursor.at >= _SLACK:
            raise ValueError("it is longer than its definition")
        self.fixed = self._cursor.fixed  # the bytes that decide the layout

    @property
    def paths(self) -> list[str]:
        """Of the numbers, with `{0}` for an index."""
        runs = (path + "[0]" * (length != SCALAR) for path, (_, length) in self._runs.items())
        return list(dict.fromkeys(re.sub(r"\[\d+\]", "[{0}]", path) for path in runs))

    def place(self, path: str) -> Place | None:
        element = re.fullmatch(r"(.*)\[(\d+)\]", path)
        first, length = self._runs.get(element[1] if element else path, (None, 0))
        if first is None or not element:
            return first if length == SCALAR else None
        offset = first.offset + int(element[2]) * np.dtype(first.dtype).itemsize
        return first._replace(offset=offset) if int(element[2]) < length else None

    def _walk(self, path: str, kind: str) -> None:
        if kind == "string":
            self.texts[path] = self._cursor.string()
            return
        if kind not in self._definitions:
            raise ValueError(f"'{path}' is of the type {kind}, which cannot be read")
        for field in self._definitions[kind]:
            inner = f"{path}.{field.name.lower()}".lstrip(".")
            length = self._cursor.count() if field.length == SEQUENCE else field.length
            if field.kind in _NUMBERS:
                self._note_numbers(inner, _NUMBERS[field.kind], length)
            elif length == SCALAR:
                self._walk(inner, field.kind)
            elif length > len(self._cursor.raw):
                raise ValueError("too short")
            else:
                for index in range(length):
                    self._walk(f"{inner}[{index}]", field.kind)

    def _note_numbers(self, path: str, dtype: str, length: int) -> None:
        size, count = np.dtype(dtype).itemsize, 1 if length == SCALAR else length
        offset = self._cursor.take(size * count, size if count else 1, is_fixed=False)
        self._runs[path] = Place(offset, dtype), length
