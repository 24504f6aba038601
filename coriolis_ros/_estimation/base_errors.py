"""How large a wrench may be left on a floating base, with nothing but the feet touching."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.loops import clear
from .._compiler.state import Floats, Floats2, State
from .._model.geometry import Array
from .._model.sizes import EARTH_GRAVITY
from .._model.tree import Tree
from .._settings.settings import Settings
from .joint_errors import follow_peaks

# Without `base_error`.
_CONSTANT = 0.06  # of the weight; for a torque, at half a limb's length
_PER_LOAD = 0.3  # A payload that nobody has told of.
_PER_IMPACT = 0.3  # An IMU that is a few milliseconds late.
FROM_JOINTS = 0.6  # of the joints' bounds, which seldom hold all at once and in the worst direction
_PLAIN_FORCE = 0.15  # of the weight: the default of format version 1
_PLAIN_LEVER = 0.25  # of a limb's length
_PLAIN_SIDEWAYS = 0.5  # of the plain force, since errors of mass act along z
_ANY_WEIGHT = 100.0  # N, for a description without mass
_LEAST = 1e-9  # of a term that is divided by


class BaseModel(State):
    """The parts of `base_error`, (6,) each: force, then torque."""

    constant: Floats
    per_load: Floats
    per_impact: Floats
    from_joints: Floats
    steady: Floats  # infinite where it is off
    follows_state: Floats  # 0 for a threshold that is a plain number, else 1

    def __init__(self, tree: Tree, settings: Settings, length: float) -> None:
        weight = EARTH_GRAVITY * tree.mass or _ANY_WEIGHT
        terms = np.outer([_CONSTANT, _PER_LOAD, _PER_IMPACT, FROM_JOINTS], np.ones(6))
        terms[0] *= weight * levers(length)
        if settings.base_constant:
            parts = settings.base_per_load, settings.base_per_impact, settings.base_from_joints
            terms = np.array([settings.base_constant, *(part or (0.0,) * 6 for part in parts)])
        plain = _plain_thresholds(settings, weight, length)
        self.constant = np.maximum(np.where(plain > 0.0, plain, terms[0]), _LEAST)
        self.per_load, self.per_impact, self.from_joints = np.where(plain > 0.0, 0.0, terms[1:])
        self.from_joints = np.maximum(self.from_joints, _LEAST)
        self.follows_state = (terms[1:].any(axis=0) & (plain == 0.0)).astype(float)
        steady = np.array(settings.base_steady or (0.0,) * 6)
        self.steady = np.where((steady > 0.0) & (plain == 0.0), steady, np.inf)


def levers(length: float) -> Array:
    """(6,): what turns a force into a wrench of the same importance."""
    return np.repeat([1.0, 0.5 * length], 3)


def _plain_thresholds(settings: Settings, weight: float, length: float) -> Array:
    """(6,), with 0 where there is none."""
    force = settings.base_force_threshold
    if settings.has_plain_defaults and not (force or settings.base_constant):
        force = _PLAIN_FORCE * weight
    torque = settings.base_torque_threshold or _PLAIN_LEVER * length * force
    return np.array([_PLAIN_SIDEWAYS * force] * 2 + [force] + [torque] * 3)


class BaseErrors(State):
    """(6,) each, through the collision filter."""

    base_load: Floats  # the size of `needed`
    impact: Floats  # the size of its sudden changes
    carried: Floats  # the joints' errors, as the feet carry them to the base
    needed: Floats  # the wrench that the base's motion takes
    own: Floats  # the part of each row's threshold that does not come from the joints
    expected: Floats  # each row's threshold
    covariance: Floats2  # (6, 6) as in `Carried`

    def __init__(self) -> None:
        self.needed, self.own, self.expected = np.zeros((3, 6))
        self.covariance = np.zeros((6, 6))


@inline
def restart_base_errors(errors: BaseErrors) -> None:
    clear(errors.covariance)
    for i in range(6):
        errors.needed[i] = errors.impact[i] = errors.carried[i] = 0.0


@inline
def expect_base(
    model: BaseModel, errors: BaseErrors, needed: Array, covariance: Array, share: float
) -> None:
    """`share` is what the collision filter takes of this step."""
    for i in range(6):
        sudden = needed[i] - errors.needed[i]
        errors.needed[i] += share * sudden
        errors.base_load[i] = abs(errors.needed[i])
        errors.impact[i] = follow_peaks(errors.impact[i], abs(sudden), 0.5 * share)
        for j in range(i, 6):
            errors.covariance[i, j] += share * (covariance[i, j] - errors.covariance[i, j])
        errors.carried[i] = math.sqrt(errors.covariance[i, i])
        errors.own[i] = (
            model.constant[i]
            + model.per_load[i] * errors.base_load[i]
            + model.per_impact[i] * errors.impact[i]
        )
        errors.expected[i] = errors.own[i] + model.from_joints[i] * errors.carried[i]
