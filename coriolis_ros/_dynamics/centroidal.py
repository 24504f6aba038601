"""The centre of mass and the centroidal momentum of the bodies that move.

The momentum for a unit of joint j's rate is I^C_j Phi_j, which is Algorithm 1's F2. Since
Idot = B + B^T, its time derivative is F1 + F3.
"""

from __future__ import annotations

from .._compiler.given import Given, floats, writable_floats2
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, align_stack
from .._compiler.results import new_matrix, new_vector, refusal
from .._compiler.table import Table, block, one
from .._compiler.vectors import Vector, vector
from .._model.tree import GROUND
from . import fields as f
from .coriolis import set_forces, start_composites, sum_composites, sum_subtrees
from .frames import add_column
from .kinematics import body_count, move_axes_with_children, place_base, place_body, read_state
from .reduction import coordinate
from .spatial import cross, inertia_times, placed, put, times
from .workspace import Workspace


@kernel
def mass_centre(work: Workspace, q: Given) -> Given:
    """(3,) in the world. None if q is unusable."""
    table = work.table
    if not read_state(table, floats(q), work.at_rest):
        return refusal()
    ground = one(table, GROUND)
    ground[f.MASS], ground[f.MOMENT] = 0.0, vector(0.0, 0.0, 0.0)
    for first in range(0, body_count(table), WIDTH):
        bodies = block(table, first)
        bodies[f.MASS], bodies[f.MOMENT] = bodies[f.OWN_M], bodies[f.OWN_H]
    for i in range(body_count(table) - 1, -1, -1):  # Each sum stays in its own body's frame.
        body = one(table, i)
        parent = one(table, body[f.PARENT])
        parent[f.MOMENT] += times(body[f.LOCAL_R], body[f.MOMENT]) + body[f.MASS] * body[f.LOCAL_P]
        parent[f.MASS] += body[f.MASS]
    result = new_vector(3)
    put(floats(result), 0, (1.0 / ground[f.MASS]) * ground[f.MOMENT])
    return result


@inline
def _sweep_with_one_origin(table: Table) -> None:
    """Unlike `sweep_forward`, which restarts the origin in each branch from the ground."""
    ground = one(table, GROUND)
    if ground[f.FLOATING]:
        place_base(table)
        ground[f.P] = -one(table, 0)[f.LOCAL_P]
    for i in range(ground[f.FLOATING], body_count(table)):
        place_body(table, i, 1.0)
    move_axes_with_children(table)
    ground[f.P] = vector(0.0, 0.0, 0.0)


@inline
def _centre_and_velocity(table: Table) -> tuple[Vector, Vector]:
    """From the composites."""
    mass, moment, momentum, i = 0.0, vector(0.0, 0.0, 0.0), vector(0.0, 0.0, 0.0), 0
    while i < body_count(table):
        root = one(table, i)
        mass, moment = mass + root[f.MASS], moment + root[f.MOMENT]
        momentum, i = momentum + root[f.MOMENTUM].linear, root[f.SUBTREE_END]
    return (1.0 / mass) * moment, (1.0 / mass) * momentum


@kernel
def momentum_matrix(work: Workspace, q: Given) -> Given:
    """(6, nv): linear, then angular about the centre of mass. None if q is unusable."""
    align_stack()
    table, n = work.table, body_count(work.table)
    if not read_state(table, floats(q), work.at_rest):
        return refusal()
    _sweep_with_one_origin(table)
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        bodies = block(table, first)
        own = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
        bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = placed(own, bodies[f.R], bodies[f.P])
        sum_subtrees(table, first, f.COMPOSITE_I)
        I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
        bodies[f.F2] = inertia_times(I, bodies[f.PHI])
    (centre, _), result = _centre_and_velocity(table), new_matrix(6, len(work.at_rest))
    for j in range(n):
        column, scale = coordinate(table, j)
        h = scale * one(table, j)[f.F2]
        add_column(writable_floats2(result), column, h.linear, h.angular - cross(centre, h.linear))
    return result


@kernel
def momentum_matrix_rate(work: Workspace, q: Given, v: Given) -> Given:
    """The time derivative of that. None if q or v is unusable."""
    align_stack()
    table, n = work.table, body_count(work.table)
    if not read_state(table, floats(q), floats(v)):
        return refusal()
    _sweep_with_one_origin(table)
    for first in range(0, n, WIDTH):
        start_composites(block(table, first))
    sum_composites(table)
    for first in range(0, n, WIDTH):
        set_forces(block(table, first))
    (centre, velocity), result = _centre_and_velocity(table), new_matrix(6, len(work.at_rest))
    for j in range(n):
        body, (column, scale) = one(table, j), coordinate(table, j)
        linear, angular = body[f.F1].linear, body[f.F1].angular + body[f.F3]
        angular -= cross(centre, linear) + cross(velocity, body[f.F2].linear)
        add_column(writable_floats2(result), column, scale * linear, scale * angular)
    return result
