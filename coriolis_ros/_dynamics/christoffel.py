"""Algorithm 2: the Christoffel symbols of the first kind in O(N d^2).

Line numbers are the paper's. The paper visits each triple of related bodies once and writes six
scattered symbols. Here its loops are turned, so that each row Gamma[i, j, :] is written whole,
eight symbols at a time. With B = Btilde, the symbol of three related bodies is

    Phi_i . B_k Phi_j      where k is the deepest,            equations (chris1) and (chris2)
    Phi_i . B_j Phi_k      where j is,                        the same, as Gamma_ijk = Gamma_ikj
    Phi_k . D_i Phi_j      where i is, and k is not after j,  equation (chris3_simplified)
    Phi_k . D_i^T Phi_j    where i is, and k is after j.

No body of a floating or spherical joint is "after" another of that joint: each one's Phidot
depends on all their rates. That alone extends the algorithm to such joints.
"""

from __future__ import annotations

from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, Real, indicator, spread, store, store_before, where
from .._compiler.table import Bodies, Table, eight, one
from .._compiler.vectors import spatial
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, read_state, sweep_forward
from .spatial import body_factor, cross_force, factor_times, factor_transposed_times, placed, power


@inline
def _set_factors(table: Table) -> None:
    """Lines 1 to 3, 22 and 5: Btilde_k = B(Phi_k, I^C_k) for every body."""
    n = body_count(table)
    for first in range(0, n, WIDTH):
        bodies = eight(table, first)
        own = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
        bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = placed(own, bodies[f.R], bodies[f.P])
    for k in range(n - 1, 0, -1):
        body = one(table, k)
        if body[f.PARENT] != GROUND:
            one(table, body[f.PARENT])[f.COMPOSITE_I] += body[f.COMPOSITE_I]
    for first in range(0, n, WIDTH):
        bodies = eight(table, first)
        I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
        bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(bodies[f.PHI], I)


@inline
def _has_relatives(table: Table, first: int, i: int) -> bool:
    """Whether a block may hold an ancestor or a descendant of body i."""
    return bool(first < one(table, i)[f.SUBTREE_END] and i < one(table, first)[f.BLOCK_END])


@inline
def _set_forces(j: Bodies, k: Bodies) -> None:
    """Line 9 for one body j and eight bodies k. F1 is zero where they are not related."""
    B_j, B_k, Phi_j = (j[f.TENSOR_RATE], j[f.MOMENTUM]), (k[f.TENSOR_RATE], k[f.MOMENTUM]), j[f.PHI]
    F1, F2 = factor_times(B_k, Phi_j), factor_transposed_times(B_k, Phi_j)
    turned = cross_force(Phi_j, k[f.MOMENTUM])
    k[f.D_PHI] = turned - F1  # the paper's F3, with the D of line 6
    k[f.D_TRANSPOSED_PHI] = spatial(-turned.angular - F2, -turned.linear)
    is_after = indicator((j[f.JOINT_LAST] < k[f.INDEX]) & (k[f.INDEX] < j[f.END]))
    is_before = indicator((k[f.INDEX] <= j[f.JOINT_LAST]) & (j[f.INDEX] < k[f.END]))
    k[f.F1] = is_after * F1 + is_before * factor_times(B_j, k[f.PHI])


@inline
def _symbols_of_descendant(i: Bodies, j: Bodies, k: Bodies, first: int) -> Real:
    """Gamma_ijk for eight k, where i is below j."""
    index, symbols = k[f.INDEX], spread(0.0)
    if i[f.INDEX] < first + WIDTH:
        below = (i[f.INDEX] <= index) & (index < i[f.END])
        symbols = where(below, power(i[f.PHI], k[f.F1]), symbols)
    if first < i[f.INDEX]:
        above = (index < i[f.INDEX]) & (i[f.INDEX] < k[f.END])
        if first <= j[f.JOINT_LAST]:
            not_after = above & (index <= j[f.JOINT_LAST])
            symbols = where(not_after, power(k[f.PHI], i[f.D_PHI]), symbols)
        if j[f.JOINT_LAST] < first + WIDTH:
            after = above & (j[f.JOINT_LAST] < index)
            symbols = where(after, power(k[f.PHI], i[f.D_TRANSPOSED_PHI]), symbols)
    return symbols


@inline
def _write(Gamma: Array, n: int, i: int, j: int, first: int, symbols: Real) -> None:
    """A row's last store runs into rows of later j, which are written afterwards."""
    start, slab_end = (i * n + j) * n + first, (i + 1) * n * n
    if start + WIDTH <= slab_end:
        store(Gamma, start, symbols)
    else:
        store_before(Gamma, start, symbols, slab_end)


@kernel("b1(f8[::1], f8[:, :, ::1], f8[::1], f8[::1], b1)")
def algorithm_2(table: Table, Gamma: Array, q: Array, v: Array, clear: bool) -> bool:
    """False, with Gamma untouched, if its shape or q is unusable. v does not matter.

    Without `clear`, the symbols of unrelated bodies must be zero already.
    """
    n = body_count(table)
    if Gamma.shape != (n, n, n) or not read_state(table, q, v):
        return False
    if clear:
        for entry in range(Gamma.size):
            Gamma.flat[entry] = 0.0
    sweep_forward(table, False)
    _set_factors(table)
    for j in range(n):
        body = one(table, j)
        for first in range(0, body[f.SUBTREE_END], WIDTH):
            if _has_relatives(table, first, j):
                _set_forces(body, eight(table, first))
        for first in range(0, body[f.SUBTREE_END], WIDTH):
            if not _has_relatives(table, first, j):
                continue
            block = eight(table, first)
            F1, i = block[f.F1], j
            while i != GROUND:  # lines 11 to 17
                _write(Gamma, n, i, j, first, power(one(table, i)[f.PHI], F1))
                i = one(table, i)[f.PARENT]
            for i in range(j + 1, min(body[f.SUBTREE_END], one(table, first)[f.BLOCK_END])):
                if first < one(table, i)[f.SUBTREE_END]:
                    symbols = _symbols_of_descendant(one(table, i), body, block, first)
                    _write(Gamma, n, i, j, first, symbols)
    return True
