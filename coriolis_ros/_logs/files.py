"""Output files that are either complete or untouched."""

from __future__ import annotations

import contextlib
import csv
import os
import re
import shutil
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any

from .._model.rewriting import MARK
from .._settings.sections import parse_sections, read_text

# The kinds of our own output. A command replaces only an empty file, or one of its kind.
PARAMETERS, ESTIMATES, PLOT = "parameter file", "table of estimates", "plot from coriolis_ros"
EXPORT = "URDF exported by coriolis_ros"
PLOT_MARK = "Drawn by coriolis_ros"
_GLIMPSE = 2**20  # bytes at each end of a file, which tell its kind
_ESTIMATE = re.compile(
    r"time|collision|margin|.+\.(residual|contact|force_error|(force|torque)\.[xyz])"
)
_DESCRIPTOR = re.compile(r"/(dev|proc/self)/fd/(\d+)")


def check_output(output: Path | None, inputs: Iterable[Path | None], kind: str) -> None:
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
            raise ValueError(
                f"The output '{output}' would overwrite '{given}'. Choose another path."
            )
    if _open_descriptor(output) is not None:
        return
    if target.is_dir() or not target.parent.is_dir():
        problem = "it is a folder" if target.is_dir() else "its folder does not exist"
        raise ValueError(f"Cannot write '{output}': {problem}. Choose another path.")
    if not all(os.access(each, os.W_OK) for each in (target.parent, target) if each.exists()):
        raise ValueError(f"Cannot write '{output}': permission is denied. Choose another path.")
    if target.exists() and target.stat().st_size and kind_of(target) != kind:
        raise ValueError(
            f"The output '{output}' exists, and is not a {kind}. Choose another path, or remove "
            "the file first."
        )


def kind_of(path: Path) -> str:
    """Empty for whatever is none of our outputs, and for a stream."""
    if not path.is_file() or _open_descriptor(path) is not None:
        return ""
    with path.open("rb") as file:
        start = file.read(_GLIMPSE)
        file.seek(max(path.stat().st_size - _GLIMPSE, 0))
        end = file.read()
    if _is_plot(start, end):
        return PLOT
    if f"<!-- {MARK}.".encode() in start:
        return EXPORT
    if _is_estimates(start):
        return ESTIMATES
    return PARAMETERS if _is_parameters(path) else ""


def _is_plot(start: bytes, end: bytes) -> bool:
    if start.startswith(b"\x1f\x8b"):  # .svgz
        with contextlib.suppress(zlib.error):
            start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _GLIMPSE)
    return PLOT_MARK.encode() in start + end


def _is_estimates(start: bytes) -> bool:
    header = start.partition(b"\n")[0].decode(errors="replace")
    try:
        columns = next(csv.reader([header]))
    except csv.Error:
        return False
    has_residuals = any(column.endswith(".residual") for column in columns)
    return has_residuals and "collision" in columns and all(map(_ESTIMATE.fullmatch, columns))


def _is_parameters(path: Path) -> bool:
    try:
        return bool(parse_sections(read_text(path), path.name).by_node)
    except ValueError:
        return False


def _open_descriptor(path: Path) -> int | None:
    """The stream that the shell has opened onto this path, perhaps to append to it."""
    if numbered := _DESCRIPTOR.fullmatch(str(path)):
        return int(numbered[2])
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


@contextlib.contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only on success."""
    encoding = None if "b" in mode else "utf-8"
    descriptor = _open_descriptor(path)
    is_stream = descriptor is not None or (path.exists() and not path.is_file())
    target = path if is_stream else path.resolve()
    draft = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        file = open(draft if descriptor is None else os.dup(descriptor), mode, encoding=encoding)  # noqa: SIM115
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
