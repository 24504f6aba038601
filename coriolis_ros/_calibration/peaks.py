"""The largest error of each short block of time, and what the thresholds follow at that moment."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._estimation.limbs import Limbs
from .._model.geometry import Array
from .._model.tree import Tree
from .._settings.settings import Settings
from .samples import Samples, Stretch

_BLOCK = 0.05  # s
_MOST_BLOCKS = 6000
_AROUND_STANCE = 0.02  # s in which a foot may touch before that is noticed
ERROR_PARTS = "residual", "filtered", "in_contact"  # that `model_errors` reads
OF_JOINTS = "resting", "moving", "load", "speed", "jolt"
_OF_BASE = "base_load", "impact", "carried"


class Peaks(NamedTuple):
    time: Array  # (blocks,)
    errors: Array  # (blocks, nv), NaN where the row says nothing
    causes: dict[str, Array]  # (blocks, joints) or (blocks, 6), by their names in a record
    steady: Array  # (blocks, 6): the largest on the base, through its slow filters


def peaks_of(samples: Samples, tree: Tree, settings: Settings, most: int | None = None) -> Peaks:
    limbs, first = Limbs(tree, settings), tree.nv - len(tree.joint_names)
    size = max(round(max(_BLOCK, samples.duration / _MOST_BLOCKS) / samples.period), 2)
    names = OF_JOINTS + _OF_BASE * tree.floating_base
    parts = *ERROR_PARTS, "steady", *names
    time, errors, steady, causes = [], [], [], {name: list[Array]() for name in names}
    for stretch in samples.run(settings, *parts, most=most):
        sizes = np.abs(model_errors(stretch, tree, limbs, round(_AROUND_STANCE / samples.period)))
        sizes = np.r_[sizes[:1], np.minimum(sizes[1:], sizes[:-1])]  # A collision takes two.
        for start in range(0, len(sizes), size):
            block = slice(start, start + size)
            at = start + np.nan_to_num(sizes[block], nan=-1.0).argmax(axis=0)
            time.append(stretch["time"][start])
            errors.append(sizes[at, range(tree.nv)])
            steady.append(np.abs(stretch["steady"][block]).max(axis=0))
            for name in names:
                own = at[first:] if name in OF_JOINTS else at[:first]
                causes[name].append(stretch[name][own, range(len(own))])
    by_name = {name: np.array(values) for name, values in causes.items()}
    return Peaks(np.array(time), np.array(errors), by_name, np.array(steady))


def model_errors(stretch: Stretch, tree: Tree, limbs: Limbs, edge: int = 0) -> Array:
    """A leg's error shows only while it swings, and the base's only while something stands.

    A swing is too short for the collision filter, and a leg's errors also weigh its rows in the
    solve for the forces. So a leg's are taken before that filter.
    """
    residual, touches = stretch["residual"], stretch["in_contact"] != 0.0
    errors = np.where((limbs.column >= 0) | np.isnan(residual), residual, stretch["filtered"])
    if not limbs.bear_the_base:
        return errors
    errors[~touches.any(axis=1), :6] = np.nan
    for frame, rows in enumerate(limbs.joint_rows):
        near = np.convolve(touches[:, frame], np.ones(2 * edge + 1))[edge : edge + len(touches)] > 0
        errors[np.ix_(near, np.array(rows, int))] = np.nan
    return errors
