"""Picks the reader for a recording."""

from __future__ import annotations

from pathlib import Path

from .._installation import require
from .log import Log, LogError, Topics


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
