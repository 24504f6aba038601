"""Where the numbers of the three input messages lie among their bytes, for the node and for bags.

A driver's messages differ only in their numbers, so each layout is parsed once. Only plain
little-endian CDR and ROS 1's encoding are read here.
"""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

PLAIN_CDR = b"\x00\x01"
STAMP = struct.Struct("<iI")
STAMP_AT, AFTER_STAMP = 4, 12  # ROS 1 has a sequence number where CDR has its encapsulation.
JOINTS, IMU, ODOMETRY = "sensor_msgs/msg/JointState", "sensor_msgs/msg/Imu", "nav_msgs/msg/Odometry"
ABSENT = -1
_COUNT = struct.Struct("<I")
# The strings after the stamp, the size of the block of numbers, and which of those are read.
_BLOCKS = {
    IMU: (1, 37, (13, 14, 15, 25, 26, 27)),
    ODOMETRY: (2, 85, (*range(3, 7), *range(43, 49))),
}
_IMU_COVARIANCES = (16, 28)


class Layout(NamedTuple):
    label: tuple[str, ...] | str  # the joints' names, or the sensor's frame
    offsets: NDArray[np.int64]  # of each value, or ABSENT. Joints have all positions first.
    marks: NDArray[np.int64]  # of the numbers that are -1 if the message is "not measured"
    fixed: NDArray[np.int64]  # of the bytes that are the same in all messages of this layout
    example: bytes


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

    def numbers(self, count: int) -> NDArray[np.int64]:
        return self.take(8 * count, 8 if count else 1, is_fixed=False) + 8 * np.arange(count)


def parse(raw: bytes, kind: str, is_cdr: bool = True) -> Layout:
    """Raises ValueError for another encoding or message."""
    cursor, slack, marks = Cursor(raw, is_cdr), 4, np.zeros(0, int)
    label: tuple[str, ...] | str
    if kind == JOINTS:
        cursor.string()
        label = tuple(cursor.string() for _ in range(cursor.count()))
        arrays = [cursor.numbers(cursor.count()) for _ in range(3)]
        # Fast CDR reserves room to align empty arrays, and leaves it unused at the end.
        slack += 12 * any(len(array) == 0 for array in arrays)
        absent = np.full(len(label), ABSENT)
        offsets = np.concatenate([each if len(each) == len(label) else absent for each in arrays])
    else:
        strings, size, read = _BLOCKS[kind]
        label = [cursor.string() for _ in range(strings)][-1]
        block = cursor.numbers(size)
        offsets, marks = block[list(read)], block[list(_IMU_COVARIANCES * (kind == IMU))]
    if len(raw) - cursor.at >= slack:
        raise ValueError("another message")
    return Layout(label, offsets, marks, np.array(cursor.fixed, int), raw)
