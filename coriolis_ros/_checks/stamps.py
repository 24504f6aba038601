"""How much time has passed since the last sample. Stamps are integer nanoseconds."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.state import State
from .._streams.faults import Cause, Tally, is_on, report, report_once
from .._streams.periods import LEARNING, LONGEST_PERIOD, SECOND, learn_period, patience
from .._streams.sample import HOLD, RESEED, RESTART

UNUSABLE = -3.0  # in place of a step's length: these stamps give no time base
_MOST_REPEATS = 100  # beyond the usual samples between two ticks of a simulator's clock
_COARSE = 2  # ticks in a row with several samples. The first may be seen only in part.
_MOST_RESTARTS = 2  # in a row: one wild stamp jumps there and back
_EARLY, _LATE = 0.5, 1.6  # periods, between which an interval is ordinary jitter
_CLOSE = 0.1  # of a period. The motion tells the time no better than this.


class Timeline(State):
    timeout: float  # ns
    period: float
    has_begun: bool
    last: int
    repeats: int
    restarts: int
    was_odd: bool  # the last interval, so this one starts at a doubtful stamp
    was_late: bool  # the last stamp
    coarse_ticks: int  # in a row
    tick: float  # ns, and
    per_tick: float  # samples, of a coarse clock lately


@inline
def _is_late(timeline: Timeline, interval: float, moved_for: float) -> bool:
    """A host that stalls stamps its queue with the present time. The motion knows better."""
    period = timeline.period
    is_odd = period > 0.0 and not _EARLY * period <= interval <= _LATE * period
    is_doubtful = is_odd or timeline.was_odd
    timeline.was_odd = is_odd
    is_usual_step = abs(moved_for - period) < min(abs(moved_for - interval), 0.5 * period)
    # The same stamp again is a coarse clock's, unless a queue is being caught up.
    is_later = interval > 0.0 or (interval == 0.0 and timeline.was_late)
    timeline.was_late = is_doubtful and is_usual_step and is_later and interval <= timeline.timeout
    return timeline.was_late


@inline
def is_coarse(timeline: Timeline) -> bool:
    """Whether the clock ticks more slowly than the samples come."""
    return timeline.coarse_ticks >= _COARSE


@inline
def _count_tick(timeline: Timeline, interval: float) -> None:
    share = LEARNING if is_coarse(timeline) else 1.0
    timeline.tick += share * (interval - timeline.tick)
    timeline.per_tick += share * (timeline.repeats + 1 - timeline.per_tick)
    has_several = timeline.repeats > 0 and 0.0 < interval <= timeline.timeout
    timeline.coarse_ticks = timeline.coarse_ticks + 1 if has_several else 0


@inline
def advance(timeline: Timeline, stamp: int, moved_for: float, tally: Tally) -> float:
    """The step in seconds, or RESEED, RESTART, HOLD or UNUSABLE.

    `moved_for` is the time in ns that the motion since the last step must have taken, or NaN.
    """
    if not timeline.has_begun:
        timeline.has_begun, timeline.last = True, stamp
        timeline.repeats = timeline.restarts = timeline.coarse_ticks = 0
        return RESTART
    interval, period = float(stamp - timeline.last), timeline.period
    longest = patience(period, LONGEST_PERIOD)
    is_repeat = -min(longest, timeline.timeout) <= interval <= 0.0
    was_coarse = is_coarse(timeline)
    if not is_repeat:
        _count_tick(timeline, interval)
    timeline.repeats = timeline.repeats + 1 if is_repeat else 0
    if timeline.repeats > _MOST_REPEATS + was_coarse * timeline.per_tick:
        report(tally, Cause.FROZEN_STAMPS, 0, 0.0)
        return UNUSABLE
    if was_coarse and is_coarse(timeline) and 0.0 <= interval <= longest:
        report_once(tally, Cause.COARSE_STAMPS, 0, timeline.tick / SECOND)
        timeline.last = stamp
        return timeline.tick / timeline.per_tick / SECOND
    if _is_late(timeline, interval, moved_for) and is_on(tally, Cause.LATE_STAMP):
        report(tally, Cause.LATE_STAMP, 0, 0.0)
        timeline.last = stamp
        return (period if abs(moved_for - period) < _CLOSE * period else moved_for) / SECOND
    if is_repeat:
        report(tally, Cause.REPEATED_STAMP, 0, 0.0)
        return HOLD
    follows_zero, timeline.last = timeline.last == 0, stamp
    if interval > 0.0:
        timeline.period = learn_period(period, interval)
    if 0.0 < interval <= longest:
        timeline.restarts = 0
        return interval / SECOND
    if 0.0 < interval <= timeline.timeout:
        report(tally, Cause.GAP, 0, interval / SECOND)
        return RESEED
    timeline.restarts += 1
    if not follows_zero:  # Else this may be the time that stands in for the stamps.
        report(tally, Cause.TIME_JUMP, 0, interval / SECOND)
    return RESTART if timeline.restarts <= _MOST_RESTARTS else UNUSABLE
