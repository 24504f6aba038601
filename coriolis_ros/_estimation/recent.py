"""The last twenty seconds, coarsely, for what is worked out off the hot path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compiler.jit import inline
from .._compiler.loops import clear, copy
from .._compiler.state import Floats, Floats2, State
from .._model.geometry import Array, Mask
from .momentum import Observer
from .record import Record

BLOCK = 0.0199  # s at least. Just under 50 Hz, so that a sample at that rate is a block.
LENGTH = 1024  # blocks
_SECONDS, _IS_JOINED, _MEANS = range(3)  # where a row has them


class Blocks(NamedTuple):
    """Oldest first. The residual is the observer's before its filter."""

    seconds: Array  # (n,)
    is_joined: Array  # (n,) 1 where nothing is missing since the block before
    # Means over the block.
    residual: Array  # (n, nv)
    effort: Array  # (n, nv), scaled
    # From the record at its end.
    q: Array  # (n, nq)
    v: Array  # (n, nv)
    observed: Array  # (n, nv) 1 for the rows that have a residual
    gravity: Array  # (n, 3), along the base's axes
    wrenches: Array  # (n, frames, 6)
    in_contact: Array  # (n, frames) 0, 1 or NaN
    margin: Array  # (n,)
    collision: Array  # (n,) 0 or 1

    def where(self, chosen: Mask) -> Blocks:
        return Blocks(*(each[chosen] for each in self))


class Recent(State):
    rows: Floats2  # a ring of blocks: their means, and then the start of a record
    sums: Floats  # the first part of the row that is being filled
    block: float  # s that a block lasts at least
    closed: int  # blocks so far
    first: int  # the first that was taken under the present settings

    def __init__(self, parts: Record, nv: int, length: int = LENGTH, block: float = BLOCK) -> None:
        self.sums, self.block, self._parts = np.zeros(_MEANS + 2 * nv), block, parts
        self.rows = np.zeros((length, len(self.sums) + parts.brief))

    def rows_from(self, start: int) -> Array:
        """Copies of the blocks from that number on, as far as they are kept."""
        numbers = np.arange(max(start, self.first, self.closed - len(self.rows)), self.closed)
        return self.rows[numbers % len(self.rows)]

    def blocks(self, start: int = 0) -> Blocks:
        sums, records = np.hsplit(self.rows_from(start), [len(self.sums)])
        means = sums[:, _SECONDS], sums[:, _IS_JOINED], *np.hsplit(sums[:, _MEANS:], 2)
        return Blocks(*means, *(self._parts(records, x) for x in Blocks._fields[len(means) :]))

    def follow(self, first: int, closed: int, rows: Array) -> None:
        """Become a copy of another, given its newest rows."""
        start = closed - len(rows)
        self.rows[np.arange(start, closed) % len(self.rows)] = rows
        self.first, self.closed = max(first, start if start > self.closed else self.first), closed

    def open_mean(self) -> Array:
        """The residual over the block that is being filled."""
        return np.split(self.sums[_MEANS:], 2)[0] / (self.sums[_SECONDS] or 1.0)

    def forget(self) -> None:
        self.first, self.sums[:] = self.closed, 0.0


@inline
def mark_gap(recent: Recent) -> None:
    recent.sums[_IS_JOINED] = 0.0


@inline
def add_step(recent: Recent, observer: Observer, record: Floats, dt: float) -> None:
    sums, nv = recent.sums, len(observer.external)
    sums[_SECONDS] += dt
    for i in range(nv):
        sums[_MEANS + i] += dt * observer.external[i]
        sums[_MEANS + nv + i] += dt * observer.applied[i]
    if sums[_SECONDS] >= recent.block:
        row = recent.rows[recent.closed % len(recent.rows)]
        for k in range(len(sums)):
            row[k] = sums[k] if k < _MEANS else sums[k] / sums[_SECONDS]
        copy(record, row[len(sums) :])
        clear(sums)
        sums[_IS_JOINED], recent.closed = 1.0, recent.closed + 1
