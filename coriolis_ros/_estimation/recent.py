"""The last twenty seconds, coarsely, for what is worked out off the hot path."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Floats2, State
from .._model.geometry import Array, Mask
from .._model.tree import Tree
from .momentum import Observer

BLOCK = 0.0199  # s at least. Just under 50 Hz, so that a sample at that rate is a block.
LENGTH = 1024  # blocks
_IN_USE = 16  # of the oldest, which the loop may overwrite while another thread copies


class Blocks(NamedTuple):
    """Oldest first. The residual is the observer's before its filter."""

    seconds: Array  # (n,)
    is_joined: Array  # (n,) 1 where nothing is missing since the block before
    # Means over the block.
    residual: Array  # (n, nv)
    effort: Array  # (n, nv), scaled
    # At its end.
    q: Array  # (n, nq)
    v: Array  # (n, nv)
    observed: Array  # (n, nv) 1 for the rows that have a residual
    gravity: Array  # (n, 3), along the base's axes
    support: Array  # (n, 3): the sum of the contact forces
    in_contact: Array  # (n, frames) 0, 1 or NaN
    margin: Array  # (n,)
    collision: Array  # (n,) 0 or 1

    def where(self, chosen: Mask) -> Blocks:
        return Blocks(*(each[chosen] for each in self))


class Recent(State):
    """A ring with the fields of `Blocks`. The one after the newest is being filled."""

    seconds: Floats
    is_joined: Floats
    residual: Floats2
    effort: Floats2
    q: Floats2
    v: Floats2
    observed: Floats2
    gravity: Floats2
    support: Floats2
    in_contact: Floats2
    margin: Floats
    collision: Floats
    block: float  # s that a block lasts at least
    closed: int  # blocks so far
    first: int  # the first that was taken under the present settings

    def __init__(self, tree: Tree, frames: int, length: int = LENGTH, block: float = BLOCK) -> None:
        self.seconds, self.is_joined, self.margin, self.collision = np.zeros((4, length))
        self.residual, self.effort, self.v, self.observed = np.zeros((4, length, tree.nv))
        self.gravity, self.support = np.zeros((2, length, 3))
        self.q, self.in_contact = np.zeros((length, tree.nq)), np.zeros((length, frames))
        self.block = block

    def blocks(self, start: int = 0) -> Blocks:
        """Copies of those from that number on, as far as they are kept."""
        length, end = len(self.seconds), self.closed
        places = np.arange(max(start, self.first, end - length + _IN_USE), end) % length
        return Blocks(*(getattr(self, name)[places] for name in Blocks._fields))

    def open_mean(self) -> Array:
        """The residual over the block that is being filled."""
        place = self.closed % len(self.seconds)
        return np.asarray(self.residual[place] / (self.seconds[place] or 1.0))

    def forget(self) -> None:
        self.first, place = self.closed, self.closed % len(self.seconds)
        self.seconds[place] = self.is_joined[place] = 0.0
        self.residual[place] = self.effort[place] = 0.0


@inline
def open_place(recent: Recent) -> int:
    return recent.closed % len(recent.seconds)


@inline
def add_step(recent: Recent, observer: Observer, dt: float) -> bool:
    """Whether the block is now full."""
    place = open_place(recent)
    recent.seconds[place] += dt
    for i in range(len(observer.external)):
        recent.residual[place, i] += dt * observer.external[i]
        recent.effort[place, i] += dt * observer.applied[i]
    return recent.seconds[place] >= recent.block


@inline
def close_block(recent: Recent) -> None:
    """Once the caller has set the values at its end."""
    place = open_place(recent)
    recent.closed += 1
    following, rate = open_place(recent), 1.0 / recent.seconds[place]
    for i in range(recent.residual.shape[1]):
        recent.residual[place, i] *= rate
        recent.effort[place, i] *= rate
        recent.residual[following, i] = recent.effort[following, i] = 0.0
    recent.seconds[following], recent.is_joined[following] = 0.0, 1.0
