"""The joints' motion since the last sample, which several checks ask about."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Ints, State
from .._streams.periods import SECOND
from .._streams.sample import Sample, wrapped

_SLOWEST = 0.01  # rad/s or m/s of all joints together, below which motion tells no time


class Motion(State):
    """(joints,) each."""

    position: Floats  # of the last sample
    velocity: Floats
    wraps: Ints  # 1 for a joint that turns

    def __init__(self, wraps: Ints) -> None:
        self.wraps = wraps
        self.position, self.velocity = np.zeros((2, len(wraps)))


@inline
def travel(motion: Motion, sample: Sample, j: int) -> float:
    return wrapped(sample.position[j] - motion.position[j], motion.wraps[j])


@inline
def mean_velocity(motion: Motion, sample: Sample, j: int) -> float:
    return 0.5 * (sample.velocity[j] + motion.velocity[j])


@inline
def time_moved(motion: Motion, sample: Sample) -> float:
    """The time in ns that the travel takes at those velocities. NaN at rest."""
    product = square = 0.0
    for j in range(len(motion.position)):
        product += mean_velocity(motion, sample, j) * travel(motion, sample, j)
        square += mean_velocity(motion, sample, j) ** 2
    return SECOND * product / square if square > _SLOWEST**2 else math.nan


@inline
def remember(motion: Motion, sample: Sample) -> None:
    for j in range(len(motion.position)):
        motion.position[j], motion.velocity[j] = sample.position[j], sample.velocity[j]
