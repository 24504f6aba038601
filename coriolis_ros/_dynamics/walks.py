"""Algorithm 1's walks along the tree, as the paper has them, for registers of two lanes."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.lanes import (
    WIDTH,
    scatter,
)
from .._compiler.loops import clear
from .._compiler.table import Table, block, one
from .._model.tree import GROUND
from . import fields as f
from .entries import (
    Entries,
    Output,
    axis_of,
    base_entries,
    entries_of,
    forces_of,
    no_entries,
    only,
    store_entries,
)
from .kinematics import body_count
from .workspace import starts


@inline
def sum_by_walk(table: Table) -> None:
    """Lines 24 and 25."""
    for j in range(body_count(table) - 1, 0, -1):
        body = one(table, j)
        parent = one(table, body[f.PARENT])
        parent[f.COMPOSITE_I] += body[f.COMPOSITE_I]
        parent[f.COMPOSITE_B] += body[f.COMPOSITE_B]


@inline
def _store_both_ways(output: Output, i: int, first: int, entries: Entries) -> None:
    (out, n, fills_Hdot), (H, C, C_mirrored) = output, entries
    start, mirrored = starts(n), first * n + i
    store_entries(output, i * n + first, entries)
    scatter(out, start.H + mirrored, n, H)
    scatter(out, start.C + mirrored, n, C_mirrored)
    if fills_Hdot:
        scatter(out, start.Hdot + mirrored, n, C + C_mirrored)


@inline
def _fill_base_rows(table: Table, output: Output, first: int) -> None:
    columns = block(table, first)
    on_base, forces = columns[f.INDEX] < one(table, 0)[f.END], forces_of(columns)
    for i in range(5, f.BASE_SLIDES - 1, -1):
        entries = base_entries(False, axis_of(one(table, i)), forces)
        _store_both_ways(output, i, first, only(on_base, entries, no_entries()))
    for i in range(f.BASE_SLIDES - 1, -1, -1):
        entries = base_entries(True, axis_of(one(table, i)), forces)
        _store_both_ways(output, i, first, only(on_base, entries, no_entries()))


@inline
def _fill_ancestors(table: Table, output: Output, first: int) -> None:
    """Lines 12 to 23 for a pair of columns j, by the paper's walk. The rest must be clear."""
    (out, n, fills_Hdot), columns = output, block(table, first)
    index, forces, base = columns[f.INDEX], forces_of(columns), one(table, GROUND)[f.FLOATING]
    i = first if one(table, first)[f.SUBTREE_END] > first + 1 else one(table, first)[f.PARENT]
    while i >= (base if first >= base else 0):
        row = one(table, i)
        entries = only(index < row[f.END], entries_of(axis_of(row), forces), no_entries())
        _store_both_ways(output, i, first, entries)
        i = row[f.PARENT]
    if i != GROUND:
        _fill_base_rows(table, output, first)
    (H, C, _), start, diagonal = entries_of(axis_of(columns), forces), starts(n), first * (n + 1)
    scatter(out, start.H + diagonal, n + 1, H)
    scatter(out, start.C + diagonal, n + 1, C)
    if fills_Hdot:
        scatter(out, start.Hdot + diagonal, n + 1, C + C)


@inline
def fill_by_walks(table: Table, output: Output) -> None:
    """From the last entry back, since the last columns' stores run into the next row's start."""
    out, n, fills_Hdot = output
    start = starts(n)
    clear(out[start.H : start.C if fills_Hdot else start.Hdot])
    clear(out[start.C : start.g])
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        _fill_ancestors(table, output, first)
