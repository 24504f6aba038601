"""Forward dynamics: Algorithm 1, then H a = tau - C v - g by elimination from the leaves inwards.

In that order the zeros between a tree's branches stay zero, and are skipped. Unlike a recursion
over the bodies, it serves mimic joints unchanged.
"""

from __future__ import annotations

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, load, padded, short_loops, store
from .._compiler.loops import inner
from .._compiler.state import Floats, Floats2, State
from .._model.geometry import Array
from .coriolis import update_terms
from .kinematics import is_usable
from .workspace import Workspace, starts

SOLVED, UNUSABLE, SINGULAR = range(3)
_LEAST_PIVOT = 1e-14  # of H's largest entry. Anything smaller is rounding.


class Elimination(State):
    work: Workspace
    rows: Floats2  # H, padded to whole lanes. Only its lower triangle counts.

    def __init__(self, work: Workspace) -> None:
        nv = work.tree.nv
        self.work, self.rows = work.twin(), np.zeros((nv, padded(nv)))
        self.work.fills_Hdot = False


@inline
def _set_up(own: Elimination, v: Array, tau: Array, b: Array) -> float:
    """Fill the rows with H, and b with tau - C v - g. Returns H's largest entry."""
    terms, rows, nv, largest = own.work.terms, own.rows, len(v), 0.0
    start = starts(nv)
    for i in range(nv):
        b[i] = tau[i] - terms[start.g + i] - inner(terms[start.C + i * nv :], v)
        for first in range(0, i + 1, WIDTH):
            store(rows[i], first, load(terms, start.H + i * nv + first))
        largest = max(largest, terms[start.H + i * nv + i])
    return largest


@inline
def _eliminate(rows: Array, b: Array, k: int) -> None:
    """Take coordinate k out of all earlier rows."""
    inverse = 1.0 / rows[k, k]
    for i in range(k):
        if rows[k, i]:
            factor = inverse * rows[k, i]
            b[i] -= factor * b[k]
            for first in range(0, i + 1, WIDTH):
                store(rows[i], first, load(rows[i], first) - factor * load(rows[k], first))


@kernel
def accelerations(own: Elimination, q: Given, v: Given, tau: Given, a: Floats) -> int:
    """Fill a (nv,)."""
    short_loops()
    if not (is_usable(floats(tau), len(a)) and update_terms(own.work, floats(q), floats(v))):
        return UNUSABLE
    rows, least = own.rows, _LEAST_PIVOT * _set_up(own, floats(v), floats(tau), a)
    for k in range(len(a) - 1, -1, -1):
        if not rows[k, k] > least:
            return SINGULAR
        _eliminate(rows, a, k)
    for k in range(len(a)):
        a[k] = (a[k] - inner(rows[k], a[:k])) / rows[k, k]
    return SOLVED
