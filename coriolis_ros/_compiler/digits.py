"""Whole numbers as text, for kernels that write more of it than Python could in time."""

from __future__ import annotations

import numpy as np

from .jit import inline
from .state import Bytes

_ZERO = ord("0")


@inline
def write_digits(text: Bytes, at: int, number: int, count: int) -> int:
    """Its last so many digits. Returns where they end."""
    rest = np.uint64(number)
    for place in range(count):
        text[np.uint64(at + count - 1 - place)] = np.uint64(_ZERO) + rest % np.uint64(10)
        rest //= np.uint64(10)
    return at + count


@inline
def write_whole(text: Bytes, at: int, number: int) -> int:
    count, rest = 1, np.uint64(number)
    while rest >= np.uint64(10):
        count, rest = count + 1, rest // np.uint64(10)
    return write_digits(text, at, number, count)
