"""Algorithm 1: H, Hdot and C in O(N d), with the gravity force g beside them.

Line numbers are the paper's. Bodies are taken a block at a time, and the
walks along the tree become sums under a mask. The outputs lie in one array: see `workspace`.
"""

from __future__ import annotations

from typing import Any, TypeAlias

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel, stage
from .._compiler.lanes import WIDTH, Real, align_stack, indicator, spread, store, where
from .._compiler.table import Bodies, Field, Table, block, one
from .._compiler.vectors import Vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count, read_state, sweep_forward
from .mimic import reduce_matrices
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


@inline
def _start_composites(bodies: Bodies) -> None:
    """Lines 4 to 6."""
    v = bodies[f.V]
    I = placed((bodies[f.OWN_M], bodies[f.OWN_H], bodies[f.OWN_I]), bodies[f.R], bodies[f.P])
    bodies[f.PHI_DOT] = cross_motion(v, bodies[f.PHI])
    bodies[f.MASS], bodies[f.MOMENT], bodies[f.TENSOR] = I
    bodies[f.TENSOR_RATE], bodies[f.MOMENTUM] = body_factor(v, I)


@inline
def _sum_subtrees(table: Table, first: int, field: Field) -> None:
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
def _sum_composites(table: Table) -> None:
    """I and B take turns, since together they overflow sixteen registers."""
    for first in range((body_count(table) - 1) // WIDTH * WIDTH, -1, -WIDTH):
        _sum_subtrees(table, first, f.COMPOSITE_I)
        _sum_subtrees(table, first, f.COMPOSITE_B)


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
def _mirrored(entries: Entries) -> Entries:
    return entries[0], entries[2], entries[1]


@inline
def _only(mask: Any, chosen: Entries, rest: Entries) -> Entries:
    H, C = where(mask, chosen[0], rest[0]), where(mask, chosen[1], rest[1])
    return H, C, where(mask, chosen[2], rest[2])


@inline
def _store_entries(out: Array, n: int, at: int, entries: Entries) -> None:
    (H_start, Hdot_start, C_start, _, _), (H, C, C_mirrored) = starts(n), entries
    store(out, H_start + at, H)
    store(out, C_start + at, C)
    store(out, Hdot_start + at, C + C_mirrored)  # line 22


@inline
def _fill_columns(table: Table, out: Array, first: int) -> None:
    """Lines 12 to 23 for a block of columns, whose forces and axes stay in registers."""
    n, columns, zero = body_count(table), block(table, first), spread(0.0)
    zeros = zero, zero, zero
    index, end, forces = columns[f.INDEX], columns[f.END], _forces(columns)
    on_base = index < one(table, 0)[f.END]
    base_rows = min(one(table, GROUND)[f.FLOATING], first)
    for i in range(base_rows):
        entries = _base_entries(i < 3, _axis(one(table, i)), forces)
        _store_entries(out, n, i * n + first, _only(on_base, entries, zeros))
    for i in range(base_rows, first):  # The row is an ancestor of some.
        row, entries = one(table, i), zeros
        if first < row[f.SUBTREE_END]:
            entries = _only(index < row[f.END], _entries(_axis(row), forces), zeros)
        _store_entries(out, n, i * n + first, entries)
    axis, after = _axis(columns), min(first + WIDTH, n)
    for i in range(first, after):  # It is one of them.
        row = one(table, i)
        above = (index <= row[f.INDEX]) & (row[f.INDEX] < end)
        entries = _only(above, _mirrored(_entries(axis, _forces(row))), zeros)
        if i + 1 < min(after, row[f.SUBTREE_END]):
            below = (row[f.INDEX] < index) & (index < row[f.END])
            entries = _only(below, _entries(_axis(row), forces), entries)
        _store_entries(out, n, i * n + first, entries)
    block_end = one(table, first)[f.BLOCK_END]
    for i in range(after, block_end):  # It is a descendant of some.
        row = one(table, i)
        entries = _only(row[f.INDEX] < end, _mirrored(_entries(axis, _forces(row))), zeros)
        _store_entries(out, n, i * n + first, entries)
    for i in range(max(after, block_end), n):
        _store_entries(out, n, i * n + first, zeros)


@inline
def _fill_matrices(table: Table, out: Array) -> None:
    """Last columns first, since their stores run into the start of the next row."""
    n = body_count(table)
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        _fill_columns(table, out, first)
    for i in range(n):
        out[starts(n)[0] + i * n + i] += one(table, i)[f.ARMATURE]


@inline
def sweep_back(table: Table, out: Array) -> None:
    """All that follows the forward sweep."""
    align_stack()
    n, gravity = body_count(table), one(table, GROUND)[f.GRAVITY]
    for first in range(0, n, WIDTH):
        _start_composites(block(table, first))
    _sum_composites(table)
    for first in range(0, n, WIDTH):
        bodies = block(table, first)
        _set_forces(bodies)
        # g_j = -Phi_j . I^C_j (0, gravity), and I^C is symmetric.
        store(out, starts(n)[3] + first, -dot(bodies[f.F2].linear, gravity))
    _fill_matrices(table, out)


@stage
def finish_terms(work: Workspace) -> None:
    """Fill `work.terms`, after the forward sweep."""
    sweep_back(work.table, work.by_body)
    if one(work.table, GROUND)[f.NV] < body_count(work.table):
        reduce_matrices(work)


@inline
def update_terms(work: Workspace, q: Array, v: Array) -> bool:
    """False, with the terms untouched, if q or v is unusable."""
    if not read_state(work.table, q, v):
        return False
    sweep_forward(work.table)
    finish_terms(work)
    return True


@kernel
def algorithm_1(work: Workspace, q: Given, v: Given) -> bool:
    return update_terms(work, floats(q), floats(v))
