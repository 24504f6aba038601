"""Reads an MCAP file from front to back, which needs no index and so works on a cut one.

The `mcap` library builds an object for each message. It reads six times as slowly, and would take
almost as long as the whole replay does.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

from .log import LogError
from .packing import unpacked_piece
from .storage import AT_ONCE, Stored, read_piece

MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_HEAD, _MESSAGE_HEAD = struct.Struct("<BQ"), struct.Struct("<BQH4xQ")
_CHUNK_HEAD, _TAIL = struct.Struct("<24xI"), struct.Struct("<BQQ12x8s")
_DATA_AT = 31


class McapFile:
    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self._schemas: dict[int, tuple[str, str]] = {}  # the name and the text
        self._definitions: dict[str, str] = {}
        self._channels: dict[int, tuple[str, str]] = {}
        self.is_cdr, summary = True, 0
        with path.open("rb") as file:
            file.seek(max(self._size - _TAIL.size, 0))
            kind, _, start, magic = _TAIL.unpack(file.read().rjust(_TAIL.size))
        self.is_cut = (kind, magic) != (_FOOTER, MAGIC)
        for summary in (0 if self.is_cut else start, len(MAGIC)):
            if summary and not (self._channels and all(self.topics().values())):
                for records, _ in self._blocks(summary):
                    self._scan(records, set(), [], [])

    def topics(self) -> dict[str, str]:
        return dict(self._channels.values())

    def definition(self, topic: str) -> str:
        return self._definitions.get(topic, "")

    def read(self, topic: str) -> Iterator[Stored]:
        channels = {number for number, (name, _) in self._channels.items() if name == topic}
        times: list[int] = []
        messages: list[bytes] = []
        for records, progress in self._blocks(len(MAGIC)):
            self._scan(records, channels, times, messages)
            if len(times) >= AT_ONCE:
                yield times, messages, progress
                times, messages = [], []
        yield times, messages, 1.0

    def _blocks(self, start: int) -> Iterator[tuple[bytes, float]]:
        """Runs of records that are not chunks."""
        with self._path.open("rb") as file:
            file.seek(start)
            while len(head := file.read(_HEAD.size)) == _HEAD.size:
                kind, size = _HEAD.unpack(head)
                if kind in (_FOOTER, _DATA_END, 0):
                    return
                if kind not in (_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK):
                    file.seek(min(file.tell() + size, self._size))
                    continue
                body = read_piece(file, size, self._size)
                if len(body) < size and not self.is_cut:
                    raise LogError("A record runs past its end")
                is_whole = len(body) == size
                yield (
                    _unpacked(body, is_whole) if kind == _CHUNK else head + body,
                    file.tell() / self._size,
                )

    def _scan(
        self, records: bytes, channels: set[int], times: list[int], found: list[bytes]
    ) -> None:
        at, end, unpack = 0, len(records), _MESSAGE_HEAD.unpack_from
        records += bytes(_MESSAGE_HEAD.size)  # So every record can be read as if it were a message.
        while at < end:
            kind, size, number, time = unpack(records, at)
            start, at = at, at + _HEAD.size + size
            if at > end:
                return
            if kind == _MESSAGE:
                if number in channels:
                    times.append(time)
                    found.append(records[start + _DATA_AT : at])
            elif kind == _SCHEMA:
                name, after = _string(records, start + 11)
                self._schemas[number] = name, _string(records, _string(records, after)[1])[0]
            elif kind == _CHANNEL:
                topic, after = _string(records, start + 13)
                schema = int.from_bytes(records[start + 11 : start + 13], "little")
                name, self._definitions[topic] = self._schemas.get(schema, ("", ""))
                self._channels[number] = (
                    topic,
                    name if "/msg/" in name else name.replace("/", "/msg/"),
                )
                self.is_cdr &= _string(records, after)[0] != "ros1"


def _string(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + int.from_bytes(data[at : at + 4], "little")
    return data[at + 4 : end].decode(errors="replace"), end


def _unpacked(chunk: bytes, is_whole: bool) -> bytes:
    method, after = _string(chunk, _CHUNK_HEAD.size)
    if after + 8 > len(chunk):
        return b""
    size = int.from_bytes(chunk[after : after + 8], "little")  # Later fields may follow.
    records = unpacked_piece(chunk[after + 8 : after + 8 + size], method, not is_whole)
    (checksum,) = _CHUNK_HEAD.unpack_from(chunk)
    if is_whole and checksum and checksum != zlib.crc32(records):
        raise LogError("A chunk fails its checksum")
    return records
