"""A signal that is held between slower updates is continued along its line."""

from __future__ import annotations

import math

from .._compiler.jit import inline
from .._compiler.state import Ints
from .channels import Channels, silence

_PROOF = 2  # holds of the same length in a row
_SETBACK = 20  # more of them, after two changes in a row, which a held signal never shows
_JITTER = 0.1  # of a hold's length, beside one sample
_WHOLE = 0.01  # of a least step, within which a step is a whole number of them
_OVERDUE = 1.5  # intervals, after which the line is no longer followed


@inline
def _is_one_or_two_ticks(channels: Channels, c: int, value: float) -> bool:
    """After a pause, that is how a quantised signal moves."""
    ticks = abs(value - channels.last[c]) / channels.resolution[c]
    return min(abs(ticks - 1.0), abs(ticks - 2.0)) < _WHOLE


@inline
def count_hold(holds: Ints, channels: Channels, c: int, value: float) -> None:
    """For a new value, before it is noted. `holds` counts the regular ones of each channel."""
    repeats = channels.repeats[c]
    if math.isnan(value - channels.last[c]):
        return
    if repeats == 0:
        holds[c] = -_SETBACK
    elif abs(repeats - channels.last_repeats[c]) > 1.0 + _JITTER * repeats:
        holds[c] = min(holds[c], 0)
    elif not _is_one_or_two_ticks(channels, c, value):
        holds[c] = min(holds[c] + 1, _PROOF)


@inline
def is_held(holds: Ints, channels: Channels, c: int, now: float) -> bool:
    return holds[c] == _PROOF and silence(channels, c, now) < _OVERDUE * channels.interval[c]


@inline
def continued(channels: Channels, c: int, now: float) -> float:
    return channels.last[c] + channels.step[c] * silence(channels, c, now) / channels.interval[c]
