"""The contact forces that best explain a residual: a damped least-squares solve of J^T f = r.

Forces come from the joints' rows alone. A floating base's rows carry every error in mass, and
whatever holds or pushes the trunk, so they are kept for telling collisions from contacts.

With A = J W, the damping d and E = d^2 (A A^T + d^2)^-1, the solve is f = G W r with
G = (1 + E + E^2) E A / d^2. The extra terms remove the damping's bias where a direction is well
seen: what stays unseen is E^3 f. G also carries the joints' errors to the feet and to the base.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import WIDTH, Real, load, reciprocal, spread, store
from .._compiler.state import Floats, Floats2, Floats3, State
from .._compiler.table import Table, one
from .._compiler.vectors import Vector, vector
from .._dynamics import fields as f
from .._dynamics.frames import put, vector_at
from .._dynamics.mimic import coordinate
from .._dynamics.spatial import cross, times
from .._model.geometry import Array
from .._model.tree import GROUND
from .limbs import Limbs
from .momentum import clear

_WEAK = 0.16  # An entry of E above this marks a direction that the joints hardly see.
_BASE_WEIGHT = 0.1  # Small, so that the base's rows explain only what the joints cannot see.


class Contacts(State):
    wrenches: Floats2  # (frames, 6): force, then torque about the contact point
    points: Floats2  # (frames, 3)
    # (unknowns, columns or unknowns, padded limbs)
    A: Floats3
    E: Floats3
    G: Floats3
    spare: Floats3
    left: Floats3  # (columns, 1, padded limbs): W r, then what the forces leave of it
    forces: Floats3  # (unknowns, 1, padded limbs)
    hidden: Floats3  # (6, 6, WIDTH): the wrenches on the base that no joint would feel
    unit: Floats2  # (3, 6) scratch

    def __init__(self, limbs: Limbs, wrenches: Array) -> None:
        m, (k, padded) = limbs.unknowns, limbs.rows.shape
        self.wrenches, self.points = wrenches, np.zeros((len(wrenches), 3))
        self.A, self.G, self.spare = np.zeros((3, m, k, padded))
        self.E, self.forces = np.zeros((m, m, padded)), np.zeros((m, 1, padded))
        self.left, self.hidden = np.zeros((k, 1, padded)), np.zeros((6, 6, WIDTH))
        self.unit = np.zeros((3, 6))


@inline
def _get(M: Array, i: int, j: int, first: int) -> Real:
    return load(M, (i * M.shape[1] + j) * M.shape[2] + first)


@inline
def _set(M: Array, i: int, j: int, first: int, value: Real) -> None:
    store(M, (i * M.shape[1] + j) * M.shape[2] + first, value)


@inline
def _invert(M: Array, first: int) -> None:
    """Gauss-Jordan in place. M is positive definite, so it needs no pivoting."""
    for pivot in range(len(M)):
        scale = reciprocal(_get(M, pivot, pivot, first))
        _set(M, pivot, pivot, first, spread(1.0))
        for j in range(len(M)):
            _set(M, pivot, j, first, scale * _get(M, pivot, j, first))
        for i in range(len(M)):
            if i != pivot:
                factor = _get(M, i, pivot, first)
                _set(M, i, pivot, first, spread(0.0))
                for j in range(len(M)):
                    _set(M, i, j, first, _get(M, i, j, first) - factor * _get(M, pivot, j, first))


@inline
def _multiply(out: Array, M: Array, N: Array, plus: Array, scale: Real, first: int) -> None:
    """out = M N + scale plus."""
    for i in range(len(M)):
        for j in range(N.shape[1]):
            total = scale * _get(plus, i, j, first)
            for k in range(len(N)):
                total += _get(M, i, k, first) * _get(N, k, j, first)
            _set(out, i, j, first, total)


@inline
def _solve(contacts: Contacts, damping: Real, first: int) -> None:
    A, E, G, spare, left = contacts.A, contacts.E, contacts.G, contacts.spare, contacts.left
    scale, zero, unity = reciprocal(damping * damping), spread(0.0), spread(1.0)
    for i in range(len(A)):
        for j in range(i + 1):
            total = zero
            for k in range(len(left)):
                total += _get(A, i, k, first) * _get(A, j, k, first)
            total = scale * total + (unity if i == j else zero)
            _set(E, i, j, first, total)
            _set(E, j, i, first, total)
    _invert(E, first)
    _multiply(G, E, A, A, unity, first)
    _multiply(spare, E, G, A, unity, first)
    _multiply(G, E, spare, A, zero, first)
    for i in range(len(A)):
        total = zero
        for k in range(len(left)):
            _set(G, i, k, first, scale * _get(G, i, k, first))
            total += _get(G, i, k, first) * _get(left, k, 0, first)
        _set(contacts.forces, i, 0, first, total)
    for k in range(len(left)):
        total = _get(left, k, 0, first)
        for i in range(len(A)):
            total -= _get(A, i, k, first) * _get(contacts.forces, i, 0, first)
        _set(left, k, 0, first, total)


@inline
def part_of(M: Array, start: int, column: int, limb: int) -> Vector:
    return vector(M[start, column, limb], M[start + 1, column, limb], M[start + 2, column, limb])


@inline
def _add(M: Array, start: int, column: int, limb: int, u: Vector) -> None:
    M[start, column, limb] += u.x
    M[start + 1, column, limb] += u.y
    M[start + 2, column, limb] += u.z


@inline
def _set_jacobians(table: Table, limbs: Limbs, contacts: Contacts, observed: Array) -> None:
    clear(contacts.A)
    for frame in range(len(limbs.body)):
        i, limb, start = limbs.body[frame], limbs.limb[frame], limbs.first_unknown[frame]
        point = one(table, i)[f.P] + times(one(table, i)[f.R], vector_at(limbs.point[frame], 0))
        put(contacts.points[frame], 0, point)
        while i >= one(table, GROUND)[f.FLOATING]:
            row, scale = coordinate(table, i)
            Phi = scale * limbs.weights[row] * observed[row] * one(table, i)[f.PHI]
            _add(contacts.A, start, limbs.column[row], limb, Phi.linear + cross(Phi.angular, point))
            if limbs.components[frame] == 6:
                _add(
                    contacts.A, start + 3, limbs.column[row], limb, limbs.lever[frame] * Phi.angular
                )
            i = one(table, i)[f.PARENT]


@inline
def on_base(limbs: Limbs, contacts: Contacts, limb: int, M: Array, column: int, out: Array) -> None:
    """The wrench on the base's origin, of the limb's unknowns in a column of M."""
    force = torque = vector(0.0, 0.0, 0.0)
    for frame in range(len(limbs.body)):
        if limbs.limb[frame] == limb:
            own = part_of(M, limbs.first_unknown[frame], column, limb)
            force, torque = force + own, torque + cross(vector_at(contacts.points[frame], 0), own)
            if limbs.components[frame] == 6:
                twist = part_of(M, limbs.first_unknown[frame] + 3, column, limb)
                torque += limbs.lever[frame] * twist
    put(out, 0, force)
    put(out, 3, torque)


@inline
def _hiddenness(limbs: Limbs, contacts: Contacts, limb: int, unknown: int) -> float:
    """What weighs that column of E in the base's solve. Only a frame on the base is all unseen."""
    if limbs.rows.shape[0] == 0 or limbs.rows[0, limb] < 0:
        return (1.0 / limbs.damping[limb]) ** 2
    size = 0.0
    for i in range(limbs.unknowns):
        size += contacts.E[i, unknown, limb] ** 2
    return (_BASE_WEIGHT / limbs.damping[limb]) ** 2 * math.sqrt(size)


@part
def _explain_unseen(limbs: Limbs, contacts: Contacts, base: Floats) -> None:
    """A force along a straight leg is felt by the base alone, and is no collision.

    It cannot be told from the pull of a harness, so it is not reported either, unless its frame is
    on the base and has no joints to go by.
    """
    S, unit, removed, total = contacts.hidden, contacts.unit[0], contacts.unit[1], contacts.unit[2]
    for i in range(6):
        total[i], base[i] = 0.0, base[i] * (limbs.length if i < 3 else 1.0)
        for j in range(6):
            _set(S, i, j, 0, spread(1.0 * (i == j)))
    for limb in range(limbs.count):
        for unknown in range(limbs.unknowns):
            on_base(limbs, contacts, limb, contacts.E, unknown, unit)
            put(unit, 0, limbs.length * vector_at(unit, 0))
            weight = _hiddenness(limbs, contacts, limb, unknown)
            for i in range(6):
                for j in range(6):
                    S[i, j, 0] += weight * unit[i] * unit[j]
    _invert(S, 0)
    for _ in range(3):
        for i in range(6):
            removed[i] = 0.0
            for j in range(6):
                removed[i] += S[i, j, 0] * base[j]
        for i in range(6):
            base[i], total[i] = removed[i], total[i] + removed[i]
    put(base, 0, (1.0 / limbs.length) * vector_at(base, 0))
    for frame in range(len(limbs.body)):
        limb, torque = limbs.limb[frame], vector_at(total, 3)
        if limbs.rows.shape[0] == 0 or limbs.rows[0, limb] < 0:
            weight, point = _hiddenness(limbs, contacts, limb, 0), contacts.points[frame]
            force = limbs.length * vector_at(total, 0) + cross(torque, vector_at(point, 0))
            put(contacts.wrenches[frame], 0, weight * force)
            if limbs.components[frame] == 6:
                put(contacts.wrenches[frame], 3, weight * limbs.lever[frame] ** 2 * torque)


@part
def explain(table: Table, limbs: Limbs, contacts: Contacts, observed: Floats, rest: Floats) -> None:
    """Fill `wrenches`, and take what they explain out of the residual in `rest`."""
    _set_jacobians(table, limbs, contacts, observed)
    rows, left = limbs.rows, contacts.left
    for column in range(len(rows)):
        for limb in range(limbs.count):
            row = rows[column, limb]
            left[column, 0, limb] = limbs.weights[row] * rest[row] if row >= 0 else 0.0
    for first in range(0, limbs.count, WIDTH):
        _solve(contacts, load(limbs.damping, first), first)
    for column in range(len(rows)):
        for limb in range(limbs.count):
            if rows[column, limb] >= 0:
                rest[rows[column, limb]] = left[column, 0, limb] / limbs.weights[rows[column, limb]]

    floats, is_weak = one(table, GROUND)[f.FLOATING] > 0, False
    for frame in range(len(limbs.body)):
        limb, start, wrench = (
            limbs.limb[frame],
            limbs.first_unknown[frame],
            contacts.wrenches[frame],
        )
        force, torque = part_of(contacts.forces, start, 0, limb), vector(0.0, 0.0, 0.0)
        if limbs.components[frame] == 6:
            torque = limbs.lever[frame] * part_of(contacts.forces, start + 3, 0, limb)
        put(wrench, 0, force)
        put(wrench, 3, torque)
        if floats:
            moment = torque + cross(vector_at(contacts.points[frame], 0), force)
            put(rest, 0, vector_at(rest, 0) - force)
            put(rest, 3, vector_at(rest, 3) - moment)
        for unknown in range(start, start + limbs.components[frame]):
            is_weak |= contacts.E[unknown, unknown, limb] > _WEAK
    if floats and is_weak:
        _explain_unseen(limbs, contacts, rest)
