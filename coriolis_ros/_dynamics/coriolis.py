"""Algorithm 1: H, Hdot and C in O(N d), with the gravity force g beside them.

Line numbers are the paper's. Bodies are taken a block at a time. Lines 12 to 23 are in
`tiles` for wide vector registers, and in `walks` for narrow ones.
The outputs lie in one array: see `workspace`.
"""

from __future__ import annotations

from .._compiler.given import Given, floats
from .._compiler.jit import call_at, inline, kernel, stage
from .._compiler.lanes import (
    WIDTH,
    align_stack,
    indicator,
    store,
)
from .._compiler.loops import copy
from .._compiler.table import Bodies, Field, Table, block, one
from .._compiler.vectors import spatial
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .loops import SOLVED
from .reduction import coupled_rotor, reduce_matrices
from .spatial import (
    body_factor,
    cross_motion,
    dot,
    factor_times,
    factor_transposed_times,
    inertia_times,
    placed,
)
from .tiles import fill_by_tiles
from .walks import fill_by_walks, sum_by_walk
from .workspace import Workspace, starts

_WALKS = WIDTH == 2  # Two lanes gain less from sums under a mask than the masks cost.
_fill_matrices = fill_by_walks if _WALKS else fill_by_tiles


@inline
def start_composites(bodies: Bodies) -> None:
    """Lines 4 to 6."""
    v = bodies[f.V]
    I = placed((bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]), bodies[f.R], bodies[f.P])
    bodies[f.PHI_DOT] = cross_motion(v, bodies[f.PHI])
    bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = I
    bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(v, I)


@inline
def _start_massless(bodies: Bodies) -> None:
    """The same for a floating base's first five bodies, whose own inertias are zero."""
    bodies[f.PHI_DOT] = cross_motion(bodies[f.V], bodies[f.PHI])
    m, h, I = bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]
    bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = m, h, I
    bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = I, spatial(h, h)


@inline
def sum_subtrees(table: Table, first: int, field: Field) -> None:
    """Lines 24 and 25: each body of a block adds up its subtree. Later blocks come first."""
    bodies, block_end = block(table, first), one(table, first)[f.BLOCK_END]
    total, index, end = bodies[field], bodies[f.INDEX], bodies[f.END]
    # A base's first five bodies have no mass.
    j = max(first + 1, one(table, GROUND)[f.FLOATING] - 1)
    while j < block_end:
        other = one(table, j)
        above = (index < other[f.INDEX]) & (other[f.INDEX] < end)
        total += indicator(above) * other[field]
        # A body of a later block holds its whole subtree already.
        j = j + 1 if j < first + WIDTH else other[f.SUBTREE_END]
    bodies[field] = total


@inline
def sum_composites(table: Table) -> None:
    """I and B take turns, since together they overflow sixteen registers."""
    if _WALKS:
        sum_by_walk(table)
        return
    for first in range((body_count(table) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        sum_subtrees(table, first, f.COMPOSITE_I)
        sum_subtrees(table, first, f.COMPOSITE_B)


@inline
def set_forces(bodies: Bodies) -> None:
    """Lines 9 to 11."""
    I = bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR]
    B = bodies[f.TENSOR_RATE], bodies[f.MOMENTUM]
    Phi, Phi_dot = bodies[f.PHI], bodies[f.PHI_DOT]
    bodies[f.F1] = inertia_times(I, Phi_dot) + factor_times(B, Phi)
    bodies[f.F2] = inertia_times(I, Phi)
    bodies[f.F3] = factor_transposed_times(B, Phi)


@inline
def sweep_back(table: Table, out: Array, fills_Hdot: bool) -> None:
    """All that follows the forward sweep."""
    align_stack()
    n, gravity = body_count(table), one(table, GROUND)[f.GRAVITY]
    massless = max(one(table, GROUND)[f.FLOATING] - 1, 0) // WIDTH * WIDTH
    for first in range(0, massless, WIDTH):
        _start_massless(block(table, first))
    for first in range(massless, n, WIDTH):
        start_composites(block(table, first))
    sum_composites(table)
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        set_forces(bodies)
        # g_j = -Phi_j . I^C_j (0, gravity), and I^C is symmetric.
        store(out, starts(n).g + first, -dot(bodies[f.F2].linear, gravity))
    _fill_matrices(table, (out, n, fills_Hdot))
    for i in range(n):
        out[starts(n).H + i * n + i] += one(table, i)[f.ARMATURE]


@stage
def finish_terms(work: Workspace) -> None:
    """Fill `work.terms`, after the forward sweep."""
    sweep_back(work.table, work.by_body, work.fills_Hdot)
    n = body_count(work.table)
    for k in range(len(work.rotor_factors)):
        i, j, inertia = coupled_rotor(work, k)
        work.by_body[starts(n).H + i * n + j] += inertia
    if work.has_loops:
        call_at(work.loops.differentiate, work.loops)
    if len(work.halfway):
        reduce_matrices(work)


@inline
def read_coordinates(work: Workspace, q: Array, v: Array) -> bool:
    """As `read_state`. False too if a loop cannot be closed."""
    if work.has_loops:
        loops = work.loops
        if not (is_usable(q, len(loops.q)) and is_usable(v, len(loops.v))):
            return False
        copy(q, loops.q)
        copy(v, loops.v)
        if call_at(loops.close, loops) != SOLVED:
            return False
        q, v = loops.x, loops.x_dot
    return read_state(work.table, q, v)


@inline
def update_terms(work: Workspace, q: Array, v: Array) -> bool:
    """False, with the terms untouched, if q or v is unusable."""
    if not read_coordinates(work, q, v):
        return False
    sweep_forward(work.table)
    finish_terms(work)
    return True


@kernel
def algorithm_1(work: Workspace, q: Given, v: Given) -> bool:
    if not update_terms(work, floats(q), floats(v)):
        return False
    if not work.fills_Hdot:
        copy(floats(q), work.last_q)
        copy(floats(v), work.last_v)
    return True
