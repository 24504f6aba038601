"""The momentum observer alone, for any model."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimation.momentum import Observer, observe_state
from .._model.geometry import Array
from .checks import checked, refusal
from .dynamics import EARTH_GRAVITY, Dynamics
from .model import Model


class MomentumObserver:
    """Estimates the generalized external force from position, velocity and effort.

    Args:
        model: The robot.
        gain: The bandwidth in 1/s. The residual follows a step with the time constant 1 / gain.
        gravity, armature: As for `Dynamics`.
    """

    def __init__(
        self,
        model: Model,
        gain: float = 100.0,
        *,
        gravity: ArrayLike = EARTH_GRAVITY,
        armature: ArrayLike | None = None,
    ) -> None:
        self._start(Dynamics(model, gravity=gravity, armature=armature), gain)

    def _start(self, dynamics: Dynamics, gain: float) -> None:
        self.dynamics, self._work, tree = dynamics, dynamics._work, dynamics._work.tree
        self._state = Observer(tree.nv, *np.zeros((2, tree.nv)))
        self._residual, self._observe = self._state.residual, observe_state.unchecked
        self._actuated = np.array([tree.columns[body][0] for body in tree.joint_bodies], int)
        self.gain = gain
        self.reset()

    @property
    def gain(self) -> float:
        """The bandwidth in 1/s. It may be assigned a positive number."""
        return self._state.gain

    @gain.setter
    def gain(self, value: float) -> None:
        if checked("gain", value) <= 0.0:
            raise ValueError(f"gain is {value}. Give a positive bandwidth in 1/s.")
        self._state.gain = value

    def reset(self) -> None:
        """Restart the observer. The next sample sets the momentum and gives a zero residual."""
        self._state.time = math.inf

    def update(self, t: float, q: ArrayLike, v: ArrayLike, effort: ArrayLike) -> Array:
        """(nv,): the external force on each coordinate at the time t in seconds, in N m or N.

        q is (nq,), v is (nv,), and `effort` has one entry for each of `model.joint_names`. A
        repeated t changes nothing, and an earlier t restarts the observer. Raises `ValueError` for
        a wrong shape or a number that is not finite.
        """
        work, state, rows = self._work, self._state, self._actuated
        if not (isinstance(t, float) and self._observe(work, state, rows, t, q, v, effort)):
            t, v = float(checked("t", t)), checked("v", v, work.tree.nv)
            effort, q = checked("effort", effort, len(rows)), checked("q", q, work.tree.nq)
            if not self._observe(work, state, rows, t, q, v, effort):
                raise refusal(work)
        return self._residual.copy()

    def __getstate__(self) -> tuple[Any, ...]:
        state = self._state
        return self.dynamics, state.gain, state.time, state.residual.copy(), state.before.copy()

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        self._start(*saved[:2])
        self._state.time, self._state.residual[:], self._state.before[:] = saved[2:]
