"""All checks of one sample, in their order."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, stage
from .._compiler.state import Floats, Ints, State
from .._dynamics.spatial import length, vector_at
from .._model.description import Description
from .._model.sizes import joint_sizes
from .._model.tree import Tree
from .._settings.settings import Settings
from .._streams import sample as layout
from .._streams.faults import CORIOLIS, GRAVITY, MASS, Cause, Tally, is_on, report
from .._streams.joints import Joints
from .._streams.periods import SECOND
from .._streams.sample import HOLD, RESEED, RESTART, Sample, base_channel, joint_channel
from .channels import Channels, forget_channels, note_change
from .differentiation import Differentiator, differentiate
from .doubts import Doubts, allowed_level, forget_doubts
from .efforts import Efforts
from .frozen import (
    MOVING,
    check_driver,
    check_frozen_base,
    check_frozen_effort,
    check_frozen_velocity,
    is_moving,
)
from .held import continued, count_hold, is_held
from .imu import Imu, check_imu
from .locks import Locks, check_locks
from .motion import Motion, remember, time_moved
from .positions import Positions, check_jumps, check_limits
from .stamps import UNUSABLE, Timeline, advance, is_coarse
from .velocities import Velocities, check_velocities


class Checks(State):
    doubts: Doubts
    timeline: Timeline
    channels: Channels
    holds: Ints  # by channel; see `held`
    effort_stopped_at: Floats  # (joints,) the position at which each effort began to repeat
    motion: Motion
    positions: Positions
    locks: Locks
    velocities: Velocities
    differentiator: Differentiator
    efforts: Efforts
    imu: Imu
    joints: int
    is_observed: Floats  # (joints,) 0 for those whose effort is of no use
    has_imu: bool
    has_base: bool
    stamp: int  # of the last sample
    repeated_for: float  # s for which the joints' values have been the same in full
    dt: float  # the result: s since the last sample, or RESEED, RESTART or HOLD

    def __init__(
        self, tree: Tree, full: Description, settings: Settings, joints: Joints, tally: Tally
    ) -> None:
        self.joints, self.doubts = joints.count, Doubts(tally)
        self.has_imu, self.has_base = settings.base == "imu", settings.base != "fixed"
        self.timeline = Timeline()
        self.timeline.timeout = settings.timeout * SECOND
        size = 3 * len(joints.names) + layout.BASE_VALUES
        self.channels, self.holds = Channels(size), np.zeros(size, int)
        self.effort_stopped_at = np.zeros(joints.count)
        self.motion = Motion(joints.wraps[: joints.count])
        self.positions = Positions(tree, settings, self.motion)
        least_threshold = min(size.least_threshold for size in joint_sizes(tree))
        self.locks = Locks(full, settings, joints.names[joints.with_effort :], least_threshold)
        self.velocities = Velocities(joints.count)
        self.differentiator = Differentiator(joints.count, settings.velocity_filter)
        self.efforts, self.imu = Efforts(tree), Imu(math.hypot(*settings.gravity))
        unobserved = settings.unobserved_joints
        self.is_observed = np.array([name not in unobserved for name in tree.joint_names], float)

    def tunables(self) -> list[memoryview]:
        """What follows from the settings that may change between two samples."""
        return [
            *self.storage("is_observed", "locks"),
            *self.imu.storage("gravity"),
            *self.timeline.storage("timeout"),
            *self.positions.storage("lowest", "highest"),
            *self.differentiator.storage("bandwidth"),
        ]


@inline
def _repeats_in_full(checks: Checks, sample: Sample) -> bool:
    for quantity in range(3):
        for j in range(checks.joints):
            c = joint_channel(sample, quantity, j)
            if sample.values[c] != checks.channels.last[c] and not math.isnan(sample.values[c]):
                return False
    return True


@inline
def _forget(checks: Checks, sample: Sample) -> None:
    """After a pause or a jump in time, this may be another driver."""
    forget_channels(checks.channels, sample.values, checks.doubts.now)
    forget_doubts(checks.doubts)
    for c in range(len(checks.holds)):
        checks.holds[c] = 0
    checks.efforts.has_measured = checks.imu.has_begun = False


@inline
def _follow_channels(checks: Checks, values: Floats, first: int, count: int, moves: bool) -> bool:
    """Note each change, and continue what is held. Whether any of these channels stands still."""
    channels, now, tally = checks.channels, checks.doubts.now, checks.doubts.tally
    stands_still = False
    for c in range(first, first + count):
        if values[c] != channels.last[c]:
            count_hold(checks.holds, channels, c, values[c])
            note_change(channels, c, values[c], now)
            continue
        stands_still = True
        channels.repeats[c] += not checks.repeated_for
        if moves and is_held(checks.holds, channels, c, now) and is_on(tally, Cause.HELD_SIGNAL):
            values[c] = continued(channels, c, now)
            report(tally, Cause.HELD_SIGNAL, c, channels.interval[c])
    return stands_still


@inline
def _check_joints_change(checks: Checks, sample: Sample, moves: bool) -> None:
    channels, doubts, stands_still = checks.channels, checks.doubts, False
    for quantity in range(3):
        first = joint_channel(sample, quantity, 0)
        stands_still |= _follow_channels(checks, sample.values, first, checks.joints, moves)
    if checks.repeated_for:
        check_driver(channels, sample, checks.joints, checks.repeated_for, doubts)
    elif stands_still:
        for j in range(checks.joints):
            check_frozen_velocity(channels, sample, j, doubts)
            if checks.is_observed[j]:
                check_frozen_effort(channels, checks.effort_stopped_at, sample, j, doubts)


@inline
def _check_base(checks: Checks, sample: Sample, moves: bool, passed: float) -> None:
    first = base_channel(sample, 0)
    _follow_channels(checks, sample.values, first, layout.BASE_VALUES, moves)
    turns = length(vector_at(sample.base, layout.ANGULAR)) > MOVING
    must_change = checks.has_imu and (moves or turns)
    for start in (layout.LINEAR, layout.ANGULAR, layout.GRAVITY):
        check_frozen_base(checks.channels, sample, start, must_change, checks.doubts)
    if checks.has_imu:
        check_imu(checks.imu, sample, passed, checks.doubts)


@inline
def _has_velocities(checks: Checks, sample: Sample) -> bool:
    tally = checks.doubts.tally
    if checks.differentiator.bandwidth:
        is_settled = differentiate(checks.differentiator, checks.motion, sample, checks.dt)
        if not is_settled:
            report(tally, Cause.SETTLING, 0, 0.0)
        return is_settled
    checks.differentiator.age = 0.0
    for j in range(checks.joints):
        if math.isnan(sample.velocity[j]):
            report(tally, Cause.NO_VELOCITY, j, 0.0)
            return False
    return True


@inline
def _take_time(checks: Checks, sample: Sample, stamp: int, moves: bool) -> float:
    """Set the clock and `dt`. Returns the seconds by which the clock has gone on."""
    timeline, doubts = checks.timeline, checks.doubts
    has_paused = not timeline.has_begun or abs(stamp - checks.stamp) > timeline.timeout
    passed = min(max(stamp - checks.stamp, 0), timeline.timeout) / SECOND
    checks.stamp = stamp
    repeats = not has_paused and _repeats_in_full(checks, sample)
    if repeats and moves and is_on(doubts.tally, Cause.REPEATED_VALUES):
        report(doubts.tally, Cause.REPEATED_VALUES, 0, 0.0)
        checks.dt = HOLD
    else:
        checks.dt = advance(timeline, stamp, time_moved(checks.motion, sample), doubts.tally)
    if is_coarse(timeline):
        passed = timeline.tick / timeline.per_tick / SECOND
    checks.repeated_for = checks.repeated_for + passed if repeats else 0.0
    doubts.now += passed
    if has_paused:
        _forget(checks, sample)
    return 0.0 if has_paused else passed


@stage
def check_signals(checks: Checks, sample: Sample, stamp: int, level: int) -> int:
    """Mend the sample, which is good for `level` at most. Returns the level that it allows."""
    doubts, motion = checks.doubts, checks.motion
    if checks.differentiator.bandwidth:
        for j in range(checks.joints):
            sample.velocity[j] = math.nan
    moves = is_moving(sample, checks.joints)
    passed = _take_time(checks, sample, stamp, moves)
    _check_joints_change(checks, sample, moves)
    if checks.has_base and level > MASS:
        _check_base(checks, sample, moves, passed)

    check_limits(checks.positions, sample, doubts)
    check_locks(checks.locks, sample, doubts)
    follows_on = checks.dt > 0.0 or checks.dt == HOLD
    if follows_on and check_jumps(checks.positions, motion, sample, max(checks.dt, 0.0), doubts):
        checks.dt = RESEED
    if checks.dt > 0.0:
        check_velocities(checks.velocities, motion, sample, checks.dt, doubts)

    if not _has_velocities(checks, sample):
        level = min(level, GRAVITY)
    if checks.dt != HOLD:
        remember(motion, sample)
    if checks.dt == UNUSABLE:
        level, checks.dt = min(level, CORIOLIS), RESTART
    return min(level, allowed_level(doubts))
