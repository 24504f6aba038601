"""Whether the locked joints, where a driver reports them, are where they were locked."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Ints, State
from .._model.description import Description, Joint
from .._model.sizes import EARTH_GRAVITY
from .._settings.settings import Settings
from .._streams.faults import NOTHING, Cause, report_once
from .._streams.sample import Sample, wrapped
from .doubts import Doubts, doubt

_NOTABLE_TURN, _NOTABLE_SLIDE = 0.05, 0.005  # rad and m, beyond what a brake lets slip


class Locks(State):
    """By watched joint: those are the last slots of a sample."""

    position: Floats  # in the driver's own zero
    wraps: Ints
    notable: Floats  # how far off is worth a word
    matters: Floats  # how far off changes gravity's torque by half the least threshold

    def __init__(
        self, description: Description, settings: Settings, names: list[str], threshold: float
    ) -> None:
        joints, terms = [description.joints[name] for name in names], map(settings.joint, names)
        self.position = np.array([each.locked_position - each.position_offset for each in terms])
        self.wraps = np.array([joint.kind != "prismatic" for joint in joints], int)
        self.notable = np.where(self.wraps, _NOTABLE_TURN, _NOTABLE_SLIDE)
        slopes = np.array([_torque_for_a_shift(description, joint) for joint in joints])
        with np.errstate(divide="ignore"):
            self.matters = np.maximum(self.notable, 0.5 * threshold / slopes)


def _torque_for_a_shift(description: Description, joint: Joint) -> float:
    """At most, for a unit of the joint's position."""
    poses, moment = {joint.child: np.eye(4)}, 0.0
    for other in description.joints.values():
        if other.parent in poses:
            poses[other.child] = poses[other.parent] @ other.origin
    for link, pose in poses.items():
        *first_moment, mass = pose @ description.links[link].inertia[:, 3]
        moment += mass if joint.kind == "prismatic" else math.hypot(*first_moment)
    return EARTH_GRAVITY * moment


@inline
def check_locks(locks: Locks, sample: Sample, doubts: Doubts) -> None:
    first = len(sample.position) - len(locks.position)
    for k in range(len(locks.position)):
        position = sample.position[first + k]
        away = abs(wrapped(position - locks.position[k], locks.wraps[k]))
        if away > locks.matters[k]:
            doubt(doubts, Cause.LOCKED_JOINT_MATTERS, NOTHING, first + k, position)
        elif away > locks.notable[k]:
            report_once(doubts.tally, Cause.LOCKED_JOINT_MOVES, first + k, away)
