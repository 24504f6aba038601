"""The contact forces f that best explain the residual r: one weighted solve of J^T f = r.

Every row counts by one over its variance, and f has a wide prior. The matrix is block diagonal but
for the base's six rows, so each limb is solved alone, and the base's rows then correct them all:

    P = (J W J^T + prior^-1)^-1,   G = P J W,   f = G r      for a limb, with its joints' weights W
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
from .._compiler.lanes import WIDTH, assume, short_loops, spread, total_of
from .._compiler.loops import clear
from .._compiler.state import Floats, Floats2, Floats3, State
from .._compiler.table import Table, one
from .._compiler.vectors import Matrix, Vector, vector
from .._dynamics import fields as f
from .._dynamics.change import Change
from .._dynamics.spatial import cross, dot, put, times, vector_at, velocity_at
from .._dynamics.workspace import Workspace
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
_LEVEL = 1e-6  # of a wheel's axle against the vertical, below which it has no lowest point


class Forces(State):
    points: Floats2  # (frames, 3)
    variances: Floats  # (nv,) input: of each row. Infinite for one that is not observed.
    push: Floats  # (6,) the wrench on the base that no contact explains
    push_variance: Floats  # (6,)
    # The limbs' matrices, side by side in the last axis.
    J: Floats3  # (unknowns, joints)
    W: Floats3  # (joints, 1)
    r: Floats3  # (joints, 1)
    G: Floats3  # (unknowns, joints)
    f: Floats3  # (unknowns, 1)
    P: Floats3  # (unknowns, unknowns): the covariance of f
    B: Floats3  # (unknowns, 6): the base's columns of the Jacobian
    PB: Floats3  # (unknowns, 6)
    n: Floats  # (6,)
    S: Floats3  # (6, 6, WIDTH)
    blend: Floats2  # (6, 6): S^-1, between its two lanes
    pull: Floats2  # (3, 6): S^-1 n in each, and between them

    def __init__(self, limbs: Limbs, nv: int) -> None:
        unknowns, (joints, padded) = limbs.unknowns, limbs.rows.shape
        self.variances, (self.push, self.push_variance) = np.zeros(nv), np.zeros((2, 6))
        self.J, self.G = np.zeros((2, unknowns, joints, padded))
        self.W, self.r = np.zeros((2, joints, 1, padded))
        self.f, self.P = np.zeros((unknowns, 1, padded)), np.zeros((unknowns, unknowns, padded))
        self.B, self.PB = np.zeros((2, unknowns, 6, padded))
        self.n, self.S = np.zeros(6), np.zeros((6, 6, WIDTH))
        self.blend, self.pull = np.zeros((6, 6)), np.zeros((3, 6))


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
def _add_three(J: Array, start: int, column: int, limb: int, u: Vector) -> None:
    put_three_of_one(J, start, column, limb, get_three_of_one(J, start, column, limb) + u)


@inline
def _set_jacobians(table: Table, G: Change, limbs: Limbs, forces: Forces, up: Vector) -> None:
    J, B, floating = forces.J, forces.B, one(table, GROUND)[f.FLOATING]
    clear(J)
    for frame in range(len(limbs.body)):
        i, limb, start = limbs.body[frame], limbs.limb[frame], limbs.first_unknown[frame]
        point, has_torque = _contact_point(table, limbs, frame, up), limbs.components[frame] == 6
        put(forces.points[frame], 0, point)
        while i != GROUND:
            Phi = one(table, i)[f.PHI]
            linear, angular = velocity_at(Phi, point), Phi.angular
            if i < floating:
                put_three_of_one(B, start, i, limb, linear)
                if has_torque:
                    put_three_of_one(B, start + 3, i, limb, angular)
            else:
                for entry in range(G.starts[i], G.starts[i + 1]):
                    column, value = limbs.column[G.columns[entry]], G.values[entry]
                    _add_three(J, start, column, limb, value * linear)
                    if has_torque:
                        _add_three(J, start + 3, column, limb, value * angular)
            i = one(table, i)[f.PARENT]


@inline
def _set_covariance(limbs: Limbs, forces: Forces, first: int) -> None:
    J, W, P = forces.J, forces.W, forces.P
    for i in range(len(J)):
        for j in range(i + 1):
            total = spread(0.0)
            for k in range(len(W)):
                total += get(J, i, k, first) * get(W, k, 0, first) * get(J, j, k, first)
            put_lanes(P, i, j, first, total)
            put_lanes(P, j, i, first, total)
        prior = get(limbs.inverse_spread, i, 0, first)
        put_lanes(P, i, i, first, get(P, i, i, first) + prior * prior)
    invert(P, len(P), first)


@inline
def _explain_joints(forces: Forces, first: int) -> None:
    J, G = forces.J, forces.G
    for i in range(len(J)):
        force = spread(0.0)
        for k in range(len(forces.W)):
            gain = row_times_column(forces.P, i, J, k, first) * get(forces.W, k, 0, first)
            put_lanes(G, i, k, first, gain)
            force += gain * get(forces.r, k, 0, first)
        put_lanes(forces.f, i, 0, first, force)


@inline
def _set_up_base(limbs: Limbs, forces: Forces, residual: Array) -> None:
    """Fill S and n."""
    B, PB, S = forces.B, forces.PB, forces.S
    for first in range(0, limbs.count, WIDTH):
        for i in range(len(B)):
            for j in range(6):
                put_lanes(PB, i, j, first, row_times_column(forces.P, i, B, j, first))
    for i in range(6):
        explained = spread(0.0)
        for first in range(0, limbs.count, WIDTH):
            explained += column_times_column(B, i, forces.f, 0, first)
        forces.n[i] = residual[i] - total_of(explained)
        for j in range(i + 1):
            carried = spread(0.0)
            for first in range(0, limbs.count, WIDTH):
                carried += column_times_column(B, i, PB, j, first)
            entry = total_of(carried) + (forces.variances[i] if i == j else 0.0)
            put_lanes(S, i, j, 0, spread(entry))
            put_lanes(S, j, i, 0, spread(entry))
        S[i, i, _PUSHED] += limbs.push_variance[i] - forces.variances[i]


@inline
def _weigh_push(limbs: Limbs, forces: Forces) -> float:
    """Estimate the push on the trunk. Returns how likely there is one, from 0 to 1."""
    S, n, pull, prior = forces.S, forces.n, forces.pull, limbs.push_variance
    disagreement = 0.0
    for i in range(6):
        pull[_CALM, i] = pull[_PUSHED, i] = 0.0
        for j in range(6):
            pull[_CALM, i] += S[i, j, _CALM] * n[j]
            pull[_PUSHED, i] += S[i, j, _PUSHED] * n[j]
        forces.push_variance[i] = prior[i] * (1.0 - prior[i] * S[i, i, _PUSHED])
        forces.push[i] = prior[i] * pull[_PUSHED, i]
        disagreement += n[i] * (pull[_CALM, i] - pull[_PUSHED, i])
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
def _invert_base(forces: Forces) -> None:
    assume(forces.S.shape[1] == 6)
    assume(forces.S.shape[2] == WIDTH)
    invert(forces.S, 6, 0)


@part
def _use_base(limbs: Limbs, forces: Forces, residual: Floats) -> None:
    short_loops()
    S, pull = forces.S, forces.pull
    _set_up_base(limbs, forces, residual)
    _invert_base(forces)
    is_pushed = _weigh_push(limbs, forces)
    for i in range(6):
        pull[_BLENDED, i] = (1.0 - is_pushed) * pull[_CALM, i] + is_pushed * pull[_PUSHED, i]
        for j in range(6):
            forces.blend[i, j] = (1.0 - is_pushed) * S[i, j, _CALM] + is_pushed * S[i, j, _PUSHED]
    for first in range(0, limbs.count, WIDTH):
        _correct_limbs(forces, first)


@part
def solve_forces(
    work: Workspace, limbs: Limbs, forces: Forces, up: Floats, residual: Floats
) -> None:
    """Fill `f`, `P` and `G`; and on a legged robot `n` and `push`."""
    short_loops()
    _set_jacobians(work.table, work.G, limbs, forces, vector_at(up, 0))
    rows = limbs.rows
    for column in range(len(rows)):
        for limb in range(limbs.count):
            row = rows[column, limb]
            if row >= 0:
                forces.r[column, 0, limb] = residual[row]
                forces.W[column, 0, limb] = 1.0 / forces.variances[row]
    for first in range(0, limbs.count, WIDTH):
        _set_covariance(limbs, forces, first)
        _explain_joints(forces, first)
    if limbs.bear_the_base:
        _use_base(limbs, forces, residual)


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


@inline
def certain_part(force: Vector, P: Matrix, variance: float) -> Vector:
    """(1 + P / variance)^-1 force: without the directions in which P exceeds that variance."""
    scale = 1.0 / variance
    x = vector(1.0, 0.0, 0.0) + scale * P.x
    y = vector(0.0, 1.0, 0.0) + scale * P.y
    z = vector(0.0, 0.0, 1.0) + scale * P.z
    adjugate = vector(cross(y, z), cross(z, x), cross(x, y))
    return (1.0 / dot(x, adjugate.x)) * times(adjugate, force)


@inline
def deviation_along(P: Matrix, u: Vector) -> float:
    """Of u . force."""
    return math.sqrt(max(dot(u, times(P, u)), 0.0))
