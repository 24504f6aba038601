"""Keeps only what helps on motion that the fit has not seen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array, Mask
from .fit import Choice, Problem, Solution
from .regressor import LAGS, TERMS
from .samples import FOLDS, HELD_BACK

SPREADS = (0.0, 0.01, 0.03, 0.1, 0.3)  # by which the inertias may stray; see `inertias`
_WORTHWHILE = 1.1  # A richer model must beat a plainer one by this factor, in the mean square.
# The least likely go first.
_DOUBTED = (
    ("ripple_sin", "ripple_cos"),
    ("stiffness",),
    ("load_friction",),
    ("viscous",),
    ("armature",),
    ("coulomb",),
    ("bias",),
)
_FASTEST = 0.3  # of the windows, which one more fold holds back
_REWEIGHINGS = 5
_ROUGHLY, _NEARBY = 10, 3  # iterations: before a reweighing, and from the whole fit to a fold's


class Fits(NamedTuple):
    whole: Solution
    without_held_back: Solution


def select(problem: Problem, folds: Array, allowed: Choice) -> Fits:
    """By cross-validation over blocks of time, and from the slower motion to the faster."""
    everything, solution = np.ones(len(folds), bool), problem.start
    for _ in range(_REWEIGHINGS):
        solution = problem.solve(problem.normal_equations(everything), allowed, solution, _ROUGHLY)
        problem.reweigh(solution)
    speed = np.linalg.norm(problem.windows.velocity, axis=1)
    tests: list[Mask] = [folds == k for k in range(FOLDS)]
    tests.append(speed > np.quantile(speed, 1.0 - _FASTEST))
    grams = [problem.normal_equations(test) for test in tests]
    whole = np.sum(grams[:FOLDS], axis=0)

    def errors(choice: Choice) -> Array:
        total = np.zeros(len(problem.noise))
        for test, gram in zip(tests, grams, strict=True):
            fitted = problem.solve(whole - gram, choice, solution, _NEARBY)
            total += problem.errors(problem.residuals(fitted) * test[:, None])
        return total

    choice, best = allowed, errors(allowed)
    for names in _DOUBTED:
        is_other = ~np.isin(TERMS, names)
        if choice.terms[:, ~is_other].any():
            helps = errors(choice._replace(terms=choice.terms & is_other)) > _WORTHWHILE * best
            choice = choice._replace(terms=choice.terms & (is_other | helps[:, None]))
            best = errors(choice)
    for lag in np.flatnonzero(choice.lags):
        plainer = choice._replace(lags=choice.lags & (np.arange(len(LAGS)) != lag))
        if (error := errors(plainer)).sum() < _WORTHWHILE**0.5 * best.sum():
            choice, best = plainer, error
    totals = [errors(choice._replace(spread=spread)).sum() for spread in SPREADS]
    good = (
        s for s, total in zip(SPREADS, totals, strict=True) if total <= _WORTHWHILE * min(totals)
    )
    choice = choice._replace(spread=next(good))
    return Fits(*(problem.solve(x, choice, solution) for x in (whole, whole - grams[HELD_BACK])))
