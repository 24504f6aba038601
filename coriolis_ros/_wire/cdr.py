"""Reads the three input messages straight from their bytes, for the node and for bags.

Only plain little-endian CDR is read here. All else goes to `deserialize`, a full implementation.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._model.geometry import Array
from .._streams.joints import joint_values
from .._streams.timeline import SECOND

Deserializer = Callable[[bytes], Any]
PLAIN_CDR = b"\x00\x01"
STAMP = struct.Struct("<iI")
STAMP_AT, AFTER_STAMP = 4, 12
_COUNT = struct.Struct("<I")
_NAN = struct.pack("<d", math.nan)
_MOST_LAYOUTS = 64
_UNREADABLE = (struct.error, ValueError)


def nanoseconds(stamp: Any) -> int:
    return int(stamp.sec * SECOND + stamp.nanosec)


def _aligned(offset: int, size: int) -> int:
    """Alignment counts from the end of the four bytes of encapsulation."""
    return offset + (STAMP_AT - offset) % size


def _count(raw: bytes, offset: int) -> tuple[int, int]:
    """A length, and the offset after it."""
    offset = _aligned(offset, 4)
    return _COUNT.unpack_from(raw, offset)[0], offset + 4


def _string(raw: bytes, offset: int) -> tuple[str, int]:
    length, start = _count(raw, offset)
    if length == 0 or raw[start + length - 1 : start + length] != b"\0":
        raise ValueError("not a string")
    return raw[start : start + length - 1].decode(), start + length


def _check_ends(raw: bytes, end: int, slack: int = 0) -> None:
    if not raw.startswith(PLAIN_CDR) or not 0 <= len(raw) - end < 4 + slack:
        raise ValueError("another encoding or message")


class _JointLayout(NamedTuple):
    head: bytes  # all between the stamp and the first number
    names: tuple[str, ...]
    counts: tuple[tuple[bytes, int], ...]  # the later arrays' lengths, and where they stand
    arrays: tuple[slice | None, ...]  # None where an array's length is not that of the names


class JointStateReader:
    """A driver's messages differ only in their numbers, so each layout is parsed once."""

    def __init__(self, deserialize: Deserializer) -> None:
        self._deserialize = deserialize
        self._layouts: dict[int, list[_JointLayout]] = {}

    def read(self, raw: bytes) -> tuple[int, tuple[str, ...], Array]:
        """The stamp, the names, and the values as from `joint_values`."""
        for layout in self._layouts.get(len(raw), ()):
            head, names, (velocities, efforts), arrays = layout
            same_counts = raw.startswith(*velocities) and raw.startswith(*efforts)
            if same_counts and raw.startswith(head, AFTER_STAMP) and raw.startswith(PLAIN_CDR):
                break
        else:
            try:
                _, names, _, arrays = self._learn(raw)
            except _UNREADABLE:
                message = self._deserialize(raw)
                numbers = message.position, message.velocity, message.effort
                values = joint_values(len(message.name), *numbers)
                return nanoseconds(message.header.stamp), tuple(message.name), values
        joined = bytearray()
        for array in arrays:
            joined += raw[array] if array else _NAN * len(names)
        seconds, fraction = STAMP.unpack_from(raw, STAMP_AT)
        return seconds * SECOND + fraction, names, np.frombuffer(joined)

    def _learn(self, raw: bytes) -> _JointLayout:
        _, offset = _string(raw, AFTER_STAMP)
        count, offset = _count(raw, offset)
        names, counts, arrays = [], [], []
        for _ in range(count):
            name, offset = _string(raw, offset)
            names.append(name)
        for _ in range(3):
            length, offset = _count(raw, offset)
            counts.append((raw[offset - 4 : offset], offset - 4))
            start = _aligned(offset, 8) if length else offset
            offset = start + 8 * length
            arrays.append(slice(start, offset) if length == count else None)
        # Fast CDR reserves room to align empty arrays, and leaves it unused at the end.
        _check_ends(raw, offset, slack=0 if all(any(count) for count, _ in counts) else 12)
        head = raw[AFTER_STAMP : counts[0][1] + 4]
        layout = _JointLayout(head, tuple(names), tuple(counts[1:]), tuple(arrays))
        if len(self._layouts) > _MOST_LAYOUTS:
            self._layouts.clear()
        self._layouts[len(raw)] = [layout, *self._layouts.get(len(raw), ())[:7]]
        return layout


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


class _BaseReader:
    """A stamp, some strings of which the last is the sensor's frame, and a fixed block."""

    _strings: int
    _block: struct.Struct

    def __init__(self, deserialize: Deserializer) -> None:
        self._deserialize = deserialize
        self._head, self._frame, self._start, self._size = b"", "", 0, -1

    def read(self, raw: bytes) -> tuple[int, str, Sequence[float]]:
        """The stamp, the frame, and the reading in the order that the pipeline takes."""
        known = len(raw) == self._size and raw.startswith(self._head, AFTER_STAMP)
        if not (known and raw.startswith(PLAIN_CDR)):
            try:
                self._learn(raw)
            except _UNREADABLE:
                message = self._deserialize(raw)
                frame, block = self._fields(message)
                return nanoseconds(message.header.stamp), frame, self._reading(block)
        seconds, fraction = STAMP.unpack_from(raw, STAMP_AT)
        block = self._block.unpack_from(raw, self._start)
        return seconds * SECOND + fraction, self._frame, self._reading(block)

    def _learn(self, raw: bytes) -> None:
        frame, offset = "", AFTER_STAMP
        for _ in range(self._strings):
            frame, offset = _string(raw, offset)
        start = _aligned(offset, 8)
        _check_ends(raw, start + self._block.size)
        self._head, self._frame = raw[AFTER_STAMP:offset], frame
        self._start, self._size = start, len(raw)

    def _fields(self, message: Any) -> tuple[str, tuple[float, ...]]:
        raise NotImplementedError

    def _reading(self, block: tuple[float, ...]) -> Sequence[float]:
        return block


class ImuReader(_BaseReader):
    _strings = 1
    _block = struct.Struct("<104x4d64x4d64x")  # each vector, and its covariance's first entry

    def _fields(self, message: Any) -> tuple[str, tuple[float, ...]]:
        gyro = *_xyz(message.angular_velocity), message.angular_velocity_covariance[0]
        force = *_xyz(message.linear_acceleration), message.linear_acceleration_covariance[0]
        return message.header.frame_id, tuple(map(float, gyro + force))

    def _reading(self, block: tuple[float, ...]) -> Sequence[float]:
        if block[3] == -1.0 or block[7] == -1.0:  # sensor_msgs' mark for "not measured"
            return (math.nan,) * 6
        return block[:3] + block[4:7]


class OdometryReader(_BaseReader):
    _strings = 2
    _block = struct.Struct("<24x4d288x6d288x")  # orientation and twist

    def _fields(self, message: Any) -> tuple[str, tuple[float, ...]]:
        orientation, twist = message.pose.pose.orientation, message.twist.twist
        block = *_xyz(orientation), orientation.w, *_xyz(twist.linear), *_xyz(twist.angular)
        return message.child_frame_id, block
