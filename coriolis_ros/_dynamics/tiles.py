"""Fills H and C a square tile at a time. Masks take the place of the walks along the tree."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.lanes import (
    WIDTH,
    copy_transposed,
    store,
)
from .._compiler.table import Table, block, one
from .._model.tree import GROUND
from . import fields as f
from .entries import (
    Output,
    axis_of,
    base_entries,
    entries_of,
    forces_of,
    mirrored_entries,
    no_entries,
    only,
    store_entries,
)
from .kinematics import body_count
from .workspace import starts


@inline
def _fill_diagonal_tile(table: Table, output: Output, first: int) -> None:
    """Lines 12 to 18 among the bodies of a block. No tile mirrors this one."""
    n, columns, zeros = body_count(table), block(table, first), no_entries()
    index, end, forces, axis = (
        columns[f.INDEX],
        columns[f.END],
        forces_of(columns),
        axis_of(columns),
    )
    after = min(first + WIDTH, n)
    for i in range(first, after):
        row = one(table, i)
        above = (index <= row[f.INDEX]) & (row[f.INDEX] < end)
        entries = only(above, mirrored_entries(entries_of(axis, forces_of(row))), zeros)
        if i + 1 < min(after, row[f.SUBTREE_END]):
            below = (row[f.INDEX] < index) & (index < row[f.END])
            entries = only(below, entries_of(axis_of(row), forces), entries)
        store_entries(output, i * n + first, entries)


@inline
def _fill_tile(table: Table, output: Output, top: int, first: int) -> None:
    """Lines 19 to 23 for a block of rows i and a later block of columns j, and for ji too."""
    (out, n, fills_Hdot), columns = output, block(table, first)
    start = starts(n)
    index, forces, base = columns[f.INDEX], forces_of(columns), one(table, GROUND)[f.FLOATING]
    for k in range(WIDTH):
        i, entries = top + k, no_entries()
        row = one(table, i)
        if i < base:
            of_base = base_entries(i < f.BASE_SLIDES, axis_of(row), forces)
            entries = only(index < row[f.END], of_base, entries)
        elif first < row[f.SUBTREE_END]:
            entries = only(index < row[f.END], entries_of(axis_of(row), forces), entries)
        store_entries(output, i * n + first, entries)
        store(out, start.spare_tile + k * WIDTH, entries[2])
    upper, lower = top * n + first, first * n + top
    copy_transposed(out, (start.H + upper, n), (start.H + lower, n))
    copy_transposed(out, (start.spare_tile, WIDTH), (start.C + lower, n))
    if fills_Hdot:
        copy_transposed(out, (start.Hdot + upper, n), (start.Hdot + lower, n))


@inline
def _clear_tile(output: Output, n: int, top: int, first: int) -> None:
    for k in range(WIDTH):
        store_entries(output, (top + k) * n + first, no_entries())
    for k in range(WIDTH):
        store_entries(output, (first + k) * n + top, no_entries())


@inline
def fill_by_tiles(table: Table, output: Output) -> None:
    """From the last tile back, since the last columns' stores run into the next row's start."""
    n = body_count(table)
    for first in range((n - 1) // WIDTH * WIDTH, -1, -WIDTH):
        _fill_diagonal_tile(table, output, first)
        for top in range(first - WIDTH, -1, -WIDTH):
            if first < one(table, top)[f.BLOCK_END]:
                _fill_tile(table, output, top, first)
            else:
                _clear_tile(output, n, top, first)
