"""A whole sample's way through the checks and the step. Every program's samples take it."""

from __future__ import annotations

import math

from .._compiler.jit import inline, stage
from .._compiler.state import State
from .._estimation.step import RESEED, RESTART, Core, compute_terms, step
from .._model.description import Description
from .._model.tree import Tree
from .._settings.settings import Settings
from .efforts import Efforts, check_efforts, check_presence
from .faults import CONTACTS, CORIOLIS, GRAVITY, NOTHING, RESIDUAL, Cause, Tally, report
from .holds import MOVING, Holds, forget_holds, mend_holds, repeats_in_full
from .inertial import Inertial, check_inertial
from .joints import Joints
from .motion import Motion, check_positions, check_velocities, has_jumped, remember, time_moved
from .timeline import HOLD, LONGEST_PERIOD, SECOND, UNUSABLE, Timeline, advance, patience
from .velocity import Differentiator, differentiate


class Checks(State):
    timeline: Timeline
    holds: Holds
    motion: Motion
    differentiator: Differentiator
    efforts: Efforts
    inertial: Inertial
    now: float  # s on a clock that follows the stamps, and never jumps
    time: int  # the last stamp
    owed: float  # s since the observer's last step, or what its next must be
    after_step: int  # the level that the checks of that step allowed
    dt: float  # of this sample's step, or HOLD

    def __init__(
        self, tree: Tree, full: Description, settings: Settings, joints: Joints, core: Core
    ) -> None:
        self.timeline, is_imu = Timeline(), settings.base == "imu"
        self.timeline.timeout = settings.timeout * SECOND
        self.holds = Holds(tree, len(core.sample.values), is_imu, not settings.velocity_filter)
        self.motion = Motion(tree, full, settings, joints)
        self.differentiator = Differentiator(joints.count, settings.velocity_filter)
        self.efforts, self.inertial = Efforts(tree, core), Inertial(tree.mass, is_imu)
        self.owed, self.after_step = -math.inf, CONTACTS


OWES_RESTART, OWES_RESEED = -math.inf, math.inf


@inline
def _is_moving(core: Core) -> bool:
    moving = False
    for j in range(core.joints):
        moving |= abs(core.sample.velocity[j]) > MOVING
    return moving


@inline
def _check_before(checks: Checks, core: Core, time: int, tally: Tally) -> tuple[int, float]:
    """The level that the sample allows, and the time since the last."""
    sample, motion, timeline = core.sample, checks.motion, checks.timeline
    if checks.differentiator.bandwidth:
        for j in range(core.joints):
            sample.velocity[j] = math.nan
    passed = min(max(time - checks.time, 0), timeline.timeout) / SECOND
    has_paused = abs(time - checks.time) > timeline.timeout
    checks.now, checks.time = checks.now + passed, time
    is_new = not (timeline.has_begun and repeats_in_full(checks.holds, core))
    if is_new or not _is_moving(core) or has_paused:
        dt = advance(timeline, time, time_moved(motion, sample), tally)
    else:
        report(tally, Cause.REPEATED_VALUES, 0, 0.0)
        dt = HOLD
    if has_paused or (dt == RESTART and is_new):
        forget_holds(checks.holds, sample.values, checks.now)
    level = mend_holds(checks.holds, core, checks.now, passed, is_new, tally)
    if dt > 0.0 and not checks.differentiator.bandwidth and level == CONTACTS:
        level = check_velocities(motion, sample, dt, tally)
    if (dt > 0.0 or dt == HOLD) and has_jumped(motion, sample, checks.now, max(dt, 0.0), tally):
        level, dt = min(level, GRAVITY), RESEED
    level = min(level, check_positions(motion, sample, checks.now, tally))
    if level < CONTACTS:  # What the observer holds may be of that fault too.
        checks.owed = OWES_RESTART
    if checks.differentiator.bandwidth and not differentiate(
        checks.differentiator, motion, sample, dt
    ):
        report(tally, Cause.SETTLING, 0, 0.0)
        level = min(level, GRAVITY)
    if dt != HOLD:
        remember(motion, sample)
    for j in range(core.joints if level > GRAVITY else 0):
        if math.isnan(sample.velocity[j]):
            report(tally, Cause.NO_VELOCITY, j, 0.0)
            return GRAVITY, dt
    return (min(level, CORIOLIS) if dt == UNUSABLE else level), dt


@inline
def _settle_debt(checks: Checks, dt: float, tally: Tally) -> float:
    """The step that spans the samples which the observer has had to skip."""
    owed, timeline = checks.owed, checks.timeline
    checks.owed = 0.0
    if owed == OWES_RESEED:
        return RESEED
    if owed <= 0.0 or owed * SECOND > max(timeline.timeout, patience(timeline.period, 0.0)):
        return RESTART
    if owed * SECOND > patience(timeline.period, LONGEST_PERIOD) and owed > dt:
        report(tally, Cause.GAP, 0, owed)
        return RESEED
    return owed


@stage
def estimate(checks: Checks, core: Core, time: int, level: int, tally: Tally) -> int:
    """From `core.sample`, which is good for `level` at most. Returns the level reached."""
    checks.dt = HOLD
    if level == NOTHING:
        return NOTHING
    allowed, dt = _check_before(checks, core, time, tally)
    level = min(level, allowed)
    if dt > 0.0:
        checks.owed += dt
    elif dt != HOLD:
        is_reseed = dt == RESEED and checks.owed != OWES_RESTART
        checks.owed = OWES_RESEED if is_reseed else OWES_RESTART
    if level > NOTHING:
        compute_terms(core)
    if level >= RESIDUAL:
        level = check_presence(checks.efforts, core, tally)
    if level < RESIDUAL:
        return level
    if checks.owed:
        checks.dt = _settle_debt(checks, dt, tally)
        step(core, checks.dt)
    if checks.dt > 0.0:
        checks.after_step = check_efforts(checks.efforts, core, checks.dt, tally)
        if len(core.v) > core.joints:
            allowed = check_inertial(checks.inertial, core, checks.dt, tally)
            checks.after_step = min(checks.after_step, allowed)
    if checks.motion.doubtful >= 0 and core.verdicts.collision:
        report(tally, Cause.DOUBTFUL_VELOCITY, checks.motion.doubtful, 0.0)
        return min(checks.after_step, RESIDUAL)
    return checks.after_step
