"""Inverse dynamics in O(N): the recursive Newton-Euler algorithm, in the one frame of `fields`."""

from __future__ import annotations

from .._compiler.given import Given, floats
from .._compiler.jit import kernel
from .._compiler.lanes import WIDTH
from .._compiler.state import Floats
from .._compiler.table import block, one
from .._compiler.vectors import spatial
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .mimic import coordinate
from .spatial import cross_force, cross_motion, inertia_times, placed, power
from .workspace import Workspace

_ACCELERATION, _FORCE = f.F2, f.F1


@kernel
def newton_euler(work: Workspace, q: Given, v: Given, a: Given, tau: Floats) -> bool:
    """Add H a + C v + g to tau. False if q, v or a is unusable."""
    table, rates = work.table, floats(a)
    if not (is_usable(rates, len(tau)) and read_state(table, floats(q), floats(v))):
        return False
    n, ground = body_count(table), one(table, GROUND)
    sweep_forward(table)
    ground[_ACCELERATION] = spatial(0.0 * ground[f.GRAVITY], -ground[f.GRAVITY])
    for i in range(n):
        body, (row, scale) = one(table, i), coordinate(table, i)
        Phi, above = body[f.PHI], one(table, body[f.PARENT])[_ACCELERATION]
        turning = body[f.RATE] * cross_motion(body[f.V], Phi)
        body[_ACCELERATION] = above + scale * rates[row] * Phi + turning
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        I = placed((bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]), bodies[f.R], bodies[f.P])
        bias = cross_force(bodies[f.V], inertia_times(I, bodies[f.V]))
        bodies[_FORCE] = inertia_times(I, bodies[_ACCELERATION]) + bias
    for i in range(n - 1, -1, -1):
        body, (row, scale) = one(table, i), coordinate(table, i)
        rotor = body[f.ARMATURE] * scale * rates[row]
        tau[row] += scale * (power(body[f.PHI], body[_FORCE]) + rotor)
        if body[f.PARENT] != GROUND:
            one(table, body[f.PARENT])[_FORCE] += body[_FORCE]
    return True
