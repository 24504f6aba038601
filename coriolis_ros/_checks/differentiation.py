"""Velocity by filtered differentiation, for drivers that report position only."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._streams.sample import HOLD, Sample
from .motion import Motion, travel

_SETTLING = 5.0  # time constants, until which the filter's own transient would look like a push


class Differentiator(State):
    bandwidth: float  # 1/s; 0 where the driver's velocity is used
    velocity: Floats  # (joints,)
    age: float  # s

    def __init__(self, joints: int, bandwidth: float) -> None:
        self.bandwidth, self.velocity = bandwidth, np.zeros(joints)


@inline
def differentiate(own: Differentiator, motion: Motion, sample: Sample, dt: float) -> bool:
    """Overwrite the sample's velocities. False while they are not yet known."""
    if dt > 0.0:
        share = -math.expm1(-own.bandwidth * dt) if own.age else 1.0
        for j in range(len(own.velocity)):
            own.velocity[j] += share * (travel(motion, sample, j) / dt - own.velocity[j])
        own.age += dt
    elif dt != HOLD:
        own.age = 0.0
    is_settled = own.age * own.bandwidth > _SETTLING
    for j in range(len(own.velocity)):
        sample.velocity[j] = own.velocity[j] if is_settled else math.nan
    return is_settled
