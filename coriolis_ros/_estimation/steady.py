"""The part of a series since it last changed."""

from __future__ import annotations

import numpy as np

from .._model.geometry import Array

_CHANGE = 10.0  # usual steps, which noise does not reach even where they are judged from few
_ROUNDING = 1e-9  # of a value


def steady_start(values: Array) -> int:
    """The first row from which on every column stays within its noise of the last row."""
    if len(values) < 2:
        return 0
    usual_step = np.median(np.abs(np.diff(values, axis=0)), axis=0)
    bound = _CHANGE * usual_step + _ROUNDING * np.abs(values).max()
    differs = (np.abs(values - values[-1]) > bound).reshape(len(values), -1).any(axis=1)
    return int(np.flatnonzero(differs).max(initial=-1)) + 1


def steady_mean(values: Array) -> Array:
    return np.asarray(values[steady_start(values) :].mean(axis=0))
