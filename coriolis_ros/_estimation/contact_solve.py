"""The contact forces that best explain a residual: a damped least-squares solve of J^T f = r.

Forces come from the joints' rows alone. A floating base's rows carry every error in mass, and
whatever holds or pushes the trunk, so they are kept for telling collisions from contacts.
"""

from __future__ import annotations

import math

from .._compiler.jit import inline, kernel
from .._model.geometry import Array

FRAME, COMPONENT, UNIT, DAMPING, ON_BASE = range(5)  # the columns of `unknowns`
# Solving again for what is left removes the damping's bias where a direction is well seen: a
# singular value s keeps the share 1 - (d^2 / (s^2 + d^2))^3. The gain stays below 1.3 / d.
PASSES = 3
_WEAK = 2.5  # A pivot below this many dampings marks a direction that the joints hardly see.


@inline
def _factor(A: Array, first: int, unknowns: Array, L: Array) -> bool:
    """Cholesky, on the columns from `first`: L L^T = A A^T + damping^2. Whether any pivot is weak.

    The diagonal is stored inverted.
    """
    is_weak = False
    for i in range(len(unknowns)):
        for j in range(i + 1):
            total = 0.0
            for k in range(A.shape[1] - first):
                total += A[i, first:][k] * A[j, first:][k]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = total * L[j, j]
            else:
                L[i, i] = 1.0 / math.sqrt(max(total, 0.0) + unknowns[i, DAMPING] ** 2)
                is_weak |= L[i, i] * _WEAK * unknowns[i, DAMPING] > 1.0
    return is_weak


@inline
def _substitute(L: Array, x: Array) -> None:
    """Replace x by (L L^T)^-1 x."""
    for i in range(len(x)):
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total * L[i, i]
    for back in range(len(x)):
        i = len(x) - 1 - back
        x[i] *= L[i, i]
        for k in range(i):
            x[k] -= L[i, k] * x[i]


@kernel("void(f8[:, :, ::1], f8[:, ::1], f8[::1], i8, f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def solve_contacts(
    J: Array,
    unknowns: Array,
    weights: Array,
    first_joint: int,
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
        wrenches[frame, component] = 0.0
        for k in range(nv):
            A[i, k] = unknowns[i, UNIT] * J[frame, component, k] * weights[k]
    # A force along a straight leg is felt by the base alone. It cannot be told from the pull of a
    # harness, so it is not reported; but a second round keeps it from counting as a collision.
    for first in (first_joint, 0):
        is_weak = _factor(A, first, unknowns, L)
        for _ in range(PASSES):
            for i in range(m):
                total = 0.0
                for k in range(nv - first):
                    total += A[i, first:][k] * left[first:][k]
                x[i] = total
            _substitute(L, x)
            for i in range(m):
                if first == first_joint or unknowns[i, ON_BASE]:
                    frame, component = int(unknowns[i, FRAME]), int(unknowns[i, COMPONENT])
                    wrenches[frame, component] += unknowns[i, UNIT] * x[i]
                for k in range(nv):
                    left[k] -= A[i, k] * x[i]
        if first == 0 or not is_weak:
            break
    for k in range(nv):
        left[k] /= weights[k]
