"""Where the numbers of the three input messages lie among their bytes, for the node and for bags.

A driver's messages differ only in their numbers, so each layout is parsed once. Only plain
little-endian CDR and ROS 1's encoding are read here.
"""

from __future__ import annotations

import struct
from typing import NamedTuple, TypeAlias

from .._streams.periods import SECOND

PLAIN_CDR = b"\x00\x01"
STAMP = struct.Struct("<iI")
STAMP_AT, AFTER_STAMP = 4, 12  # ROS 1 has a sequence number where CDR has its encapsulation.
JOINTS, IMU, ODOMETRY = "sensor_msgs/msg/JointState", "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry"
_COUNT = struct.Struct("<I")
# The strings after the stamp, the size of the block of numbers, and which of those are read.
_BLOCKS = {
    IMU: (1, 37, (13, 14, 15, 25, 26, 27)),
    ODOMETRY: (2, 85, (*range(3, 7), *range(43, 49))),
}
_IMU_COVARIANCES = (16, 28)
Label: TypeAlias = tuple[str, ...] | str  # the joints' names, or the frame of the base's sensor


class Place(NamedTuple):
    """Of a number in a message."""

    offset: int
    dtype: str
    factor: float = 1.0  # to SI units, or for a time to nanoseconds


class Layout(NamedTuple):
    example: bytes
    fixed: list[int]  # the bytes that are the same in all messages of this layout
    clock: list[Place]  # the parts of the stamp. Without any, the time of sending stands in.
    # The values, by the frame of the base's sensor or by the joints' names, in that order.
    # Joints have all positions first. None is a value that is not reported.
    parts: dict[Label, list[Place | None]]
    marks: tuple[int, ...] = ()  # of the numbers that are -1 if the message is "not measured"
    is_counted: bool = False  # The clock is no stamp, and may count from the robot's start.


class Cursor:
    def __init__(self, raw: bytes, is_cdr: bool, start: int = AFTER_STAMP) -> None:
        self.raw, self.at, self._is_cdr = raw, start, is_cdr
        self.fixed = [0, 1] * is_cdr
        if is_cdr and not raw.startswith(PLAIN_CDR):
            raise ValueError("another encoding")

    def take(self, size: int, alignment: int = 1, is_fixed: bool = True) -> int:
        """Alignment counts from the end of the four bytes of encapsulation."""
        start = self.at + (STAMP_AT - self.at) % alignment * self._is_cdr
        self.at = start + size
        if self.at > len(self.raw):
            raise ValueError("too short")
        self.fixed += range(start, self.at if is_fixed else start)
        return start

    def count(self) -> int:
        return int(_COUNT.unpack_from(self.raw, self.take(4, 4))[0])

    def string(self) -> str:
        text = self.raw[self.take(self.count()) : self.at]
        if self._is_cdr and not text.endswith(b"\0"):
            raise ValueError("not a string")
        return text[: len(text) - self._is_cdr].decode()

    def numbers(self, count: int) -> list[Place]:
        start = self.take(8 * count, 8 if count else 1, is_fixed=False)
        return [Place(start + 8 * k, "<f8") for k in range(count)]


def parse(raw: bytes, kind: str, is_cdr: bool = True) -> Layout:
    """Raises ValueError for another encoding or message."""
    cursor, slack, marks = Cursor(raw, is_cdr), 4, tuple[int, ...]()
    label: Label
    values: list[Place | None] = []
    if kind == JOINTS:
        cursor.string()
        label = tuple(cursor.string() for _ in range(cursor.count()))
        arrays = [cursor.numbers(cursor.count()) for _ in range(3)]
        # Fast CDR reserves room to align empty arrays, and leaves it unused at the end.
        slack += 12 * any(len(array) == 0 for array in arrays)
        for array in arrays:
            values += array if len(array) == len(label) else [None] * len(label)
    else:
        strings, size, read = _BLOCKS[kind]
        label = [cursor.string() for _ in range(strings)][-1]
        block = cursor.numbers(size)
        values += [block[k] for k in read]
        marks = tuple(block[k].offset for k in _IMU_COVARIANCES if kind == IMU)
    if len(raw) - cursor.at >= slack:
        raise ValueError("another message")
    clock = [Place(STAMP_AT, "<i4" if is_cdr else "<u4", SECOND), Place(STAMP_AT + 4, "<u4")]
    return Layout(raw, cursor.fixed, clock, {label: values}, marks)
