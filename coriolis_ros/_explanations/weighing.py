"""Fits the payload to the last second, in motion or at rest."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimation.joint_errors import joint_errors, steady_thresholds
from .._estimation.recent import BLOCK, Blocks
from .._estimation.step import Core
from .._model.geometry import Array
from .._model.sizes import moving_mass, reaches
from .._model.tree import Tree
from .._settings.settings import Settings
from .chain import Chain, under
from .readings import Readings, readings_of
from .steady import steady_start

_SPAN, _SHORTEST = 1.2, 0.1  # s
_WINDOW = 0.06  # s, short enough to show when the load came
_LEAST_ERROR = 0.02  # of a threshold, for a joint's error over the span
_UNSEEN_ERROR = 2.0  # times the misfit, since a load takes up some of the model's error
_LEVER = 0.1  # of the robot's reach: how far a load's centre may be from where it was thought
_SEEN = 0.5  # of that spread. Along a direction with more left, the centre is not known.
_PASSES = 6


class Weight(NamedTuple):
    mass: float  # kg
    com: Array  # (3,) m, in the frame of the payload's link
    com_error: float  # m, in its least certain direction
    text: str
    unseen: str  # what the posture cannot show, or nothing


def weigh(core: Core, settings: Settings) -> Weight:
    """Raises ValueError with the reason why it cannot."""
    if not settings.payload_link:
        raise ValueError("No link is named to carry a load. Set 'payload.link'.")
    if settings.is_legged or not settings.effort_includes_gravity:
        raise ValueError(
            "A load is weighed by the effort of an arm's joints, with gravity in it. "
            "Set 'payload.mass' and 'payload.com' instead."
        )
    settings = replace(settings, payload_com_error=0.0)
    blocks = core.recent.blocks(core.recent.closed - round(_SPAN / BLOCK))
    readings = _readings(blocks, settings)
    observed = core.observed[-core.joints :].copy()
    everything = _Scales(core.work.tree, settings, readings, observed)
    readings = readings.where(slice(steady_start(everything.masses()), None))
    return _Scales(core.work.tree, settings, readings, observed).weight()


def _readings(blocks: Blocks, settings: Settings) -> Readings:
    blocks = blocks.where(np.cumsum(blocks.seconds) > blocks.seconds.sum() - _SPAN)
    readings = readings_of(blocks, settings, blocks.collision, len(blocks.seconds) + 1, _WINDOW)
    if blocks.seconds.sum() < _SHORTEST or not len(readings.time):
        raise ValueError("There are too few samples to weigh by. Call again in a second.")
    return readings


class _Scales:
    """A least-squares problem, in which each joint counts once, in units of its threshold."""

    def __init__(self, tree: Tree, settings: Settings, readings: Readings, observed: Array) -> None:
        self._settings, self._gravity = settings, readings.gravity
        self._chain = Chain(tree, readings.position, readings.velocity, readings.acceleration)
        self._body, self._placement = tree.frame(settings.payload_link)
        self._spread, self._heaviest = _LEVER * reaches(tree).max(), moving_mass(tree)
        thresholds = steady_thresholds(
            joint_errors(tree, settings), readings.effort, readings.velocity, readings.direction
        )
        self._weights = observed / (thresholds * np.sqrt(len(readings.time)))
        self._rows = observed.sum()
        self._given = np.array(settings.payload_com)
        carried = settings.payload_mass * self._columns(self._given)[:, :, 0]
        self._torques = carried - self._weights * readings.residual

    def _columns(self, com: Array) -> Array:
        """(n, joints, 4): of a unit of mass at `com`, and of its moment along the link's axes."""
        columns = under(
            self._gravity, self._chain.by_mass(self._body, self._placement[:3] @ [*com, 1])
        )
        columns[:, :, 1:] = columns[:, :, 1:] @ self._placement[:3, :3]
        return np.asarray(columns * self._weights[:, :, None])

    def masses(self) -> Array:
        """(n,): what each reading alone says."""
        column = self._columns(self._given)[:, :, 0]
        return np.asarray((column * self._torques).sum(axis=1) / (column**2 + 1e-12).sum(axis=1))

    def weight(self) -> Weight:
        mass, com, error = float(self.masses().mean()), self._given, _LEAST_ERROR
        priors = np.array([self._heaviest, *[self._spread] * 3]) ** -2.0
        for _ in range(_PASSES):  # Gauss-Newton, with the centre drawn to the given one.
            columns = self._columns(com).reshape(-1, 4)
            left = self._torques.ravel() - mass * columns[:, 0]
            slopes = columns * [1.0, mass, mass, mass]
            covariance = np.linalg.inv(slopes.T @ slopes / error**2 + np.diag(priors))
            pull = slopes.T @ left / error**2 - priors * np.r_[0.0, com - self._given]
            step = covariance @ pull
            mass, com = mass + step[0], com + step[1:]
            misfit = np.linalg.norm(left - slopes @ step) / np.sqrt(self._rows)
            error = max(_UNSEEN_ERROR * float(misfit), _LEAST_ERROR)
        return self._worded(mass, com, covariance)

    def _worded(self, mass: float, com: Array, covariance: Array) -> Weight:
        link, error = self._settings.payload_link, np.sqrt(covariance[0, 0])
        if error > _SEEN * self._heaviest:
            raise ValueError(
                f"In this posture no joint feels a weight on '{link}'. Reach out, and call again."
            )
        if mass < -3.0 * error:
            raise ValueError(
                f"'{link}' seems to carry {mass:.3g} kg, so something holds it up, or the "
                "description is too heavy. Let it hang free, or calibrate."
            )
        mass, com = (mass, com) if mass > 0.0 else (0.0, self._given)
        variances, axes = np.linalg.eigh(covariance[1:, 1:])
        hidden = axes.T[np.sqrt(variances) > _SEEN * self._spread]
        directions = " and ".join(str((np.round(each, 1) + 0.0).tolist()) for each in hidden)
        unseen = (
            f"This posture cannot show where its centre lies along {directions}, so there "
            "'payload.com' stays near what it was. Tilt the load, and weigh again."
        ) * bool(directions and mass)
        place = (np.round(com, 3) + 0.0).tolist()
        text = f"'{link}' carries {mass:.3g} kg, give or take {error:.1g}, at {place} m. {unseen}"
        return Weight(float(mass), com, float(np.sqrt(variances.max())), text.rstrip(), unseen)
