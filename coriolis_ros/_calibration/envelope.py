"""Fits one row's threshold: a sum of its causes that stands clear of all its errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array, Mask

MARGIN = 1.6  # of a threshold over the largest error of the recording
_LEAST_PEAK = 1.7  # RMS errors: what a longer recording would have reached
_TOUCH = 5.0  # RMS errors, beyond which a block is no error of the model
_OUTLIER = 3.0  # RMS errors, beyond which a block pulls the fit no further
_AROUND_TOUCH = 0.3  # s
_FEWEST_BLOCKS = 10  # of a row, to fit it
_LEAST_CONSTANT = 0.1  # of the floor and of the median error, so that no expected error is zero
_ITERATIONS = 60
_GROWTH = 1.03 ** np.arange(200)  # the factors that are tried, the least first


class Row(NamedTuple):
    """By block."""

    errors: Array  # NaN where the row says nothing
    causes: Array  # (blocks, k); the first is one
    resting: Array  # 0 to 1
    static: Array  # what static friction adds to the threshold


class Limits(NamedTuple):
    """What a recording cannot show, (k,) each."""

    floors: Array
    caps: Array
    is_fitted: Mask  # The other causes keep their floors.


class Band(NamedTuple):
    weights: Array  # (k,)
    more_at_rest: float  # than `static`


def _beyond_static(row: Row) -> Array:
    return np.maximum(row.errors - row.static, 0.0)


def usual_error(row: Row, limits: Limits) -> Array | None:
    """The weights, none negative, that give each error its likeliest standard deviation."""
    errors = _beyond_static(row)
    known = ~np.isnan(errors)
    # At rest, noise can hide below static friction. So it is judged in motion, for both.
    if (moving := known & (row.resting < 0.5)).sum() >= _FEWEST_BLOCKS:
        known = moving
    if known.sum() < _FEWEST_BLOCKS:
        return None
    errors, causes = errors[known], row.causes[known]
    least = _LEAST_CONSTANT * limits.floors[0]
    caps = np.where(limits.is_fitted, limits.caps / _OUTLIER, 0.0)
    is_seen = causes.any(axis=0)
    weights = np.zeros(len(caps))
    weights[is_seen] = (errors.mean() + least) / causes.mean(axis=0)[is_seen] / len(caps)
    for _ in range(_ITERATIONS):  # A multiplicative update, which keeps the signs.
        expected = causes @ weights
        ratios = np.minimum(errors / expected, _OUTLIER) * (errors < _TOUCH * expected)
        pull, push = (ratios**2 / expected) @ causes, (1.0 / expected) @ causes
        weights[is_seen] *= np.sqrt(pull[is_seen] / push[is_seen])
        weights = np.minimum(weights, caps)
        weights[0] = max(weights[0], _LEAST_CONSTANT * np.median(expected), least)
    return weights


def spikes(row: Row, limits: Limits, usual: Array) -> Mask:
    bound = np.maximum(_TOUCH * (row.causes @ usual), row.causes @ limits.floors)
    return np.asarray(_beyond_static(row) > bound + row.static)


def around(time: Array, is_spike: Mask) -> Mask:
    """The blocks that count as touched."""
    marks = np.r_[-np.inf, time[is_spike], np.inf]
    after = np.searchsorted(marks, time)
    return np.asarray(np.minimum(marks[after] - time, time - marks[after - 1]) <= _AROUND_TOUCH)


def fit_band(row: Row, limits: Limits, usual: Array, used: Mask) -> Band:
    """The least multiple of the usual error that clears the `used` blocks."""
    needed, causes, resting = (
        (MARGIN * row.errors - row.static)[used],
        row.causes[used],
        row.resting[used],
    )
    for factor in _LEAST_PEAK * MARGIN * _GROWTH:
        weights = np.clip(factor * usual, limits.floors, limits.caps)
        lacking = np.nan_to_num(needed - causes @ weights)
        if not (lacking[resting < 0.5] > 0.0).any():
            break
    return Band(weights, np.max(lacking / np.maximum(resting, 0.5), initial=0.0))
