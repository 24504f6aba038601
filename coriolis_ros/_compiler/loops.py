"""Whole-array statements as plain loops. Numba's own would allocate, or take long to compile."""

from __future__ import annotations

from .jit import inline
from .state import Floats


@inline
def clear(values: Floats) -> None:
    for i in range(values.size):
        values.flat[i] = 0.0


@inline
def copy(source: Floats, target: Floats) -> None:
    """As many numbers as the target holds."""
    for i in range(len(target)):
        target[i] = source[i]
