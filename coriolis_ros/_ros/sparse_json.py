"""The non-zero entries of Gamma as JSON, written while the loop runs on."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.digits import write_digits, write_whole
from .._compiler.jit import inline, threaded_kernel
from .._compiler.state import Bytes, Floats3

_DIGITS = 17
_LONGEST_INDEX, _LONGEST_VALUE = 17, 25
_OPEN, _CLOSE, _COMMA, _MINUS, _POWER = b"[],-e"
_TINY = 1e-280  # Its scale would overflow.


@inline
def _write_value(text: Bytes, at: int, value: float) -> int:
    """As digits and a power of ten, right to the last bit or two."""
    if value < 0.0:
        text[at], at = _MINUS, at + 1
    power = math.floor(math.log10(abs(value))) - _DIGITS + 1
    digits = abs(value) * 10.0 ** float(-power) if power < 0 else abs(value) / 10.0 ** float(power)
    at = write_whole(text, at, int(digits))
    text[at], at = _POWER, at + 1
    if power < 0:
        text[at], at = _MINUS, at + 1
    return write_digits(text, at, abs(power), 2 + (abs(power) > 99))


@threaded_kernel
def write_entries(Gamma: Floats3, indices: Bytes, values: Bytes) -> tuple[int, int]:
    """Returns the lengths of the two lists, each with a last comma."""
    a, b, n = 0, 0, len(Gamma)
    for entry in range(Gamma.size):
        if abs(Gamma.flat[entry]) > _TINY:
            for place, index in enumerate((entry // n // n, entry // n % n, entry % n)):
                indices[a] = _COMMA if place else _OPEN
                a = write_whole(indices, a + 1, index)
            indices[a], indices[a + 1], a = _CLOSE, _COMMA, a + 2
            b = _write_value(values, b, Gamma.flat[entry])
            values[b], b = _COMMA, b + 1
    return a, b


def sparse_members(Gamma: Floats3) -> str:
    """The members `indices` and `values` of an object."""
    texts = [np.empty(Gamma.size * size, np.uint8) for size in (_LONGEST_INDEX, _LONGEST_VALUE)]
    lengths = write_entries.unchecked(Gamma, *texts)
    indices, values = (
        str(t[: max(n - 1, 0)].data, "ascii") for t, n in zip(texts, lengths, strict=True)
    )
    return f'"indices": [{indices}], "values": [{values}]'
