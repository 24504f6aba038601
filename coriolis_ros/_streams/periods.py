"""A stream's usual period, and how long it may be silent. Times are in nanoseconds."""

from __future__ import annotations

from .._compiler.jit import inline

SECOND = 10**9
LONGEST_PERIOD = 1.5 * SECOND
LEARNING = 0.1  # of each interval goes into the period, so that a new rate wins within a few
_LONGEST_OUTLIER = 10.0  # periods. A pause counts as no more, so it moves the period little.
_MISSED_PERIODS = 5
_SHORTEST_GAP = 0.02 * SECOND  # Less than this is an operating system's jitter.
_HELD_PERIODS, _HELD_SLACK = 2, 0.002 * SECOND  # One lost message, and some jitter.


@inline
def learn_period(period: float, interval: float) -> float:
    if period:
        return period + LEARNING * (min(interval, _LONGEST_OUTLIER * period) - period)
    return min(interval, LONGEST_PERIOD)


@inline
def patience(period: float, at_first: float) -> float:
    """The silence that counts as a gap."""
    return min(max(_MISSED_PERIODS * period, _SHORTEST_GAP), LONGEST_PERIOD) if period else at_first


@inline
def freshness(period: float, at_first: float) -> float:
    """How long a sample may stand in for the next before the error could pass for a contact."""
    return _HELD_PERIODS * period + _HELD_SLACK if period else at_first
