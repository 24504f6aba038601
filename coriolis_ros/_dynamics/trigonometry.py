"""Sine and cosine for one angle or a block of them. The C library's take a tenth of Algorithm 1."""

from __future__ import annotations

import math

from .._compiler.jit import inline
from .._compiler.lanes import Real

LARGEST_ANGLE = 1e8  # up to which the products with the first two parts of pi are exact
_PI_HIGH = math.floor(math.pi * 2**24) / 2**24
_PI_MIDDLE = math.pi - _PI_HIGH
_PI_LOW = math.sin(math.pi)  # pi less its nearest float
_ROUNDER = 1.5 * 2.0**52  # Adding this leaves no bits for a fraction.
# Taylor series, highest power first. Both are exact to rounding on [-pi/2, pi/2].
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))


@inline
def sine_and_cosine(angle: Real) -> tuple[Real, Real]:
    half_turns = (angle * (1.0 / math.pi) + _ROUNDER) - _ROUNDER
    odd = half_turns - 2.0 * ((0.5 * half_turns + _ROUNDER) - _ROUNDER)
    sign = 1.0 - 2.0 * odd * odd
    x = angle - half_turns * _PI_HIGH - half_turns * _PI_MIDDLE - half_turns * _PI_LOW
    square = x * x
    sine, cosine = _SINE[0] * square + _SINE[1], _COSINE[0] * square + _COSINE[1]
    for k in range(2, len(_SINE)):
        sine = sine * square + _SINE[k]
        cosine = cosine * square + _COSINE[k]
    return sign * x * sine, sign * cosine
