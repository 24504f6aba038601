"""Reads a ROS 1 bag from front to back, which needs no index and so works on a cut one."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from .log import LogError
from .packing import unpacked_piece
from .storage import AT_ONCE, Stored, read_piece

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER = 2**16
Record = tuple[dict[bytes, bytes], bytes]


class Ros1File:
    is_cdr = False

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self._connections: dict[bytes, tuple[str, str]] = {}
        self.is_cut = True
        head = next(self._records(len(MAGIC)), (({}, b""), 0.0))[0][0]
        index = _number(head.get(b"index_pos", b""))
        self.is_cut = not 0 < index < self._size
        self._learn(len(MAGIC) if self.is_cut else index)
        if len(self._connections) < _number(head.get(b"conn_count", b"")):
            self.is_cut = True
            self._learn(len(MAGIC))

    def topics(self) -> dict[str, str]:
        return dict(self._connections.values())

    def read(self, topic: str) -> Iterator[Stored]:
        wanted = {number for number, (name, _) in self._connections.items() if name == topic}
        times, messages = [], []
        for (fields, data), progress in self._records(len(MAGIC)):
            if fields.get(b"op") == _MESSAGE and fields.get(b"conn") in wanted:
                time = fields.get(b"time", b"")
                times.append(_number(time[:4]) * 10**9 + _number(time[4:8]))
                messages.append(data)
                if len(times) == AT_ONCE:
                    yield times, messages, progress
                    times, messages = [], []
        yield times, messages, 1.0

    def _learn(self, start: int) -> None:
        for (fields, data), _ in self._records(start):
            if fields.get(b"op") == _CONNECTION:
                topic, kind = fields.get(b"topic", b""), _fields(data).get(b"type", b"")
                names = topic, kind.replace(b"/", b"/msg/")
                topic_name, kind_name = (name.decode(errors="replace") for name in names)
                self._connections[fields.get(b"conn", b"")] = topic_name, kind_name

    def _records(self, start: int) -> Iterator[tuple[Record, float]]:
        with self._path.open("rb") as file:
            file.seek(start)
            while 0 < (size := _number(file.read(4))) <= _LONGEST_HEADER:
                fields, size = _fields(file.read(size)), _number(file.read(4))
                data = read_piece(file, size, self._size)
                progress = file.tell() / self._size
                if fields.get(b"op") == _CHUNK:
                    method = fields.get(b"compression", b"").decode(errors="replace")
                    for record in _inside(
                        unpacked_piece(data, method, len(data) < size or not size)
                    ):
                        yield record, progress
                elif len(data) == size:
                    yield (fields, data), progress
            if file.tell() < self._size and not self.is_cut:
                raise LogError("A record is damaged")


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _pieces(data: bytes) -> Iterator[bytes]:
    """Each after its length, for as long as they are whole."""
    at = 0
    while (end := at + 4 + int.from_bytes(data[at : at + 4], "little")) <= len(data):
        yield data[at + 4 : end]
        at = end


def _fields(header: bytes) -> dict[bytes, bytes]:
    return dict(field.partition(b"=")[::2] for field in _pieces(header))


def _inside(chunk: bytes) -> Iterator[Record]:
    pieces = _pieces(chunk)
    for header, data in zip(pieces, pieces, strict=False):
        yield _fields(header), data
