"""The arm's trajectory, its passivity-based controller, and the bumps that it gets."""

from __future__ import annotations

import numpy as np

from .._api.dynamics import Dynamics
from .._model.geometry import Array
from .world import World

_BANDWIDTH = 15.0  # 1/s
_BUMP_EVERY, _BUMP_LENGTH, _BUMP_FORCE = 3.0, 0.3, 40.0  # s, s, N


class Reacher:
    """Slotine and Li's law. It is stable because Hdot - 2 C is skew: the use that C exists for."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._dynamics = Dynamics(world.ours, armature=world.armature)
        self._home = world.data.qpos[world.q_index]
        self._rates = 0.9 + 0.23 * np.arange(len(self._home))
        self._damping = 0.4 * world.effort_limit

    def reference(self, time: float) -> tuple[Array, Array, Array]:
        """Position, velocity and acceleration. It leaves the home posture from rest."""
        angle, rate = self._rates * time, self._rates
        sine, cosine = np.sin(angle), np.cos(angle)
        acceleration = 1.5 * rate**2 * sine * (2.0 * cosine**2 - sine**2)
        return self._home + 0.5 * sine**3, 1.5 * rate * sine**2 * cosine, acceleration

    def torque(self, time: float) -> Array:
        world, dynamics = self._world, self._dynamics
        q, v = world.data.qpos[world.q_index], world.data.qvel[world.v_index]
        q_wanted, v_wanted, a_wanted = self.reference(time)
        v_r = v_wanted + _BANDWIDTH * (q_wanted - q)
        a_r = a_wanted + _BANDWIDTH * (v_wanted - v)
        dynamics.update(q, v)
        feedforward = dynamics.H @ a_r + dynamics.C @ v_r + dynamics.g + world.viscous * v_r
        return feedforward + self._damping * (v_r - v)


def bump(time: float) -> tuple[str, Array] | None:
    """The link that is being bumped, and the wrench along the world's axes."""
    number, since = divmod(time, _BUMP_EVERY)
    if number == 0 or since >= _BUMP_LENGTH:
        return None
    direction = np.array([np.cos(2.4 * number), np.sin(2.4 * number), 0.0, 0.0, 0.0, 0.0])
    return ("hand", "wrist", "gripper")[int(number) % 3], _BUMP_FORCE * direction
