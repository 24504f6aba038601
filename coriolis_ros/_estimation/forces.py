"""The contact forces f that best explain the residual r: one weighted solve of J^T f = r.

Every row counts by one over its variance, and f has a wide prior. The matrix is block diagonal but
for the base's six rows, so each limb is solved alone, and the base's rows then correct them all:

    P = (J W J^T + prior^-1)^-1,   f = P J W r          for a limb, with its joints' weights W
    S = R + sum(B^T P B),          n = r_base - sum(B^T f)   with the base's variances R
    f += P B S^-1 n,               P -= P B S^-1 B^T P

S is inverted twice: as it stands, and with an unknown push on the trunk added to R. The second
gives that push, for the collision test. It also takes over as the base's rows disagree with the
joints', so that a harness does not load the feet.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import WIDTH, short_loops, spread, total_of
from .._compiler.loops import clear
from .._compiler.state import Floats, Floats2, Floats3, State
from .._compiler.table import Table, one
from .._compiler.vectors import Vector, vector
from .._dynamics import fields as f
from .._dynamics.frames import put, vector_at
from .._dynamics.mimic import coordinate
from .._dynamics.spatial import dot, times, velocity_at
from .._model.geometry import Array
from .._model.tree import GROUND
from .limbs import Limbs
from .stacks import (
    column_times_column,
    get,
    get_three,
    get_three_of_one,
    invert,
    put_lanes,
    put_three,
    put_three_of_one,
    row_times_column,
)

_CALM, _PUSHED, _BLENDED = range(3)  # The first two are the lanes of S.
_DISAGREEMENT = 12.0  # chi-square of six rows, which one calm sample in twenty passes
_PASSES = 2  # The second takes out the prior's pull wherever the joints see well.
_LEAST_LEFT = 0.2  # of a row's error. Of less, what is left is mostly the other rows'.
_LEVEL = 1e-6  # of a wheel's axle against the vertical, below which it has no lowest point


class Forces(State):
    points: Floats2  # (frames, 3)
    variances: Floats  # (nv,) input: of each row. Infinite for one that is not observed.
    carried: Floats  # (6,) the deviation of what the joints' errors leave on the base
    # The limbs' matrices, side by side in the last axis.
    J: Floats3  # (unknowns, joints)
    W: Floats3  # (joints, 1)
    r: Floats3  # (joints, 1): the residual, then what the joints' own solve leaves of it
    JWr: Floats3  # (unknowns, 1)
    f: Floats3  # (unknowns, 1)
    P: Floats3  # (unknowns, unknowns): the covariance of f
    B: Floats3  # (unknowns, 6): the base's columns of the Jacobian
    PB: Floats3  # (unknowns, 6)
    S: Floats3  # (6, 6, WIDTH)
    blend: Floats2  # (6, 6): S^-1, between its two lanes
    pull: Floats2  # (3, 6): S^-1 n in each, and between them

    def __init__(self, limbs: Limbs, nv: int) -> None:
        unknowns, (joints, padded) = limbs.unknowns, limbs.rows.shape
        self.variances, self.carried = np.zeros(nv), np.zeros(6)
        self.J, self.P = (np.zeros((unknowns, size, padded)) for size in (joints, unknowns))
        self.W, self.r = np.zeros((2, joints, 1, padded))
        self.JWr, self.f = np.zeros((2, unknowns, 1, padded))
        self.B, self.PB = np.zeros((2, unknowns, 6, padded))
        self.S, self.blend, self.pull = np.zeros((6, 6, WIDTH)), np.zeros((6, 6)), np.zeros((3, 6))


@inline
def _contact_point(table: Table, limbs: Limbs, frame: int, up: Vector) -> Vector:
    """A wheel touches the ground below its axle, which is its body's z."""
    body = one(table, limbs.body[frame])
    point = body[f.P] + times(body[f.R], vector_at(limbs.point[frame], 0))
    if limbs.radius[frame]:
        in_plane = up - dot(up, body[f.R].z) * body[f.R].z
        point -= limbs.radius[frame] / math.sqrt(dot(in_plane, in_plane) + _LEVEL) * in_plane
    return point


@inline
def _set_jacobians(table: Table, limbs: Limbs, forces: Forces, up: Vector) -> None:
    J, B, floating = forces.J, forces.B, one(table, GROUND)[f.FLOATING]
    clear(J)
    for frame in range(len(limbs.body)):
        i, limb, start = limbs.body[frame], limbs.limb[frame], limbs.first_unknown[frame]
        point, has_torque = _contact_point(table, limbs, frame, up), limbs.components[frame] == 6
        put(forces.points[frame], 0, point)
        while i != GROUND:
            row, scale = coordinate(table, i)
            Phi = scale * one(table, i)[f.PHI]
            M, column = (B, row) if i < floating else (J, limbs.column[row])
            linear, angular = velocity_at(Phi, point), Phi.angular
            if i >= floating:  # A follower adds to its leader's column.
                linear += get_three_of_one(J, start, column, limb)
                angular += (
                    get_three_of_one(J, start + 3, column, limb) if has_torque else 0.0 * angular
                )
            put_three_of_one(M, start, column, limb, linear)
            if has_torque:
                put_three_of_one(M, start + 3, column, limb, angular)
            i = one(table, i)[f.PARENT]


@inline
def _set_covariance(limbs: Limbs, forces: Forces, first: int) -> None:
    J, W, P = forces.J, forces.W, forces.P
    mean_weight = spread(0.0)
    for k in range(len(W)):
        mean_weight += (1.0 / len(W)) * get(W, k, 0, first)
    for i in range(len(J)):
        for j in range(i + 1):
            total = spread(0.0)
            for k in range(len(W)):
                total += get(J, i, k, first) * get(W, k, 0, first) * get(J, j, k, first)
            put_lanes(P, i, j, first, total)
            put_lanes(P, j, i, first, total)
        prior = get(limbs.precision, i, 0, first) + mean_weight * get(limbs.damping, i, 0, first)
        put_lanes(P, i, i, first, get(P, i, i, first) + prior)
    invert(P, len(P), first)


@inline
def _explain_joints(forces: Forces, first: int) -> None:
    """Add P J W r to f, and take what that explains out of r."""
    J, W, r = forces.J, forces.W, forces.r
    for i in range(len(J)):
        pull = spread(0.0)
        for k in range(len(W)):
            pull += get(J, i, k, first) * get(W, k, 0, first) * get(r, k, 0, first)
        put_lanes(forces.JWr, i, 0, first, pull)
    for i in range(len(J)):
        more = row_times_column(forces.P, i, forces.JWr, 0, first)
        put_lanes(forces.f, i, 0, first, get(forces.f, i, 0, first) + more)
        for k in range(len(W)):
            put_lanes(r, k, 0, first, get(r, k, 0, first) - get(J, i, k, first) * more)


@inline
def _share_left(forces: Forces, column: int, limb: int) -> float:
    """Of an error in that joint's row, after the forces have taken what they can of it."""
    J, P, taken = forces.J, forces.P, 0.0
    for i in range(len(J)):
        for j in range(len(J)):
            taken += J[i, column, limb] * P[i, j, limb] * J[j, column, limb]
    return 1.0 - taken * forces.W[column, 0, limb]


@inline
def _leave(limbs: Limbs, forces: Forces, rest: Array) -> None:
    """What is left of a joint's row is scaled back to the torque on it that would leave as much."""
    for column in range(len(limbs.rows)):
        for limb in range(limbs.count):
            if forces.W[column, 0, limb]:
                left = forces.r[column, 0, limb]
                if limbs.is_redundant[limb]:
                    left /= max(_share_left(forces, column, limb), _LEAST_LEFT)
                rest[limbs.rows[column, limb]] = left


@inline
def _set_up_base(limbs: Limbs, forces: Forces, rest: Array) -> None:
    """Fill S, and turn the base's rows of `rest` into n."""
    B, PB, S = forces.B, forces.PB, forces.S
    for first in range(0, limbs.count, WIDTH):
        for i in range(len(B)):
            for j in range(6):
                put_lanes(PB, i, j, first, row_times_column(forces.P, i, B, j, first))
    for i in range(6):
        explained = spread(0.0)
        for first in range(0, limbs.count, WIDTH):
            explained += column_times_column(B, i, forces.f, 0, first)
        rest[i] -= total_of(explained)
        for j in range(i + 1):
            carried = spread(0.0)
            for first in range(0, limbs.count, WIDTH):
                carried += column_times_column(B, i, PB, j, first)
            entry = total_of(carried) + (forces.variances[i] if i == j else 0.0)
            put_lanes(S, i, j, 0, spread(entry))
            put_lanes(S, j, i, 0, spread(entry))
        S[i, i, _PUSHED] += limbs.push_variance[i] - forces.variances[i]


@inline
def _weigh_push(limbs: Limbs, forces: Forces, rest: Array) -> float:
    """How likely it is, from 0 to 1. The base's rows of `rest` turn from n into that push."""
    S, pull, disagreement = forces.S, forces.pull, 0.0
    for i in range(6):
        pull[_CALM, i] = pull[_PUSHED, i] = 0.0
        for j in range(6):
            pull[_CALM, i] += S[i, j, _CALM] * rest[j]
            pull[_PUSHED, i] += S[i, j, _PUSHED] * rest[j]
        disagreement += rest[i] * (pull[_CALM, i] - pull[_PUSHED, i])
    for i in range(6):
        variance = limbs.push_variance[i]
        rest[i] = variance * pull[_PUSHED, i]
        forces.carried[i] = math.sqrt(max(variance * (1.0 - variance * S[i, i, _PUSHED]), 0.0))
    odds = ((disagreement / _DISAGREEMENT) ** 2) ** 2
    return odds / (1.0 + odds)


@inline
def _correct_limbs(forces: Forces, first: int) -> None:
    PB, P, blend = forces.PB, forces.P, forces.blend
    for i in range(len(PB)):
        start = i - i % 3  # Of P, only a force's own block is read.
        force, column = get(forces.f, i, 0, first), get_three(P, start, i, first)
        for j in range(6):
            force += forces.pull[_BLENDED, j] * get(PB, i, j, first)
            gain = spread(0.0)
            for k in range(6):
                gain += blend[k, j] * get(PB, i, k, first)
            column -= gain * get_three(PB, start, j, first)
        put_lanes(forces.f, i, 0, first, force)
        put_three(P, start, i, first, column)


@part
def _use_base(limbs: Limbs, forces: Forces, rest: Floats) -> None:
    short_loops()
    S, pull = forces.S, forces.pull
    _set_up_base(limbs, forces, rest)
    invert(S, 6, 0)
    is_pushed = _weigh_push(limbs, forces, rest)
    for i in range(6):
        pull[_BLENDED, i] = (1.0 - is_pushed) * pull[_CALM, i] + is_pushed * pull[_PUSHED, i]
        for j in range(6):
            forces.blend[i, j] = (1.0 - is_pushed) * S[i, j, _CALM] + is_pushed * S[i, j, _PUSHED]
    for first in range(0, limbs.count, WIDTH):
        _correct_limbs(forces, first)


@part
def solve_forces(table: Table, limbs: Limbs, forces: Forces, up: Floats, rest: Floats) -> None:
    """Fill `f` and `P`, and take what the forces explain out of the residual in `rest`."""
    short_loops()
    _set_jacobians(table, limbs, forces, vector_at(up, 0))
    rows = limbs.rows
    for column in range(len(rows)):
        for limb in range(limbs.count):
            row = rows[column, limb]
            if row >= 0:
                forces.r[column, 0, limb] = rest[row]
                forces.W[column, 0, limb] = 1.0 / forces.variances[row]
    clear(forces.f)
    for first in range(0, limbs.count, WIDTH):
        _set_covariance(limbs, forces, first)
        for _ in range(_PASSES):
            _explain_joints(forces, first)
    _leave(limbs, forces, rest)
    if limbs.bear_the_base:
        _use_base(limbs, forces, rest)


@inline
def force_at(limbs: Limbs, forces: Forces, frame: int) -> Vector:
    return get_three_of_one(forces.f, limbs.first_unknown[frame], 0, limbs.limb[frame])


@inline
def torque_at(limbs: Limbs, forces: Forces, frame: int) -> Vector:
    if limbs.components[frame] == 3:
        return vector(0.0, 0.0, 0.0)
    return get_three_of_one(forces.f, limbs.first_unknown[frame] + 3, 0, limbs.limb[frame])


@inline
def covariance_at(limbs: Limbs, forces: Forces, frame: int) -> Vector:
    """The 3x3 matrix of that frame's force."""
    P, start, limb = forces.P, limbs.first_unknown[frame], limbs.limb[frame]
    return vector(
        get_three_of_one(P, start, start, limb),
        get_three_of_one(P, start, start + 1, limb),
        get_three_of_one(P, start, start + 2, limb),
    )
