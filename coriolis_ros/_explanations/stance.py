"""Eliminates the unknown forces on standing feet, by moving their legs' rows into the base's."""

from __future__ import annotations

import numpy as np

from .._estimation.base_errors import levers
from .._estimation.limbs import Limbs
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .._settings.settings import Settings
from .readings import Readings
from .states import States

_JOINT_ERROR = 0.002  # of the weight at a limb's length, in a window's mean
_MOST_UNSEEN = 0.25  # of the weight. A row of the base in which more may hide says nothing.


def without_feet(
    tree: Tree, settings: Settings, readings: Readings, states: States
) -> tuple[Array, Mask]:
    """What takes the forces out of a reading's rows, (n, nv, nv), and which rows are then known."""
    limbs, count = Limbs(tree, settings), len(readings.time)
    rows = [np.zeros((count, 0, tree.nv))]
    for frame, name in enumerate(limbs.frames):
        contact = settings.contact(name)
        _, J = states.place(name, contact.offset)
        down = readings.gravity / np.linalg.norm(readings.gravity.mean(axis=0))
        J[:, :3] += contact.radius * np.cross(J[:, 3:], down[:, :, None], axis=1)
        spreads = np.outer(readings.may_stand[:, frame], limbs.spreads(frame))
        rows.append(J[:, : limbs.components[frame]] * spreads[:, :, None])
    J = np.concatenate(rows, axis=1)
    base, legs = J[:, :, :6], J[:, :, 6:] / (_JOINT_ERROR * limbs.weight * limbs.length)
    left = np.linalg.inv(np.eye(J.shape[1]) + legs @ legs.transpose(0, 2, 1))
    keep = np.tile(np.eye(tree.nv), (count, 1, 1))
    keep[:, :6, 6:] -= (
        base.transpose(0, 2, 1) @ left @ legs / (_JOINT_ERROR * limbs.weight * limbs.length)
    )
    unseen = np.sqrt(np.einsum("nki,nkl,nli->ni", base, left, base))
    is_seen = unseen < _MOST_UNSEEN * limbs.weight * levers(limbs.length)
    is_seen &= readings.stands.any(axis=1, keepdims=True)  # In the air, a harness may hold it.
    return keep, np.c_[is_seen, ~legs.any(axis=1)]
