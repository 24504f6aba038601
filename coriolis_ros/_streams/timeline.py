"""Decides how far the observer may advance. Stamps are integer nanoseconds."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.state import State
from .._estimation.step import RESEED, RESTART
from .faults import Cause, Tally, report

SECOND = 10**9
LONGEST_PERIOD = 1.5 * SECOND
_MISSED_PERIODS = 5
_SHORTEST_GAP = 0.02 * SECOND  # Less than this is an operating system's jitter.
_HELD_PERIODS, _HELD_SLACK = 2, 0.002 * SECOND
_MOST_REPEATS = 100  # A simulator's clock may tick more slowly than its joint states.
_EARLY, _LATE = 0.5, 1.6  # periods

# Beside RESEED and RESTART, what `advance` returns unless it is a positive step in seconds.
HOLD = -2.0  # No time has passed.
UNUSABLE = -3.0  # These stamps give no time base.


@inline
def learn_period(period: float, interval: float) -> float:
    """One outlier moves a stream's usual period little; a new rate wins within a few."""
    if period:
        return period + 0.1 * (min(interval, 10.0 * period) - period)
    return min(interval, LONGEST_PERIOD)


@inline
def patience(period: float, at_first: float) -> float:
    """The silence that counts as a gap."""
    return min(max(_MISSED_PERIODS * period, _SHORTEST_GAP), LONGEST_PERIOD) if period else at_first


@inline
def freshness(period: float, at_first: float) -> float:
    """How long a sample may stand in for the next before the error could pass for a contact."""
    return _HELD_PERIODS * period + _HELD_SLACK if period else at_first


class Timeline(State):
    timeout: float  # ns
    period: float
    has_begun: bool
    last: int
    repeats: int
    restarts: int
    was_odd: bool  # the last interval, so this one starts at a doubtful stamp


@inline
def advance(timeline: Timeline, stamp: int, moved_for: float, tally: Tally) -> float:
    """`moved_for` is the time in ns that the motion since the last step must have taken, or NaN."""
    if not timeline.has_begun:
        timeline.has_begun, timeline.last, timeline.repeats, timeline.restarts = True, stamp, 0, 0
        return RESTART
    interval, period = float(stamp - timeline.last), timeline.period
    longest = patience(period, LONGEST_PERIOD)
    is_repeat = -min(longest, timeline.timeout) <= interval <= 0.0
    timeline.repeats = timeline.repeats + 1 if is_repeat else 0
    if timeline.repeats > _MOST_REPEATS:
        report(tally, Cause.FROZEN_STAMPS, 0, 0.0)
        return UNUSABLE
    # A host that stalls stamps its queue with the present time. The motion knows better.
    is_odd = period > 0.0 and not _EARLY * period <= interval <= _LATE * period
    is_usual_step = abs(moved_for - period) < min(abs(moved_for - interval), 0.5 * period)
    is_doubtful, timeline.was_odd = is_odd or timeline.was_odd, is_odd
    if is_doubtful and is_usual_step and 0.0 <= interval <= timeline.timeout:
        report(tally, Cause.LATE_STAMP, 0, 0.0)
        timeline.last = stamp
        return (period if abs(moved_for - period) < 0.1 * period else moved_for) / SECOND
    if is_repeat:
        report(tally, Cause.REPEATED_STAMP, 0, 0.0)
        return HOLD
    timeline.last = stamp
    if interval > 0.0:
        timeline.period = learn_period(period, interval)
    if 0.0 < interval <= longest:
        timeline.restarts = 0
        return interval / SECOND
    if 0.0 < interval <= timeline.timeout:
        report(tally, Cause.GAP, 0, interval / SECOND)
        return RESEED
    timeline.restarts += 1
    report(tally, Cause.TIME_JUMP, 0, interval / SECOND)
    return RESTART if timeline.restarts <= 2 else UNUSABLE
