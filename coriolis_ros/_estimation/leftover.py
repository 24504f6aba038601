"""The collision test on joints that feel a contact frame.

Without contact frames, each joint's residual r_k is compared with its threshold b_k. Here, a
weighted sum m . r is compared with the most that errors within those thresholds could make of it,
sum(|m_k| b_k). So a frame cannot add a collision: while every joint is within its threshold, every
such sum is within its bound. There are two kinds of sum:

- The rows of N = 1 - J^T G, which is what the contact forces leave of the residual.
- The force at a frame along one direction, which is compared with its limit plus that bound.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import WIDTH, Real, reciprocal, short_loops, spread, where
from .._compiler.state import Floats, Floats2, Floats3, State
from .._dynamics.spatial import dot, length
from .forces import Forces, certain_part, covariance_at, deviation_along, force_at
from .joint_errors import ABOVE, BELOW, DEVIATION
from .limbs import Limbs
from .stacks import (
    column_times_column,
    gather,
    get,
    get_three_of_one,
    larger,
    magnitude,
    put_lanes,
    row_times_column,
)

# Of a joint's threshold. Where the forces leave less of its row, that is mostly their prior's pull.
_LEAST_BOUND = 0.2


class Leftover(State):
    """The limbs side by side, as in `Forces`."""

    r: Floats3  # (joints, 1) the residual through the collision filter
    above: Floats3  # (joints, 1) the thresholds
    below: Floats3
    f: Floats3  # (unknowns, 1) G r
    J_before: Floats3  # (unknowns, joints) of the last step
    has_before: bool
    lag_error: Floats3  # (joints, 1) by which a filtered contact torque differs from J^T f
    left: Floats3  # (joints, 1) N r, so scaled that the joint's own threshold is its bound

    def __init__(self, forces: Forces) -> None:
        joints, _, padded = forces.r.shape
        self.r, self.lag_error, self.left = np.zeros((3, joints, 1, padded))
        self.above, self.below = np.ones((2, joints, 1, padded))
        self.f, self.J_before = np.zeros_like(forces.f), np.zeros_like(forces.J)


@inline
def _follow_lag_error(own: Leftover, J: Floats3, steps: float, first: int) -> None:
    """The residual lags by so many steps, in which the limb has moved under its forces."""
    for k in range(len(own.r)):
        change = spread(0.0)
        for i in range(len(J)):
            now = get(J, i, k, first)
            change += (now - get(own.J_before, i, k, first)) * get(own.f, i, 0, first)
            put_lanes(own.J_before, i, k, first, now)
        error, held = steps * magnitude(change), get(own.lag_error, k, 0, first)
        held += (1.0 / (1.0 + steps)) * (error - held)
        put_lanes(own.lag_error, k, 0, first, larger(error, held))


@inline
def _most(own: Leftover, k: int, weight: Real, first: int) -> Real:
    """The largest weight * r_k that is within the joint's error."""
    lag_error = get(own.lag_error, k, 0, first)
    above = get(own.above, k, 0, first) + lag_error
    below = get(own.below, k, 0, first) + lag_error
    return larger(weight * above, -weight * below)


@inline
def _prior_pull(limbs: Limbs, forces: Forces, i: int, first: int) -> Real:
    """The most that a true force leaves in that row, since its prior draws it towards zero."""
    pull = spread(0.0)
    for u in range(len(forces.f)):
        gain = get(forces.G, u, i, first)
        pull += magnitude(gain) * get(limbs.inverse_spread, u, 0, first)
    return pull * reciprocal(DEVIATION * get(forces.W, i, 0, first))


@inline
def _leave(own: Leftover, limbs: Limbs, forces: Forces, i: int, first: int) -> None:
    left = get(own.r, i, 0, first) - column_times_column(forces.J, i, own.f, 0, first)
    sign, bound = where(left < 0.0, spread(-1.0), spread(1.0)), _prior_pull(limbs, forces, i, first)
    for k in range(len(own.r)):
        entry = (1.0 if i == k else 0.0) - column_times_column(forces.J, i, forces.G, k, first)
        bound += _most(own, k, sign * entry, first)
    above, below = get(own.above, i, 0, first), get(own.below, i, 0, first)
    threshold = where(left < 0.0, below, above)
    scale = threshold * reciprocal(larger(bound, _LEAST_BOUND * threshold))
    put_lanes(own.left, i, 0, first, scale * left)


@part
def take_out_contacts(
    own: Leftover, limbs: Limbs, forces: Forces, rows: Floats, thresholds: Floats2, lag: float
) -> None:
    """Replace the limbs' `rows` of the filtered residual by what is left. `lag` is in steps."""
    short_loops()
    gather(rows, limbs.rows, limbs.count, own.r)
    gather(thresholds[ABOVE], limbs.rows, limbs.count, own.above)
    gather(thresholds[BELOW], limbs.rows, limbs.count, own.below)
    for first in range(0, limbs.count, WIDTH):
        for i in range(len(own.f)):
            put_lanes(own.f, i, 0, first, row_times_column(forces.G, i, own.r, 0, first))
        _follow_lag_error(own, forces.J, lag * own.has_before, first)
        for i in range(len(own.r)):
            _leave(own, limbs, forces, i, first)
    own.has_before = True
    for k in range(len(limbs.rows)):
        for limb in range(limbs.count):
            if forces.W[k, 0, limb]:
                rows[limbs.rows[k, limb]] = own.left[k, 0, limb]


@part
def over_limit(own: Leftover, limbs: Limbs, forces: Forces, frame: int, limit: float) -> float:
    """The force over the sum of its limit and its error, in the direction that shows it best."""
    start, limb = limbs.first_unknown[frame], limbs.limb[frame]
    force, P = get_three_of_one(own.f, start, 0, limb), covariance_at(limbs, forces, frame)
    if limbs.bear_the_base:  # The base's rows have corrected it, and they have no bounds.
        force = force_at(limbs, forces, frame)
    u = certain_part(force, P, (DEVIATION * limit) ** 2)
    if limbs.bear_the_base:
        error = deviation_along(P, u) / DEVIATION
    else:
        error = 0.0
        for k in range(len(own.r)):
            weight = dot(u, get_three_of_one(forces.G, start, k, limb))
            threshold = (own.above if weight > 0.0 else own.below)[k, 0, limb]
            error += abs(weight) * (threshold + own.lag_error[k, 0, limb])
    return dot(u, force) / (limit * length(u) + error or math.inf)
