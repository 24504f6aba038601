"""The entries of H and C that a pair of bodies gives in Algorithm 1, and where they are stored."""

from __future__ import annotations

from typing import Any, TypeAlias

from .._compiler.jit import inline
from .._compiler.lanes import (
    Real,
    spread,
    store,
    where,
)
from .._compiler.table import Bodies
from .._compiler.vectors import Vector
from .._model.geometry import Array
from . import fields as f
from .spatial import (
    Force,
    Motion,
    dot,
    dot_onto,
    power,
)
from .workspace import starts

Entries: TypeAlias = tuple[Real, Real, Real]
Output: TypeAlias = tuple[Array, int, bool]  # the array, its matrices' rows, and whether Hdot too


@inline
def axis_of(i: Bodies) -> tuple[Motion, Motion]:
    return i[f.PHI], i[f.PHI_DOT]


@inline
def forces_of(j: Bodies) -> tuple[Force, Force, Vector]:
    return j[f.F1], j[f.F2], j[f.F3]


@inline
def entries_of(axis: tuple[Motion, Motion], forces: tuple[Force, Force, Vector]) -> Entries:
    """Lines 19 to 21: H_ij, C_ij and C_ji, for the axis of i and the forces of a descendant j."""
    (Phi, Phi_dot), (F1, F2, F3) = axis, forces
    return power(Phi, F2), power(Phi, F1), dot_onto(power(Phi_dot, F2), Phi.angular, F3)


@inline
def base_entries(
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
def no_entries() -> Entries:
    return spread(0.0), spread(0.0), spread(0.0)


@inline
def mirrored_entries(entries: Entries) -> Entries:
    return entries[0], entries[2], entries[1]


@inline
def only(mask: Any, chosen: Entries, rest: Entries) -> Entries:
    H, C = where(mask, chosen[0], rest[0]), where(mask, chosen[1], rest[1])
    return H, C, where(mask, chosen[2], rest[2])


@inline
def store_entries(output: Output, at: int, entries: Entries) -> None:
    (out, n, fills_Hdot), (H, C, C_mirrored) = output, entries
    start = starts(n)
    store(out, start.H + at, H)
    store(out, start.C + at, C)
    if fills_Hdot:
        store(out, start.Hdot + at, C + C_mirrored)  # line 22
