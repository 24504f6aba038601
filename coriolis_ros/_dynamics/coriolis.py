"""Algorithm 1: H, Hdot and C in O(N d), with the gravity force g beside them.

Line numbers are the paper's. Bodies are taken eight at a time, and the
walks along the tree become sums under a mask. The outputs lie in one array: see `output_starts`.
"""

from __future__ import annotations

from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, Real, indicator, spread, store, where
from .._compiler.table import Bodies, Table, eight, one
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, read_state, sweep_forward
from .spatial import (
    body_factor,
    cross_motion,
    dot,
    dot_onto,
    factor_times,
    factor_transposed_times,
    inertia_times,
    placed,
    power,
)


def output_starts(n: int) -> tuple[int, int, int, int, int]:
    """Where H, Hdot, C and g start, and the total size. A last store may overrun each part."""
    matrix = (n * n // WIDTH + 2) * WIDTH
    return 0, matrix, 2 * matrix, 3 * matrix, 3 * matrix + n + WIDTH


starts = inline(output_starts)


@inline
def _start_composites(bodies: Bodies) -> None:
    """Lines 4 to 6."""
    v = bodies[f.V]
    I = placed((bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]), bodies[f.R], bodies[f.P])
    bodies[f.PHI_DOT] = cross_motion(v, bodies[f.PHI])
    bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = I
    bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(v, I)


@inline
def _sum_composites(table: Table) -> None:
    """Lines 24 and 25: each body adds up its subtree, last block first."""
    for first in range((body_count(table) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        bodies = eight(table, first)
        total, j = bodies[f.COMPOSITE_I_AND_B], first + 1
        while j < one(table, first)[f.BLOCK_END]:
            other = one(table, j)
            above = (bodies[f.INDEX] < other[f.INDEX]) & (other[f.INDEX] < bodies[f.END])
            total += indicator(above) * other[f.COMPOSITE_I_AND_B]
            # A body of a later block holds its whole subtree already.
            j = j + 1 if j < first + WIDTH else other[f.SUBTREE_END]
        bodies[f.COMPOSITE_I_AND_B] = total


@inline
def _set_forces(bodies: Bodies) -> None:
    """Lines 9 to 11."""
    I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
    B = bodies[f.TENSOR_RATE], bodies[f.MOMENTUM]
    Phi, Phi_dot = bodies[f.PHI], bodies[f.PHI_DOT]
    bodies[f.F1] = inertia_times(I, Phi_dot) + factor_times(B, Phi)
    bodies[f.F2] = inertia_times(I, Phi)
    bodies[f.F3] = factor_transposed_times(B, Phi)


@inline
def _entries(i: Bodies, j: Bodies) -> tuple[Real, Real, Real]:
    """Lines 19 to 21: H_ij, C_ij and C_ji, where i is an ancestor of j."""
    Phi = i[f.PHI]
    C_ji = dot_onto(power(i[f.PHI_DOT], j[f.F2]), Phi.angular, j[f.F3])
    return power(Phi, j[f.F2]), power(Phi, j[f.F1]), C_ji


@inline
def _fill_matrices(table: Table, out: Array) -> None:
    """Lines 12 to 23, a row at a time, so that every store is contiguous."""
    n = body_count(table)
    H_start, Hdot_start, C_start, _, _ = starts(n)
    for i in range(n):
        body = one(table, i)
        row, end = body[f.INDEX], body[f.SUBTREE_END]
        for first in range(0, n, WIDTH):
            others = eight(table, first)
            H = C = C_mirrored = spread(0.0)
            if first <= i < one(table, first)[f.BLOCK_END]:  # ancestors among them
                above = (others[f.INDEX] <= row) & (row < others[f.END])
                H_ji, C_ji, C_ij = _entries(others, body)
                H, C = where(above, H_ji, H), where(above, C_ij, C)
                C_mirrored = where(above, C_ji, C_mirrored)
            if i + 1 < first + WIDTH and max(first, i + 1) < end:  # descendants among them
                below = (row < others[f.INDEX]) & (others[f.INDEX] < body[f.END])
                H_ij, C_ij, C_ji = _entries(body, others)
                H, C = where(below, H_ij, H), where(below, C_ij, C)
                C_mirrored = where(below, C_ji, C_mirrored)
            # A row's last store runs into the next row, which is written afterwards.
            store(out, H_start + i * n + first, H)
            store(out, C_start + i * n + first, C)
            store(out, Hdot_start + i * n + first, C + C_mirrored)  # line 22
        out[H_start + i * n + i] += body[f.ARMATURE]


@inline
def run(table: Table, out: Array, q: Array, v: Array) -> bool:
    """False, with `out` untouched, if q or v is unusable."""
    if not read_state(table, q, v):
        return False
    n, gravity = body_count(table), one(table, GROUND)[f.GRAVITY]
    sweep_forward(table, False)
    for first in range(0, n, WIDTH):
        _start_composites(eight(table, first))
    _sum_composites(table)
    for first in range(0, n, WIDTH):
        bodies = eight(table, first)
        _set_forces(bodies)
        # g_j = -Phi_j . I^C_j (0, gravity), and I^C is symmetric.
        store(out, starts(n)[3] + first, -dot(bodies[f.F2].linear, gravity))
    _fill_matrices(table, out)
    return True


@kernel("b1(f8[::1], f8[::1], f8[::1], f8[::1])")
def algorithm_1(table: Table, out: Array, q: Array, v: Array) -> bool:
    return run(table, out, q, v)
