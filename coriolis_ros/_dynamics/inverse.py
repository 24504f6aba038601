"""Inverse dynamics in O(N): the recursive Newton-Euler algorithm, in the one frame of `fields`."""

from __future__ import annotations

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH
from .._compiler.state import Floats
from .._compiler.table import Bodies, Table, block, one
from .._compiler.vectors import spatial
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .reduction import coordinate, coupled_rotor
from .spatial import Inertia, cross_force, cross_motion, inertia_times, placed, power
from .workspace import Workspace


@inline
def set_accelerations(table: Table, a: Array) -> None:
    """Follows the forward sweep. Gravity enters as the ground's acceleration."""
    ground = one(table, GROUND)
    ground[f.ACCELERATION] = spatial(0.0 * ground[f.GRAVITY], -ground[f.GRAVITY])
    for i in range(body_count(table)):
        body, (row, scale) = one(table, i), coordinate(table, i)
        Phi, above = body[f.PHI], one(table, body[f.PARENT])[f.ACCELERATION]
        turning = body[f.RATE] * cross_motion(body[f.V], Phi)
        body[f.ACCELERATION] = above + scale * a[row] * Phi + turning


@inline
def set_body_forces(bodies: Bodies, I: Inertia) -> None:
    bias = cross_force(bodies[f.V], inertia_times(I, bodies[f.V]))
    bodies[f.FORCE] = inertia_times(I, bodies[f.ACCELERATION]) + bias


@kernel
def newton_euler(work: Workspace, q: Given, v: Given, a: Given, tau: Floats) -> bool:
    """Add H a + C v + g to tau. False if q, v or a is unusable."""
    table, rates = work.table, floats(a)
    if not (is_usable(rates, len(tau)) and read_state(table, floats(q), floats(v))):
        return False
    sweep_forward(table)
    set_accelerations(table, rates)
    for first in range(0, body_count(table), WIDTH):
        bodies = block(table, first)
        own = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
        set_body_forces(bodies, placed(own, bodies[f.R], bodies[f.P]))
    for i in range(body_count(table) - 1, -1, -1):
        body, (row, scale) = one(table, i), coordinate(table, i)
        rotor = body[f.ARMATURE] * scale * rates[row]
        tau[row] += scale * (power(body[f.PHI], body[f.FORCE]) + rotor)
        if body[f.PARENT] != GROUND:
            one(table, body[f.PARENT])[f.FORCE] += body[f.FORCE]
    for k in range(len(work.rotor_factors)):
        i, j, inertia = coupled_rotor(work, k)
        tau[coordinate(table, i)[0]] += inertia * rates[coordinate(table, j)[0]]
    return True
