"""Fits the thresholds: how the error that is left grows with each of its causes."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._dynamics.coriolis import algorithm_1
from .._dynamics.workspace import Workspace
from .._estimation.errors import (
    ACCELERATION,
    CARRIED,
    IMPACT,
    LOAD,
    MOVING,
    REST,
    SPEED,
    joint_error,
)
from .._estimation.limbs import Limbs
from .._model.geometry import Array, Mask
from .._model.sizes import joint_sizes
from .._model.tree import Tree
from .._settings.settings import Settings
from .regressor import Windows
from .samples import Samples, Stretch

_BLOCK = 0.05  # s, of which each gives its largest error
_MOST_BLOCKS = 6000
_MARGIN = 1.6  # of a threshold over the largest error of the recording
_DRIFT = 0.01  # of the effort limit
_LOAD, _LEG_LOAD, _FRICTION = 0.025, 0.1, 0.2  # least shares of those that are error
_BRIEF = 15.0  # s, of a recording that raises those by half
_MOST_INERTIA = 0.3  # An error near the whole of it would hide every push that moves the joint.
_LEAST_PEAK = 1.7  # RMS errors: what a longer recording would have reached
_TOUCH = 5.0  # RMS errors, beyond which a block is no error of the model
_AROUND_TOUCH = 0.3  # s
_ERRORS = (
    "error_at_rest",
    "error_in_motion",
    "error_per_load",
    "error_per_speed",
    "error_per_acceleration",
)
_SLOWEST_GAIN, _GAINS = 20.0, (400.0, 200.0, 100.0, 50.0, 30.0)
_AFFORDABLE = 1.3  # times the error at the slowest gain
_SOME = 100_000  # samples, which are enough to compare gains


class Peaks(NamedTuple):
    """For each block of time and each row: the largest error, and its causes then."""

    time: Array  # (blocks,)
    errors: Array  # (blocks, nv), NaN where the row says nothing
    causes: Array  # (blocks, nv, 6): one, and those of `Errors`


def peaks_of(samples: Samples, tree: Tree, settings: Settings, most: int = 2**62) -> Peaks:
    limbs = Limbs(tree, settings)
    size = max(round(max(_BLOCK, samples.duration / _MOST_BLOCKS) / samples.period), 2)
    blocks = []
    for stretch in samples.run(
        settings, "residual", "unexplained", "causes", "in_contact", most=most
    ):
        errors = _errors(stretch, tree, limbs, round(0.02 / samples.period))
        errors = np.minimum(errors[1:], errors[:-1])  # A collision takes two samples.
        for start in range(0, len(errors), size):
            at = start + np.nan_to_num(errors[start : start + size], nan=-1.0).argmax(axis=0)
            rows = np.arange(tree.nv)
            causes = np.c_[np.ones(tree.nv), stretch["causes"][at + 1, :, rows]]
            blocks.append((stretch["time"][start], errors[at, rows], causes))
    peaks = Peaks(*map(np.array, zip(*blocks, strict=True)))
    joints = peaks.causes[:, -len(tree.joint_names) :]
    joints[:, :, 1 + MOVING] *= 1.0 - joints[:, :, 1 + REST]  # The larger of the two counts.
    return peaks


def _errors(stretch: Stretch, tree: Tree, limbs: Limbs, edge: int) -> Array:
    """A leg's error shows only while it swings, and the base's only while something stands."""
    errors, touches = np.abs(stretch["residual"]), stretch["in_contact"] > 0.0
    if tree.floating_base:
        errors[:, :6] += np.abs(stretch["unexplained"][:, :6]) - errors[:, :6]
        errors[~touches.any(axis=1), :6] = np.nan
    for frame, chain in enumerate(limbs.chains):
        near = np.convolve(touches[:, frame], np.ones(2 * edge + 1))[edge : edge + len(touches)] > 0
        errors[np.ix_(near, tree.bodies["v_index"][chain])] = np.nan
    return errors


def choose_gain(samples: Samples, tree: Tree, settings: Settings, moved: Mask) -> float:
    """The highest at which noise adds little to the error that the model leaves."""

    def error(gain: float) -> Array:
        errors = peaks_of(samples, tree, replace(settings, gain=gain), _SOME).errors
        return np.nanquantile(errors[:, -len(moved) :][:, moved], 0.8, axis=0) + 0.01

    least = error(_SLOWEST_GAIN)
    for gain in _GAINS:
        if gain * samples.period <= 1.0 and np.max(error(gain) / least) <= _AFFORDABLE:
            return gain
    return _SLOWEST_GAIN


class Limits(NamedTuple):
    floors: Array  # (nv, 6), of the weights
    caps: Array
    is_default: Mask  # the rows that keep their default thresholds, unless those are too low


class Bands(NamedTuple):
    weights: Array  # (nv, 6): of each cause. NaN for a row that was not fitted.
    touches: Mask  # (blocks,)


def fit_bands(runs: list[Peaks], rows: Mask, limits: Limits, used: Mask) -> Bands:
    """The thresholds stand clear of every run's `used` blocks, but for those that were touches."""
    (floors, caps, is_default), time = limits, runs[0].time
    # Static friction is a bound already. Only what goes beyond it is fitted, and needs a margin.
    bounds = floors * (np.arange(6) == 1 + REST)
    beyond = [np.maximum(run.errors - (run.causes * bounds).sum(axis=2), 0.0) for run in runs]
    floors, shapes, spikes = floors - bounds, {}, np.zeros(len(time), bool)
    for row in np.flatnonzero(rows):
        errors, causes = beyond[0][:, row], runs[0].causes[:, row]
        known = used & ~np.isnan(errors)
        # At rest, noise can hide below that bound. So it is judged in motion, for both.
        if (moving := known & (causes[:, 1 + REST] < 0.5)).sum() >= 10:
            known = moving
        if known.sum() >= 10:
            least, most = 0.1 * floors[row, 0], caps[row] / 3.0
            most[[1 + REST, 1 + MOVING]] = 0.0
            shapes[row] = _shape(errors[known], causes[known], least, most)
            usual = np.maximum(_TOUCH * (causes @ shapes[row]), causes @ floors[row])
            spikes |= errors > usual + causes @ bounds[row]
    marks = np.r_[-np.inf, time[spikes], np.inf]
    after = np.searchsorted(marks, time)
    touches = np.minimum(marks[after] - time, time - marks[after - 1]) <= _AROUND_TOUCH

    weights = np.full(floors.shape, np.nan)
    for row, shape in shapes.items():
        needed = _MARGIN * np.concatenate([each[used & ~touches, row] for each in beyond])
        causes = np.concatenate([run.causes[used & ~touches, row] for run in runs])
        if is_default[row] and not (needed > causes @ floors[row]).any():
            continue
        rest = causes[:, 1 + REST]
        for scale in _LEAST_PEAK * _MARGIN * 1.03 ** np.arange(200):
            weights[row] = np.clip(scale * shape, floors[row], caps[row])
            lacking = np.nan_to_num(needed - causes @ weights[row])
            if not (lacking[rest < 0.5] > 0.0).any():
                break
        weights[row, 1 + REST] = np.max(lacking / np.maximum(rest, 0.5), initial=0.0)
    return Bands(weights + bounds, touches)


def _shape(errors: Array, causes: Array, least: float, caps: Array) -> Array:
    """The weights, none negative, that give each error its likeliest standard deviation."""
    sizes = causes.mean(axis=0)
    is_seen = (causes > 0.2 * causes.max(axis=0)).sum(axis=0) >= 5
    weights = is_seen * (np.mean(errors) + least) / np.maximum(sizes, 1e-9) / len(sizes)
    for _ in range(60):
        expected = causes @ weights
        ratios = np.minimum(errors / expected, 0.6 * _TOUCH) * (errors < _TOUCH * expected)
        weights *= np.sqrt((ratios**2 / expected) @ causes / ((1.0 / expected) @ causes + 1e-30))
        weights = np.minimum(weights, caps)
        weights[0] = max(weights[0], 0.1 * np.median(expected), least)
    return weights


def limits_for(
    tree: Tree, settings: Settings, windows: Windows, moved: Mask, duration: float
) -> Limits:
    """What a recording cannot show. Sensors drift; friction sticks, and changes with heat."""
    limbs, floors, work = Limbs(tree, settings), np.zeros((tree.nv, 6)), Workspace(tree)
    efforts, unseen = np.sqrt((windows.effort**2).mean(axis=0)), 1.0 + _BRIEF / (_BRIEF + duration)
    for row, name in enumerate(tree.joint_names, tree.nv - len(tree.joint_names)):
        terms, drive = (
            settings.joint(name),
            tree.body_joints[tree.joint_bodies[row - tree.nv]].drive,
        )
        load = (
            _LEG_LOAD
            if limbs.column[row] >= 0
            else unseen * (_LOAD + _FRICTION * terms.load_friction)
        )
        floors[row, 0] = max(_DRIFT * min(drive.effort_limit, 200.0), 0.01 * efforts[row], 0.01)
        floors[row, 0] += _FRICTION * terms.coulomb
        floors[row, 1 + REST], floors[row, 1 + LOAD] = terms.coulomb, load
        floors[row, 1 + MOVING] = unseen * _FRICTION * terms.coulomb
        floors[row, 1 + SPEED] = unseen * _FRICTION * terms.viscous
        if not moved[row - tree.nv]:  # Its friction has not been seen.
            usual = joint_error(replace(terms, threshold=0.0), joint_sizes(tree)[row - tree.nv])
            floors[row, :5] = (
                0.5 * usual.least,
                usual.at_rest,
                usual.friction,
                _LEG_LOAD,
                usual.drag,
            )
    q, caps = tree.neutral(), np.full(floors.shape, np.inf)
    q[-len(tree.joint_names) :] = np.median(windows.position, axis=0)
    work.armature = [settings.joint(name).armature for name in tree.joint_names]
    algorithm_1.unchecked(work, q, work.at_rest)
    work.H[:] = np.abs(work.H)
    caps[:, 1 + ACCELERATION] = _MOST_INERTIA * work.H.diagonal()
    floors[:, 1 + ACCELERATION] = unseen * _LOAD * work.H.diagonal()
    if tree.floating_base:
        floors[:6, 0] = 0.025 * 9.81 * tree.mass * np.repeat([1.0, 0.5 * limbs.length], 3)
        floors[:6, 1 + LOAD], floors[:6, 1 + IMPACT], floors[:6, 1 + CARRIED] = 0.08, 0.12, 0.6
        floors[:6] *= unseen
        caps[:6] = np.inf
        caps[:6, 1 + LOAD] = caps[:6, 1 + IMPACT] = 2.0 * _MOST_INERTIA
    return Limits(floors, caps, np.r_[np.zeros(tree.nv - len(moved), bool), ~moved])


def with_bands(settings: Settings, tree: Tree, weights: Array, peaks: Peaks) -> Settings:
    joints, rounded = dict(settings.joints), np.vectorize(lambda x: float(f"{x:.3g}"))(weights)
    for row, name in enumerate(tree.joint_names, tree.nv - len(tree.joint_names)):
        if not np.isnan(rounded[row, 0]):
            errors = dict(zip(_ERRORS, rounded[row, 1:].tolist(), strict=True))
            top = float(f"{peaks.causes[:, row, 1 + SPEED].max():.3g}")
            joints[name] = replace(
                settings.joint(name),
                threshold=float(rounded[row, 0]),
                calibrated_speed=top,
                **errors,
            )
    settings = replace(settings, joints=joints)
    if not tree.floating_base or np.isnan(rounded[:6]).any():
        return settings
    constant, load, carried, impact = (
        tuple(rounded[:6, k].tolist()) for k in (0, 1 + LOAD, 1 + CARRIED, 1 + IMPACT)
    )
    settings = replace(settings, base_constant=constant, base_per_load=load)
    return replace(settings, base_per_impact=impact, base_from_joints=carried)
