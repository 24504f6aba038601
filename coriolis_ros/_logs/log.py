"""What every kind of recording offers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from .._streams.pipeline import Pipeline


class LogError(ValueError):
    """A recording that cannot be used. The message names the place, the cause and the cure."""


class Topics(NamedTuple):
    """Of a bag. Each may be left empty where the bag leaves no doubt."""

    joints: str = ""
    imu: str = ""
    odom: str = ""
    description: str = ""


class Log(Protocol):
    path: Path

    def description(self) -> bytes | None:
        """The URDF that was recorded with the samples, if any."""

    def feed(self, pipeline: Pipeline) -> Iterator[float]:
        """Stream the samples into the pipeline. Yields the share done, now and then."""
