"""What went wrong with the input, counted by cause. Kernels count; `wording` explains."""

from __future__ import annotations

from enum import IntEnum, auto

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Ints, State

# How much of a sample's estimate is known. Each level includes those before it. CONTACTS has the
# forces and their states; VERDICT adds whether there is a collision.
NOTHING, MASS, GRAVITY, CORIOLIS, RESIDUAL, CONTACTS, VERDICT = range(7)


class Cause(IntEnum):
    """In lower case, these are the names that users see."""

    # Something is missing.
    NO_POSITION = 0
    ABSURD_VALUE = auto()
    REPEATED_NAME = auto()
    MISSING_JOINT = auto()
    STALE_JOINT = auto()
    ZERO_STAMP = auto()
    GAP = auto()
    TIME_JUMP = auto()
    REPEATED_STAMP = auto()
    FROZEN_STAMPS = auto()
    COARSE_STAMPS = auto()
    NO_BASE_STATE = auto()
    STALE_BASE_STATE = auto()
    ABSURD_BASE_STATE = auto()
    ZERO_QUATERNION = auto()
    SETTLING = auto()
    NO_VELOCITY = auto()
    NO_EFFORT = auto()
    UNOBSERVED_JOINT = auto()
    UNSOLVED_LOOP = auto()
    # Something is untrue. These are checks, which `ignored_checks` can switch off.
    TWO_PUBLISHERS = auto()
    LATE_STAMP = auto()
    REPEATED_VALUES = auto()
    HELD_SIGNAL = auto()
    FROZEN_SIGNAL = auto()
    POSITION_JUMP = auto()
    ALTERNATING_POSITIONS = auto()
    OUTSIDE_LIMITS = auto()
    LOCKED_JOINT_MOVES = auto()
    LOCKED_JOINT_MATTERS = auto()
    WRONG_VELOCITY = auto()
    ZERO_EFFORT = auto()
    WRONG_ACCELEROMETER = auto()
    WRONG_GYRO = auto()
    UNSEEN_FORCE = auto()


class Tally(State):
    """By cause."""

    counts: Ints
    channel: Ints  # of the last time; see `Sample.values`
    number: Floats  # of the last time, for its message
    is_ignored: Ints

    def __init__(self, ignored: tuple[str, ...]) -> None:
        self.counts, self.channel = np.zeros((2, len(Cause)), int)
        self.number = np.zeros(len(Cause))
        self.is_ignored = np.array([cause.name.lower() in ignored for cause in Cause], int)


@inline
def is_on(tally: Tally, cause: Cause) -> bool:
    return not tally.is_ignored[cause.value]


@inline
def report(tally: Tally, cause: Cause, channel: int, number: float) -> None:
    if is_on(tally, cause):
        tally.counts[cause.value] += 1
        tally.channel[cause.value] = channel
        tally.number[cause.value] = number


@inline
def report_once(tally: Tally, cause: Cause, channel: int, number: float) -> None:
    """For what is worth knowing, but is no standing problem."""
    if not tally.counts[cause.value]:
        report(tally, cause, channel, number)
