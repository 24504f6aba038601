"""The one fit: the values of some factors that best explain the reported effort.

It is Bayesian regression, solved by Gauss-Newton. Every value has an expected size, and each row's
error is unknown. So a factor with many values gains nothing by fitting a few postures exactly, and
the costs of fits with different factors can be compared.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._model.geometry import Array, Mask
from .scene import Guess, Scene

_NUDGE = 1e-4  # of a value's expected size, for a derivative
_MOST_STEPS = 12
_SETTLED = 0.3  # of the cost, which a step must change
_REWEIGHINGS = 2  # in each step
_HOPE = 0.03  # of the first errors is taken for noise. With more, a row may never be fitted at all.
_SHORTER = 0.5 ** np.arange(6)  # the lengths of a step that are tried
_DEVIATION = 1.48  # median sizes in a standard deviation
_TAILS = 4.0  # degrees of freedom of the errors' t distribution. A touch then counts for little.
_PRIOR_STATES = 3.0  # that speak for the usual error. Else a few states make any error seem noise.
_STUCK = 0.5  # of the sliding friction: the standard deviation of what a joint holds at rest


@dataclass(frozen=True)
class Factor:
    """Something that may differ from the settings, with some values to fit."""

    def start(self, scene: Scene, guess: Guess) -> Guess:
        """The guess from which the values count."""
        return guess

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        """The standard deviation of each value before the fit."""
        return np.zeros(0)

    def lowest(self, scene: Scene) -> Array | float:
        return -np.inf

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        return guess

    def columns(self, scene: Scene, others: Guess, values: Array, spreads: Array) -> Array:
        """(n, nv, values): the change of the reported effort, for one spread of each value."""
        guesses = (
            self.applied(scene, others, values + _NUDGE * step) for step in (0.0, *np.diag(spreads))
        )
        efforts = np.stack([scene.reported(each, scene.needed(each)) for each in guesses], axis=2)
        return (efforts[:, :, 1:] - efforts[:, :, :1]) / _NUDGE

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        """What makes the observer allow for it, by dotted name."""
        return {}


class Fit(NamedTuple):
    values: dict[Factor, Array]
    covariances: dict[Factor, Array]  # of each one's values
    guess: Guess
    cost: float  # minus twice the log of the readings' chance
    misfit: float  # the part of that which a further factor could remove
    errors: Array  # (n, nv) that are left, in true units. Zero where a row is not known.
    noise: Array  # (n, nv) their standard deviations


def fit(scene: Scene, factors: Sequence[Factor], to_beat: float = np.inf) -> Fit:
    """It gives up once even the linearised problem leaves the cost above `to_beat`."""
    problem = _Problem(scene, factors)
    x, cost = np.zeros(len(problem.spreads)), np.inf
    errors = problem.errors(x)
    for step in range(_MOST_STEPS):
        columns = problem.columns(x)
        goal, left, guess = x, errors if step else _HOPE * errors, problem.guess(x)
        for _ in range(_REWEIGHINGS):
            weights = _weights(scene, left, _noise(scene, guess, left))
            goal, curvature = _solve(columns, weights, errors, x, problem.lowest)
            left = errors - columns @ (goal - x)
            guess = problem.guess(goal)
        complexity = np.linalg.slogdet(curvature)[1]
        hoped_for = _misfit(scene, left, _noise(scene, guess, left)) + goal @ goal + complexity
        x, errors = problem.towards(x, goal, errors, weights)
        guess, last_cost = problem.guess(x), cost
        noise = _noise(scene, guess, errors)
        misfit = _misfit(scene, errors, noise) + float(x @ x)
        cost = misfit + float(complexity)
        # A first step can show too little.
        is_hopeless = step > 0 and min(cost, hoped_for) > to_beat
        if is_hopeless or abs(cost - last_cost) < _SETTLED:
            break
    covariance = np.linalg.inv(curvature) * np.outer(problem.spreads, problem.spreads)
    covariances = {each: covariance[place, place] for each, place in problem.places.items()}
    errors, noise = errors * scene.is_known / guess.gain, noise / np.abs(guess.gain)
    return Fit(problem.values(x), covariances, guess, cost, misfit, errors, noise)


class _Problem:
    """Its unknown x holds all factors' values, each in units of its spread."""

    def __init__(self, scene: Scene, factors: Sequence[Factor]) -> None:
        self._scene, self._start = scene, scene.given
        for factor in factors:
            self._start = factor.start(scene, self._start)
        spreads = [factor.spreads(scene, self._start) for factor in factors]
        ends = np.cumsum([0, *map(len, spreads)])
        self.places = dict(zip(factors, map(slice, ends, ends[1:]), strict=True))
        self.spreads = np.concatenate(spreads)
        self.lowest = np.concatenate(
            [each.lowest(scene) / own for each, own in zip(factors, spreads, strict=True)]
        )

    def values(self, x: Array) -> dict[Factor, Array]:
        return {factor: (x * self.spreads)[place] for factor, place in self.places.items()}

    def guess(self, x: Array) -> Guess:
        return self._folded(self.values(x))

    def errors(self, x: Array) -> Array:
        return self._scene.errors(self.guess(x))

    def columns(self, x: Array) -> Array:
        values, columns = self.values(x), []
        for factor, place in self.places.items():
            others = self._folded({each: own for each, own in values.items() if each != factor})
            columns.append(factor.columns(self._scene, others, values[factor], self.spreads[place]))
        return self._scene.kept(np.concatenate(columns, axis=2))

    def towards(self, x: Array, goal: Array, errors: Array, weights: Array) -> tuple[Array, Array]:
        """The longest step that lowers the weighted squares, and its errors."""
        squares = np.sum(weights * errors**2) + x @ x
        for length in _SHORTER:
            trial = x + length * (goal - x)
            trial_errors = self.errors(trial)
            if np.sum(weights * trial_errors**2) + trial @ trial < squares:
                return trial, trial_errors
        return x, errors

    def _folded(self, values: Mapping[Factor, Array]) -> Guess:
        guess = self._start
        for factor, own in values.items():
            guess = factor.applied(self._scene, guess, own)
        return guess


def _noise(scene: Scene, guess: Guess, errors: Array) -> Array:
    """(n, nv), in reported units. Each row's is its median error, and more where it sticks."""
    sizes = np.abs(errors)
    order = np.argsort(sizes, axis=0)
    counted = np.cumsum(np.take_along_axis(scene.weights, order, axis=0), axis=0)
    middle = (counted < 0.5 * counted[-1]).sum(axis=0, keepdims=True)
    median = np.take_along_axis(sizes, np.take_along_axis(order, middle, axis=0), axis=0)
    sliding = guess.gain * scene.friction(guess)
    stuck = _STUCK * sliding * (1.0 - np.abs(scene.readings.direction))
    return np.asarray(np.sqrt(scene.floor**2 + (_DEVIATION * median) ** 2 + stuck**2))


def _weights(scene: Scene, errors: Array, noise: Array) -> Array:
    return np.asarray(scene.weights * (_TAILS + 1.0) / (_TAILS * noise**2 + errors**2))


def _misfit(scene: Scene, errors: Array, noise: Array) -> float:
    tails = (_TAILS + 1.0) * np.log1p((errors / noise) ** 2 / _TAILS)
    of_readings = scene.weights * (tails + 2.0 * np.log(noise / scene.floor))
    of_noise = _PRIOR_STATES * 2.0 * np.log(np.maximum(noise.min(axis=0) / scene.usual_error, 1.0))
    return float(of_readings.sum() + of_noise[scene.rows].sum())


def _solve(
    columns: Array, weights: Array, errors: Array, x: Array, lowest: Array
) -> tuple[Array, Array]:
    """The best x of the linearised problem that is above `lowest`, and the curvature."""
    known, roots = weights > 0.0, np.sqrt(weights)
    A = columns[known] * roots[known, None]
    curvature = A.T @ A + np.eye(len(x))
    pull = A.T @ ((roots * errors)[known] + A @ x)
    is_free: Mask = np.ones(len(x), bool)
    while True:
        goal = np.where(is_free, 0.0, lowest)
        wanted = (pull - curvature @ goal)[is_free]
        goal[is_free] = np.linalg.solve(curvature[np.ix_(is_free, is_free)], wanted)
        if not (goal < lowest).any():
            return goal, curvature
        is_free &= goal >= lowest
