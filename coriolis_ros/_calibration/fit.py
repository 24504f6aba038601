"""Regularised least squares for the inertias, the joint terms and the lags."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array, Mask
from .._model.inertia import PARAMETERS
from .inertias import BodyInertias
from .regressor import LAGS, TERMS, Windows

# What is left after a fit is mostly error of the model, which more samples of the same motion do
# not average out. So a recording counts as at most this many independent readings of each row.
_READINGS = 50
_LOAD_SPREAD = 0.5  # of a trunk or a hand, which may carry anything
_LAG_SPREAD = 0.01  # s
_OUTLIER = 4.0  # standard deviations at which a window's weight is halved
_TAIL = 2.0  # standard deviations, beyond which an error's cost grows ever more slowly
_DEVIATION = 1.5  # median sizes in a standard deviation
_TERM_SPREAD = 3.0  # times the error that a joint's term is there to explain
_OWN_NOISE, _SHARED_NOISE = 1e-3, 1e-4  # at least: of the row's RMS effort, and of the largest
_TINY = 1e-9  # added to what is divided by
_CONVERGED = 1e-4  # of the cost, which a step must save
_STEP_LENGTHS = 0.5 ** np.arange(20)
_POSITIVE = 4  # the first so many of TERMS
_OF_POSTURE = np.isin(TERMS, ("stiffness", "ripple_sin", "ripple_cos"))
_AT_ONCE = 64  # windows


class Solution(NamedTuple):
    shapes: Array  # (free bodies, 10)
    terms: Array  # (nv, TERMS)
    lags: Array


class Choice(NamedTuple):
    """What may be fitted."""

    spread: float  # how far the inertias may be expected to stray; see `inertias`
    terms: Mask  # (nv, TERMS)
    lags: Mask


class Problem:
    """A window that fits badly, as during a touch, counts for little."""

    def __init__(self, windows: Windows, inertias: BodyInertias, start: Solution) -> None:
        self.windows, self._inertias, self.start = windows, inertias, start
        starts = PARAMETERS * np.array(inertias.free, int)
        self._columns = (starts[:, None] + np.arange(PARAMETERS)).ravel()
        self._known = known = windows.is_known
        self._counts = np.maximum(known.sum(axis=0), 1)
        effort = np.sqrt((windows.effort**2).mean(axis=0))
        self._least_noise = _OWN_NOISE * effort + _SHARED_NOISE * effort.max() + _TINY
        self._at_start = self.residuals(start)
        self.trust = known.astype(float)
        self.noise = np.maximum(self._rms(self._at_start), self._least_noise)
        self._first_noise = self.noise
        squares = (known[:, :, None] * windows.terms**2).sum(axis=0)
        self._term_sizes = np.sqrt(squares / self._counts[:, None]) + _TINY

    def residuals(self, solution: Solution) -> Array:
        windows, entries = self.windows, self._inertias.values(solution.shapes)[0].ravel()
        raw = windows.inertias @ entries + (windows.terms * solution.terms).sum(axis=2)
        raw += windows.lags @ solution.lags - windows.effort
        return np.asarray((windows.keep @ raw[:, :, None])[:, :, 0] * self._known)

    def reweigh(self, solution: Solution) -> None:
        """Each row by the noise that the solution leaves, and each window by its worst row."""
        sizes = np.abs(self.residuals(solution))
        typical = [
            np.median(x[k]) if k.any() else 0.0 for x, k in zip(sizes.T, self._known.T, strict=True)
        ]
        self.noise = np.maximum(_DEVIATION * np.array(typical), self._least_noise)
        ratios = sizes / (_OUTLIER * self.noise)
        shared = 0.5 * ratios.max(axis=1, keepdims=True)
        self.trust = self._known / (1.0 + np.maximum(ratios, shared) ** 4)

    def errors(self, residuals: Array) -> Array:
        """For each row, a mean square in units of its noise, on which no outlier has much say."""
        return np.asarray(
            (self._known * np.log1p((residuals / (_TAIL * self.noise)) ** 2)).sum(axis=0)
            / self._counts
        )

    def normal_equations(self, which: Mask) -> Array:
        """The Gram matrix of [columns, residual at the start] over some windows."""
        windows, size = self.windows, len(self._columns) + self.start.terms.size + len(LAGS) + 1
        scale = np.sqrt(self.trust * np.minimum(_READINGS / self._counts, 0.5)) / self.noise
        gram, chosen = np.zeros((size, size)), np.flatnonzero(which)
        for first in range(0, len(chosen), _AT_ONCE):
            some = chosen[first : first + _AT_ONCE]
            keep = windows.keep[some]
            by_terms = (keep[:, :, :, None] * windows.terms[some, None]).reshape(
                *keep.shape[:2], -1
            )
            by_inertias, by_lags = (
                keep @ windows.inertias[some][:, :, self._columns],
                keep @ windows.lags[some],
            )
            rows = np.concatenate(
                [by_inertias, by_terms, by_lags, self._at_start[some, :, None]], 2
            )
            rows = (rows * scale[some, :, None])[self._known[some]]
            gram += rows.T @ rows
        return gram

    def solve(self, gram: Array, choice: Choice, guess: Solution, iterations: int = 30) -> Solution:
        """Gauss-Newton with a line search. What is not chosen keeps its starting value."""
        split, (nv, _) = len(self._columns), self.start.terms.shape
        spreads = np.where(self._inertias.carries, _LOAD_SPREAD, choice.spread)
        scale = np.r_[
            np.repeat(spreads, PARAMETERS), self._term_spreads(), [_LAG_SPREAD] * len(LAGS)
        ]
        adjustable = np.r_[scale[:split] > 0.0, choice.terms.ravel(), choice.lags]
        scale[~adjustable] = 1.0
        lowest = np.full(len(scale), -np.inf)
        lowest[split : -len(LAGS)].reshape(nv, -1)[:, :_POSITIVE] = 0.0
        origin = np.concatenate(self.start, axis=None)
        described = self._inertias.values(self.start.shapes)[0][self._inertias.free].ravel()

        def unpack(x: Array) -> Solution:
            return Solution(
                x[:split].reshape(-1, PARAMETERS), x[split:-2].reshape(nv, len(TERMS)), x[-2:]
            )

        def misfit(x: Array) -> tuple[Array, Array, float]:
            entries, slopes = self._inertias.values(unpack(x).shapes)
            change = np.r_[
                entries[self._inertias.free].ravel() - described, (x - origin)[split:], 1.0
            ]
            pull = gram @ change
            return pull[:-1], slopes, float(change @ pull + np.sum(((x - origin) / scale) ** 2))

        x = np.where(adjustable, np.concatenate(guess, axis=None), origin)
        pull, slopes, cost = misfit(x)
        for _ in range(iterations):
            chain = np.diag(scale)
            for body, slope in enumerate(slopes):
                block = slice(PARAMETERS * body, PARAMETERS * (body + 1))
                chain[block, block] = scale[block.start] * slope
            gradient, chain = chain.T @ pull + (x - origin) / scale, chain[:, adjustable]
            curvature = chain.T @ gram[:-1, :-1] @ chain + np.eye(chain.shape[1])
            step = np.zeros(len(x))
            step[adjustable] = _bounded_step(
                curvature, gradient[adjustable], (x <= lowest)[adjustable]
            )
            step *= scale
            step /= max(1.0, np.abs(step[:split]).max(initial=0.0))
            for length in _STEP_LENGTHS:
                trial = np.maximum(x + length * step, lowest)
                trial_pull, trial_slopes, trial_cost = misfit(trial)
                if trial_cost < cost:
                    break
            if trial_cost >= cost * (1.0 - _CONVERGED):
                return unpack(trial if trial_cost < cost else x)
            x, pull, slopes, cost = trial, trial_pull, trial_slopes, trial_cost
        return unpack(x)

    def _term_spreads(self) -> Array:
        """A joint's term may, at little cost, be large enough to explain the whole residual.

        A spring or a ripple may explain only what the fit leaves. Else it would stand in for wrong
        masses, which it resembles in the postures recorded and in no others.
        """
        noise = np.where(_OF_POSTURE, self.noise[:, None], self._first_noise[:, None])
        return np.ravel(_TERM_SPREAD * noise / self._term_sizes)

    def _rms(self, residuals: Array) -> Array:
        return np.asarray(np.sqrt((residuals**2).sum(axis=0) / self._counts))


def _bounded_step(curvature: Array, gradient: Array, at_bound: Mask) -> Array:
    free = ~at_bound | (gradient < 0.0)
    while True:
        step = np.zeros(len(gradient))
        step[free] = -np.linalg.solve(curvature[np.ix_(free, free)], gradient[free])
        if not (blocked := at_bound & (step < 0.0)).any():
            return step
        free &= ~blocked
