"""The collision test on a floating base, along the direction in which a push stands out most.

A straight leg, or a joint on its stop, hides one direction of the base's wrench. That widens the
thresholds of all six rows, though five directions are still seen. Along any direction u, the
largest wrench that errors could give is

    bound(u) = sum(|u_i| own_i) + sqrt(u^T C u)

with each row's own error, and the covariance C of the joints' errors. Along an axis, that is the
row's threshold. The u with the largest u . push / bound(u) is found by reweighted least squares,
one iteration a step. Every u is a valid test, so a poor one can only be late.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.lanes import assume
from .._compiler.state import Floats, Floats2, State
from .base_errors import BaseErrors, BaseModel

_CARRIED = _U = 6  # the last of the shares, and the last column of the system
_LEAST_SHARE = 0.03  # of the bound. A term with none could never come back.


class Oblique(State):
    shares: Floats  # (7,) of each term in the last step's bound
    system: Floats2  # (6, 7) the upper triangle of a matrix, and a right-hand side

    def __init__(self) -> None:
        self.shares, self.system = np.zeros(7), np.zeros((6, 7))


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
def oblique_ratio(own: Oblique, model: BaseModel, errors: BaseErrors, push: Floats) -> float:
    assume(own.system.shape[1] == _U + 1)
    assume(errors.covariance.shape[1] == 6)
    A, shares, C, factors = own.system, own.shares, errors.covariance, model.from_joints
    weight = 1.0 / (shares[_CARRIED] + _LEAST_SHARE)
    for i in range(6):
        for j in range(i, 6):
            A[i, j] = weight * factors[i] * factors[j] * C[i, j]
        A[i, i] += errors.own[i] ** 2 / (shares[i] + _LEAST_SHARE)
        A[i, _U] = push[i]
    _solve(A)
    along = bound = variance = 0.0
    for i in range(6):
        along += A[i, _U] * push[i]
        shares[i] = abs(A[i, _U]) * errors.own[i]
        bound += shares[i]
        A[i, _U] *= factors[i]
        variance += A[i, _U] ** 2 * C[i, i]
        for j in range(i):
            variance += 2.0 * A[j, _U] * C[j, i] * A[i, _U]
    shares[_CARRIED] = math.sqrt(max(variance, 0.0))
    scale = 1.0 / (bound + shares[_CARRIED] or math.inf)
    for i in range(_CARRIED + 1):
        shares[i] *= scale
    return scale * along
