"""Rows of numbers as CSV text. Python's formatting took a third of a replay's time."""

from __future__ import annotations

import numpy as np

from .._compiler.digits import write_digits, write_whole
from .._compiler.jit import inline, kernel
from .._compiler.state import Bytes, Floats2, Ints
from .._streams.periods import SECOND

_DECIMALS = 9
_WIDEST_CELL = 31  # sign, 19 digits, point, decimals, comma
_LARGEST = 9e18
_MINUS, _POINT, _COMMA, _NEWLINE = b"-.,\n"


def csv_rows(stamps: Ints, values: Floats2, columns: Ints) -> memoryview:
    """Each row is its stamp in seconds, exactly, then those columns to nine decimals.

    NaN is blank.
    """
    text = np.empty((len(columns) + 1) * len(values) * _WIDEST_CELL, np.uint8)
    return text[: _write_rows.compiled(stamps, values, columns, text)].data


@inline
def _write_number(text: Bytes, at: int, negative: bool, whole: int, nanos: int) -> int:
    if negative and (whole or nanos):
        text[at] = _MINUS
        at += 1
    at = write_whole(text, at, whole)
    if nanos:
        text[at] = _POINT
        at = write_digits(text, at + 1, nanos, _DECIMALS)
    return at


@kernel
def _write_rows(stamps: Ints, values: Floats2, columns: Ints, text: Bytes) -> int:
    at = 0
    for row in range(len(values)):
        whole, nanos = divmod(abs(stamps[row]), SECOND)
        at = _write_number(text, at, stamps[row] < 0, whole, nanos)
        for column in columns:
            value = values[row, column]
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
