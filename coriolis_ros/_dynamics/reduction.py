"""From the bodies' terms to the model's, by Theorem 1: (Htransform) to (gtransform)."""

from __future__ import annotations

from .._compiler.jit import inline, kernel, part
from .._compiler.lanes import WIDTH, load, short_loops, store
from .._compiler.loops import clear
from .._compiler.state import Floats3
from .._compiler.table import Table, one
from . import fields as f
from .kinematics import body_count
from .workspace import Workspace, starts


@inline
def coordinate(table: Table, body: int) -> tuple[int, float]:
    """The column and the value of the entry in the body's row of G, without loops."""
    return one(table, body)[f.V_INDEX], one(table, body)[f.V_SCALE]


@inline
def coupled_rotor(work: Workspace, k: int) -> tuple[int, int, float]:
    """Two bodies, and what a coupled motor adds to their entry of H."""
    motor, i, j = work.rotor_bodies[k, 0], work.rotor_bodies[k, 1], work.rotor_bodies[k, 2]
    return i, j, work.rotor_factors[k] * one(work.table, motor)[f.ARMATURE]


@inline
def _multiply_from_left(work: Workspace) -> None:
    """Fill g, and `halfway` with G^T H and G^T C."""
    G, full, halfway, n = work.G, work.by_body, work.halfway, body_count(work.table)
    source, target = starts(n), starts(halfway.shape[1])
    for entry in range(len(G.values)):
        i, row, value = G.bodies[entry], G.columns[entry], G.values[entry]
        work.terms[target.g + row] += value * full[source.g + i]
        for matrix, start in enumerate((source.H, source.C)):
            sums = halfway[matrix, row]
            for first in range(0, n, WIDTH):
                store(sums, first, load(sums, first) + value * load(full, start + i * n + first))


@part
def reduce_matrices(work: Workspace) -> None:
    """H = G^T H G, C = G^T C G + G^T H Gdot and g = G^T g."""
    short_loops()
    G, halfway, nv = work.G, work.halfway, work.halfway.shape[1]
    start = starts(nv)
    H, Hdot, C = work.terms[start.H :], work.terms[start.Hdot :], work.terms[start.C :]
    clear(work.terms)
    clear(halfway)
    _multiply_from_left(work)
    for entry in range(len(G.values)):
        j, column, value, rate = G.bodies[entry], G.columns[entry], G.values[entry], G.rates[entry]
        for row in range(nv):
            H[row * nv + column] += halfway[0, row, j] * value
            C[row * nv + column] += halfway[1, row, j] * value + halfway[0, row, j] * rate
    for i in range(nv if work.fills_Hdot else 0):
        for j in range(nv):
            Hdot[i * nv + j] = C[i * nv + j] + C[j * nv + i]


@kernel
def reduce_symbols(table: Table, full: Floats3, reduced: Floats3) -> None:
    """For mimic joints. Adds to `reduced`, which the caller clears."""
    for i in range(len(full)):
        first, a = coordinate(table, i)
        for j in range(len(full)):
            second, b = coordinate(table, j)
            for k in range(len(full)):
                third, c = coordinate(table, k)
                reduced[first, second, third] += a * b * c * full[i, j, k]
