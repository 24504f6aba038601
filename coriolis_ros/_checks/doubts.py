"""What the checks withhold, and until when. No doubt has any other memory."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._streams.faults import VERDICT, Cause, Tally, is_on, report

# s for which a doubt stands after its last evidence. It bridges the moments at which a wrong
# signal happens to look right, such as the updates of one that is far too slow.
AFTERMATH = 0.25


class Doubts(State):
    tally: Tally
    now: float  # s on a clock that follows the stamps, and never jumps
    until: Floats  # by level: the time up to which no higher one is reached

    def __init__(self, tally: Tally) -> None:
        self.tally, self.until = tally, np.full(VERDICT, -math.inf)


@inline
def withhold(doubts: Doubts, cause: Cause, level: int, seconds: float) -> None:
    """Keep the estimate to `level`, for this sample and so long after it."""
    if is_on(doubts.tally, cause):
        doubts.until[level] = max(doubts.until[level], doubts.now + seconds)


@inline
def doubt(doubts: Doubts, cause: Cause, level: int, channel: int, number: float) -> None:
    report(doubts.tally, cause, channel, number)
    withhold(doubts, cause, level, AFTERMATH)


@inline
def allowed_level(doubts: Doubts) -> int:
    for level in range(VERDICT):
        if doubts.now <= doubts.until[level]:
            return level
    return VERDICT


@inline
def forget_doubts(doubts: Doubts) -> None:
    for level in range(VERDICT):
        doubts.until[level] = -math.inf
