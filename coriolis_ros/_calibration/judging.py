"""What a user would get from some settings, on the samples that are held back from the fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.limbs import Limbs
from .._explanations.sensitivity import Pushes, smallest_pushes
from .._model.geometry import Array
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import Settings
from .model import FittedModel
from .peaks import ERROR_PARTS, model_errors
from .samples import Samples

_POSTURES = 200
_BLOCK = 0.1  # s. An error is a mean over so long, so that the gain has little say in it.
_OF_STRENGTH, _OF_EFFORT = 0.01, 0.05  # A joint is unexplained if its usual error passes both.
# Beyond these, a result is refused.
_WORSE, _NEGLIGIBLE = 1.2, 0.02  # times the error before, and of the effort beside that
_MOST_LEFT, _EXPLAINED = 0.5, 0.15  # of the error before, unless it is within this of the effort
_MORE_ALARMED = 0.25  # of the time
_DEAFER = 2.0  # times the smallest push before


class Judgement(NamedTuple):
    errors: Array  # (nv,) the medians of their sizes. NaN for a row that never shows its error.
    scales: Array  # (nv,) the size of each joint's `effort_scale`
    collisions: int
    collided: float  # the share of the time
    touched: Array  # (frames,) the same, for each contact frame
    thresholds: Array  # (nv,) the medians
    pushes: Pushes  # on an arm's tip, or sideways on a legged robot's trunk


def judge(samples: Samples, settings: Settings) -> Judgement:
    tree = build_tree(samples.description, settings)
    limbs, every = Limbs(tree, settings), max(samples.count // _POSTURES, 1)
    size = max(round(_BLOCK / samples.period), 1)
    errors, collisions, touches, postures, thresholds = [], [], [], [], []
    for run in samples.run(settings, *ERROR_PARTS, "collision", "thresholds", "q", "dt"):
        is_held_back = samples.is_held_back(run["time"])
        own = np.ma.masked_invalid(model_errors(run, tree, limbs)[is_held_back])
        blocks = own[: len(own) // size * size].reshape(-1, size, tree.nv)
        errors.append(blocks.mean(axis=1).filled(np.nan))
        collisions.append(run["collision"][is_held_back] > 0.0)
        touches.append(run["in_contact"][is_held_back] > 0.0)
        some = np.flatnonzero(run["dt"] > 0.0)[every // 2 :: every]
        postures.append(run["q"][some])
        thresholds.append(run["thresholds"][some])
    collided, limits = np.concatenate(collisions), np.concatenate(thresholds)
    return Judgement(
        errors=_medians(np.abs(np.concatenate(errors))),
        scales=np.abs([settings.joint(name).effort_scale for name in tree.coordinates]),
        collisions=int((np.diff(collided.astype(int), prepend=0) > 0).sum()),
        collided=float(collided.mean()),
        touched=np.concatenate(touches).mean(axis=0),
        thresholds=np.median(limits.mean(axis=1), axis=0),
        pushes=_pushes(tree, settings, np.concatenate(postures), limits),
    )


def unexplained_rows(model: FittedModel, after: Judgement) -> list[int]:
    scene = model.scene
    bound = np.maximum(_OF_STRENGTH * scene.strength, _OF_EFFORT * scene.effort_size)
    return list(map(int, np.flatnonzero(scene.moved & (after.errors > bound))))


def refusal(model: FittedModel, before: Judgement, after: Judgement) -> str:
    """Why the result must not be written, or nothing."""
    scene = model.scene
    sizes = np.where(np.arange(scene.tree.nv) < scene.first, after.thresholds, scene.strength)
    # An effort in a small unit, such as mA, must not make every result look like a gain.
    errors_before = before.errors * np.minimum(after.scales / before.scales, 1.0)
    effort, was, now = (
        np.linalg.norm(np.nan_to_num(each / sizes))
        for each in (scene.effort_size, errors_before, after.errors)
    )
    if now > _WORSE * was + _NEGLIGIBLE * effort:
        return f"The fit makes the residual {now / was:.2g} times as large"
    if now > max(_MOST_LEFT * was, _EXPLAINED * effort) and not model.settings.is_legged:
        return f"The fit leaves {now / was:.0%} of the residual"
    if after.collided > before.collided + _MORE_ALARMED:
        return f"With the fit, a collision is reported for {after.collided:.0%} of the time"
    is_same_unit = np.array_equal(before.scales, after.scales)
    if (
        is_same_unit
        and not before.collisions
        and after.pushes.usual > _DEAFER * before.pushes.usual
    ):
        return (
            f"The fit raises the smallest detectable push from {before.pushes.usual:.3g} "
            f"to {after.pushes.usual:.3g} N"
        )
    return ""


def _medians(values: Array) -> Array:
    """Of each column's numbers. NaN for a column that has none."""
    columns = (column[~np.isnan(column)] for column in values.T)
    return np.array([np.median(column) if len(column) else np.nan for column in columns])


def _pushes(tree: Tree, settings: Settings, q: Array, thresholds: Array) -> Pushes:
    if settings.is_legged:
        steady = [x or np.inf for x in settings.base_steady[:2]] or np.inf
        return Pushes.among(np.minimum(thresholds[:, 0, :2], steady))
    joints = len(tree.joint_names)
    is_observed = ~np.isin(tree.joint_names, settings.unobserved_joints)
    above, below = np.where(is_observed, thresholds[:, :, -joints:], np.inf).transpose(1, 0, 2)
    return smallest_pushes(tree, q[:, -joints:], above, below)
