"""Velocity by filtered differentiation, for drivers that report position only."""

from __future__ import annotations

import math

import numpy as np

from .._api.model import Model
from .._model.geometry import Array
from .faults import Faults
from .joints import POSITION, VELOCITY
from .timeline import HOLD, Timeline

_SETTLING = 5.0  # time constants, until which the filter's own transient would look like a push


class Differentiator:
    def __init__(self, model: Model, bandwidth: float, timeout: float) -> None:
        bodies = model._tree.bodies[model._tree.joint_bodies]
        self._wraps = (bodies["turn"] != 0.0) & (bodies["slide"] == 0.0)
        self._bandwidth = bandwidth
        self._timeline = Timeline(timeout, Faults())  # The observer's own reports the faults.
        self._position, self._velocity = np.zeros((2, len(bodies)))
        self._age = 0.0

    def fill(self, stamp: int, state: Array) -> bool:
        """Overwrite the state's velocities. False while they are not yet known."""
        dt = self._timeline.advance(stamp)
        position = state[POSITION, : len(self._wraps)]
        if dt > 0.0:
            change = position - self._position
            change -= self._wraps * math.tau * np.rint(change / math.tau)
            share = -math.expm1(-self._bandwidth * dt) if self._age else 1.0
            self._velocity += share * (change / dt - self._velocity)
            self._age += dt
        elif dt != HOLD:
            self._age = 0.0
        if dt != HOLD:
            self._position = position
        settled = self._age * self._bandwidth > _SETTLING
        state[VELOCITY, : len(position)] = self._velocity if settled else np.nan
        return settled
