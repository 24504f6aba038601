"""The recent past of each joint and of the base's sensor, to read at another stream's stamps."""

from __future__ import annotations

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Floats3, Ints, Ints2, State
from .._model.geometry import Array
from .periods import freshness, learn_period, patience

NEVER, STALE, LATE, FRESH = range(4)  # A late value is good enough for H and C, and no more.


class Tracks(State):
    """Rings, whose length is a power of two."""

    stamps: Ints2  # (tracks, length)
    values: Floats3  # (tracks, length, width)
    newest: Ints  # how many have been added, less one
    oldest: Ints
    period: Floats  # ns
    timeout: float

    def __init__(self, count: int, length: int, width: int, timeout: float) -> None:
        self.stamps, self.values = np.zeros((count, length), int), np.zeros((count, length, width))
        self.newest, self.oldest = np.full(count, -1), np.zeros(count, int)
        self.period, self.timeout = np.zeros(count), timeout


@inline
def _place(tracks: Tracks, number: int) -> int:
    return number & (tracks.stamps.shape[1] - 1)


@inline
def _stamp(tracks: Tracks, track: int, number: int) -> int:
    return tracks.stamps[track, _place(tracks, number)]


@inline
def append(tracks: Tracks, track: int, stamp: int) -> int:
    """Returns the place in the ring to fill."""
    newest, oldest = tracks.newest[track], tracks.oldest[track]
    if newest >= oldest and stamp > _stamp(tracks, track, newest):
        interval = stamp - _stamp(tracks, track, newest)
        is_back = interval > tracks.timeout  # It may come back at another rate.
        tracks.period[track] = 0.0 if is_back else learn_period(tracks.period[track], interval)
    while newest >= oldest and stamp <= _stamp(tracks, track, newest):  # The clock went back.
        newest -= 1
    newest += 1
    tracks.newest[track] = newest
    tracks.oldest[track] = max(oldest, newest + 1 - tracks.stamps.shape[1])
    tracks.stamps[track, _place(tracks, newest)] = stamp
    return _place(tracks, newest)


@inline
def is_worth_waiting(tracks: Tracks, track: int, stamp: int) -> bool:
    """Whether a sample at or after `stamp` is yet to come from a sensor that is alive."""
    newest = tracks.newest[track]
    return newest < 0 or 0 < stamp - _stamp(tracks, track, newest) <= tracks.timeout


@inline
def read(tracks: Tracks, track: int, stamp: int, out: Array) -> tuple[int, float]:
    """Fill `out`. Returns how good that is, and how far the nearest sample lies, in ns."""
    newest, first = tracks.newest[track], tracks.oldest[track]
    if newest < 0:
        return NEVER, 0.0
    while first + 1 < newest and _stamp(tracks, track, first + 1) <= stamp:
        first += 1
    tracks.oldest[track], second = first, min(first + 1, newest)
    before, after = _stamp(tracks, track, first), _stamp(tracks, track, second)
    a, b = tracks.values[track, _place(tracks, first)], tracks.values[track, _place(tracks, second)]
    is_first = stamp - before < after - stamp
    distance, period = float((before if is_first else after) - stamp), tracks.period[track]
    longest, span = min(patience(period, tracks.timeout), tracks.timeout), after - before
    is_fresh = abs(distance) <= min(freshness(period, tracks.timeout), longest)
    # Past the newest sample the line is continued, since a held velocity is a sudden stop.
    may_continue = is_fresh and stamp > after and span > 0.5 * period
    if 0 < span <= longest and (before < stamp < after or may_continue):
        share = (stamp - before) / span
        for k in range(len(out)):
            out[k] = a[k] + share * (b[k] - a[k])
        return FRESH, distance
    for k in range(len(out)):
        out[k] = a[k] if is_first else b[k]
    return FRESH if is_fresh else LATE if abs(distance) <= longest else STALE, distance
