"""What every kind of recording offers."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

from .._installation import require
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


def open_log(path: Path, topics: Topics = Topics()) -> Log:  # noqa: B008 (it is immutable)
    if not path.exists():
        raise LogError(f"'{path}' does not exist. Give a CSV file or a ROS 2 bag.")
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() or path.suffix in (".mcap", ".db3"):
        require("rosbags")
        from .bag import BagLog

        return BagLog(path, topics)
    if any(topics):
        raise LogError(f"'{path}' is read as CSV, which has no topics. Drop the topic options.")
    from .csv_log import CsvLog

    return CsvLog(path)
