"""C from the other body-level factorization, B = (v x*) I, equation (simpleB).

This B has no zero columns to exploit, so it has a plain kernel of its own. It follows
`algorithm_1` and replaces its C; H, Hdot and g do not depend on the factorization.
"""

from __future__ import annotations

from .._compiler.jit import inline, kernel
from .._compiler.table import Bodies, one
from .._compiler.vectors import spatial, vector
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count
from .reduction import reduce_matrices
from .spatial import Force, Inertia, Motion, cross_force, inertia_times, placed, power, times
from .workspace import Workspace, starts


@inline
def _column(v: Motion, I: Inertia, unit: Motion) -> Force:
    return cross_force(v, inertia_times(I, unit))


@inline
def _entry(i: Bodies, j: Bodies, deeper: Bodies) -> float:
    """Equation (Cij_general)."""
    I = deeper[f.MASS], deeper[f.MOMENT], deeper[f.TENSOR]
    force = inertia_times(I, j[f.PHI_DOT])
    force += times(deeper[f.SIMPLE_B_ANGULAR], j[f.PHI].angular)
    force += times(deeper[f.SIMPLE_B_LINEAR], j[f.PHI].linear)
    return float(power(i[f.PHI], force))


@kernel
def simple_coriolis(work: Workspace) -> None:
    table = work.table
    n = body_count(table)
    C = work.by_body[starts(n).C :]
    x, y, z = vector(1.0, 0.0, 0.0), vector(0.0, 1.0, 0.0), vector(0.0, 0.0, 1.0)
    o = 0.0 * x
    for i in range(n):
        body = one(table, i)
        v = body[f.V]
        I = placed((body[f.OWN_M], body[f.OWN_H], body[f.OWN_I]), body[f.R], body[f.P])
        body[f.SIMPLE_B_ANGULAR] = vector(
            _column(v, I, spatial(x, o)), _column(v, I, spatial(y, o)), _column(v, I, spatial(z, o))
        )
        body[f.SIMPLE_B_LINEAR] = vector(
            _column(v, I, spatial(o, x)), _column(v, I, spatial(o, y)), _column(v, I, spatial(o, z))
        )
    for j in range(n - 1, -1, -1):
        body = one(table, j)
        i = j
        while i != GROUND:
            ancestor = one(table, i)
            C[i * n + j], C[j * n + i] = _entry(ancestor, body, body), _entry(body, ancestor, body)
            i = ancestor[f.PARENT]
        if body[f.PARENT] != GROUND:
            parent = one(table, body[f.PARENT])
            parent[f.SIMPLE_B_ANGULAR] += body[f.SIMPLE_B_ANGULAR]
            parent[f.SIMPLE_B_LINEAR] += body[f.SIMPLE_B_LINEAR]
    if len(work.halfway):
        reduce_matrices(work)
