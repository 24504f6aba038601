"""Learns, from legs in the air, the rotors that the model lacks.

They put a force on a swinging foot that is as large as a light touch, and hide the landing.
"""

from __future__ import annotations

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._model.geometry import Array
from .contacts import Contacts
from .joint_errors import JointErrors, JointModel
from .limbs import Limbs

_MEMORY = 5.0  # s of swing
_GENTLE = 3.0  # rad/s² RMS. Gentler motion teaches little, so the estimate stays near zero.
_HEAVIEST = 2.0  # times the usual rotor. No more of a residual is ever put down to one.


class Rotors(State):
    """(joints,) each."""

    inertia: Floats  # the result
    # Means over the swing.
    torque_times_acceleration: Floats
    acceleration_squared: Floats

    def __init__(self, joints: int) -> None:
        for name in self.members:
            setattr(self, name, np.zeros(joints))


@inline
def _learn(own: Rotors, j: int, residual: float, acceleration: float, share: float) -> float:
    product, square = -residual * acceleration, acceleration**2
    own.torque_times_acceleration[j] += share * (product - own.torque_times_acceleration[j])
    own.acceleration_squared[j] += share * (square - own.acceleration_squared[j])
    return own.torque_times_acceleration[j] / (own.acceleration_squared[j] + _GENTLE**2)


@inline
def take_out_rotors(
    own: Rotors,
    limbs: Limbs,
    contacts: Contacts,
    model: JointModel,
    errors: JointErrors,
    rest: Array,
    dt: float,
) -> None:
    """`rest` is the residual."""
    first, share = len(rest) - len(own.inertia), min(dt / _MEMORY, 1.0)
    for frame in range(len(limbs.body)):
        for column in range(0 if contacts.touches[frame] else len(limbs.rows)):
            j = limbs.rows[column, limbs.limb[frame]] - first
            if j >= 0:
                inertia = _learn(own, j, rest[first + j], errors.acceleration[j], share)
                own.inertia[j] = min(max(inertia, 0.0), _HEAVIEST * model.rotor[j])
    for j in range(len(own.inertia)):
        rest[first + j] += own.inertia[j] * errors.acceleration[j]
