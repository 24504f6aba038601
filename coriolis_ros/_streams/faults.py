"""What went wrong with the input, counted by cause. Kernels count; `wording` explains."""

from __future__ import annotations

from enum import IntEnum, auto

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats2, Ints, State

# How much of a sample's estimate is valid. Each level includes those before it.
NOTHING, MASS, GRAVITY, CORIOLIS, RESIDUAL, CONTACTS = range(6)


class Cause(IntEnum):
    """In lower case, these are the names that users see."""

    NO_POSITION = 0
    ABSURD_VALUE = auto()
    REPEATED_NAME = auto()
    MISSING_JOINT = auto()
    STALE_JOINT = auto()
    TWO_PUBLISHERS = auto()
    ZERO_STAMP = auto()
    GAP = auto()
    TIME_JUMP = auto()
    REPEATED_STAMP = auto()
    FROZEN_STAMPS = auto()
    LATE_STAMP = auto()
    NO_BASE_STATE = auto()
    STALE_BASE_STATE = auto()
    ABSURD_BASE_STATE = auto()
    ZERO_QUATERNION = auto()
    SETTLING = auto()
    NO_VELOCITY = auto()
    NO_EFFORT = auto()
    UNOBSERVED_JOINT = auto()
    ZERO_EFFORT = auto()
    REPEATED_VALUES = auto()
    HELD_SIGNAL = auto()
    FROZEN_SIGNAL = auto()
    POSITION_JUMP = auto()
    ALTERNATING_POSITIONS = auto()
    OUTSIDE_LIMITS = auto()
    WRONG_VELOCITY = auto()
    DOUBTFUL_VELOCITY = auto()
    LOCKED_JOINT_MOVES = auto()
    LOCKED_JOINT_MATTERS = auto()
    WRONG_EFFORT = auto()
    WRONG_SUPPORT = auto()
    WRONG_ACCELEROMETER = auto()
    WRONG_GYRO = auto()


class Tally(State):
    counts: Ints  # by cause
    details: Floats2  # (causes, 2): of the last time, the slot or channel, and a number

    def __init__(self) -> None:
        self.counts, self.details = np.zeros(len(Cause), int), np.zeros((len(Cause), 2))


@inline
def report(tally: Tally, cause: Cause, where: int, number: float) -> None:
    tally.counts[cause.value] += 1
    tally.details[cause.value, 0], tally.details[cause.value, 1] = where, number
