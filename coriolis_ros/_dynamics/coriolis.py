"""Algorithm 1: H, Hdot and C in O(N d), with the gravity force g beside them.

Line numbers are the paper's. Bodies are taken a block at a time, and the
walks along the tree become sums under a mask. The outputs lie in one array: see `workspace`.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from .._compiler.given import Given, floats
from .._compiler.jit import call_at, inline, kernel, stage
from .._compiler.lanes import (
    WIDTH,
    Real,
    align_stack,
    copy_transposed,
    indicator,
    spread,
    store,
    where,
)
from .._compiler.loops import copy
from .._compiler.table import Bodies, Field, Table, block, one
from .._compiler.vectors import Vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .loops import SOLVED
from .reduction import coupled_rotor, reduce_matrices
from .spatial import (
    Force,
    Motion,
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
from .workspace import Workspace, starts

Entries: TypeAlias = tuple[Real, Real, Real]
Output: TypeAlias = tuple[Array, int, bool]  # the array, its matrices' rows, and whether Hdot too


@inline
def start_composites(bodies: Bodies) -> None:
    """Lines 4 to 6."""
    v = bodies[f.V]
    I = placed((bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]), bodies[f.R], bodies[f.P])
    bodies[f.PHI_DOT] = cross_motion(v, bodies[f.PHI])
    bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = I
    bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(v, I)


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
def _axis(i: Bodies) -> tuple[Motion, Motion]:
    return i[f.PHI], i[f.PHI_DOT]


@inline
def _forces(j: Bodies) -> tuple[Force, Force, Vector]:
    return j[f.F1], j[f.F2], j[f.F3]


@inline
def _entries(axis: tuple[Motion, Motion], forces: tuple[Force, Force, Vector]) -> Entries:
    """Lines 19 to 21: H_ij, C_ij and C_ji, for the axis of i and the forces of a descendant j."""
    (Phi, Phi_dot), (F1, F2, F3) = axis, forces
    return power(Phi, F2), power(Phi, F1), dot_onto(power(Phi_dot, F2), Phi.angular, F3)


@inline
def _base_entries(
    slides: bool, axis: tuple[Motion, Motion], forces: tuple[Force, Force, Vector]
) -> Entries:
    """The same for an axis of a floating base. It passes through the origin, so half is zero."""
    (Phi, Phi_dot), (F1, F2, F3) = axis, forces
    if slides:
        u = Phi.linear
        return dot(u, F2.linear), dot(u, F1.linear), dot(Phi_dot.linear, F2.linear)
    u = Phi.angular
    return dot(u, F2.angular), dot(u, F1.angular), dot_onto(power(Phi_dot, F2), u, F3)


@inline
def _zeros() -> Entries:
    return spread(0.0), spread(0.0), spread(0.0)


@inline
def _mirrored(entries: Entries) -> Entries:
    return entries[0], entries[2], entries[1]


@inline
def _only(mask: Any, chosen: Entries, rest: Entries) -> Entries:
    H, C = where(mask, chosen[0], rest[0]), where(mask, chosen[1], rest[1])
    return H, C, where(mask, chosen[2], rest[2])


@inline
def _store_entries(output: Output, at: int, entries: Entries) -> None:
    (out, n, fills_Hdot), (H, C, C_mirrored) = output, entries
    start = starts(n)
    store(out, start.H + at, H)
    store(out, start.C + at, C)
    if fills_Hdot:
        store(out, start.Hdot + at, C + C_mirrored)  # line 22


@inline
def _fill_diagonal_tile(table: Table, output: Output, first: int) -> None:
    """Lines 12 to 18 among the bodies of a block. No tile mirrors this one."""
    n, columns, zeros = body_count(table), block(table, first), _zeros()
    index, end, forces, axis = columns[f.INDEX], columns[f.END], _forces(columns), _axis(columns)
    after = min(first + WIDTH, n)
    for i in range(first, after):
        row = one(table, i)
        above = (index <= row[f.INDEX]) & (row[f.INDEX] < end)
        entries = _only(above, _mirrored(_entries(axis, _forces(row))), zeros)
        if i + 1 < min(after, row[f.SUBTREE_END]):
            below = (row[f.INDEX] < index) & (index < row[f.END])
            entries = _only(below, _entries(_axis(row), forces), entries)
        _store_entries(output, i * n + first, entries)


@inline
def _fill_tile(table: Table, output: Output, top: int, first: int) -> None:
    """Lines 19 to 23 for a block of rows i and a later block of columns j, and for ji too."""
    (out, n, fills_Hdot), columns = output, block(table, first)
    start = starts(n)
    index, forces, base = columns[f.INDEX], _forces(columns), one(table, GROUND)[f.FLOATING]
    for k in range(WIDTH):
        i, entries = top + k, _zeros()
        row = one(table, i)
        if i < base:
            of_base = _base_entries(i < f.BASE_SLIDES, _axis(row), forces)
            entries = _only(index < row[f.END], of_base, entries)
        elif first < row[f.SUBTREE_END]:
            entries = _only(index < row[f.END], _entries(_axis(row), forces), entries)
        _store_entries(output, i * n + first, entries)
        store(out, start.spare_tile + k * WIDTH, entries[2])
    upper, lower = top * n + first, first * n + top
    copy_transposed(out, (start.H + upper, n), (start.H + lower, n))
    copy_transposed(out, (start.spare_tile, WIDTH), (start.C + lower, n))
    if fills_Hdot:
        copy_transposed(out, (start.Hdot + upper, n), (start.Hdot + lower, n))


@inline
def _clear_tile(output: Output, n: int, top: int, first: int) -> None:
    for k in range(WIDTH):
        _store_entries(output, (top + k) * n + first, _zeros())
    for k in range(WIDTH):
        _store_entries(output, (first + k) * n + top, _zeros())


@inline
def _fill_matrices(table: Table, output: Output) -> None:
    """From the last tile back, since the last columns' stores run into the next row's start."""
    out, n, _ = output
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        _fill_diagonal_tile(table, output, first)
        for top in range(first - WIDTH, -1, -WIDTH):
            if first < one(table, top)[f.BLOCK_END]:
                _fill_tile(table, output, top, first)
            else:
                _clear_tile(output, n, top, first)
    for i in range(n):
        out[starts(n).H + i * n + i] += one(table, i)[f.ARMATURE]


@inline
def sweep_back(table: Table, out: Array, fills_Hdot: bool) -> None:
    """All that follows the forward sweep."""
    align_stack()
    n, gravity = body_count(table), one(table, GROUND)[f.GRAVITY]
    for first in range(0, n, WIDTH):
        start_composites(block(table, first))
    sum_composites(table)
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        set_forces(bodies)
        # g_j = -Phi_j . I^C_j (0, gravity), and I^C is symmetric.
        store(out, starts(n).g + first, -dot(bodies[f.F2].linear, gravity))
    _fill_matrices(table, (out, n, fills_Hdot))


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
