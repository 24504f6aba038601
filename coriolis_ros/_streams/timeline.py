"""Decides from stamps alone how the observer may advance. All times are integer nanoseconds."""

from __future__ import annotations

from .faults import Faults

SECOND = 10**9
LONGEST_PERIOD = 1.5 * SECOND
_MISSED_PERIODS = 5
_SHORTEST_GAP = 0.02 * SECOND  # Less than this is an operating system's jitter.
_HELD_PERIODS, _HELD_SLACK = 2, 0.002 * SECOND
_MOST_REPEATS = 100  # A simulator's clock may tick more slowly than its joint states.

# What `Timeline.advance` returns, unless it is a positive step in seconds.
RESEED = 0.0  # After a short gap: keep the residual, and take the momentum afresh.
RESTART = -1.0  # After a long gap or a jump: the residual is out of date too.
HOLD = -2.0  # No time has passed.
UNUSABLE = -3.0  # These stamps give no time base.


class Cadence:
    """The usual period of a stream, and what follows from it.

    `patience` is the silence that counts as a gap. `freshness` is how long a sample may stand in
    for the next before the error could pass for a contact.
    """

    def __init__(self, at_first: float) -> None:
        self.period = 0.0
        self.patience = self.freshness = at_first

    def note(self, interval: float) -> None:
        if self.period and -0.1 < interval / self.period - 1.0 < 0.1:  # Nothing to learn.
            return
        if self.period:  # One outlier moves the estimate little; a new rate wins within a few.
            self.period += 0.1 * (min(interval, 10.0 * self.period) - self.period)
        else:
            self.period = min(interval, LONGEST_PERIOD)
        self.patience = min(max(_MISSED_PERIODS * self.period, _SHORTEST_GAP), LONGEST_PERIOD)
        self.freshness = _HELD_PERIODS * self.period + _HELD_SLACK


class Timeline:
    def __init__(self, timeout: float, faults: Faults) -> None:
        self._timeout, self._faults = timeout * SECOND, faults
        self._cadence = Cadence(LONGEST_PERIOD)
        self._last: int | None = None
        self._repeats = self._restarts = 0

    def forget(self) -> None:
        self._last = None

    def advance(self, stamp: int) -> float:
        if self._last is None:
            self._last, self._repeats, self._restarts = stamp, 0, 0
            return RESTART
        interval, patience = stamp - self._last, self._cadence.patience
        if -min(patience, self._timeout) <= interval <= 0:
            return self._repeated()
        self._last, self._repeats = stamp, 0
        if interval > 0:
            self._cadence.note(interval)
        if 0 < interval <= patience:
            self._restarts = 0
            return interval / SECOND
        if 0 < interval <= self._timeout:
            self._faults.report(
                "gap", f"Usable joint samples paused for {interval / SECOND:.3f} s."
            )
            return RESEED
        self._restarts += 1
        self._faults.report(
            "time jump",
            f"The joint stamps jumped by {interval / SECOND:+.3f} s, so the observer restarted. "
            "If this recurs, check that one clock stamps them, at 1 Hz or more.",
        )
        return RESTART if self._restarts <= 2 else UNUSABLE

    def _repeated(self) -> float:
        self._repeats += 1
        if self._repeats <= _MOST_REPEATS:
            self._faults.report(
                "repeated stamp", "A joint stamp did not advance; no step was taken."
            )
            return HOLD
        self._faults.report(
            "frozen stamps",
            "The joint stamps have stopped advancing, so the observer is off. "
            "Check the driver's clock, and its use_sim_time.",
        )
        return UNUSABLE
