"""The smallest push that some thresholds notice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.base_errors import BaseModel
from .._estimation.joint_errors import DEVIATION, joint_errors, steady_thresholds
from .._estimation.limbs import Limbs
from .._model.geometry import Array
from .._model.hands import tip_bodies
from .._model.sizes import EARTH_GRAVITY
from .._model.tree import Tree
from .._settings.settings import Settings
from .states import States

_POSTURES, _DIRECTIONS = 100, 24
_WORKING_SPEED = 1.0  # rad/s or m/s
_WIDEST = np.pi  # rad either way, for a joint without limits


class Pushes(NamedTuple):
    """N that are noticed in half of all postures and directions, and in 9 of 10."""

    usual: float
    worst: float

    @classmethod
    def among(cls, sizes: Array) -> Pushes:
        return cls(*np.quantile(sizes, [0.5, 0.9]).tolist())


def tip_link(tree: Tree) -> str:
    body = max(tip_bodies(tree), key=lambda tip: len(tree.ancestors(tip)))
    return tree.body_joints[body].child


def smallest_pushes(tree: Tree, positions: Array, above: Array, below: Array) -> Pushes:
    """On `tip_link`, for the joints' positions and thresholds, (n, joints) each."""
    _, J = States.of_joints(tree, positions).place(tip_link(tree))
    directions = np.random.default_rng(0).normal(size=(3, _DIRECTIONS))
    directions /= np.linalg.norm(directions, axis=0)
    loads = J[:, :3, -positions.shape[1] :].transpose(0, 2, 1) @ directions
    ratios = np.maximum(loads / above[:, :, None], -loads / below[:, :, None]).max(axis=1)
    return Pushes.among(1.0 / np.maximum(ratios, np.finfo(float).eps))


def sensitivity(tree: Tree, settings: Settings) -> str:
    """From the settings alone, so that nobody is deaf without knowing."""
    if settings.is_legged:
        return (
            f"The smallest push that will be noticed is about {_on_the_trunk(tree, settings):.0f} "
            f"N sideways on '{tree.base_link}' while the robot stands. It is larger while the "
            "robot walks."
        )
    resting, moving = (_in_any_posture(tree, settings, speed) for speed in (0.0, _WORKING_SPEED))
    text = (
        f"The smallest push that will be noticed on '{tip_link(tree)}' is {resting.usual:.3g} N "
        f"at rest and {moving.usual:.3g} N at {_WORKING_SPEED:g} rad/s, in half of all postures "
        f"and directions. In 90% of them, it is at most {resting.worst:.3g} and "
        f"{moving.worst:.3g} N."
    )
    if settings.contact_frames:
        text += (
            f" A push that a force at {list(settings.contact_frames)} explains is reported as a "
            "contact. It is a collision only if it exceeds that frame's 'limit'."
        )
    return text


def _in_any_posture(tree: Tree, settings: Settings, speed: float) -> Pushes:
    lower, upper = _ranges(tree)
    positions = np.random.default_rng(0).uniform(lower, upper, (_POSTURES, len(tree.joint_names)))
    still = np.zeros_like(positions)
    gravity = settings.gravity if settings.base == "fixed" else (0.0, 0.0, -EARTH_GRAVITY)
    loads = States.of_joints(tree, positions).torques(gravity)[:, -positions.shape[1] :]
    errors = joint_errors(tree, settings)
    thresholds = steady_thresholds(errors, loads, still + speed, still + (speed > 0.0))
    thresholds[:, np.isin(tree.joint_names, settings.unobserved_joints)] = np.inf
    return smallest_pushes(tree, positions, thresholds, thresholds)


def _on_the_trunk(tree: Tree, settings: Settings) -> float:
    """With each joint in the middle of its range, and the weight shared by the feet."""
    limbs, still = Limbs(tree, settings), np.zeros((1, len(tree.joint_names)))
    states = States.of_joints(tree, np.mean(_ranges(tree), axis=0)[None])
    errors, variance = joint_errors(tree, settings), np.zeros(2)
    for frame, name in enumerate(limbs.frames):
        J = states.place(name, settings.contact(name).offset)[1][0, : limbs.components[frame], 6:].T
        loads = J[None, :, 2] * limbs.weight / len(limbs.body)
        weighted = J / (DEVIATION * steady_thresholds(errors, loads, still, still).T)
        P = np.linalg.inv(weighted.T @ weighted + np.diag(limbs.spreads(frame) ** -2.0))
        variance += P.diagonal()[:2]
    base = BaseModel(tree, settings, limbs.length)
    threshold = base.constant[:2] + base.from_joints[:2] * np.sqrt(variance) / DEVIATION
    return float(np.minimum(threshold, base.steady[:2]).max())


def _ranges(tree: Tree) -> Array:
    """(2, joints)."""
    drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
    return np.clip([(each.lower, each.upper) for each in drives], -_WIDEST, _WIDEST).T
