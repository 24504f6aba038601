"""Fits the inertias, the joints' terms and the lags, and gives them back as settings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._explanations.factors import Drives, Lags, Masses
from .._explanations.fitting import Factor, Fit, fit
from .._explanations.readings import WINDOW
from .._explanations.scene import Scene
from .._logs.log import LogError
from .._model.geometry import Mask
from .._settings.parsing import changed, rule_for
from .._settings.robot import build_tree
from .._settings.settings import LEGGED_GAIN, Settings
from .samples import Samples

_SWING_WINDOW = 0.05  # s, which fits into a leg's swing
_MOST_READINGS, _MOST_NUMBERS = 600, 1e7  # the latter of the fit's matrix
_VALUES = 18  # about so many are fitted for each joint
_CARRIED = 0.5  # of the mass of a trunk or a hand, which may carry anything
_SPREADS = (0.01, 0.03, 0.1)  # by which the other bodies may differ from the description
_EXACT = 0.05  # of the least error that a search allows for
ALMOST_ZERO = 1e-9  # for a term that is off, where zero would bring back a default


class FittedModel(NamedTuple):
    settings: Settings
    scene: Scene
    fit: Fit

    @property
    def stands(self) -> bool:
        """Whether the base's rows were fitted."""
        return self.settings.is_legged and 0 in self.scene.rows

    @property
    def moved(self) -> Mask:
        """By joint, as is the next."""
        return self.scene.moved[self.scene.first :]

    @property
    def is_observed(self) -> Mask:
        return np.asarray(self.scene.readings.is_observed[:, self.scene.first :].any(axis=0))


def fit_model(samples: Samples, settings: Settings, contacts: Sequence[Factor]) -> FittedModel:
    """`contacts` are fitted beside the model, so that it does not take them for its own errors."""
    settings = replace(settings, effort_lag=0.0, imu_lag=0.0)
    model = _fitted(samples, settings, settings, contacts)
    if settings.contact_frames:  # A better model tells swing from stance better.
        model = _fitted(samples, settings, model.settings, contacts)
    return model


def _fitted(
    samples: Samples, settings: Settings, detector: Settings, contacts: Sequence[Factor]
) -> FittedModel:
    """`detector` tells the feet that swing from those that stand."""
    tree = build_tree(samples.description, settings)
    window = _SWING_WINDOW if settings.contact_frames else WINDOW
    most = min(_MOST_READINGS, round(_MOST_NUMBERS / (_VALUES * tree.nv**2)))
    readings = samples.readings(tree, settings, window, most)
    if settings.contact_frames:
        feet = samples.readings(tree, _for_telling_stance(detector), window, most)
        readings = readings._replace(may_stand=feet.may_stand, stands=feet.stands)
    scene = Scene(tree, settings, readings)
    scene.floor *= _EXACT
    if not (scene.moved.any() or (settings.is_legged and 0 in scene.rows)):
        raise LogError(
            f"All joints moved too little to be fitted: {', '.join(map(scene.name, scene.rows))}. "
            "Record each joint as it moves by at least 0.1 rad, in both directions."
        )
    others = [Drives(), *[Lags()] * bool(scene.moved.any()), *contacts]
    fits = (fit(scene, [Masses(spread, _CARRIED), *others]) for spread in _SPREADS)
    best = min(fits, key=lambda each: each.cost)
    values: dict[str, object] = {}
    for factor in best.values:
        values |= factor.parameters(scene, best)
    is_mjcf = not tree.description.text
    values = {name: _within_limits(name, value, is_mjcf) for name, value in values.items()}
    return FittedModel(replace(changed(settings, values), given=settings.given), scene, best)


def _within_limits(name: str, value: object, is_mjcf: bool) -> object:
    rule = rule_for(name)
    if not (rule and rule.limits and isinstance(value, float)):
        return value
    if is_mjcf and name.endswith(("armature", "viscous", "coulomb")):
        value = max(value, ALMOST_ZERO)
    return float(np.clip(value, *rule.limits))


def _for_telling_stance(settings: Settings) -> Settings:
    contacts = {frame: replace(x, threshold=0.0) for frame, x in settings.contacts.items()}
    settings = replace(settings, contact_threshold=0.0, contacts=contacts, gain=LEGGED_GAIN)
    return replace(settings, support_threshold=0.0, support_release=0.0)
