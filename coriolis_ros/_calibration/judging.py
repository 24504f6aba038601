"""What a user would get from some settings: errors, alarms, and the smallest push noticed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.limbs import Limbs
from .._explanations.sensitivity import Pushes, smallest_pushes
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .peaks import model_errors
from .samples import HELD_BACK, Samples

_POSTURES = 200


class Judgement(NamedTuple):
    """The first three are of the samples held back, outside any touch."""

    rms: Array  # (nv,), NaN for a row that never shows its error
    alarms: int
    alarmed: float  # the share of the time
    thresholds: Array  # (nv,), the medians
    pushes: Pushes  # on an arm's tip, or sideways on a legged robot's trunk


def judge(
    samples: Samples, tree: Tree, settings: Settings, blocks: Array, touches: Mask
) -> Judgement:
    """`blocks` has the time at which each of `touches` starts."""
    limbs, every = Limbs(tree, settings), max(samples.count // _POSTURES, 1)
    squares, counts = np.zeros((2, tree.nv))
    collisions, postures, thresholds = [], [], []
    parts = "residual", "unexplained", "collision", "in_contact", "thresholds", "q", "dt"
    for run in samples.run(settings, *parts):
        block = np.maximum(np.searchsorted(blocks, run["time"], "right") - 1, 0)
        counted = (samples.fold(run["time"]) == HELD_BACK) & ~touches[block]
        errors = model_errors(run, tree, limbs)[counted]
        squares += np.nansum(errors**2, axis=0)
        counts += (~np.isnan(errors)).sum(axis=0)
        collisions.append(run["collision"][counted] > 0.0)
        some = np.flatnonzero(run["dt"] > 0.0)[every // 2 :: every]
        postures.append(run["q"][some])
        thresholds.append(run["thresholds"][some])
    collided, limits = np.concatenate(collisions), np.concatenate(thresholds)
    return Judgement(
        rms=np.sqrt(squares / np.where(counts > 0, counts, np.nan)),
        alarms=int((np.diff(collided.astype(int), prepend=0) > 0).sum()),
        alarmed=float(collided.sum() / max(len(collided), 1)),
        thresholds=np.median(limits.mean(axis=1), axis=0),
        pushes=_pushes(tree, settings, np.concatenate(postures), limits),
    )


def _pushes(tree: Tree, settings: Settings, q: Array, thresholds: Array) -> Pushes:
    if settings.is_legged:
        steady = [x or np.inf for x in settings.base_steady[:2]] or np.inf
        return Pushes.among(np.minimum(thresholds[:, 0, :2], steady))
    joints = len(tree.joint_names)
    is_observed = ~np.isin(tree.joint_names, settings.unobserved_joints)
    above, below = np.where(is_observed, thresholds[:, :, -joints:], np.inf).transpose(1, 0, 2)
    return smallest_pushes(tree, q[:, -joints:], above, below)
