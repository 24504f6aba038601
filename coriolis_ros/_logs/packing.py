"""Unpacks what is compressed, within limits."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from .._installation import require
from .log import LogError

MAX_PIECE = 512 * 2**20  # a message, a record or a chunk, which is held in memory
MAX_RATIO = 500  # of a whole file that unpacks to more than that
ZSTD = b"\x28\xb5\x2f\xfd"
_ZSTD_MODULE = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_OPENERS = {
    b"\x1f\x8b": "gzip",
    b"BZh": "bz2",
    b"\xfd7zXZ\0": "xz",
    ZSTD: "zstd",
    b"\x04\x22\x4d\x18": "lz4",
}
_STEP = 2**16


class Scratch:
    """A temporary folder, made on first use and removed with this object."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def folder(self) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="coriolis")
        return Path(tempfile.mkdtemp(dir=self._folder.name))


def first_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(64)
    except OSError as error:
        raise LogError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None


def unpacked_piece(data: bytes, method: str, may_be_cut: bool = False) -> bytes:
    if method in ("", "none"):
        return data
    out = io.BytesIO()
    if not _copy(_open(io.BytesIO(data), method), out, MAX_PIECE, "A chunk") and not may_be_cut:
        raise LogError(f"A chunk that is compressed with {method} is damaged")
    return out.getvalue()


def unpacked_file(path: Path, scratch: Scratch, on_note: Callable[[str], None]) -> Path:
    """The path itself, unless the file is compressed."""
    start = first_bytes(path)
    method = next((name for magic, name in _OPENERS.items() if start.startswith(magic)), None)
    if method is None and not start.startswith(b"PK\x03\x04"):
        return path
    target = scratch.folder() / "unpacked"
    limit = min(
        max(MAX_PIECE, MAX_RATIO * path.stat().st_size), shutil.disk_usage(target.parent).free // 2
    )
    with path.open("rb") as file:
        source = _open(file, method) if method else _only_member(file, path, limit)
        if source is None:
            return path
        with target.open("wb") as out:
            if not _copy(source, out, limit, f"'{path}'"):
                on_note(
                    f"'{path}' is cut short or damaged. The part that could be unpacked is read."
                )
    return target


def _only_member(file: IO[bytes], path: Path, limit: int) -> IO[bytes] | None:
    """None for a workbook."""
    try:
        archive = zipfile.ZipFile(file)
        members = [m for m in archive.infolist() if not (m.is_dir() or "__MACOSX" in m.filename)]
        if sum(member.file_size for member in members) > limit:
            raise _too_large(f"'{path}'", limit)
        if "xl/workbook.xml" in archive.namelist():
            return None
        if len(members) != 1:
            raise LogError(
                f"The archive '{path}' contains {len(members)} files. Unpack it, and give the "
                "recording."
            )
        return archive.open(members[0])
    except (zipfile.BadZipFile, NotImplementedError, RuntimeError) as error:
        raise LogError(f"Cannot unpack '{path}': {error}. Unpack it with another tool.") from None


def _open(file: IO[bytes], method: str) -> Any:
    if method in ("zstd", "lz4"):
        module = _ZSTD_MODULE if method == "zstd" else "lz4.frame"
        require(module)
        return import_module(module).open(file, "rb")
    if method not in ("gzip", "bz2", "xz"):
        raise LogError(
            f"It is compressed with '{method}', which is not supported. Convert it to zstd"
        )
    return {"gzip": gzip, "bz2": bz2, "xz": lzma}[method].open(file, "rb")


def _copy(source: Any, target: IO[bytes], limit: int, name: str) -> bool:
    """Whether it came to its proper end."""
    size = 0
    while True:
        try:
            data = source.read1(_STEP)
        except Exception:  # Each method has its own classes.
            return False
        if not data:
            return True
        if (size := size + len(data)) > limit:
            raise _too_large(name, limit)
        target.write(data)


def _too_large(name: str, limit: int) -> LogError:
    return LogError(
        f"{name} unpacks to more than the limit of {limit >> 20} MiB. If that size is right, "
        "unpack or convert the file first"
    )
