"""What a driver makes of the truth: noise, wrong scales, lags and stamps."""

from __future__ import annotations

from collections import deque

import numpy as np

from .._model.geometry import Array
from .hardships import Hardships
from .robots import Noise
from .world import TIMESTEP


class _Lag:
    """A delay of whole steps, then a first-order filter for the rest."""

    def __init__(self, lag: float) -> None:
        steps = round(0.5 * lag / TIMESTEP)
        self._line: deque[Array] = deque(maxlen=steps + 1)
        self._share = TIMESTEP / (TIMESTEP + max(lag - steps * TIMESTEP, 0.0))
        self._value: Array | None = None

    def __call__(self, value: Array) -> Array:
        self._line.append(value.copy())
        last = self._line[0] if self._value is None else self._value
        self._value = last + self._share * (self._line[0] - last)
        return self._value


class Sensors:
    def __init__(
        self, noise: Noise | None, hardships: Hardships, joints: int, random: np.random.Generator
    ) -> None:
        level, self._random = noise or Noise(0.0, 0.0, 0.0, 0.0, 0.0), random
        velocity = hardships.velocity_noise * bool(noise) or level.velocity
        self._joint_noise = np.array([[level.position], [velocity], [level.effort]])
        self._imu_noise = np.repeat([level.gyro, level.accelerometer], 3)
        self._scale = np.ones(joints)
        if hardships.effort_error:
            self._scale += hardships.effort_error * random.choice([-1.0, 1.0], joints)
        lags = hardships.velocity_lag, hardships.effort_lag, hardships.imu_lag
        self._velocity, self._effort, self._imu = (_Lag(lag) if lag else np.asarray for lag in lags)
        self.every = round(1.0 / (hardships.rate * TIMESTEP))  # steps
        self._jitter, self._most_jitter = hardships.jitter, 0.45 * self.every * TIMESTEP

    def read(self, joints: Array, imu: Array) -> tuple[Array, Array]:
        """Call it at every step."""
        joints[1], joints[2] = self._velocity(joints[1]), self._scale * self._effort(joints[2])
        joints += self._joint_noise * self._random.standard_normal(joints.shape)
        return joints, self._imu(imu) + self._imu_noise * self._random.standard_normal(6)

    def stamp(self, time: float) -> float:
        error = self._jitter and self._jitter * self._random.standard_normal()
        return time + min(max(error, -self._most_jitter), self._most_jitter)
