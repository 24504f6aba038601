"""Regularised least squares for the joint terms and the inertias."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.geometry import Array
from .inertias import BodyInertias
from .regressor import ARMATURE, EFFORT

# What is left after a fit is mostly error of the model, which more samples of the same motion do
# not average out. So a recording counts as at most this many independent readings of each joint.
_READINGS = 50
# How far the inertias may be expected to stray from the description; see `inertias`.
_SPREADS = (0.01, 0.03, 0.1, 0.3)
_FOLDS = 3
_WORTHWHILE = 1.1  # A looser spread must beat a tighter one by this factor.
_ITERATIONS = 40


class Solution(NamedTuple):
    shapes: Array  # (free bodies, 10)
    terms: Array  # (joints, 4): armature, viscous, coulomb, bias


def rms(values: Array) -> Array:
    return np.asarray(np.sqrt(np.mean(values**2, axis=0)))


class Problem:
    """`rows` is (windows, joints, columns). Joints that did not move keep their `given` terms."""

    def __init__(
        self, rows: Array, inertias: BodyInertias, given: Array, moved: NDArray[np.bool_]
    ) -> None:
        self._rows, self._inertias, self._moved = rows, inertias, moved
        self.start = Solution(np.zeros((len(inertias.free), 10)), given)
        self._columns = (10 * np.array(inertias.free, int)[:, None] + np.arange(10)).ravel()
        effort = rms(rows[:, :, EFFORT])
        self._least_noise = 1e-3 * effort + 1e-4 * effort.max() + 1e-9
        self._noise = np.maximum(rms(self.residuals(self.start, rows)), self._least_noise)
        # Each joint term may, at little cost, be large enough to explain the whole residual.
        self._term_spread = 3.0 * self._noise[:, None] / (rms(rows[:, :, ARMATURE:EFFORT]) + 1e-12)

    def residuals(self, solution: Solution, rows: Array) -> Array:
        entries, _ = self._inertias.values(solution.shapes)
        from_terms = (rows[:, :, ARMATURE:EFFORT] * solution.terms).sum(axis=2)
        return np.asarray(rows[:, :, :ARMATURE] @ entries.ravel() + from_terms + rows[:, :, EFFORT])

    def solve(self) -> Solution:
        """With the tightest spread that predicts unseen stretches about as well as any."""
        rows = self._rows
        for _ in range(3):  # Each joint is weighed by the noise that a fit leaves on it.
            left = self.residuals(self._minimise(rows, _SPREADS[-1]), rows)
            self._noise = np.maximum(rms(left), self._least_noise)
        fold = np.arange(len(rows)) * _FOLDS // len(rows)
        errors = []
        for spread in _SPREADS:
            left_out = [
                self.residuals(self._minimise(rows[fold != k], spread), rows[fold == k])
                for k in range(_FOLDS)
            ]
            errors.append(np.linalg.norm(np.concatenate(left_out) / self._noise))
        good = (
            s
            for s, error in zip(_SPREADS, errors, strict=True)
            if error <= _WORTHWHILE * min(errors)
        )
        return self._minimise(rows, next(good))

    def _minimise(self, rows: Array, spread: float) -> Solution:
        """Gauss-Newton with a line search. Armature and friction are kept at zero or above."""
        windows, joints, _ = rows.shape
        weights = np.sqrt(min(_READINGS / windows, 0.5)) / self._noise
        by_terms = np.einsum("wjt,jk->wjkt", rows[:, :, ARMATURE:EFFORT], np.eye(joints))
        linear = np.concatenate(
            [rows[:, :, self._columns], by_terms.reshape(windows, joints, -1)], 2
        )
        linear = (linear * weights[:, None]).reshape(windows * joints, -1)
        gram, split = linear.T @ linear, len(self._columns)
        origin = np.concatenate([part.ravel() for part in self.start])
        scale = np.concatenate([np.full(split, spread), self._term_spread.ravel()])
        lowest = np.concatenate(
            [np.full(split, -np.inf), np.tile([0.0, 0.0, 0.0, -np.inf], joints)]
        )
        adjustable = np.concatenate([np.ones(split, bool), np.repeat(self._moved, 4)])

        def unpack(x: Array) -> Solution:
            return Solution(x[:split].reshape(-1, 10), x[split:].reshape(-1, 4))

        def misfit(x: Array) -> tuple[Array, float]:
            error = (self.residuals(unpack(x), rows) * weights).ravel()
            return error, float(error @ error + np.sum(((x - origin) / scale) ** 2))

        x = origin
        error, cost = misfit(x)
        for _ in range(_ITERATIONS):
            chain = np.diag(scale)
            for body, slope in enumerate(self._inertias.values(unpack(x).shapes)[1]):
                chain[10 * body : 10 * body + 10, 10 * body : 10 * body + 10] = spread * slope
            gradient = chain.T @ (linear.T @ error) + (x - origin) / scale
            curvature = chain.T @ gram @ chain + np.eye(len(x))
            free = adjustable & ((x > lowest) | (gradient < 0.0))
            while True:
                step = np.zeros(len(x))
                step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
                blocked = (x <= lowest) & (step < 0.0)
                if not blocked.any():
                    break
                free &= ~blocked
            step *= scale / max(1.0, spread * np.abs(step[:split]).max(initial=0.0))
            for length in 0.5 ** np.arange(20):
                trial = np.maximum(x + length * step, lowest)
                trial_error, trial_cost = misfit(trial)
                if trial_cost < cost:
                    break
            if trial_cost >= cost * (1.0 - 1e-6):
                break
            x, error, cost = trial, trial_error, trial_cost
        return unpack(x)
