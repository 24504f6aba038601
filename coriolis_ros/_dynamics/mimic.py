"""Mimic joints as a change of coordinates, equations (Htransform) to (gtransform).

A is constant and has one entry in each row, so A^T X A is a scatter and the Adot term vanishes.
"""

from __future__ import annotations

from .._compiler.jit import inline, kernel
from .._compiler.state import Floats3
from .._compiler.table import Table, one
from .._model.tree import GROUND
from . import fields as f
from .kinematics import body_count
from .workspace import Workspace, starts


@inline
def coordinate(table: Table, body: int) -> tuple[int, float]:
    """The column and the value of the entry in the body's row of A."""
    return one(table, body)[f.V_INDEX], one(table, body)[f.V_SCALE]


@inline
def reduce_matrices(work: Workspace) -> None:
    table, full, reduced = work.table, work.by_body, work.terms
    n, nv = body_count(table), one(table, GROUND)[f.NV]
    source, target = starts(n), starts(nv)
    for entry in range(len(reduced)):
        reduced[entry] = 0.0
    for i in range(n):
        row, a = coordinate(table, i)
        reduced[target.g + row] += a * full[source.g + i]
        for j in range(n):
            column, b = coordinate(table, j)
            for matrix in range(3):  # H, Hdot and C
                value = full[source[matrix] + i * n + j]
                reduced[target[matrix] + row * nv + column] += a * b * value


@kernel
def reduce_symbols(table: Table, full: Floats3, reduced: Floats3) -> None:
    """Adds to `reduced`, which the caller clears."""
    for i in range(len(full)):
        first, a = coordinate(table, i)
        for j in range(len(full)):
            second, b = coordinate(table, j)
            for k in range(len(full)):
                third, c = coordinate(table, k)
                reduced[first, second, third] += a * b * c * full[i, j, k]
