"""The derivative of inverse dynamics along each coordinate, from Algorithm 1's composites.

Moving joint j carries its whole subtree along, which changes nothing within it, except that the
velocity and the acceleration of j's parent, seen from there, turn. With those v and a,

    Psidot_j = v x Phi_j        Psiddot_j = a x Phi_j + v x Psidot_j

    dtau_i/dq_j = Phi_i . (2 B^C_i Psidot_j + I^C_i Psiddot_j)                    j is not after i
    dtau_i/dq_j = Phi_i . (2 B^C_j Psidot_j + I^C_j Psiddot_j + Phi_j x* f^C_j)   j is after i

No body of a floating or spherical joint is after another of that joint, and they share a parent.
"""

from __future__ import annotations

from .._compiler.given import Given, floats, writable_floats2
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, align_stack
from .._compiler.results import new_matrix, refusal
from .._compiler.table import Bodies, Table, block, one
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .coriolis import start_composites, sum_composites, sum_subtrees
from .inverse import set_accelerations, set_body_forces
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .reduction import coordinate
from .spatial import (
    cross_force,
    cross_motion,
    dot_onto,
    factor_times,
    factor_transposed_times,
    inertia_times,
    power,
)
from .workspace import Workspace

_PSI_DOT = f.PHI_DOT


@inline
def _set_axis_rates(table: Table) -> None:
    parent, run_end = GROUND, 0
    for j in range(body_count(table)):
        body = one(table, j)
        if j >= run_end:
            parent, run_end = body[f.PARENT], j + body[f.RUN]
        v, a = one(table, parent)[f.V], one(table, parent)[f.ACCELERATION]
        body[_PSI_DOT] = cross_motion(v, body[f.PHI])
        body[f.PSI_DDOT] = cross_motion(a, body[f.PHI]) + cross_motion(v, body[_PSI_DOT])


@inline
def _set_forces(bodies: Bodies) -> None:
    """F1 is the bracket of the second formula. F2 and F3 give the first."""
    I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
    B, Phi = (bodies[f.TENSOR_RATE], bodies[f.MOMENTUM]), bodies[f.PHI]
    change = 2.0 * factor_times(B, bodies[_PSI_DOT]) + inertia_times(I, bodies[f.PSI_DDOT])
    bodies[f.F1] = change + cross_force(Phi, bodies[f.FORCE])
    bodies[f.F2], bodies[f.F3] = inertia_times(I, Phi), 2.0 * factor_transposed_times(B, Phi)


@inline
def _first_formula(i: Bodies, j: Bodies) -> float:
    return float(dot_onto(power(j[f.PSI_DDOT], i[f.F2]), j[_PSI_DOT].angular, i[f.F3]))


@inline
def _fill(table: Table, D: Array) -> None:
    for j in range(body_count(table)):
        body, (own, scale) = one(table, j), coordinate(table, j)
        D[own, own] += scale * scale * _first_formula(body, body)
        i = body[f.PARENT]
        while i != GROUND:
            above, (other, other_scale) = one(table, i), coordinate(table, i)
            is_after = above[f.JOINT_LAST] < body[f.INDEX]
            entry = power(above[f.PHI], body[f.F1]) if is_after else _first_formula(above, body)
            D[other, own] += scale * other_scale * entry
            D[own, other] += scale * other_scale * _first_formula(body, above)
            i = above[f.PARENT]


@kernel
def torque_slopes(work: Workspace, q: Given, v: Given, a: Given) -> Given:
    """(nv, nv). None if an argument is unusable."""
    align_stack()
    table, nv, n = work.table, len(work.at_rest), body_count(work.table)
    if not (is_usable(floats(a), nv) and read_state(table, floats(q), floats(v))):
        return refusal()
    sweep_forward(table)
    set_accelerations(table, floats(a))
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        bodies = block(table, first)
        start_composites(bodies)
        set_body_forces(bodies, (bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]))
        sum_subtrees(table, first, f.FORCE)
    sum_composites(table)
    _set_axis_rates(table)
    for first in range(0, n, WIDTH):
        _set_forces(block(table, first))
    result = new_matrix(nv, nv)
    _fill(table, writable_floats2(result))
    return result
