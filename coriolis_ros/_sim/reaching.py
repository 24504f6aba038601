"""The arm's trajectory, its passivity-based controller, and the bumps that it gets."""

from __future__ import annotations

import math

import numpy as np

from .._api.dynamics import Dynamics
from .._model.geometry import Array
from .world import World

_BANDWIDTH = 15.0  # 1/s
_MOVE, _PAUSE = 5.0, 1.5  # s
_BUMP_EVERY, _BUMP_LENGTH, _BUMP_FORCE = 3.0, 0.3, 40.0  # s, s, N


class Reacher:
    """Slotine and Li's law. It is stable because Hdot - 2 C is skew: the use that C exists for."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._dynamics = Dynamics(world.ours, armature=world.armature)
        self._home = world.data.qpos[world.q_index]
        self._rates = 0.9 + 0.23 * np.arange(len(self._home))
        self._dynamics.update(self._home, 0.0 * self._home)
        # Any more on a light joint would be unstable at the controller's rate.
        lightest = 1.0 / np.diag(np.linalg.inv(self._dynamics.H))
        self._damping = np.minimum(0.4 * world.effort_limit, 150.0 * lightest)

    def reference(self, time: float) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration. It leaves the home posture from rest."""
        time, pace, pace_rate = _with_pauses(time) if self._world.robot.pauses else (time, 1.0, 0.0)
        angle, rate = self._rates * time, self._rates
        sine, cosine = np.sin(angle), np.cos(angle)
        acceleration = 1.5 * rate**2 * sine * (2.0 * cosine**2 - sine**2)
        velocity = 1.5 * rate * sine**2 * cosine
        acceleration = pace**2 * acceleration + pace_rate * velocity
        return self._home + 0.5 * sine**3, pace * velocity, acceleration

    def torque(self, time: float) -> Array:
        world, dynamics = self._world, self._dynamics
        q, v = world.data.qpos[world.q_index], world.data.qvel[world.v_index]
        q_wanted, v_wanted, a_wanted = self.reference(time)
        v_r = v_wanted + _BANDWIDTH * (q_wanted - q)
        a_r = a_wanted + _BANDWIDTH * (v_wanted - v)
        dynamics.update(q, v)
        feedforward = dynamics.H @ a_r + dynamics.C @ v_r + dynamics.g + world.viscous * v_r
        return feedforward + self._damping * (v_r - v)


def _with_pauses(time: float) -> tuple[float, float, float]:
    """The time along the path, and its two rates."""
    number, since = divmod(time, _MOVE + _PAUSE)
    rate, since = math.tau / _MOVE, min(since, _MOVE)
    along = 0.75 * (number * _MOVE + since - math.sin(rate * since) / rate)
    return along, 0.75 * (1.0 - math.cos(rate * since)), 0.75 * rate * math.sin(rate * since)


def bump(time: float) -> tuple[str, Array] | None:
    """The link that is being bumped, and the wrench along the world's axes."""
    number, since = divmod(time, _BUMP_EVERY)
    if number == 0 or since >= _BUMP_LENGTH:
        return None
    direction = np.array([np.cos(2.4 * number), np.sin(2.4 * number), 0.0, 0.0, 0.0, 0.0])
    return ("hand", "wrist", "gripper")[int(number) % 3], _BUMP_FORCE * direction
