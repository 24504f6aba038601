"""Algorithm 2: the Christoffel symbols of the first kind in O(N d^2).

Line numbers are the paper's. These kernels follow `place_bodies`. Only the symbols of mutually
related bodies are written, so the caller clears the output.
"""

from __future__ import annotations

from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH
from .._compiler.table import Table, eight, one
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count
from .spatial import (
    body_factor,
    cross_force,
    cross_motion,
    dot,
    factor_times,
    factor_transposed_times,
    inertia_times,
    placed,
    power,
)


@inline
def _add_joint_curvature(table: Table, Gamma: Array, first: int, last: int) -> None:
    """The term that the bodies `first` to `last` of one floating or spherical joint add.

    Algorithm 2 takes dPhidot_j/dv_k to be zero for k after j, equation (dPhidq). Within one joint
    it is Phi_k x Phi_j, which breaks the symmetry of the last two indices.
    """
    for k in range(first + 1, last + 1):
        for j in range(first, k):
            bracket = cross_motion(one(table, k)[f.PHI], one(table, j)[f.PHI])
            for i in range(int(one(table, last)[f.SUBTREE_END])):
                body, deeper = one(table, i), one(table, max(i, last))
                if last < body[f.SUBTREE_END] or last < i:
                    I = deeper[f.MASS], deeper[f.MOMENT], deeper[f.TENSOR]
                    Gamma[i, j, k] += power(body[f.PHI], inertia_times(I, bracket))


@kernel("void(f8[::1], f8[:, :, ::1])")
def algorithm_2(table: Table, Gamma: Array) -> None:
    n = body_count(table)
    for first in range(0, n, WIDTH):  # lines 1 to 3
        bodies = eight(table, first)
        own = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
        bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = placed(own, bodies[f.R], bodies[f.P])
    for k in range(n - 1, -1, -1):
        body = one(table, k)
        B = body_factor(body[f.PHI], (body[f.MASS], body[f.MOMENT], body[f.TENSOR]))  # line 5
        j = k
        while j != GROUND:
            Phi_j = one(table, j)[f.PHI]
            F1 = factor_times(B, Phi_j)  # line 9
            F2 = factor_transposed_times(B, Phi_j)
            F3 = cross_force(Phi_j, B[1]) - F1  # D Phi_j, with the D of line 6
            i = j
            while i != GROUND:  # lines 11 to 17
                Phi_i = one(table, i)[f.PHI]
                Gamma[i, j, k] = Gamma[i, k, j] = power(Phi_i, F1)
                Gamma[j, i, k] = Gamma[j, k, i] = dot(Phi_i.angular, F2)
                Gamma[k, i, j] = Gamma[k, j, i] = power(Phi_i, F3)
                i = int(one(table, i)[f.PARENT])
            j = int(one(table, j)[f.PARENT])
        if body[f.PARENT] != GROUND:  # line 22
            one(table, int(body[f.PARENT]))[f.COMPOSITE_I] += body[f.COMPOSITE_I]
    for first in range(int(one(table, GROUND)[f.RUNS])):
        _add_joint_curvature(table, Gamma, first, first + int(one(table, first)[f.RUN]) - 1)
