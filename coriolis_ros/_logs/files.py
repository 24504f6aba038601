"""Output files that are either complete or untouched."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

PARAMETERS = "parameters"
# By these, a file is known to be somebody's work, and not an earlier output.
_PRECIOUS = {
    "a description": rb"<(robot|mujoco|package)\b",
    "a recording": rb"\A(#ROSBAG|\x89MCAP|SQLite format|rosbag2_bagfile)|[./]position\b",
    PARAMETERS: rb"ros__parameters",
}


def check_output(output: Path | None, inputs: Iterable[Path | None], may_hold: str = "") -> None:
    """Refuses a path that cannot be written, is an input under any name, or holds other work."""
    if output is None or (output.exists() and not output.is_file() and not output.is_dir()):
        return
    target = output.resolve()
    for given in filter(None, inputs):
        if given.name == "metadata.yaml":
            given = given.parent
        is_same = target.exists() and given.exists() and target.samefile(given)
        if (
            is_same
            or target == given.resolve()
            or (target.exists() and given.resolve() in target.parents)
        ):
            raise ValueError(f"The output '{output}' would overwrite '{given}'. Choose another.")
    if target.is_dir() or not target.parent.is_dir():
        problem = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise ValueError(f"Cannot write '{output}': {problem}. Choose another path.")
    if not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
        raise ValueError(f"Cannot write '{output}': that is not permitted. Choose another path.")
    if (kind := kind_of(target)) not in ("", may_hold):
        raise ValueError(f"The output '{output}' holds {kind}. Choose another, or remove it first.")


def kind_of(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        start = file.read(2**20).replace(b"\0", b"")
    if start.startswith((b"\x89PNG", b"%PDF", b"\xff\xd8")):
        return ""
    return next((kind for kind in reversed(_PRECIOUS) if re.search(_PRECIOUS[kind], start)), "")


@contextlib.contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only on success."""
    encoding = None if "b" in mode else "utf-8"
    is_stream = path.exists() and not path.is_file()  # such as /dev/stdout, or a folder
    target = path if is_stream else path.resolve()
    draft = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        file = draft.open(mode, encoding=encoding)
    except OSError as error:
        raise ValueError(f"Cannot write '{path}': {error.strerror}. Choose another path.") from None
    try:
        with file:
            yield file
        if not is_stream:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)
