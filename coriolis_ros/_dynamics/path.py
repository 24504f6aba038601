"""The forward sweep for one link: only the bodies that carry it, or the base link."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.lanes import WIDTH
from .._compiler.table import Table, block, one
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import (
    body_count,
    has_usable_numbers,
    move_axes_with_children,
    place_base,
    place_body,
    read_joint,
    read_quaternions,
    set_local_poses,
)


@inline
def _next_carrier(table: Table, i: int, end: int) -> int:
    """The first body from i on that carries the body `end` or the base; else the count."""
    base = one(table, GROUND)[f.BASE]
    while i <= max(end, base):
        after = one(table, i)[f.SUBTREE_END]
        if i <= end < after or i <= base < after:
            return i
        i = after
    return body_count(table)


@inline
def read_path(table: Table, q: Array, v: Array, end: int) -> bool:
    """As `read_state`, as far as the body `end` needs it."""
    if not has_usable_numbers(table, q, v):
        return False
    i = _next_carrier(table, 0, end)
    while i < body_count(table):
        read_joint(one(table, i), q, v)
        first, i = i // WIDTH * WIDTH, _next_carrier(table, i + 1, end)
        if i >= min(first + WIDTH, body_count(table)):
            set_local_poses(block(table, first))
    return read_quaternions(table, q)


@inline
def sweep_path(table: Table, end: int) -> None:
    """As `sweep_forward`, after `read_path`."""
    floating = one(table, GROUND)[f.FLOATING]
    if floating:
        place_base(table)
    i = _next_carrier(table, floating, end)
    while i < body_count(table):
        place_body(table, i, one(table, i)[f.ATTACHED])
        i = _next_carrier(table, i + 1, end)
    move_axes_with_children(table)
