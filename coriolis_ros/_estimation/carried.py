"""The joints' errors, as the forces on the feet carry them to a floating base."""

from __future__ import annotations

import numpy as np

from .._compiler.jit import part
from .._compiler.lanes import WIDTH, short_loops, spread, total_of
from .._compiler.state import Floats, Floats2, Floats3, State
from .forces import Forces
from .joint_errors import DEVIATION
from .limbs import Limbs
from .stacks import column_times_column, gather, get, put_lanes


class Carried(State):
    """The limbs side by side, as in `Forces`."""

    errors: Floats3  # (joints, 1)
    wrenches: Floats3  # (joints + unknowns, 6) on the base, of each error and each unseen force
    covariance: Floats2  # (6, 6) the result: the upper triangle of the sum of their squares

    def __init__(self, forces: Forces) -> None:
        unknowns, joints, padded = forces.J.shape
        self.errors, self.covariance = np.zeros((joints, 1, padded)), np.zeros((6, 6))
        self.wrenches = np.zeros((joints + unknowns, 6, padded))


@part
def carry_to_base(
    own: Carried, limbs: Limbs, forces: Forces, errors: Floats, from_joints: Floats
) -> None:
    """`errors` are bounds, by row of the residual, and so is the root of the result.

    A threshold takes `from_joints` of that. A force that no joint sees must count in full.
    """
    short_loops()
    wrenches, joints = own.wrenches, len(own.errors)
    gather(errors, limbs.rows, limbs.count, own.errors)
    for first in range(0, limbs.count, WIDTH):
        for k in range(joints):
            for i in range(6):
                lever = column_times_column(forces.B, i, forces.G, k, first)
                put_lanes(wrenches, k, i, first, get(own.errors, k, 0, first) * lever)
        for u in range(len(forces.f)):
            for i in range(6):
                scale = 1.0 / (DEVIATION * from_joints[i]) * get(limbs.inverse_spread, u, 0, first)
                put_lanes(wrenches, joints + u, i, first, scale * get(forces.PB, u, i, first))
    for i in range(6):
        for j in range(i, 6):
            total = spread(0.0)
            for first in range(0, limbs.count, WIDTH):
                total += column_times_column(wrenches, i, wrenches, j, first)
            own.covariance[i, j] = total_of(total)
