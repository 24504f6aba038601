"""Whole-array statements as plain loops. Numba's own would allocate, or take long to compile."""

from __future__ import annotations

from .jit import inline
from .lanes import WIDTH, load, spread, total_of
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


@inline
def inner(x: Floats, y: Floats) -> float:
    """The sum of products, over as many numbers as y holds."""
    whole, partial = len(y) // WIDTH * WIDTH, spread(0.0)
    for first in range(0, whole, WIDTH):
        partial += load(x, first) * load(y, first)
    total = float(total_of(partial))
    for i in range(whole, len(y)):
        total += x[i] * y[i]
    return total
