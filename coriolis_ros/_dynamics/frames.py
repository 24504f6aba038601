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
from .kinematics import is_usable
from .path import View, begin_walks, set_axes, set_axis_rates, view_of
from .reduction import coordinate
from .spatial import compose, cross, put, times, transposed, vector_at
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
def _view_of_own_body(work: Workspace, link: int) -> View:
    R, p = placement(work, link)
    return transposed(R), times(transposed(R), p)


@inline
def _unmoved(table: Table) -> View:
    return one(table, GROUND)[f.R], vector(0.0, 0.0, 0.0)


@inline
def _reference_body(table: Table, axes: int) -> int:
    return int(one(table, GROUND)[f.BASE] if axes == BASE else GROUND)


@kernel
def link_pose(work: Workspace, q: Given, link: int, axes: int) -> Given:
    """(4, 4). None if q is unusable."""
    table, i, base = work.table, work.link_bodies[link], _reference_body(work.table, axes)
    if not begin_walks(table, floats(q)):
        return refusal()
    rows, lever = view_of(table, floats(q), i, _view_of_own_body(work, link), base)
    p = times(transposed(rows), lever)
    if base != GROUND and not base <= i < one(table, base)[f.SUBTREE_END]:
        to_base, base_lever = view_of(table, floats(q), base, _unmoved(table), GROUND)
        rows, p = compose(rows, transposed(to_base)), times(to_base, p) - base_lever
    result = new_matrix(4, 4)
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
def _link_to_axes(table: Table, q: Array, world: Matrix, axes: int) -> Matrix:
    """The rotation from the link's axes to the chosen ones, given the world's as the link sees."""
    if axes == LOCAL:
        return _unmoved(table)[0]
    from_world, _ = view_of(table, q, _reference_body(table, axes), _unmoved(table), GROUND)
    return compose(from_world, transposed(world))


@kernel
def link_jacobian(work: Workspace, q: Given, link: int, axes: int) -> Given:
    """(6, nv): the linear, then the angular velocity. None if q is unusable."""
    table, i = work.table, work.link_bodies[link]
    if not begin_walks(table, floats(q)):
        return refusal()
    world = set_axes(table, floats(q), i, _view_of_own_body(work, link))
    result = new_matrix(6, len(work.at_rest))
    J, to_axes = writable_floats2(result), _link_to_axes(table, floats(q), world, axes)
    while i != GROUND:
        column, scale = coordinate(table, i)
        Phi = scale * one(table, i)[f.PHI]
        add_column(J, column, times(to_axes, Phi.linear), times(to_axes, Phi.angular))
        i = one(table, i)[f.PARENT]
    return result


@kernel
def link_jacobian_rate(work: Workspace, q: Given, v: Given, link: int, axes: int) -> Given:
    """The time derivative of that. None if q or v is unusable."""
    table, i, base = work.table, work.link_bodies[link], _reference_body(work.table, axes)
    if not (begin_walks(table, floats(q)) and is_usable(floats(v), len(work.at_rest))):
        return refusal()
    set_axes(table, floats(q), base, _unmoved(table))
    base_turning = set_axis_rates(table, floats(v), base).angular
    world = set_axes(table, floats(q), i, _view_of_own_body(work, link))
    to_axes = _link_to_axes(table, floats(q), world, axes)
    turning = set_axis_rates(table, floats(v), i).angular  # of the link, against the chosen axes
    turning -= turning if axes == LOCAL else times(transposed(to_axes), base_turning)
    result = new_matrix(6, len(work.at_rest))
    J_dot = writable_floats2(result)
    while i != GROUND:
        body, (column, scale) = one(table, i), coordinate(table, i)
        linear = scale * (body[f.PHI_DOT].linear + cross(turning, body[f.PHI].linear))
        angular = scale * (body[f.PHI_DOT].angular + cross(turning, body[f.PHI].angular))
        add_column(J_dot, column, times(to_axes, linear), times(to_axes, angular))
        i = body[f.PARENT]
    return result
