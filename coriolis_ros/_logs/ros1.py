"""Reads a ROS 1 bag: with rosbags or, where that lacks an index, from front to back."""

from __future__ import annotations

import itertools
import weakref
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from .log import LogError
from .packing import unpacked_piece
from .storage import AT_ONCE, Storage, Stored, read_piece

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER = 2**16
Record = tuple[dict[bytes, bytes], bytes]


def open_ros1(path: Path) -> Storage:
    try:
        return _Indexed(path)
    except Exception:  # On a cut file, rosbags raises whatever its parser meets.
        return _Unindexed(path)


class _Indexed:
    is_cdr = is_cut = False

    def __init__(self, path: Path) -> None:
        from rosbags.rosbag1 import reader

        self._reader = reader.Reader(path)
        self._reader.open()
        weakref.finalize(self, self._reader.close)
        methods = {unpack: method for method, unpack in reader.decompressors.items()}
        for place, chunk in self._reader.chunks.items():  # Its own unpacking has no limit.
            limited = partial(unpacked_piece, method=methods[chunk.decompressor])
            self._reader.chunks[place] = chunk._replace(decompressor=limited)

    def topics(self) -> dict[str, str]:
        return {each.topic: each.msgtype for each in self._reader.connections}

    def definition(self, topic: str) -> str:
        return next(each.msgdef.data for each in self._reader.connections if each.topic == topic)

    def read(self, topic: str) -> Iterator[Stored]:
        connections = [each for each in self._reader.connections if each.topic == topic]
        rows, done = self._reader.messages(connections), 0
        try:
            while some := list(itertools.islice(rows, AT_ONCE)):
                _, times, messages = zip(*some, strict=True)
                done += len(some)
                yield list(times), list(messages), done / sum(x.msgcount for x in connections)
        except LogError:
            raise
        except Exception as error:
            raise LogError(f"A record is damaged ({error})") from None


class _Unindexed:
    is_cdr = False

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self._connections: dict[bytes, tuple[str, str]] = {}
        self._definitions: dict[str, bytes] = {}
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

    def definition(self, topic: str) -> str:
        return self._definitions.get(topic, b"").decode(errors="replace")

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
                self._definitions[topic_name] = _fields(data).get(b"message_definition", b"")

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
