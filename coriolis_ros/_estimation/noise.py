"""The noise of some signals, measured by their zigzag, to which no push adds."""

from __future__ import annotations

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State

_MEMORY = 1.0  # s
_DEVIATION = 2.0  # mean zigzags in a standard deviation of white noise


class Noise(State):
    change: Floats  # of each signal, in its last step
    zigzag: Floats  # the mean size of a change that the next takes back
    steps: int
    share: float  # of this step in that mean

    def __init__(self, signals: int) -> None:
        self.change, self.zigzag = np.zeros((2, signals))


@inline
def start_step(noise: Noise, dt: float) -> None:
    noise.steps += 1
    noise.share = min(max(dt / _MEMORY, 1.0 / noise.steps), 1.0)


@inline
def deviation(noise: Noise, i: int, change: float) -> float:
    """Note a signal's change in this step. Returns its noise, as a standard deviation."""
    last, noise.change[i] = noise.change[i], change
    zigzag = min(abs(change), abs(last)) if change * last < 0.0 else 0.0
    noise.zigzag[i] += noise.share * (zigzag - noise.zigzag[i])
    return _DEVIATION * noise.zigzag[i]
