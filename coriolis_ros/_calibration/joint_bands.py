"""The joints' thresholds, from the errors that a fit leaves."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._dynamics.coriolis import algorithm_1
from .._dynamics.workspace import Workspace
from .._estimation.joint_errors import STICTION
from .._estimation.joint_errors import usual_error as usual_joint_error
from .._estimation.limbs import Limbs
from .._model.geometry import Array, Mask
from .._model.sizes import JointSize, joint_sizes
from .._settings.settings import JointSettings, Settings
from .envelope import Limits, Row, around, fit_band, spikes, usual_error
from .model import FittedModel
from .peaks import OF_JOINTS, Peaks

# The floors, for what a recording cannot show.
_DRIFT = 0.008  # of the joint's strength, or of its RMS effort
_LEAST = 0.001  # N m or N
_MASS_ERROR = 0.025  # of the load and the inertia, in other postures
_LEG_LOAD = 0.1  # of a leg's load, which shows only in swing; or of a joint that never moved
_SLIDING_ERROR = 0.3  # of Coulomb friction, which also changes with the posture
_HEAT = 0.2  # of friction, by which it changes as the gears warm up
_BRIEF = 15.0  # s, of a recording that raises the shares above by half
_MOST = 0.3  # of the load or the inertia. A push that moves a joint must outgrow its own share.


class Terms(NamedTuple):
    """Of a threshold, under their names as settings."""

    threshold: float
    error_in_motion: float
    error_per_load: float
    error_per_speed: float
    error_per_acceleration: float


_IS_FITTED = np.array([name != "error_in_motion" for name in Terms._fields])


def for_brevity(duration: float) -> float:
    """The factor by which a short recording raises the floors."""
    return 1.0 + _BRIEF / (_BRIEF + duration)


def rounded(value: float) -> float:
    return float(f"{value:.3g}")


def with_joint_bands(settings: Settings, model: FittedModel, peaks: Peaks) -> tuple[Settings, Mask]:
    """With thresholds above the errors of all blocks but the touched ones; and those."""
    tree = model.scene.tree
    limits, statics = zip(*_limits(settings, model, for_brevity(peaks.time[-1])), strict=True)
    terms = list(map(settings.joint, tree.joint_names))
    rows = [_row(peaks, j, static, terms[j]) for j, static in enumerate(statics)]
    usuals = [usual_error(row, each) for row, each in zip(rows, limits, strict=True)]
    fitted = {j: usual for j, usual in enumerate(usuals) if usual is not None}
    is_spike = np.zeros(len(peaks.time), bool)
    for j, usual in fitted.items():
        is_spike |= spikes(rows[j], limits[j], usual)
    touches, joints = around(peaks.time, is_spike), dict(settings.joints)
    borrowed = model.scene.friction(model.fit.guess)[model.scene.first :]
    for j, usual in fitted.items():
        name, band = tree.joint_names[j], fit_band(rows[j], limits[j], usual, ~touches)
        if model.moved[j] or (band.weights > limits[j].floors).any():
            joints[name] = replace(
                terms[j],
                error_at_rest=rounded(statics[j] + band.more_at_rest),
                calibrated_speed=rounded(peaks.causes["speed"][:, j].max()),
                **Terms(*map(rounded, band.weights))._asdict(),
            )
        elif STICTION * borrowed[j] > statics[j]:  # The default thresholds serve, with this.
            at_rest, in_motion = rounded(STICTION * borrowed[j]), rounded(borrowed[j])
            joints[name] = replace(terms[j], error_at_rest=at_rest, error_in_motion=in_motion)
    return replace(settings, joints=joints), touches


def _row(peaks: Peaks, j: int, at_rest: float, terms: JointSettings) -> Row:
    own = {name: peaks.causes[name][:, j] for name in OF_JOINTS}
    sliding = own["moving"] * (1.0 - own["resting"])  # The larger of the two counts.
    causes = np.column_stack(
        [np.ones(len(sliding)), sliding, own["load"], own["speed"], own["jolt"]]
    )
    static = own["resting"] * (at_rest + STICTION * terms.load_friction * own["load"])
    return Row(peaks.errors[:, j - peaks.causes["load"].shape[1]], causes, own["resting"], static)


def _limits(settings: Settings, model: FittedModel, unseen: float) -> list[tuple[Limits, float]]:
    """Each with the least `error_at_rest`."""
    tree, first = model.scene.tree, model.scene.first
    efforts = np.sqrt((model.scene.readings.effort[:, first:] ** 2).mean(axis=0))
    is_of_a_leg, inertias = Limbs(tree, settings).column[first:] >= 0, _inertias(settings, model)
    limits = []
    for j, size in enumerate(joint_sizes(tree)):
        terms = settings.joint(tree.joint_names[j])
        if model.moved[j]:
            floors, static = _fitted_floors(terms, max(size.strength, efforts[j]), unseen)
        else:
            floors, static = _unseen_floors(terms, size)
        floors = floors._replace(error_per_acceleration=unseen * _MASS_ERROR * inertias[j])
        if is_of_a_leg[j]:
            floors = floors._replace(error_per_load=_LEG_LOAD)
        caps = Terms(np.inf, np.inf, _MOST, np.inf, _MOST * inertias[j])
        limits.append((Limits(np.array(floors), np.array(caps), _IS_FITTED), static))
    return limits


def _fitted_floors(terms: JointSettings, strength: float, unseen: float) -> tuple[Terms, float]:
    floors = Terms(
        threshold=max(_DRIFT * strength, _LEAST),
        error_in_motion=unseen * _SLIDING_ERROR * terms.coulomb,
        error_per_load=unseen * (_MASS_ERROR + _HEAT * terms.load_friction),
        error_per_speed=unseen * _HEAT * terms.viscous,
        error_per_acceleration=0.0,
    )
    return floors, STICTION * terms.coulomb


def _unseen_floors(terms: JointSettings, size: JointSize) -> tuple[Terms, float]:
    """Of a joint whose friction has not shown."""
    usual = usual_joint_error(terms, size)
    return Terms(0.5 * usual.least, usual.friction, _LEG_LOAD, usual.drag, 0.0), usual.at_rest


def _inertias(settings: Settings, model: FittedModel) -> Array:
    """(joints,): H's diagonal in the recording's middle posture."""
    tree, q = model.scene.tree, np.median(model.scene.readings.q, axis=0)
    work, count = Workspace(tree), len(tree.joint_names)
    work.armature = [settings.joint(name).armature for name in tree.joint_names]
    algorithm_1.unchecked(work, q, work.at_rest)
    return np.maximum(work.H.diagonal()[-count:], 0.0)  # Rounding can leave less, on a point mass.
