"""Whether the positions are ones that this robot can have, and can have reached."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._model.description import Drive
from .._model.tree import Tree
from .._settings.settings import Settings
from .._streams.faults import GRAVITY, NOTHING, Cause, is_on, report
from .._streams.sample import Sample
from .doubts import Doubts, doubt, withhold
from .motion import Motion, travel

_LEAST_SLACK = 1.0  # m beyond the limits of a joint that slides. One that turns gets a whole turn.
_LEAST_JUMP = 0.05  # rad or m. Backlash and an encoder's noise stay below it.
_SPEED_MARGIN = 3.0  # A joint may be so much faster between two samples than at them.
_HARDEST = 500.0  # rad/s² or m/s²: a leg can dart and stop again between two slow samples
_FASTEST = 30.0  # rad/s or m/s, for a joint that reports no velocity
_RETURN = 0.5  # s within which a jump back shows a second publisher


class Positions(State):
    """(joints,) each, in the driver's own zero."""

    lowest: Floats  # that can be true
    highest: Floats
    limit: Floats  # the larger of the description's two, in size
    jump: Floats  # the last
    jumped_at: Floats  # s

    def __init__(self, tree: Tree, settings: Settings, motion: Motion) -> None:
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        slack = np.array(list(map(_slack, drives, motion.wraps)))
        offsets = np.array([settings.joint(name).position_offset for name in tree.joint_names])
        lower, upper = np.array([(drive.lower, drive.upper) for drive in drives]).T
        self.lowest, self.highest = lower - slack - offsets, upper + slack - offsets
        self.limit = np.maximum(np.abs(lower), np.abs(upper))
        self.jump, self.jumped_at = np.zeros((2, len(drives)))


def _slack(drive: Drive, turns: bool) -> float:
    return math.tau if turns else max(_LEAST_SLACK, 2.0 * (drive.upper - drive.lower))


@inline
def check_limits(positions: Positions, sample: Sample, doubts: Doubts) -> None:
    worst, factor = -1, 0.0
    for j in range(len(positions.limit)):
        is_outside = not positions.lowest[j] <= sample.position[j] <= positions.highest[j]
        if is_outside and abs(sample.position[j]) >= factor * positions.limit[j]:
            worst, factor = j, abs(sample.position[j]) / positions.limit[j]
    if worst >= 0:
        doubt(doubts, Cause.OUTSIDE_LIMITS, NOTHING, worst, factor)


@inline
def _is_jump(motion: Motion, sample: Sample, j: int, dt: float) -> bool:
    speed = 0.5 * (abs(sample.velocity[j]) + abs(motion.velocity[j]))
    fastest = _FASTEST if math.isnan(speed) else _SPEED_MARGIN * speed
    return abs(travel(motion, sample, j)) > _LEAST_JUMP + fastest * dt + _HARDEST * dt**2


@inline
def check_jumps(
    positions: Positions, motion: Motion, sample: Sample, dt: float, doubts: Doubts
) -> bool:
    """Whether this sample is cut off from the last. One jump costs only itself."""
    jumped, returned = -1, -1
    for j in range(len(positions.jump)):
        if _is_jump(motion, sample, j, dt):
            jump = travel(motion, sample, j)
            is_soon = doubts.now - positions.jumped_at[j] < _RETURN
            goes_back = -2.0 < positions.jump[j] / jump < -0.5
            positions.jump[j], positions.jumped_at[j] = jump, doubts.now
            jumped = j
            if is_soon and goes_back:
                returned = j
    if returned >= 0:
        doubt(doubts, Cause.ALTERNATING_POSITIONS, NOTHING, returned, abs(positions.jump[returned]))
    elif jumped >= 0:
        report(doubts.tally, Cause.POSITION_JUMP, jumped, positions.jump[jumped])
    if jumped >= 0:
        withhold(doubts, Cause.POSITION_JUMP, GRAVITY, 0.0)
    return jumped >= 0 and is_on(doubts.tally, Cause.POSITION_JUMP)
