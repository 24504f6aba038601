"""Notices a load that comes and goes, as in pick and place. No one model fits such a log."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._model.geometry import Array
from .candidates import Load, carriers, passing
from .scene import Guess, Scene
from .search import Explanation, explained, price

_LEAST_SHARE = 0.1  # of the readings, for each of two loads. Anything briefer is a touch.
_DECISIVE = 3.0  # prices that it must save, since its times are chosen to suit it


class ChangingLoad(NamedTuple):
    link: str
    mass: float  # kg
    is_held: Array  # 0 or 1, by reading


def masses_left(
    scene: Scene, guess: Guess, load: Load, errors: Array, noise: Array
) -> tuple[Array, Array]:
    """By reading: the mass that best explains its errors, and one over the variance of that."""
    column = load.columns(scene, guess, np.zeros(4), np.eye(4)[0])[:, :, 0] / guess.gain
    weighted = scene.is_known * column / noise**2
    information = np.sum(weighted * column, axis=1) + scene.mass**-2
    return np.sum(weighted * errors, axis=1) / information, information


def changing_load(scene: Scene, steady: Explanation) -> ChangingLoad | None:
    """One that explains the readings far better than `steady`, and better than a contact."""
    fit = steady.fit
    for link in carriers(scene):
        is_held = _upper_group(*masses_left(scene, fit.guess, Load(link), fit.errors, fit.noise))
        if not _LEAST_SHARE <= is_held.mean() <= 1.0 - _LEAST_SHARE:
            continue
        split = Scene(scene.tree, scene.settings, scene.readings._replace(episode=is_held))
        kept = [each for each in steady.candidates if each.cause]
        load = Load(link, is_picked_up=True)
        changing = explained(split, [*kept, load])
        rivals = [explained(split, [*kept, each]).cost for each in passing(split) if each != load]
        bar = explained(split, kept).cost - _DECISIVE * price(split)
        if changing.cost < min(bar, *rivals):
            return ChangingLoad(link, changing.fit.values[load][0], is_held)
    return None


def _upper_group(values: Array, weights: Array) -> Array:
    """1 for that of the two groups which leave the least weighted variance."""
    order = np.argsort(values)
    values, weights = values - np.average(values, weights=weights), weights / weights.sum()
    below = np.cumsum(weights[order])[:-1]
    between = np.cumsum((weights * values)[order])[:-1] ** 2 / (below * (1.0 - below) + 1e-12)
    return np.asarray(values > values[order[np.argmax(between)]], float)
