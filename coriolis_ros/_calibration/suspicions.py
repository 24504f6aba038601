"""What is wrong with a fit that has passed: it is never passed in silence."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._estimation.contacts import ContactRule
from .._estimation.limbs import Limbs
from .._model.geometry import Array
from .._model.sizes import joint_sizes
from .._model.tree import Tree
from .._settings.settings import Settings
from .model import FittedModel
from .samples import Samples

# A row is unexplained if its usual error passes both.
_OF_STRENGTH, _OF_EFFORT = 0.015, 0.08
_OF_POSTURE = "bias", "stiffness", "ripple_sin", "ripple_cos"
_TAKEN = 0.5  # of the force that is a contact
_SOME = 40_000  # samples


class Remark(NamedTuple):
    sentence: str
    wish: str = ""  # what to record instead


def suspicions(
    samples: Samples, tree: Tree, model: FittedModel, given: Settings, fitted: Settings
) -> list[Remark]:
    if given.is_legged:
        return []
    return _unexplained_rows(tree, model) + _forces_taken(samples, tree, given, fitted)


def _unexplained_rows(tree: Tree, model: FittedModel) -> list[Remark]:
    joints = len(tree.joint_names)
    efforts = np.sqrt((model.windows.effort[:, -joints:] ** 2).mean(axis=0))
    strengths = np.array([size.strength for size in joint_sizes(tree)])
    errors = model.errors[-joints:]
    is_left = model.moved & (errors > np.maximum(_OF_STRENGTH * strengths, _OF_EFFORT * efforts))
    return [
        Remark(
            f"The row of '{tree.joint_names[j]}' stays unexplained: {errors[j]:.2g} of its RMS "
            f"effort of {efforts[j]:.2g} fits nothing, and its threshold is wide for that. A "
            "contact, a changing load, a cable or a coupled joint can do this.",
            f"{tree.joint_names[j]} moving alone, untouched and with one load",
        )
        for j in np.flatnonzero(is_left)
    ]


def _forces_taken(samples: Samples, tree: Tree, given: Settings, fitted: Settings) -> list[Remark]:
    """A force that follows the posture looks like masses and springs, but not like friction."""
    if not fitted.contact_frames:
        return []
    joints = {
        name: replace(terms, **{term: getattr(given.joint(name), term) for term in _OF_POSTURE})
        for name, terms in fitted.joints.items()
    }
    described = replace(fitted, joints=joints, links=given.links)
    taken = _mean_forces(samples, described) - _mean_forces(samples, fitted)
    touches = ContactRule(fitted, Limbs(tree, fitted)).touch
    return [
        Remark(
            f"The fit has taken a force of {force:.2g} N at '{frame}' for error of the model. If "
            "that was a contact, this file will hide it.",
            f"free motion, in which nothing touches {frame}",
        )
        for frame, force, touch in zip(fitted.contact_frames, taken, touches, strict=True)
        if force > _TAKEN * touch
    ]


def _mean_forces(samples: Samples, settings: Settings) -> Array:
    """(frames,): the mean of each one's size."""
    runs = samples.run(settings, "wrenches", most=_SOME)
    sizes = [np.linalg.norm(run["wrenches"][:, :, :3], axis=2) for run in runs]
    return np.asarray(np.concatenate(sizes).mean(axis=0))
