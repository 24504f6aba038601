"""Notices a load that comes and goes, as in pick and place. No one model fits such a log."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._explanations.candidates import LEAST_LOAD, Load, carriers
from .._explanations.fitting import Fit
from .._explanations.scene import Scene
from .._model.geometry import Array, Mask

_APART = 5.0  # median distances from its own level, by which the two levels must differ
_LEAST_SHARE = 0.1  # of the time, for each level. Anything briefer is left out as a touch.
_ENOUGH = 0.3  # of the time, with the lighter load, to be fitted on that
_NEIGHBOURS = 2  # readings on either side of a change, which may hold some of both


class ChangingLoad(NamedTuple):
    is_kept: Mask  # by sample: those with one of the two loads
    sentence: str


def changing_load(scene: Scene, fit: Fit, times: Array) -> ChangingLoad | None:
    for body in carriers(scene):
        masses = _masses_left(scene, fit, body)
        is_heavy = _upper_group(masses)
        if not _LEAST_SHARE <= is_heavy.mean() <= 1.0 - _LEAST_SHARE:
            continue
        light, heavy = np.median(masses[~is_heavy]), np.median(masses[is_heavy])
        scatter = np.median(np.abs(masses - np.where(is_heavy, heavy, light)))
        if heavy - light < max(_APART * scatter, LEAST_LOAD * scene.mass):
            continue
        keeps_light = 1.0 - is_heavy.mean() >= _ENOUGH
        is_other = np.convolve(is_heavy == keeps_light, np.ones(2 * _NEIGHBOURS + 1), "same") > 0.0
        sentence = (
            f"The payload on '{scene.tree.body_joints[body].child}' changes by about "
            f"{heavy - light:.2g} kg, as when a load is picked up. Only the times "
            f"{'without' if keeps_light else 'with'} it are fitted: at work, call `weigh` after "
            "each change."
        )
        return ChangingLoad(np.interp(times, scene.readings.time, is_other) == 0.0, sentence)
    return None


def _masses_left(scene: Scene, fit: Fit, body: int) -> Array:
    """(n,): the mass on that body that best explains each reading's error."""
    column = Load(body).columns(scene, fit.setup).values[:, :, 0] / fit.setup.gain
    column = column[:, scene.rows]
    squares = (column**2).sum(axis=1)
    return np.asarray((column * fit.errors[:, scene.rows]).sum(axis=1) / np.maximum(squares, 1e-9))


def _upper_group(values: Array) -> Mask:
    """Of the split in two that leaves the least variance within the groups."""
    ordered = np.sort(values)
    below = np.arange(1, len(values))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (below * (len(values) - below))
    return np.asarray(values > ordered[np.argmax(between)])
