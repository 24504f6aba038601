"""What every kind of recording offers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from .._compiler.state import Floats2, Ints
from .._model.description import Description
from .._model.geometry import Mask
from .._settings.settings import Settings


class LogError(ValueError):
    """A recording that cannot be used. The message names the place, the cause and the cure."""


class Choices(NamedTuple):
    """What the user says of a recording. Each may be left empty where it leaves no doubt."""

    joints: tuple[str, ...] = ()  # topics
    imu: str = ""
    odom: str = ""
    description: str = ""
    columns: tuple[str, ...] = ()  # of the form ours=theirs


class Wanted(NamedTuple):
    joints: list[str]  # that must be there
    others: list[str]  # followers and locked joints, which are read if they are there
    settings: Settings
    description: Description


class Group(NamedTuple):
    """Messages of one layout."""

    label: tuple[str, ...] | str  # the joints' names, or the frame of the base's sensor
    order: Ints  # by which they are merged with the other groups of their batch
    stamps: Ints
    sent: Ints  # what stands in for stamps that stay zero, or 0
    values: Floats2
    is_counted: bool = False  # as in `Layout`

    def where(self, chosen: Mask) -> Group:
        order, stamps, sent = (each[chosen] for each in (self.order, self.stamps, self.sent))
        return self._replace(order=order, stamps=stamps, sent=sent, values=self.values[chosen])


class Batch(NamedTuple):
    groups: list[Group]
    progress: float
    notes: list[str]


class Log(Protocol):
    path: Path

    def description(self) -> bytes | None:
        """The URDF that was recorded with the samples, if any."""

    def batches(self, wanted: Wanted) -> Iterator[Batch]:
        """The whole recording, in order, in pieces of bounded size."""
