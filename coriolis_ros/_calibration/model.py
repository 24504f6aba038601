"""Fits the model, and gives it back as settings."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._logs.log import LogError
from .._model.geometry import Array, Mask
from .._model.inertia import PARAMETERS
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import JOINT_RULES, RULES, Settings
from .fit import Choice, Problem, Solution
from .inertias import BodyInertias
from .regressor import LAGS, TERMS, Windows, collect
from .samples import Samples
from .selection import SPREADS, select

_FEWEST_WINDOWS = 12
_LEAST_TRAVEL = 0.1, 0.01  # rad, m
_LEAST_SWING = 0.2  # of that, for a leg in the air
_LEAST_WINDOWS_EACH_WAY = 3
ALMOST_ZERO = 1e-9  # for a term that is off, where zero would bring back a default
_WIDE = 1.0  # rad, over which a spring or a ripple can be told from a bias


class FittedModel(NamedTuple):
    whole: Settings
    without_held_back: Settings
    stands: bool  # whether the base's rows were fitted
    windows: Windows
    errors: Array  # (nv,) the usual size of what is left in a window
    # By joint.
    is_observed: Mask
    moved: Mask
    both_ways: Mask


def fit_model(samples: Samples, settings: Settings, detector: Settings) -> FittedModel:
    """`detector` tells the feet that swing from those that stand."""
    tree = build_tree(samples.description, settings)
    windows = collect(samples, tree, detector)
    if len(windows.time) < _FEWEST_WINDOWS:
        raise samples.too_short()
    names = tree.joint_names
    is_observed: Mask = np.logical_or.reduce(windows.is_observed)
    moved, both_ways, travel = _moved(tree, windows, bool(settings.contact_frames))
    stands = tree.floating_base and bool(windows.is_known[:, 0].sum() >= _FEWEST_WINDOWS)
    if not (moved.any() or stands):
        raise LogError(
            f"All joints moved too little to be fitted: {', '.join(np.array(names)[is_observed])}. "
            f"Record each moving at least {_LEAST_TRAVEL[0]} rad, in both directions."
        )
    # A payload stays apart from the links, so that it can still be changed.
    unloaded = build_tree(samples.description, replace(settings, payload_mass=0.0))
    inertias = BodyInertias(tree, unloaded, set(np.array(names)[moved]), stands)

    has_spring = np.array([bool(settings.joint(name).stiffness) for name in names])
    is_bounded = np.isfinite([tree.body_joints[body].drive.upper for body in tree.joint_bodies])
    needs = {
        "load_friction": np.full(len(names), not stands),  # No swing shows it under load.
        "bias": both_ways,  # One way, it cannot be told from friction.
        "stiffness": (travel > _WIDE) & is_bounded & ~has_spring,
        **dict.fromkeys(("ripple_sin", "ripple_cos"), travel > _WIDE),
    }
    allowed, terms = np.zeros((tree.nv, len(TERMS)), bool), np.zeros((tree.nv, len(TERMS)))
    for column, term in enumerate(TERMS):
        allowed[-len(names) :, column] = moved & needs.get(term, True)
        # Any other term starts from zero, so that one which does not help is left out.
        stays = ~moved | (has_spring & (term in ("stiffness", "bias")))
        terms[-len(names) :, column] = stays * [getattr(settings.joint(n), term) for n in names]
    start = Solution(np.zeros((len(inertias.free), PARAMETERS)), terms, np.zeros(len(LAGS)))
    lags = np.array([moved.any(), stands and moved.any() and settings.base == "imu"])

    problem = Problem(windows, inertias, start)
    fits = select(problem, samples.fold(windows.time), Choice(max(SPREADS), allowed, lags))
    whole, trial = (_with_solution(settings, names, moved, inertias, each) for each in fits)
    return FittedModel(whole, trial, stands, windows, problem.noise, is_observed, moved, both_ways)


def _moved(tree: Tree, windows: Windows, has_feet: bool) -> tuple[Mask, Mask, Array]:
    """Which joints went some way, which of those in both directions, and how far each."""
    joints = len(tree.joint_names)
    is_known = windows.is_known[:, -joints:]
    direction = is_known * windows.terms[:, -joints:, TERMS.index("coulomb")]
    each_way = np.minimum((direction > 0.5).sum(axis=0), (direction < -0.5).sum(axis=0))
    travel = np.array(
        [
            np.ptp(q[k]) if k.any() else 0.0
            for q, k in zip(windows.position.T, is_known.T, strict=True)
        ]
    )
    least = np.where(tree.bodies["turn"][tree.joint_bodies] != 0.0, *_LEAST_TRAVEL)
    far = travel >= least * (_LEAST_SWING if has_feet else 1.0)
    return far, far & (each_way >= _LEAST_WINDOWS_EACH_WAY), travel


def _with_solution(
    settings: Settings, names: list[str], moved: Mask, inertias: BodyInertias, solution: Solution
) -> Settings:
    joints, is_mjcf = dict(settings.joints), inertias.is_of_mjcf
    for name, values in zip(
        np.array(names)[moved].tolist(), solution.terms[-len(names) :][moved], strict=True
    ):
        terms = {}
        for term, value in zip(TERMS, values, strict=True):
            # Zero would bring back the value of an MJCF file.
            value = max(value, ALMOST_ZERO) if is_mjcf and term in TERMS[:3] else value
            terms[term] = float(f"{np.clip(value, *JOINT_RULES[term].limits or ()):.6g}")
        joints[name] = replace(settings.joint(name), **terms)
    links = {**settings.links, **inertias.link_numbers(solution.shapes)}
    effort_lag, imu_lag = (
        round(float(np.clip(lag, *RULES[name].limits or ())), 5)
        for name, lag in zip(LAGS, solution.lags, strict=True)
    )
    return replace(settings, joints=joints, links=links, effort_lag=effort_lag, imu_lag=imu_lag)
