"""Algorithm 2: the Christoffel symbols of the first kind in O(N d^2).

Line numbers are the paper's. The paper visits each triple of related bodies once and writes six
scattered symbols. Here its loops are turned, so that each row Gamma[i, j, :] is written whole,
a block of symbols at a time. With B = Btilde, the symbol of three related bodies is

    Phi_i . B_k Phi_j      where k is the deepest,            equations (chris1) and (chris2)
    Phi_i . B_j Phi_k      where j is,                        the same, as Gamma_ijk = Gamma_ikj
    Phi_k . D_i Phi_j      where i is, and k is not after j,  equation (chris3_simplified)
    Phi_k . D_i^T Phi_j    where i is, and k is after j.

No body of a floating or spherical joint is "after" another of that joint: each one's Phidot
depends on all their rates. That alone extends the algorithm to such joints.
"""

from __future__ import annotations

from .._compiler.given import Given, floats, writable_floats3
from .._compiler.jit import inline, kernel
from .._compiler.lanes import (
    WIDTH,
    Real,
    align_stack,
    indicator,
    spread,
    store,
    store_before,
    where,
)
from .._compiler.table import Bodies, Table, block, one
from .._compiler.vectors import spatial
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, read_state, sweep_forward
from .spatial import (
    body_factor,
    cross_force,
    dot,
    factor_times,
    factor_transposed_times,
    placed,
    power,
)
from .workspace import Workspace


@inline
def _set_factors(table: Table) -> None:
    """Lines 1 to 3, 22 and 5: Btilde_k = B(Phi_k, I^C_k) for every body."""
    n = body_count(table)
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        own = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
        bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = placed(own, bodies[f.R], bodies[f.P])
    for k in range(n - 1, 0, -1):
        body = one(table, k)
        if body[f.PARENT] != GROUND:
            one(table, body[f.PARENT])[f.COMPOSITE_I] += body[f.COMPOSITE_I]
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
        bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(bodies[f.PHI], I)


@inline
def _has_relatives(table: Table, first: int, i: int) -> bool:
    """Whether a block may hold an ancestor or a descendant of body i."""
    return bool(first < one(table, i)[f.SUBTREE_END] and i < one(table, first)[f.BLOCK_END])


@inline
def _set_forces(j: Bodies, k: Bodies, first: int) -> None:
    """Line 9 for one body j and a block of bodies k. F1 is zero where they are not related."""
    Phi_j, total = j[f.PHI], 0.0 * k[f.PHI]
    if first <= j[f.JOINT_LAST]:
        is_before = (k[f.INDEX] <= j[f.JOINT_LAST]) & (j[f.INDEX] < k[f.END])
        total = indicator(is_before) * factor_times((j[f.TENSOR_RATE], j[f.MOMENTUM]), k[f.PHI])
    if j[f.INDEX] < first + WIDTH - 1:
        B_k = k[f.TENSOR_RATE], k[f.MOMENTUM]
        F1, F2 = factor_times(B_k, Phi_j), factor_transposed_times(B_k, Phi_j)
        turned = cross_force(Phi_j, k[f.MOMENTUM])
        k[f.D_PHI] = turned - F1  # the paper's F3, with the D of line 6
        k[f.D_TRANSPOSED_PHI] = spatial(-turned.angular - F2, -turned.linear)
        total += indicator((j[f.JOINT_LAST] < k[f.INDEX]) & (k[f.INDEX] < j[f.END])) * F1
    k[f.F1] = total


@inline
def _write(Gamma: Array, n: int, i: int, j: int, first: int, symbols: Real) -> None:
    """A row's last store runs into rows of later j, which are written afterwards."""
    start = (i * n + j) * n + first
    if j * n + first + WIDTH <= n * n:
        store(Gamma, start, symbols)
    else:
        store_before(Gamma, start, symbols, (i + 1) * n * n)


@inline
def _write_block(table: Table, Gamma: Array, j: int, first: int) -> None:
    """Gamma_ijk for a block of k, and every i that is related to j."""
    n, body, ks, zero = body_count(table), one(table, j), block(table, first), spread(0.0)
    index, end, Phi, F1, i = ks[f.INDEX], ks[f.END], ks[f.PHI], ks[f.F1], j
    floating = one(table, GROUND)[f.FLOATING]
    while i >= floating:  # lines 11 to 17
        _write(Gamma, n, i, j, first, power(one(table, i)[f.PHI], F1))
        i = one(table, i)[f.PARENT]
    # The rest are a floating base's. Its axes pass through the origin, so half of each is zero.
    for slide in range(min(i + 1, f.BASE_SLIDES)):
        _write(Gamma, n, slide, j, first, dot(one(table, slide)[f.PHI].linear, F1.linear))
    for turn in range(f.BASE_SLIDES, i + 1):
        _write(Gamma, n, turn, j, first, dot(one(table, turn)[f.PHI].angular, F1.angular))

    stop = min(body[f.SUBTREE_END], one(table, first)[f.BLOCK_END])
    for i in range(j + 1, min(stop, first)):  # Below j, and above the block.
        row = one(table, i)
        if first < row[f.SUBTREE_END]:
            _write(Gamma, n, i, j, first, where(index < row[f.END], power(row[f.PHI], F1), zero))
    is_after = body[f.JOINT_LAST] < index
    any_before, any_after = first <= body[f.JOINT_LAST], body[f.JOINT_LAST] < first + WIDTH - 1
    for i in range(max(j + 1, first), stop):  # Below j, and in the block or below it.
        row, symbols = one(table, i), zero
        if any_before:
            symbols = power(Phi, row[f.D_PHI])
        if any_after:
            symbols = where(is_after, power(Phi, row[f.D_TRANSPOSED_PHI]), symbols)
        symbols = where(row[f.INDEX] < end, symbols, zero)
        if i < first + WIDTH:
            below = where(index < row[f.END], power(row[f.PHI], F1), zero)
            symbols = where(row[f.INDEX] <= index, below, symbols)
        _write(Gamma, n, i, j, first, symbols)


@kernel
def algorithm_2(work: Workspace, q: Given, out: Given, clear: bool) -> bool:
    """False, with `out` untouched, if it or q is unusable.

    Without `clear`, the symbols of unrelated bodies must be zero already.
    """
    align_stack()
    table, Gamma = work.table, writable_floats3(out)
    n = body_count(table)
    if Gamma.shape != (n, n, n) or not read_state(table, floats(q), work.at_rest):
        return False
    if clear and not one(table, GROUND)[f.IS_CHAIN]:
        for entry in range(Gamma.size):
            Gamma.flat[entry] = 0.0
    sweep_forward(table)
    _set_factors(table)
    for j in range(n):
        body = one(table, j)
        for first in range(0, body[f.SUBTREE_END], WIDTH):
            if _has_relatives(table, first, j):
                _set_forces(body, block(table, first), first)
        for first in range(0, body[f.SUBTREE_END], WIDTH):
            if _has_relatives(table, first, j):
                _write_block(table, Gamma, j, first)
    return True
