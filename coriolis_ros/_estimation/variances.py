"""How far each row of the residual can be trusted in the solve for the forces."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._model.geometry import Array
from .base_errors import levers
from .joint_errors import DEVIATION, JointErrors
from .limbs import Limbs
from .noise import Noise, deviation, start_step

_EFFORT_SHARE = 0.08  # of a joint's load. Its effort's scale is off, and no walk shows by how much.
_BASE_SHARE = 0.05  # of the weight: a base row's standard deviation without load
_BASE_LOAD_SHARE = 0.1  # of its load, by errors of mass


class Variances(State):
    last: Floats  # (nv,) the residual of the last step
    reading: Floats  # (nv,) the effort less g, of the last step
    jump: Floats  # (nv,) its recent changes, as they show in the residual
    noise: Noise
    unloaded: Floats  # (6,) the base rows' standard deviations

    def __init__(self, nv: int, limbs: Limbs) -> None:
        self.last, self.reading, self.jump = np.zeros((3, nv))
        self.noise = Noise(nv)
        self.unloaded = _BASE_SHARE * limbs.weight * levers(limbs.length)


@inline
def follow_jumps(own: Variances, effort: Array, g: Array, share: float) -> None:
    """Nobody knows when between two samples a reading jumped.

    A controller's effort does, and at a footfall so does the accelerometer, which enters as g.
    """
    for i in range(len(effort)):
        reading = effort[i] - g[i]
        own.jump[i] = max(share * abs(reading - own.reading[i]), (1.0 - share) * own.jump[i])
        own.reading[i] = reading


@inline
def _joint_variance(errors: JointErrors, rotor: float, j: int) -> float:
    bound = errors.but_for_rotors[j] + rotor * errors.jolt[j]
    return (DEVIATION * bound) ** 2 + (_EFFORT_SHARE * errors.load[j]) ** 2


@inline
def set_variances(
    own: Variances,
    errors: JointErrors,
    rotors: Array,
    residual: Array,
    observed: Array,
    dt: float,
    out: Array,
) -> None:
    """Each row's expected error and measured noise together. `rotors` are what the model lacks."""
    start_step(own.noise, dt)
    first = len(residual) - len(rotors)
    for i in range(len(residual)):
        if i < first:
            variance = (own.unloaded[i] + _BASE_LOAD_SHARE * abs(residual[i])) ** 2
        else:
            variance = _joint_variance(errors, rotors[i - first], i - first)
        noise = deviation(own.noise, i, residual[i] - own.last[i])
        own.last[i] = residual[i]
        out[i] = variance + own.jump[i] ** 2 + noise**2 if observed[i] else math.inf
