"""Fits the payload to the last second, in motion or at rest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._estimation.joint_errors import joint_errors, steady_thresholds
from .._estimation.recent import BLOCK, Recent
from .._estimation.steady import steady_start
from .._model.geometry import Array
from .._model.sizes import EARTH_GRAVITY
from .._model.tree import Tree
from .._settings.settings import Settings
from .candidates import Load
from .fitting import Fit, fit
from .loads import masses_left
from .readings import Readings, readings_of
from .scene import Guess, Scene

_SPAN = 1.2  # s
_WINDOW = 0.06  # s, short enough to show when the load came
_LEAST_ERROR = 0.05  # of a threshold, for a joint's error over the span
_SEEN = 0.5  # of a value's spread before the fit. With more left, it is not known.


class Weight(NamedTuple):
    mass: float  # kg
    com: Array  # (3,) m, in the frame of the payload's link
    com_error: float  # m, by which the centre may be off
    text: str
    unseen: str  # what the posture cannot show, or nothing


@dataclass(frozen=True)
class _Payload(Load):
    """In place of the one that the settings give."""

    def start(self, scene: Scene, guess: Guess) -> Guess:
        return self.applied(scene, guess, np.array([-scene.settings.payload_mass, 0.0, 0.0, 0.0]))

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.r_[scene.mass, super().spreads(scene, guess)[1:]]


def weigh(tree: Tree, settings: Settings, recent: Recent) -> Weight:
    """Raises ValueError with the reason why it cannot."""
    if not settings.payload_link:
        raise ValueError("Cannot weigh the payload: no link is named. Set 'payload.link'.")
    if settings.is_legged or not settings.effort_includes_gravity:
        raise ValueError(
            "Cannot weigh the payload: weighing needs an arm whose effort includes gravity. Set "
            "'payload.mass' and 'payload.com' instead."
        )
    settings, load = replace(settings, payload_com_error=0.0), _Payload(settings.payload_link)
    blocks = recent.blocks(recent.closed - round(_SPAN / BLOCK))
    blocks = blocks.where(np.cumsum(blocks.seconds) > blocks.seconds.sum() - _SPAN)
    readings = readings_of(blocks, tree, settings, blocks.collision, _WINDOW)
    if not len(readings.time):
        raise ValueError("Cannot weigh the payload: there are too few samples. Call again in 1 s.")
    scene, thresholds = _scene(tree, settings, readings)
    masses, _ = masses_left(scene, scene.given, load, -readings.residual, thresholds)
    scene, thresholds = _scene(tree, settings, readings.where(slice(steady_start(masses), None)))
    fitted = fit(scene, [load])
    _refuse_if_unexplained(scene, fitted, thresholds)
    return _worded(scene, fitted, load)


def _scene(tree: Tree, settings: Settings, readings: Readings) -> tuple[Scene, Array]:
    """The model is trusted as far as the thresholds say, which come second."""
    scene, thresholds = Scene(tree, settings, readings), np.ones_like(readings.effort)
    state = (each[:, scene.first :] for each in (readings.effort, readings.v, readings.direction))
    thresholds[:, scene.first :] = steady_thresholds(joint_errors(tree, settings), *state)
    scene.floor = _LEAST_ERROR * thresholds.mean(axis=0)
    return scene, thresholds


def _refuse_if_unexplained(scene: Scene, fitted: Fit, thresholds: Array) -> None:
    ratios = scene.rms(fitted.errors / thresholds)
    if ratios.max() > 1.0:
        row = int(ratios.argmax())
        raise ValueError(
            f"Cannot weigh the payload: no load explains the residual. The best one leaves "
            f"{scene.rms(fitted.errors)[row]:.3g} on '{scene.name(row)}', which is above its "
            "threshold. Make sure that nothing touches the arm, or calibrate it."
        )


def _worded(scene: Scene, fitted: Fit, load: _Payload) -> Weight:
    values, covariance = fitted.values[load], fitted.covariances[load]
    mass, error, spreads = values[0], np.sqrt(covariance[0, 0]), load.spreads(scene, scene.given)
    if error > _SEEN * spreads[0]:
        raise ValueError(
            f"Cannot weigh the payload: in this posture, a weight on '{load.link}' loads no joint. "
            "Move the arm outwards, and call again."
        )
    if mass < -3.0 * error:
        raise ValueError(
            f"Cannot weigh the payload: '{load.link}' seems to carry {mass:.3g} kg. Something "
            "supports it, or the description is too heavy. Let it hang free, or calibrate."
        )
    mass, com = max(mass, 0.0), load.centre(scene, values * (mass > 0.0))
    variances, axes = np.linalg.eigh(covariance[1:, 1:])
    hidden = axes.T[np.sqrt(variances) > _SEEN * spreads[1]]
    directions = " and ".join(str((np.round(each, 1) + 0.0).tolist()) for each in hidden)
    unseen = (
        f"In this posture, the centre of mass cannot be measured along {directions}, so "
        "'payload.com' stays near its old value there. Tilt the load, and weigh again."
    ) * bool(directions and mass)
    place = (np.round(com, 3) + 0.0).tolist()
    text = (
        f"'{load.link}' carries {mass:.3g} kg, with an uncertainty of {error:.1g} kg, at {place} "
        f"m. {unseen}"
    )
    # The joints' effort scales differ, so what the fit leaves here may be larger elsewhere.
    left = scene.rms(fitted.errors).max() / (EARTH_GRAVITY * mass) if mass else np.inf
    com_error = min(np.sqrt(variances.max()) + left, spreads[1])
    return Weight(float(mass), com, float(com_error), text.rstrip(), unseen)
