"""The collision test on a floating base, along the direction in which a push stands out most.

A straight leg, or a joint on its stop, hides one direction of the base's wrench. That widens the
thresholds of all six rows, though five directions are still seen. Along any direction u, the
largest wrench that errors could give is

    bound(u) = sum(|u_i| own_i) + sqrt(u^T C u)

with each row's own error, and the covariance C of the joints' errors. Along an axis, that is the
row's threshold. Every u is a valid test. The one that is used is (C + diag(own^2))^-1 push, which
is the best if the bounds are taken for standard deviations.
"""

from __future__ import annotations

import math

from .._compiler.jit import inline, part
from .._compiler.lanes import assume
from .._compiler.state import Floats, Floats2
from .base_errors import BaseErrors, BaseModel

_U = 6  # the last column of the system


@inline
def _solve(A: Floats2) -> None:
    """Replace the last column by the solution. The matrix is positive definite."""
    for pivot in range(6):
        A[pivot, pivot] = 1.0 / A[pivot, pivot]
        for i in range(pivot + 1, 6):
            factor = A[pivot, i] * A[pivot, pivot]
            for j in range(i, 7):
                A[i, j] -= factor * A[pivot, j]
    for i in range(5, -1, -1):
        for j in range(i + 1, 6):
            A[i, _U] -= A[i, j] * A[j, _U]
        A[i, _U] *= A[i, i]


@part
def oblique_ratio(model: BaseModel, errors: BaseErrors, push: Floats, A: Floats2) -> float:
    """A is (6, 7) of scratch: the upper triangle of a matrix, and a right-hand side."""
    assume(A.shape[1] == _U + 1)
    assume(errors.covariance.shape[1] == 6)
    C, factors = errors.covariance, model.from_joints
    for i in range(6):
        for j in range(i, 6):
            A[i, j] = factors[i] * factors[j] * C[i, j]
        A[i, i] += errors.own[i] ** 2
        A[i, _U] = push[i]
    _solve(A)
    along = bound = own_variance = 0.0
    for i in range(6):
        along += A[i, _U] * push[i]
        bound += abs(A[i, _U]) * errors.own[i]
        own_variance += (A[i, _U] * errors.own[i]) ** 2
    carried = math.sqrt(max(along - own_variance, 0.0))  # u^T C u, since u solves the system
    return along / (bound + carried or math.inf)
