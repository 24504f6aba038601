"""From what the sensors report to the q, v and tau of the model."""

from __future__ import annotations

import math

import numpy as np

from .._api.model import Model
from .._compiler.jit import kernel
from .._compiler.table import Table, one
from .._compiler.vectors import vector
from .._dynamics.fields import GRAVITY
from .._model.geometry import Array
from .._model.tree import GROUND
from .._settings.settings import Settings
from .._streams.base import BaseState
from .._streams.joints import EFFORT, POSITION, VELOCITY

JOINT, SCALE, VISCOUS, COULOMB, SHARPNESS, BIAS = range(6)
NONE_MISSING = -1


def drive_terms(model: Model, settings: Settings) -> Array:
    """One row for each slot of the joint state: the joints, then the followers."""
    joints = model.joint_names
    slots = [(name, name, 1.0) for name in joints]
    slots += [(name, m.leader, m.multiplier) for name, m in model._tree.followers.items()]
    rows = []
    for name, leader, multiplier in slots:
        own = settings.joint(name)
        scale, sharpness = multiplier * own.effort_scale, 1.0 / settings.coulomb_velocity
        rows.append((joints.index(leader), scale, own.viscous, own.coulomb, sharpness, own.bias))
    return np.array(rows, dtype=float)


@kernel("Tuple((i8, i8, b1))(f8[:, ::1], f8[:, ::1], i8, UniTuple(f8, 9), f8[::1], f8[:, ::1])")
def assemble(
    state: Array, terms: Array, joints: int, base: BaseState, table: Table, sample: Array
) -> tuple[int, int, bool]:
    """Fill the rows q, v and tau of `sample`, and set the table's gravity.

    The rows end together; a floating base makes v and tau one shorter than q. Returns a joint
    without velocity, one without effort, and whether every effort is exactly zero.
    """
    first = sample.shape[1] - joints
    for k in range(6 if first else 0):
        sample[VELOCITY, 1 + k] = base[k]
    one(table, GROUND)[GRAVITY] = vector(base[6], base[7], base[8])
    no_velocity, no_effort, idle = NONE_MISSING, NONE_MISSING, True
    for slot in range(len(terms)):
        at, effort = first + int(terms[slot, JOINT]), state[EFFORT, slot]
        if math.isnan(effort):
            no_effort, effort = slot if slot < joints else no_effort, 0.0
        idle &= effort == 0.0
        if slot < joints:
            v = state[VELOCITY, slot]
            if math.isnan(v):
                no_velocity, v = slot, 0.0
            friction = terms[slot, VISCOUS] * v
            if terms[slot, COULOMB]:
                friction += terms[slot, COULOMB] * math.tanh(terms[slot, SHARPNESS] * v)
            sample[POSITION, at], sample[VELOCITY, at] = state[POSITION, slot], v
            sample[EFFORT, at] = terms[slot, BIAS] - friction
        sample[EFFORT, at] += terms[slot, SCALE] * effort  # Followers count by (tautransform).
    return no_velocity, no_effort, idle
