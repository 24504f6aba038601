"""Maps a driver's own time to the clock of the computer that receives it. Times are in ns."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.state import State
from .periods import SECOND

_DRIFT = 2e-4  # Two quartz clocks run apart more slowly than this.
_LOST = SECOND  # of delay, beyond which the driver's clock must have jumped


class Clock(State):
    is_counter: bool  # The stamps come from a field that may count from the robot's start.
    offset: int  # the receiver's time less the driver's
    last: int  # of the driver's


@inline
def local_time(clock: Clock, time: int, sent: int, received: int) -> int:
    """A stamp stays as it is. A counter, or a time of sending, is shifted by its least delay."""
    is_counted = clock.is_counter and time < received // 2  # No date is that early.
    if not (is_counted or time == sent):
        return time
    lead = received - time
    drifted = clock.offset + int(_DRIFT * max(time - clock.last, 0))
    clock.offset = drifted if clock.last and 0 < lead - drifted < _LOST else lead
    clock.last = time
    return time + clock.offset
