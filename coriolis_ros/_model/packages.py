"""Where a ROS package is, in a sourced workspace or in a plain clone."""

from __future__ import annotations

import functools
import os
import re
from collections import deque
from pathlib import Path

from .description import ModelError

_NAME = re.compile(rb"<name>\s*([^<\s]+)\s*</name>")
_DEEPEST, _MOST_FOLDERS = 4, 5000  # of a search among the neighbours
_NOT_SOURCES = ("build", "install", "log", "node_modules")


def resolve_path(name: str | os.PathLike[str], near: Path | None = None) -> Path:
    """A path, or a `package://` or `file://` address that the file `near` holds, as a path."""
    text = os.fspath(name)
    address = re.fullmatch(r"package://?([^/]+)/(.*)", text)  # Path() folds the two slashes
    if address:
        return find_package(address[1], near) / address[2]
    path = Path(os.path.expanduser(text.removeprefix("file://")))  # Path's own raises on ~nobody.
    return near.parent / path if near else path


def portable_path(name: str) -> str:
    """A name for the same file that holds from any folder."""
    return name if name.startswith("package:") else str(resolve_path(name).absolute())


def find_package(package: str, near: Path | None = None) -> Path:
    """The package that holds `near`; else an installed one; else one among its neighbours."""
    around = list(near.absolute().parents) if near else [Path.cwd(), *Path.cwd().parents]
    own = [folder for folder in around if _name_of(folder)]
    for folder in own if near else ():
        if _name_of(folder) == package:
            return folder
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (share := Path(prefix, "share", package)).is_dir():
            return share
    start = around.index(own[0]) if own else 0
    for folder in around[start : start + _DEEPEST]:
        if found := _packages_below(folder).get(package):
            return found
    for folder in around:  # A description that was copied without its package.xml.
        if folder.name == package:
            return folder
    raise ModelError(
        f"Package '{package}' is neither on AMENT_PREFIX_PATH nor near '{near or around[0]}'. "
        "Source the workspace that holds it, or clone it beside the description's package."
    )


def _name_of(folder: Path) -> str | None:
    try:
        with (folder / "package.xml").open("rb") as file:
            name = _NAME.search(re.sub(rb"(?s)<!--.*?-->", b"", file.read(2**16)))
    except OSError:
        return None
    return name[1].decode(errors="replace") if name else None


@functools.lru_cache(maxsize=16)
def _packages_below(root: Path) -> dict[str, Path]:
    """The nearest of each name. No package lies within another."""
    found: dict[str, Path] = {}
    queue = deque([(root, 0)] if root != root.parent else [])
    for _ in range(_MOST_FOLDERS):
        if not queue:
            break
        folder, depth = queue.popleft()
        if name := _name_of(folder):
            found.setdefault(name, folder)
        elif depth < _DEEPEST and os.access(folder, os.R_OK | os.X_OK):
            below = sorted(each for each in folder.iterdir() if each.name not in _NOT_SOURCES)
            queue += [(p, depth + 1) for p in below if p.name[0] != "." and os.path.isdir(p)]
    return found


def forget_packages() -> None:
    """For each description that is read, since packages may have been cloned meanwhile."""
    _packages_below.cache_clear()
