"""Fits the reported effort with some candidates, and says how likely that makes the readings.

It is Bayesian linear regression: every coefficient has an expected size, and each joint's error
is unknown. So a candidate with many free numbers gains nothing by fitting few postures exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array, Mask
from .candidates import Candidate
from .scene import Scene, SetUp

_FLOOR_WEIGHT = 2.0  # readings that the floor counts for, when a joint's error is estimated
_MOST_PASSES = 6  # for the candidates that are not linear
_SETTLED = 0.02  # a change in the gain, or in rad
_REWEIGHINGS = 4  # of the joints by their errors
_FIRST_ERROR = 0.1  # of each joint's RMS effort, with which those start


class Fit(NamedTuple):
    candidates: tuple[Candidate, ...]
    setup: SetUp
    cost: float  # minus twice the log of the readings' chance
    errors: Array  # (n, joints) that are left, in true units. Zero in a row that is not judged.


def fit(scene: Scene, candidates: tuple[Candidate, ...], to_beat: float = np.inf) -> Fit:
    """Gauss-Newton, from the settings. It costs inf if it fails to settle, or to beat that."""
    setup = scene.given
    for candidate in candidates:
        setup = candidate.start(scene, setup)
    for _ in range(_MOST_PASSES):
        before = setup
        own = [candidate.columns(scene, setup) for candidate in candidates]
        scaled = [each.values * each.spreads for each in (*own, scene.mass_errors(setup))]
        solution, cost, errors = _solve(scene, setup, np.concatenate(scaled, axis=2))
        for candidate, columns in zip(candidates, own, strict=True):
            coefficients, solution = np.split(solution, [len(columns.spreads)])
            setup = candidate.refined(scene, setup, coefficients * columns.spreads)
        if _has_settled(before, setup):
            return Fit(candidates, setup, cost, errors / before.gain)
        if cost > to_beat:
            break
    return Fit(candidates, setup, np.inf, errors / before.gain)


def _has_settled(before: SetUp, after: SetUp) -> bool:
    changes = [after.gain / before.gain - 1.0, after.offset - before.offset]
    if after.gravity is not None:
        if before.gravity is None:
            return False
        changes.append((after.gravity - before.gravity) / np.linalg.norm(after.gravity))
    return bool(np.abs(np.concatenate(changes)).max() < _SETTLED)


def _solve(scene: Scene, setup: SetUp, shared: Array) -> tuple[Array, float, Array]:
    """For columns whose coefficients have the size one, beside each joint's friction and bias."""
    rows, weights = scene.rows, scene.weights.T[scene.rows]
    counts = _FLOOR_WEIGHT + weights.sum(axis=1)
    target = scene.readings.effort - scene.reported(setup, scene.needed(setup))
    bias = np.broadcast_to(scene.bias[:, None], (*target.shape, 1))
    own = np.concatenate([scene.friction(setup), bias], axis=2)
    # (rows, n, columns): each row has the shared columns, then its own.
    columns = np.concatenate([shared, own], axis=2)[:, rows].transpose(1, 0, 2)
    weighted = columns.transpose(0, 2, 1) * weights[:, None]
    grams, pulls = weighted @ columns, (weighted @ target.T[rows, :, None])[:, :, 0]

    split, width = shared.shape[2], own.shape[2]
    places = [np.r_[:split, split + width * k : split + width * (k + 1)] for k in range(len(rows))]
    is_friction = np.r_[np.zeros(split, bool), np.tile(np.arange(width) < width - 1, len(rows))]
    floors = scene.floor[rows] ** 2
    variances = floors + (_FIRST_ERROR * scene.effort_size[rows]) ** 2
    for _ in range(_REWEIGHINGS):
        curvature, pull = np.eye(len(is_friction)), np.zeros(len(is_friction))
        for place, gram, row_pull, variance in zip(places, grams, pulls, variances, strict=True):
            curvature[np.ix_(place, place)] += gram / variance
            pull[place] += row_pull / variance
        solution = _with_positive_friction(curvature, pull, is_friction)
        left = target.T[rows] - (columns @ solution[np.array(places), None])[:, :, 0]
        variances = (_FLOOR_WEIGHT * floors + (weights * left**2).sum(axis=1)) / counts

    misfit = counts @ np.log(variances / floors)
    freedom = np.linalg.slogdet(curvature)[1] + solution @ solution
    errors = np.zeros(target.shape)
    errors[:, rows] = left.T
    return solution, float(misfit + freedom + scene.overload(setup)), errors


def _with_positive_friction(curvature: Array, pull: Array, is_friction: Mask) -> Array:
    is_free = np.ones(len(pull), bool)
    while True:
        solution = np.zeros(len(pull))
        solution[is_free] = np.linalg.solve(curvature[np.ix_(is_free, is_free)], pull[is_free])
        if not (is_negative := is_friction & (solution < 0.0)).any():
            return solution
        is_free &= ~is_negative
