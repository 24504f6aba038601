"""What a user would get from some settings: errors, alarms, and the smallest push noticed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._dynamics.frames import link_jacobian
from .._dynamics.workspace import Workspace
from .._estimation.limbs import Limbs
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .samples import HELD_BACK, Samples

_POSTURES, _DIRECTIONS = 200, 24


class Judgement(NamedTuple):
    """The first three are of the samples held back, outside any touch."""

    rms: Array  # (nv,), NaN for a row that never shows its error
    alarms: int
    alarmed: float  # the share of the time
    thresholds: Array  # (nv,), the medians
    pushes: tuple[float, float]  # N on `link` that are noticed in half of all cases, and in 9 of 10
    link: str


def judge(
    samples: Samples, tree: Tree, settings: Settings, blocks: Array, touches: Mask
) -> Judgement:
    limbs, squares, counts = Limbs(tree, settings), np.zeros(tree.nv), np.zeros(tree.nv)
    alarms, alarmed, judged, was_alarmed = 0, 0, 0, False
    postures: list[tuple[Array, Array]] = []
    every = max(samples.count // _POSTURES, 1)
    parts = "residual", "unexplained", "collision", "in_contact", "thresholds", "q", "dt"
    for run in samples.run(settings, *parts):
        block = np.maximum(np.searchsorted(blocks, run["time"], "right") - 1, 0)
        counted = (samples.fold(run["time"]) == HELD_BACK) & ~touches[block]
        errors, feet = run["residual"], run["in_contact"] > 0.0
        collided = counted & (run["collision"] > 0.0)
        if settings.is_legged:
            errors[:, :6] = np.where(
                feet.any(axis=1, keepdims=True), run["unexplained"][:, :6], np.nan
            )
        for frame, chain in enumerate(limbs.chains):
            errors[np.ix_(feet[:, frame], tree.bodies["v_index"][chain])] = np.nan
        squares += np.nansum(errors[counted] ** 2, axis=0)
        counts += (~np.isnan(errors[counted])).sum(axis=0)
        alarms += int((np.diff(np.r_[was_alarmed, collided].astype(int)) > 0).sum())
        alarmed, judged, was_alarmed = (
            alarmed + collided.sum(),
            judged + counted.sum(),
            collided[-1],
        )
        some = np.flatnonzero(run["dt"] > 0.0)[every // 2 :: every]
        postures += zip(run["q"][some], run["thresholds"][some], strict=True)
    rms = np.sqrt(squares / np.where(counts > 0, counts, np.nan))
    thresholds = np.median([limits.mean(axis=0) for _, limits in postures], axis=0)
    link = tree.base_link if settings.is_legged else _farthest_link(tree)
    pushes = _smallest_pushes(tree, link, postures, settings.is_legged)
    return Judgement(rms, alarms, alarmed / max(judged, 1), thresholds, pushes, link)


def _farthest_link(tree: Tree) -> str:
    return tree.body_joints[
        max(tree.joint_bodies, key=lambda body: len(tree.ancestors(body)))
    ].child


def _smallest_pushes(
    tree: Tree, link: str, postures: list[tuple[Array, Array]], is_sideways: bool
) -> tuple[float, float]:
    work, sizes = Workspace(tree), []
    directions = np.random.default_rng(0).normal(size=(_DIRECTIONS, 3)) * [
        1.0,
        1.0,
        not is_sideways,
    ]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for q, (above, below) in postures:
        J = np.zeros((6, tree.nv))
        link_jacobian.unchecked(work, q.copy(), work.link_numbers[link], J)
        loads = directions @ J[:3]
        sizes.append(1.0 / (np.maximum(loads / above, -loads / below).max(axis=1) + 1e-9))
    half, most = np.quantile(sizes, [0.5, 0.9])
    return float(half), float(most)
