"""Whether positions agree with the velocities, with each other, and with the robot."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats2, Ints, State
from .._estimation.errors import least_threshold
from .._estimation.sample import Sample
from .._model.description import Description
from .._model.tree import Tree
from .._settings.settings import Settings
from .faults import CONTACTS, GRAVITY, NOTHING, Cause, Tally, report
from .joints import Joints, wrapped
from .timeline import SECOND

# By joint: over the present window, then over the recent ones.
MOVED, CLAIMED, WIGGLE, PATH, CLAIMED_PATH, AGREEMENT, PEAK, VERDICT, JUMP, JUMPED_AT = range(10)
UNPROVEN, PROVEN, WRONG = range(3)
_WINDOW, _FEWEST_SAMPLES = 0.05, 4  # s
_MEMORY = 0.95  # a window
_LONGEST_LAG = 0.05  # s, of a filtered velocity
_TOLERANCE = 0.3
_LEAST_JUMP = 0.05  # rad or m
_DOUBT = 1.0  # s for which bad positions taint the good ones among them


class Motion(State):
    position: Floats  # at the last step
    velocity: Floats
    wraps: Ints
    evidence: Floats2
    window: float  # s so far
    samples: int
    doubtful: int  # a joint whose velocity is unproven and has just disagreed, or -1
    bounds: Floats2  # (joints, 3): the least and greatest credible position, and the larger limit
    locks: Floats2  # (watched, 3): the locked position, and how far off is notable, and matters
    doubted_until: float
    doubt: int  # its cause

    def __init__(self, tree: Tree, full: Description, settings: Settings, joints: Joints) -> None:
        self.position, self.velocity = np.zeros((2, joints.count))
        self.wraps, self.evidence = joints.wraps, np.zeros((joints.count, 10))
        self.doubtful = -1
        bounds = []
        for body, wraps in zip(tree.joint_bodies, joints.wraps, strict=False):
            drive = tree.body_joints[body].drive
            slack = math.tau if wraps else max(1.0, 2.0 * (drive.upper - drive.lower))
            limit = max(abs(drive.lower), abs(drive.upper))
            bounds.append((drive.lower - slack, drive.upper + slack, limit))
        least = min(least_threshold(tree.body_joints[body].drive) for body in tree.joint_bodies)
        locks = [_lock(full, settings, name, least) for name in joints.names[joints.with_effort :]]
        self.bounds, self.locks = np.array(bounds), np.reshape(locks, (-1, 3))


def _lock(full: Description, settings: Settings, name: str, threshold: float) -> list[float]:
    """A shift matters once it could change gravity's torque by half the least threshold."""
    joint, poses, moment = full.joints[name], {full.joints[name].child: np.eye(4)}, 0.0
    for other in full.joints.values():
        if other.parent in poses:
            poses[other.child] = poses[other.parent] @ other.origin
    for link, pose in poses.items():
        first_moment = pose @ full.links[link].inertia[:, 3]
        moment += first_moment[3] if joint.kind == "prismatic" else math.hypot(*first_moment[:3])
    notable = 0.005 if joint.kind == "prismatic" else 0.05
    matters = max(notable, 0.5 * threshold / (9.81 * moment + 1e-9))
    return [settings.joint(name).locked_position, notable, matters]


@inline
def time_moved(motion: Motion, sample: Sample) -> float:
    """The time in ns since the last step, by the positions and velocities. NaN at rest."""
    product, square = 0.0, 0.0
    for j in range(len(motion.position)):
        mean = 0.5 * (sample.velocity[j] + motion.velocity[j])
        product += mean * wrapped(sample.position[j] - motion.position[j], motion.wraps[j])
        square += mean * mean
    return SECOND * product / square if square > 1e-4 else math.nan


@inline
def remember(motion: Motion, sample: Sample) -> None:
    for j in range(len(motion.position)):
        motion.position[j], motion.velocity[j] = sample.position[j], sample.velocity[j]


@inline
def _doubt(
    motion: Motion, cause: Cause, slot: int, number: float, now: float, tally: Tally
) -> None:
    motion.doubted_until, motion.doubt = now + _DOUBT, cause.value
    tally.details[cause.value, 0], tally.details[cause.value, 1] = slot, number


@part
def check_positions(motion: Motion, sample: Sample, now: float, tally: Tally) -> int:
    for j in range(len(motion.bounds)):
        if not motion.bounds[j, 0] <= sample.position[j] <= motion.bounds[j, 1]:
            factor = abs(sample.position[j]) / motion.bounds[j, 2]
            if factor > tally.details[Cause.OUTSIDE_LIMITS.value, 1]:
                _doubt(motion, Cause.OUTSIDE_LIMITS, j, factor, now, tally)
            motion.doubted_until, motion.doubt = now + _DOUBT, Cause.OUTSIDE_LIMITS.value
    level, first = CONTACTS, len(sample.position) - len(motion.locks)
    for k in range(len(motion.locks)):
        position = sample.position[first + k]
        away = abs(wrapped(position - motion.locks[k, 0], motion.locks[k, 1] > 0.01))
        if away > motion.locks[k, 2]:
            report(tally, Cause.LOCKED_JOINT_MATTERS, first + k, position)
            level = NOTHING
        elif away > motion.locks[k, 1] and not tally.counts[Cause.LOCKED_JOINT_MOVES.value]:
            report(tally, Cause.LOCKED_JOINT_MOVES, first + k, away)
    if now < motion.doubted_until:
        tally.counts[motion.doubt] += 1
        return NOTHING
    return level


@part
def has_jumped(motion: Motion, sample: Sample, now: float, dt: float, tally: Tally) -> bool:
    jumped = False
    for j in range(len(motion.position)):
        change = wrapped(sample.position[j] - motion.position[j], motion.wraps[j])
        if abs(change) > _LEAST_JUMP:
            speeds = abs(sample.velocity[j]) + abs(motion.velocity[j])
            evidence = motion.evidence[j]
            # Without a velocity, any speed that a joint can have will do.
            if abs(change) > _LEAST_JUMP + dt * (30.0 if math.isnan(speeds) else 1.5 * speeds):
                if (
                    -2.0 < evidence[JUMP] / change < -0.5
                    and now - evidence[JUMPED_AT] < 0.5 * _DOUBT
                ):
                    _doubt(motion, Cause.ALTERNATING_POSITIONS, j, abs(change), now, tally)
                elif not jumped:
                    report(tally, Cause.POSITION_JUMP, j, change)
                evidence[JUMP], evidence[JUMPED_AT], jumped = change, now, True
    return jumped


@inline
def _weigh_window(evidence: Floats, window: float) -> None:
    moved, claimed = abs(evidence[MOVED]), abs(evidence[CLAIMED])
    # A vibration is beyond what filters and sampling keep alike in both, so it is no evidence.
    is_moving = max(moved, claimed) > max(0.1 * window, 0.8 * evidence[WIGGLE])
    if is_moving or evidence[VERDICT] != WRONG:  # Rest is no evidence that it has been mended.
        for item in (PATH, CLAIMED_PATH, AGREEMENT, PEAK):
            evidence[item] *= _MEMORY
    if is_moving:
        evidence[PATH] += moved
        evidence[CLAIMED_PATH] += claimed
        evidence[AGREEMENT] += math.copysign(
            min(moved, claimed), evidence[MOVED] * evidence[CLAIMED]
        )
        evidence[PEAK] = max(evidence[PEAK], moved / window)
    evidence[MOVED] = evidence[CLAIMED] = evidence[WIGGLE] = 0.0
    path, claimed_path = evidence[PATH], evidence[CLAIMED_PATH]
    longer, slack = max(path, claimed_path), 0.02 + _LONGEST_LAG * evidence[PEAK]
    if abs(path - claimed_path) > _TOLERANCE * longer + slack or evidence[AGREEMENT] < -0.5 * slack:
        evidence[VERDICT] = WRONG
    elif evidence[AGREEMENT] > max(0.8 * longer, 0.01):
        evidence[VERDICT] = PROVEN


@part
def check_velocities(motion: Motion, sample: Sample, dt: float, tally: Tally) -> int:
    """Compares the path that the positions take with the one that the velocities claim."""
    motion.window, motion.samples = motion.window + dt, motion.samples + 1
    is_over = motion.window >= _WINDOW and motion.samples >= _FEWEST_SAMPLES
    motion.doubtful, worst = -1, -1
    for j in range(len(motion.position)):
        evidence = motion.evidence[j]
        moved = wrapped(sample.position[j] - motion.position[j], motion.wraps[j])
        claimed = 0.5 * dt * (sample.velocity[j] + motion.velocity[j])
        if not math.isnan(claimed):
            evidence[MOVED] += moved
            evidence[CLAIMED] += claimed
            evidence[WIGGLE] += abs(claimed)
        if evidence[VERDICT] == UNPROVEN:
            path, claimed_path = evidence[MOVED], evidence[CLAIMED]
            longer = max(abs(path), abs(claimed_path))
            if longer > 0.3 * motion.window + 2e-4 and abs(path - claimed_path) > 0.4 * longer:
                motion.doubtful = j
        if is_over:
            _weigh_window(evidence, motion.window)
        if evidence[VERDICT] == WRONG and (
            worst < 0 or evidence[PATH] > motion.evidence[worst, PATH]
        ):
            worst = j
    if is_over:
        motion.window, motion.samples = 0.0, 0
    if worst < 0:
        return CONTACTS
    evidence = motion.evidence[worst]
    factor = math.copysign(evidence[CLAIMED_PATH] / evidence[PATH], evidence[AGREEMENT])
    report(tally, Cause.WRONG_VELOCITY, worst, factor + 0.0)
    return GRAVITY
