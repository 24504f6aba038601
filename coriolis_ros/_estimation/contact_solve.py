"""The contact forces that best explain a residual: a damped least-squares solve of J^T f = r.

Forces come from the joints' rows alone. A floating base's rows carry every error in mass, and
whatever holds or pushes the trunk, so they are kept for telling collisions from contacts.
"""

from __future__ import annotations

import math

from .._compiler.jit import inline, kernel
from .._model.geometry import Array

# The columns of `unknowns`. An unknown loads the joints from START to STOP at most, and shares none
# with the unknowns before its PEER. Legs share no joints, so most of the work falls away.
FRAME, COMPONENT, UNIT, DAMPING, START, STOP, PEER = range(7)
# Solving again for what is left removes the damping's bias where a direction is well seen: a
# singular value s keeps the share 1 - (d^2 / (s^2 + d^2))^3. The gain stays below 1.3 / d.
PASSES = 3
_WEAK = 2.5  # A pivot below this many dampings marks a direction that the joints hardly see.


@inline
def _extent(unknowns: Array, i: int, with_base: bool, nv: int) -> tuple[int, int, int]:
    if with_base:
        return 0, nv, 0
    return int(unknowns[i, START]), int(unknowns[i, STOP]), int(unknowns[i, PEER])


@inline
def _dot(a: Array, b: Array, start: int, stop: int) -> float:
    total = 0.0
    for k in range(max(start, 0), stop):  # Known to be positive, k needs no test for wrapping.
        total += a[k] * b[k]
    return total


@inline
def _subtract(a: Array, scale: float, b: Array, start: int, stop: int) -> None:
    k = max(start, 0)
    while k < stop:
        a[k] -= scale * b[k]
        k += 1


@inline
def _factor(A: Array, unknowns: Array, with_base: bool, L: Array) -> bool:
    """Cholesky: L L^T = A A^T + damping^2, with L's diagonal inverted. Whether a pivot is weak."""
    is_weak = False
    for i in range(len(unknowns)):
        start, stop, peer = _extent(unknowns, i, with_base, A.shape[1])
        for j in range(peer, i + 1):
            shared = max(peer, _extent(unknowns, j, with_base, 0)[2])
            total = _dot(A[i], A[j], start, stop) - _dot(L[i], L[j], shared, j)
            if j < i:
                L[i, j] = total * L[j, j]
            else:
                L[i, i] = 1.0 / math.sqrt(max(total, 0.0) + unknowns[i, DAMPING] ** 2)
                is_weak |= L[i, i] * _WEAK * unknowns[i, DAMPING] > 1.0
    return is_weak


@inline
def _solve(A: Array, unknowns: Array, with_base: bool, L: Array, target: Array, x: Array) -> None:
    """x = (L L^T)^-1 A target."""
    for i in range(len(x)):
        start, stop, peer = _extent(unknowns, i, with_base, len(target))
        x[i] = (_dot(A[i], target, start, stop) - _dot(L[i], x, peer, i)) * L[i, i]
    for back in range(len(x)):
        i = len(x) - 1 - back
        x[i] *= L[i, i]
        _subtract(x, x[i], L[i], _extent(unknowns, i, with_base, 0)[2], i)


@kernel("void(f8[:, :, ::1], f8[:, ::1], f8[::1], b1, f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def solve_contacts(
    J: Array,
    unknowns: Array,
    weights: Array,
    floating: bool,
    residual: Array,
    A: Array,
    L: Array,
    wrenches: Array,
) -> None:
    """Fill `wrenches` (frames, 6), and the last row of A with the unexplained residual.

    A (m + 1, nv) and L (m + 1, m) are scratch for the m unknowns.
    """
    m, nv = len(unknowns), len(residual)
    left, x = A[m], L[m]
    for k in range(nv):
        left[k] = weights[k] * residual[k]
    for i in range(m):
        frame, component = int(unknowns[i, FRAME]), int(unknowns[i, COMPONENT])
        wrenches[frame, component], unit, row = 0.0, unknowns[i, UNIT], J[frame, component]
        for k in range(nv):
            A[i, k] = unit * row[k] * weights[k]
    # A force along a straight leg is felt by the base alone. It cannot be told from the pull of a
    # harness, so it is not reported; but a second round keeps it from counting as a collision.
    for with_base in (False, True):
        is_weak = _factor(A, unknowns, with_base, L)
        for _ in range(PASSES):
            _solve(A, unknowns, with_base, L, left, x)
            for i in range(m):
                start, stop = int(unknowns[i, START]), int(unknowns[i, STOP])
                if not with_base or start == stop:  # A frame on the base has no joints to go by.
                    frame, component = int(unknowns[i, FRAME]), int(unknowns[i, COMPONENT])
                    wrenches[frame, component] += unknowns[i, UNIT] * x[i]
                _subtract(left, x[i], A[i], start, stop)
                if floating:
                    _subtract(left, x[i], A[i], 0, 6)
        if not (floating and is_weak):
            break
    for k in range(nv):
        left[k] /= weights[k]
