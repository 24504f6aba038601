"""What the files of a bag offer, whatever their format."""

from __future__ import annotations

from collections.abc import Iterator
from typing import IO, Protocol

from .log import LogError
from .packing import MAX_PIECE

# The times of receipt and the bytes of some messages, and the share of the file that is done.
Stored = tuple[list[int], list[bytes], float]
AT_ONCE = 4096  # messages, roughly


class Storage(Protocol):
    """A cut file gives what is whole, and sets `is_cut`."""

    is_cdr: bool
    is_cut: bool

    def topics(self) -> dict[str, str]:
        """The type of each, as ROS 2 spells it."""

    def definition(self, topic: str) -> str:
        """The text of its type and of those within it, or nothing."""

    def read(self, topic: str) -> Iterator[Stored]: ...


def read_piece(file: IO[bytes], size: int, file_size: int) -> bytes:
    """Less than `size` where the file is cut."""
    size = min(size, file_size - file.tell())
    if size > MAX_PIECE:
        raise LogError(f"A record exceeds the limit of {MAX_PIECE >> 20} MiB")
    return file.read(size)
