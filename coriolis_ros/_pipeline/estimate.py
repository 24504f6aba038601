"""A whole sample's way through the checks and the step. Every program's samples take it."""

from __future__ import annotations

import math

from .._checks.doubts import allowed_level
from .._checks.efforts import check_zero_efforts, has_efforts
from .._checks.sequence import Checks, check_signals
from .._checks.stamps import Timeline
from .._compiler.jit import inline, stage
from .._compiler.state import State
from .._estimation.step import Core, compute_terms, step
from .._streams.faults import CONTACTS, CORIOLIS, NOTHING, RESIDUAL, VERDICT, Cause, Tally, report
from .._streams.periods import LONGEST_PERIOD, SECOND, patience
from .._streams.sample import HOLD, RESEED, RESTART

OWES_RESTART, OWES_RESEED = -math.inf, math.inf


class Progress(State):
    """How far the observer is behind the samples, some of which it has to skip."""

    owed: float  # s since its last step, or what its next must be
    dt: float  # of this sample's step, or HOLD
    allowed: int  # the level that the doubts left at this sample

    def __init__(self) -> None:
        self.owed, self.allowed = OWES_RESTART, VERDICT

    def owe_reseed(self) -> None:
        if self.owed != OWES_RESTART:
            self.owed = OWES_RESEED


@inline
def _owe(progress: Progress, dt: float) -> None:
    if dt > 0.0:
        progress.owed += dt
    elif dt == RESEED and progress.owed != OWES_RESTART:
        progress.owed = OWES_RESEED
    elif dt != HOLD:
        progress.owed = OWES_RESTART


@inline
def _settle(progress: Progress, timeline: Timeline, dt: float, tally: Tally) -> float:
    """The step that spans the skipped samples."""
    owed, progress.owed = progress.owed, 0.0
    if owed == OWES_RESEED:
        return RESEED
    if owed <= 0.0 or owed * SECOND > max(timeline.timeout, patience(timeline.period, 0.0)):
        return RESTART
    if owed * SECOND > patience(timeline.period, LONGEST_PERIOD) and owed > dt:
        report(tally, Cause.GAP, 0, owed)
        return RESEED
    return owed


@stage
def estimate(checks: Checks, core: Core, progress: Progress, stamp: int, level: int) -> int:
    """From `core.sample`, which is good for `level` at most. Returns the level reached."""
    sample, doubts, tally = core.sample, checks.doubts, checks.doubts.tally
    progress.dt = HOLD
    if level == NOTHING:
        return NOTHING
    level = check_signals(checks, sample, stamp, level)
    _owe(progress, checks.dt)
    if level > NOTHING and not compute_terms(core):
        level = NOTHING
        if core.work.has_loops:
            report(tally, Cause.UNSOLVED_LOOP, core.work.loops.outcome, 0.0)
    if level >= RESIDUAL and not has_efforts(checks.efforts, sample, checks.is_observed, tally):
        level = CORIOLIS
    if level >= RESIDUAL and core.tuning.drives.includes_gravity:
        check_zero_efforts(checks.efforts, sample, core.weights, doubts)

    was_untrue, progress.allowed = progress.allowed < CONTACTS, allowed_level(doubts)
    if was_untrue and progress.allowed >= CONTACTS:  # What the observer holds is of that fault.
        progress.owed = OWES_RESTART
    level = min(level, progress.allowed)
    if level >= RESIDUAL and progress.owed:
        progress.dt = _settle(progress, checks.timeline, checks.dt, tally)
        step(core, progress.dt)
    if core.collisions.may_be_coming:
        level = min(level, CONTACTS)
    # A doubt that a contact could cause withholds "no collision", and nothing else.
    return VERDICT if level == CONTACTS and core.collisions.collision else level
