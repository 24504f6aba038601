"""Rows of numbers as CSV text. Python's formatting took a third of a replay's time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._compiler.jit import inline, kernel
from .._model.geometry import Array
from .._streams.timeline import SECOND

_DECIMALS = 9
_WIDEST_CELL = 31  # sign, 19 digits, point, decimals, comma
_LARGEST = 9e18
_ZERO, _MINUS, _POINT, _COMMA, _NEWLINE = b"0-.,\n"


def csv_rows(stamps: NDArray[np.int64], values: Array) -> str:
    """Each row is its stamp in seconds, exactly, then its values to nine decimals. NaN is blank."""
    text = np.empty((values.shape[1] + 1) * len(values) * _WIDEST_CELL, np.uint8)
    length = _write_rows.compiled(np.ascontiguousarray(stamps), np.ascontiguousarray(values), text)
    return text[:length].tobytes().decode("ascii")


@inline
def _write_digits(text: NDArray[np.uint8], at: int, number: int, count: int) -> int:
    rest = np.uint64(number)
    for place in range(count):
        text[at + count - 1 - place] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return at + count


@inline
def _write_number(text: NDArray[np.uint8], at: int, negative: bool, whole: int, nanos: int) -> int:
    if negative and (whole or nanos):
        text[at] = _MINUS
        at += 1
    digits, rest = 1, whole
    while rest >= 10:
        digits, rest = digits + 1, rest // 10
    at = _write_digits(text, at, whole, digits)
    if nanos:
        text[at] = _POINT
        at = _write_digits(text, at + 1, nanos, _DECIMALS)
    return at


@kernel("i8(i8[::1], f8[:, ::1], u1[::1])")
def _write_rows(stamps: NDArray[np.int64], values: Array, text: NDArray[np.uint8]) -> int:
    at = 0
    for row in range(len(values)):
        whole, nanos = divmod(abs(stamps[row]), SECOND)
        at = _write_number(text, at, stamps[row] < 0, whole, nanos)
        for value in values[row]:
            text[at] = _COMMA
            at += 1
            if not np.isnan(value):
                size = min(abs(value), _LARGEST)
                whole = int(size)
                nanos = int((size - whole) * SECOND + 0.5)
                at = _write_number(text, at, value < 0.0, whole + nanos // SECOND, nanos % SECOND)
        text[at] = _NEWLINE
        at += 1
    return at
