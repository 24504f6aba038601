"""The momentum observer.

With p = H v and Hdot = C + C^T, the equations of motion give dp/dt = tau + C^T v - g + tau_ext.
The residual is tau_ext from this balance, through a first-order low-pass filter.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._api.checks import checked
from .._api.dynamics import EARTH_GRAVITY, Dynamics
from .._api.model import Model
from .._compiler.jit import kernel
from .._dynamics.coriolis import starts
from .._model.geometry import Array

MOMENTUM, KNOWN_RATE, RESIDUAL = range(3)  # the rows of the observer's state


@kernel("void(f8[::1], f8[::1], f8[::1], f8[:, ::1], f8, f8)")
def step(terms: Array, v: Array, tau: Array, state: Array, dt: float, gain: float) -> None:
    """Advance by dt, given Algorithm 1's output. With dt = 0, seed and keep the residual."""
    n = len(v)
    H, _, C, g, _ = starts(n)
    share = -math.expm1(-gain * dt)  # exact, so stable for every gain dt
    for i in range(n):
        momentum, known_rate = 0.0, tau[i] - terms[g + i]
        for j in range(n):
            momentum += terms[H + i * n + j] * v[j]
            known_rate += terms[C + j * n + i] * v[j]
        if dt > 0.0:
            measured_rate = (momentum - state[MOMENTUM, i]) / dt
            external = measured_rate - 0.5 * (known_rate + state[KNOWN_RATE, i])
            state[RESIDUAL, i] += share * (external - state[RESIDUAL, i])
        state[MOMENTUM, i], state[KNOWN_RATE, i] = momentum, known_rate


class MomentumObserver:
    """Estimates the generalized external force from position, velocity and effort.

    Args:
        gain: the bandwidth in 1/s. The residual follows a step with the time constant 1 / gain.
        gravity, armature: as for `Dynamics`.
    """

    def __init__(
        self,
        model: Model,
        gain: float = 100.0,
        *,
        gravity: ArrayLike = EARTH_GRAVITY,
        armature: ArrayLike | None = None,
    ) -> None:
        self.dynamics = Dynamics(model, gravity=gravity, armature=armature)
        self.gain = gain
        self._actuated = model._tree.bodies["v_index"][model._tree.joint_bodies]
        self._tau = np.zeros(model.nv)
        self._state = np.zeros((3, model.nv))
        self._time = math.inf

    @property
    def gain(self) -> float:
        return self._gain

    @gain.setter
    def gain(self, value: float) -> None:
        if checked("gain", value) <= 0.0:
            raise ValueError(f"gain is {value}. Give a positive bandwidth in 1/s.")
        self._gain = float(value)

    def reset(self) -> None:
        """Forget the past. The next sample seeds the momentum and gives a zero residual."""
        self._time = math.inf

    def update(self, t: float, q: ArrayLike, v: ArrayLike, effort: ArrayLike) -> Array:
        """The residual (nv,) at time t in seconds. `effort` follows `model.joint_names`.

        A repeated t changes nothing; an earlier t restarts the observer.
        """
        t = float(checked("t", t))
        v = checked("v", v, len(self._tau))
        self._tau[self._actuated] = checked("effort", effort, len(self._actuated))
        self.dynamics.update(q, v)
        if t < self._time:
            self._state[RESIDUAL] = 0.0
        if t != self._time:
            dt = max(t - self._time, 0.0)
            step.compiled(self.dynamics._reduced, v, self._tau, self._state, dt, self._gain)
        self._time = t
        return np.array(self._state[RESIDUAL])
