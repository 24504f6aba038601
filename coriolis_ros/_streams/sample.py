"""The sensors at one instant."""

from __future__ import annotations

import math

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._model.geometry import Array

POSITION, VELOCITY, EFFORT = range(3)
# What the base's sensor says of its own link, along that link's axes.
LINEAR, ANGULAR, GRAVITY, BASE_VALUES = 0, 3, 6, 9
# What stands for the time since the last sample, where that is no positive number of seconds.
RESEED = 0.0  # After a short gap: keep the residual, and take the momentum afresh.
RESTART = -1.0  # After a long gap or a jump: the residual is out of date too.
HOLD = -2.0  # No time has passed.


class Sample(State):
    """In the sensors' own units.

    Each joint has a slot. Those of the coordinates come first, then the followers', of which only
    the effort counts, then any that are merely watched.
    """

    values: Floats  # all of the following, end to end. An index into it is a channel.
    position: Floats  # (slots,)
    velocity: Floats
    effort: Floats
    base: Floats  # (BASE_VALUES,)
    link: int  # the number of the link that holds the base's sensor

    def __init__(self, values: Array) -> None:
        self.values, slots = values, (len(values) - BASE_VALUES) // 3
        self.position, self.velocity, self.effort = self.values[: 3 * slots].reshape(3, slots)
        self.base = self.values[3 * slots :]


@inline
def joint_channel(sample: Sample, quantity: int, slot: int) -> int:
    return quantity * len(sample.position) + slot


@inline
def base_channel(sample: Sample, entry: int) -> int:
    return 3 * len(sample.position) + entry


@inline
def wrapped(change: float, wraps: int) -> float:
    """A change of position, by the shorter way if the joint turns."""
    if wraps and abs(change) > math.pi:
        return change - math.tau * math.floor(change / math.tau + 0.5)
    return change
