"""Fits the model, and gives it back as settings."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._logs.log import LogError
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.robot import build_tree
from .._settings.settings import JOINT_RULES, Settings
from .fit import Choice, Problem, Solution
from .inertias import BodyInertias
from .regressor import LAGS, TERMS, Windows, collect
from .samples import Samples
from .selection import select

_FEWEST_WINDOWS = 12
_LEAST_TRAVEL = 0.1, 0.01  # rad, m
_LEAST_SWING = 0.2  # of that, for a leg in the air
_LEAST_WINDOWS_EACH_WAY = 3
_WIDE = 1.0  # rad, over which a spring or a ripple can be told from a bias


class FittedModel(NamedTuple):
    whole: Settings
    without_held_back: Settings
    moved: Mask  # by joint
    stands: bool  # whether the base's rows were fitted
    windows: Windows
    both_ways: Mask  # by joint
    errors: Array  # (nv,) the usual size of what is left in a window


def fit_model(samples: Samples, settings: Settings, detector: Settings) -> FittedModel:
    """`detector` tells the feet that swing from those that stand."""
    # A payload stays apart from the links, so that it can still be changed.
    tree, own = (
        build_tree(samples.description, s) for s in (settings, replace(settings, payload_mass=0.0))
    )
    windows = collect(samples, tree, detector)
    if len(windows.time) < _FEWEST_WINDOWS:
        raise samples.too_short()
    names, base = tree.joint_names, tree.nv - len(tree.joint_names)
    moved, both_ways, travel = _moved(tree, windows, bool(settings.contact_frames))
    stands = bool(base and windows.is_known[:, 0].sum() >= 10)
    if not (moved.any() or stands):
        raise LogError(
            f"All joints moved too little to be fitted: {', '.join(names)}. "
            f"Record each moving at least {_LEAST_TRAVEL[0]} rad, in both directions."
        )
    inertias = BodyInertias(tree, own, set(np.array(names)[moved]), stands)

    is_bounded = [np.isfinite(tree.body_joints[body].drive.upper) for body in tree.joint_bodies]
    allowed = np.zeros((tree.nv, len(TERMS)), bool)
    allowed[base:] = moved[:, None]
    has_spring = np.array([bool(settings.joint(name).stiffness) for name in names])
    allowed[base:, TERMS.index("bias")] &= both_ways  # One way, it cannot be told from friction.
    allowed[base:, TERMS.index("stiffness")] &= (travel > _WIDE) & is_bounded & ~has_spring
    allowed[base:, TERMS.index("ripple_sin") :] &= (travel > _WIDE)[:, None]
    allowed[base:, TERMS.index("load_friction")] &= not stands  # No swing shows it under load.
    given = np.zeros(allowed.shape)
    given[base:] = [[getattr(settings.joint(name), term) for term in TERMS] for name in names]
    stays = has_spring[:, None] & np.isin(TERMS, ("stiffness", "bias"))
    given[base:][moved[:, None] & ~stays] = 0.0  # A term that does not help is then left out.
    start = Solution(np.zeros((len(inertias.free), 10)), given, np.zeros(len(LAGS)))
    lags = np.array([moved.any(), stands and moved.any() and settings.base == "imu"])
    problem = Problem(windows, inertias, start)
    fits = select(problem, samples.fold(windows.time), Choice(0.3, allowed, lags))
    both = (_with_solution(settings, names, moved, inertias, each) for each in fits[:2])
    return FittedModel(next(both), next(both), moved, stands, windows, both_ways, problem.noise)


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
            value = max(value, 1e-9) if is_mjcf and term in TERMS[:3] else value
            terms[term] = float(f"{np.clip(value, *JOINT_RULES[term].limits or ()):.6g}")
        joints[name] = replace(settings.joint(name), **terms)
    links = {**settings.links, **inertias.link_numbers(solution.shapes)}
    effort_lag, imu_lag = (round(float(np.clip(lag, -0.05, 0.05)), 5) for lag in solution.lags)
    return replace(settings, joints=joints, links=links, effort_lag=effort_lag, imu_lag=imu_lag)
