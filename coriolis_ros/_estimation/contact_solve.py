"""The contact forces that best explain a residual: a damped least-squares solve of J^T f = r."""

from __future__ import annotations

import math

from .._compiler.jit import inline, kernel
from .._model.geometry import Array

FRAME, COMPONENT, UNIT, DAMPING = range(4)  # the columns of `unknowns`
# Solving again for what is left removes the damping's bias where a direction is well seen: a
# singular value s keeps the share 1 - (d^2 / (s^2 + d^2))^3. The gain stays below 1.3 / d.
PASSES = 3


@inline
def _factor(A: Array, unknowns: Array, L: Array) -> None:
    """Cholesky: L L^T = A A^T + damping^2. The diagonal is stored inverted."""
    for i in range(len(unknowns)):
        for j in range(i + 1):
            total = 0.0
            for k in range(A.shape[1]):
                total += A[i, k] * A[j, k]
            for k in range(j):
                total -= L[i, k] * L[j, k]
            if j < i:
                L[i, j] = total * L[j, j]
            else:
                L[i, i] = 1.0 / math.sqrt(max(total, 0.0) + unknowns[i, DAMPING] ** 2)


@inline
def _substitute(L: Array, x: Array) -> None:
    """Replace x by (L L^T)^-1 x."""
    for i in range(len(x)):
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total * L[i, i]
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for k in range(i + 1, len(x)):
            total -= L[k, i] * x[k]
        x[i] = total * L[i, i]


@kernel("void(f8[:, :, ::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def solve_contacts(
    J: Array, unknowns: Array, weights: Array, residual: Array, A: Array, L: Array, wrenches: Array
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
    _factor(A, unknowns, L)
    for _ in range(PASSES):
        for i in range(m):
            total = 0.0
            for k in range(nv):
                total += A[i, k] * left[k]
            x[i] = total
        _substitute(L, x)
        for i in range(m):
            frame, component = int(unknowns[i, FRAME]), int(unknowns[i, COMPONENT])
            wrenches[frame, component] += unknowns[i, UNIT] * x[i]
            for k in range(nv):
                left[k] -= A[i, k] * x[i]
    for k in range(nv):
        left[k] /= weights[k]
