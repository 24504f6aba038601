"""Poses and Jacobians of links."""

from __future__ import annotations

from .._compiler.given import Given, floats, writable_floats2
from .._compiler.jit import inline, kernel
from .._compiler.results import new_matrix, refusal
from .._compiler.table import Table, one
from .._compiler.vectors import Matrix, Vector, vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .path import read_path, sweep_path
from .reduction import coordinate
from .spatial import compose, cross, cross_motion, put, times, transposed, vector_at, velocity_at
from .workspace import Workspace

BASE, WORLD, LOCAL = range(3)  # the axes of a result


@inline
def placement(work: Workspace, link: int) -> tuple[Matrix, Vector]:
    """The link's axes and origin in its body's frame."""
    T = work.link_placements[link]
    rows = vector(vector_at(T[0], 0), vector_at(T[1], 0), vector_at(T[2], 0))
    return transposed(rows), vector(T[0, 3], T[1, 3], T[2, 3])


@inline
def placed_link(work: Workspace, link: int) -> tuple[Matrix, Vector]:
    """The link's axes and origin as the last forward sweep left them."""
    body = one(work.table, work.link_bodies[link])
    R, p = placement(work, link)
    return compose(body[f.R], R), body[f.P] + times(body[f.R], p)


@inline
def _carried_down(table: Table, i: int, R: Matrix, p: Vector, end: int) -> tuple[Matrix, Vector]:
    """A pose on body i, in the frame of its ancestor `end`, or else of the ground."""
    while i != end and i != GROUND:
        body = one(table, i)
        R, p = compose(body[f.LOCAL_R], R), body[f.LOCAL_P] + times(body[f.LOCAL_R], p)
        i = body[f.PARENT]
    return R, p


@kernel
def link_pose(work: Workspace, q: Given, link: int, axes: int) -> Given:
    """(4, 4). None if q is unusable."""
    table, i = work.table, work.link_bodies[link]
    if not read_path(table, floats(q), work.at_rest, i):
        return refusal()
    base = one(table, GROUND)[f.BASE] if axes == BASE else GROUND
    R, p = placement(work, link)
    R, p = _carried_down(table, i, R, p, base)
    if base != GROUND and not base <= i < one(table, base)[f.SUBTREE_END]:
        base_R, base_p = _carried_down(table, base, one(table, GROUND)[f.R], 0.0 * p, GROUND)
        R, p = compose(transposed(base_R), R), times(transposed(base_R), p - base_p)
    rows, result = transposed(R), new_matrix(4, 4)
    T = writable_floats2(result)
    put(T[0], 0, rows.x)
    put(T[1], 0, rows.y)
    put(T[2], 0, rows.z)
    T[0, 3], T[1, 3], T[2, 3] = p.x, p.y, p.z
    T[3, 3] = 1.0
    return result


@inline
def add_column(J: Array, column: int, linear: Vector, angular: Vector) -> None:
    J[0, column] += linear.x
    J[1, column] += linear.y
    J[2, column] += linear.z
    J[3, column] += angular.x
    J[4, column] += angular.y
    J[5, column] += angular.z


@inline
def _chosen_axes(work: Workspace, link: int, axes: int) -> tuple[Matrix, Vector]:
    """The rotation from the world's axes to those, and their angular velocity."""
    if axes == LOCAL:
        turning = one(work.table, work.link_bodies[link])[f.V].angular
        return transposed(placed_link(work, link)[0]), turning
    body = one(work.table, one(work.table, GROUND)[f.BASE] if axes == BASE else GROUND)
    return transposed(body[f.R]), body[f.V].angular


@kernel
def link_jacobian(work: Workspace, q: Given, link: int, axes: int) -> Given:
    """(6, nv): the linear, then the angular velocity. None if q is unusable."""
    table, i = work.table, work.link_bodies[link]
    if not read_path(table, floats(q), work.at_rest, i):
        return refusal()
    sweep_path(table, i)
    (to_axes, _), (_, point) = _chosen_axes(work, link, axes), placed_link(work, link)
    result = new_matrix(6, len(work.at_rest))
    J = writable_floats2(result)
    while i != GROUND:
        column, scale = coordinate(table, i)
        Phi = scale * one(table, i)[f.PHI]
        linear = velocity_at(Phi, point)
        add_column(J, column, times(to_axes, linear), times(to_axes, Phi.angular))
        i = one(table, i)[f.PARENT]
    return result


@kernel
def link_jacobian_rate(work: Workspace, q: Given, v: Given, link: int, axes: int) -> Given:
    """The time derivative of that. None if q or v is unusable."""
    table, i = work.table, work.link_bodies[link]
    if not read_path(table, floats(q), floats(v), i):
        return refusal()
    sweep_path(table, i)
    (to_axes, turning), (_, point) = _chosen_axes(work, link, axes), placed_link(work, link)
    point_velocity = velocity_at(one(table, i)[f.V], point)
    result = new_matrix(6, len(work.at_rest))
    J_dot = writable_floats2(result)
    while i != GROUND:
        column, scale = coordinate(table, i)
        Phi = scale * one(table, i)[f.PHI]
        Phi_dot = cross_motion(one(table, i)[f.V], Phi)
        linear = velocity_at(Phi_dot, point) + cross(Phi.angular, point_velocity)
        linear -= cross(turning, velocity_at(Phi, point))
        angular = Phi_dot.angular - cross(turning, Phi.angular)
        add_column(J_dot, column, times(to_axes, linear), times(to_axes, angular))
        i = one(table, i)[f.PARENT]
    return result
