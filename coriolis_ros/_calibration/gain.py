"""An arm's gain: the highest at which noise adds little to the error that the model leaves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .peaks import peaks_of
from .samples import Samples

_SLOWEST, _GAINS = 20.0, (400.0, 200.0, 100.0, 50.0, 30.0)  # 1/s
_AFFORDABLE = 1.3  # times the error at the slowest gain
_USUAL = 0.8  # the quantile of the blocks' peaks that stands for the error, whatever touches do
_NEGLIGIBLE = 0.01  # N m or N
_SOME = 100_000  # samples, which are enough to compare gains


def choose_gain(samples: Samples, tree: Tree, settings: Settings, moved: Mask) -> float:
    def error(gain: float) -> Array:
        errors = peaks_of(samples, tree, replace(settings, gain=gain), _SOME).errors
        return np.nanquantile(errors[:, -len(moved) :][:, moved], _USUAL, axis=0) + _NEGLIGIBLE

    least = error(_SLOWEST)
    for gain in _GAINS:
        if gain * samples.period <= 1.0 and np.max(error(gain) / least) <= _AFFORDABLE:
            return gain
    return _SLOWEST
