"""The loops' equations phi(x) = 0, with K = dphi/dx, and their least-squares solution.

A cluster's columns are its dependent joints, then its independent ones. Its rows are often
redundant, as in a planar loop, which the normal equations allow for.
"""

from __future__ import annotations

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import short_loops
from .._compiler.state import Floats, Floats2, Floats3, Ints2, State
from .._compiler.table import Table, one
from .._compiler.vectors import Vector
from .._model.assembly import LEVER
from .._model.constraints import Pin
from .._model.geometry import Array
from .._model.linkage import Linkage
from . import fields as f
from .spatial import cross, cross_motion, dot, put, times, vector_at, velocity_at

ROWS, DEPENDENT, COLUMNS = range(3)  # of `sizes`
_CLUSTER, _ROW, _FIRST_END, _SECOND_END = range(4)  # of `places`
_GEARING = -2  # in place of the first end's body
_LENGTH = 6  # of a pin's `numbers`, after its two points
_TERMS = 5  # of a gearing's polynomial
_SINGULAR = 1e-6  # of a pivot in the reference pose. The gearing of the joints is then 1,000-fold.


class Equations(State):
    # By cluster.
    sizes: Ints2
    bodies: Ints2  # of each column
    gaps: Floats2  # phi
    K: Floats3  # (clusters, columns, rows), as is the next
    Kdot: Floats3
    factor: Floats3  # of K_d^T K_d = L D L^T: L below the diagonal, 1 / D on it, and L D above
    least_pivots: Floats2
    # By equation.
    places: Ints2
    numbers: Floats2
    sides: Floats3  # (equations, 2, columns): see `Equation`
    solution: Floats

    def __init__(self, tree: Linkage) -> None:
        equations = [each for cluster in tree.clusters for each in cluster.equations]
        sizes = [
            (sum(len(each.rows) for each in own), len(dependent), len(dependent) + len(drivers))
            for own, dependent, drivers in tree.clusters
        ]
        self.sizes = np.array(sizes, int).reshape(-1, 3)
        count, (rows, dependent, columns) = len(sizes), self.sizes.max(axis=0, initial=0)
        self.bodies, self.gaps = np.zeros((count, columns), int), np.zeros((count, rows))
        self.K, self.Kdot = np.zeros((2, count, columns, rows))
        self.factor, self.solution = np.zeros((count, dependent, dependent)), np.zeros(dependent)
        self.least_pivots = np.zeros((count, dependent))
        self.places = np.full((len(equations), 4), _GEARING)
        self.numbers = np.zeros((len(equations), _LENGTH + 1))
        self.sides = np.zeros((len(equations), 2, columns))
        self._describe(tree)

    def _describe(self, tree: Linkage) -> None:
        (_, K), e = tree.assembly.linearized(tree.reference), 0
        for c, (equations, dependent, independent) in enumerate(tree.clusters):
            bodies, row = dependent + independent, 0
            self.bodies[c, : len(bodies)] = bodies
            pivots = np.linalg.qr(K[:, dependent])[1].diagonal() ** 2
            self.least_pivots[c, : len(dependent)] = _SINGULAR * pivots
            for constraint, rows, sides in equations:
                self.places[e, :_FIRST_END], self.sides[e, :, : len(bodies)] = (
                    (c, row),
                    sides[:, bodies],
                )
                if isinstance(constraint, Pin):
                    ends, points = zip(*tree.assembly.ends(constraint), strict=True)
                    self.places[e, _FIRST_END:] = ends
                    self.numbers[e] = np.r_[(*points, constraint.length)]
                else:
                    self.numbers[e, : len(constraint.polynomial)] = constraint.polynomial.coef
                e, row = e + 1, row + len(rows)


@inline
def _end(table: Table, own: Equations, e: int, side: int) -> tuple[Vector, Vector]:
    """Its position and its velocity."""
    body = one(table, own.places[e, _FIRST_END + side])
    point = body[f.P] + times(body[f.R], vector_at(own.numbers[e], 3 * side))
    return point, velocity_at(body[f.V], point)


@inline
def _linearize_pin(table: Table, own: Equations, e: int, with_rates: bool) -> None:
    """With a rod of the length l, phi = (d . d - l^2) / (2 l). Without, phi is the distance d."""
    c, row, length = own.places[e, _CLUSTER], own.places[e, _ROW], own.numbers[e, _LENGTH]
    (a, a_dot), (b, b_dot) = _end(table, own, e, 0), _end(table, own, e, 1)
    if length:
        own.gaps[c, row] = 0.5 * (dot(a - b, a - b) / length - length)
    else:
        put(own.gaps[c], row, a - b)
    for column in range(own.sizes[c, COLUMNS]):
        joint = one(table, own.bodies[c, column])
        Phi = (own.sides[e, 0, column] - own.sides[e, 1, column]) * joint[f.PHI]
        point, point_dot = (a, a_dot) if own.sides[e, 0, column] else (b, b_dot)
        J = velocity_at(Phi, point)
        if with_rates:
            J_dot = velocity_at(cross_motion(joint[f.V], Phi), point) + cross(
                Phi.angular, point_dot
            )
            if length:
                own.Kdot[c, column, row] = (dot(a - b, J_dot) + dot(a_dot - b_dot, J)) / length
            else:
                put(own.Kdot[c, column], row, J_dot)
        elif length:
            own.K[c, column, row] = dot(a - b, J) / length
        else:
            put(own.K[c, column], row, J)


@inline
def _linearize_gearing(table: Table, own: Equations, e: int, x: Array) -> None:
    c, row, sides = own.places[e, _CLUSTER], own.places[e, _ROW], own.sides[e]
    left = right = right_dot = value = slope = curvature = 0.0
    for column in range(own.sizes[c, COLUMNS]):
        joint = one(table, own.bodies[c, column])
        left += sides[0, column] * x[joint[f.Q_INDEX]]
        right += sides[1, column] * x[joint[f.Q_INDEX]]
        right_dot += sides[1, column] * joint[f.RATE]
    for power in range(_TERMS - 1, -1, -1):  # Horner's rule
        curvature = curvature * right + 2.0 * slope
        slope = slope * right + value
        value = value * right + own.numbers[e, power]
    own.gaps[c, row] = LEVER * (left - value)
    for column in range(own.sizes[c, COLUMNS]):
        own.K[c, column, row] = LEVER * (sides[0, column] - slope * sides[1, column])
        own.Kdot[c, column, row] = -LEVER * curvature * right_dot * sides[1, column]


@part
def linearize(table: Table, own: Equations, x: Floats, with_rates: bool) -> None:
    """After the forward sweep at x: fill the gaps, and either K or Kdot."""
    short_loops()
    for e in range(len(own.places)):
        if own.places[e, _FIRST_END] == _GEARING:
            _linearize_gearing(table, own, e, x)
        else:
            _linearize_pin(table, own, e, with_rates)


@part
def factorize(own: Equations, c: int) -> bool:
    """False where the cluster is singular."""
    short_loops()
    K, M = own.K[c], own.factor[c]
    for i in range(own.sizes[c, DEPENDENT]):
        for j in range(i + 1):
            entry = 0.0
            for row in range(own.sizes[c, ROWS]):
                entry += K[i, row] * K[j, row]
            for k in range(j):
                entry -= M[i, k] * M[k, j]
            if j < i:
                M[i, j], M[j, i] = entry * M[j, j], entry
            elif entry > own.least_pivots[c, i]:
                M[i, i] = 1.0 / entry
            else:
                return False
    return True


@part
def solve(own: Equations, c: int, b: Floats) -> None:
    """After `factorize`: fill `solution` with the u for which K_d u + b = 0."""
    short_loops()
    K, M, u, count = own.K[c], own.factor[c], own.solution, own.sizes[c, DEPENDENT]
    for i in range(count):
        entry = 0.0
        for row in range(own.sizes[c, ROWS]):
            entry -= K[i, row] * b[row]
        for k in range(i):
            entry -= M[i, k] * u[k]
        u[i] = entry
    for i in range(count - 1, -1, -1):
        entry = u[i] * M[i, i]
        for k in range(i + 1, count):
            entry -= M[k, i] * u[k]
        u[i] = entry
