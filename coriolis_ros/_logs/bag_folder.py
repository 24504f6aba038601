"""The files of a bag's folder: those that its metadata lists, or else all."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath

import yaml

from .log import LogError

_STORED = re.compile(r".*\.(mcap|db3|bag)(\.zstd|\.active)?")


def files_of(folder: Path, on_note: Callable[[str], None]) -> list[Path]:
    found = _found(folder)
    listed = _listed(folder)
    if not found.keys() & set(listed):  # A recorder that was killed leaves no metadata.
        return list(found.values())
    if missing := [name for name in listed if name not in found]:
        on_note(
            f"'{folder}' lacks the files {missing}, which its metadata lists. The other files are "
            "read."
        )
    if strays := [name for name in found if name not in listed]:
        on_note(f"The metadata of '{folder}' does not list {strays}, so they are not read.")
    return [found[name] for name in listed if name in found]


def _found(folder: Path) -> dict[str, Path]:
    """By plain name, in the order of their numbers. A whole file wins over its compressed copy."""
    files = [each for each in folder.iterdir() if _STORED.fullmatch(each.name) and each.is_file()]
    if not files:
        raise LogError(
            f"The folder '{folder}' contains no .mcap, .db3 or .bag file. Give a recording."
        )
    files.sort(key=lambda each: [part.zfill(20) for part in re.split(r"(\d+)", each.name)])
    found: dict[str, Path] = {}
    for file in files:
        found.setdefault(file.name.removesuffix(".zstd"), file)
    return found


def _listed(folder: Path) -> list[str]:
    """Plain names: old releases write the folder before them, with either kind of slash."""
    try:
        metadata = yaml.safe_load((folder / "metadata.yaml").read_bytes())
        paths = metadata["rosbag2_bagfile_information"]["relative_file_paths"]
        return list(dict.fromkeys(PureWindowsPath(x).name.removesuffix(".zstd") for x in paths))
    except (OSError, yaml.YAMLError, LookupError, TypeError, RecursionError):
        return []
