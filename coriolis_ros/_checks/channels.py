"""How each number of a sample has changed so far, which tells what its standing still means."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Ints, State
from .doubts import AFTERMATH

LONGEST_SILENCE = 0.06  # s. A moving encoder changes sooner, even at 20 Hz.
_MISSED_UPDATES = 4.0  # of a slow signal's own, before it is silent
_FINE = 4.0  # least steps. A signal that takes larger ones seldom repeats by chance.
_FLICKER = 1.5  # least steps. A value between two of them flickers now and then, and is no noise.
_ROUNDING = 1e-7  # Smaller steps are the last digits of a simulator.
_NOISY = 0.3  # of the steps turn back. White noise has two thirds, and motion hardly any.
_STEP_MEMORY, _REVERSAL_MEMORY = 0.2, 0.05  # of each new step, in those means


class Channels(State):
    """By channel: see `Sample.values`."""

    last: Floats
    changed_at: Floats  # s
    step: Floats  # of the last change
    interval: Floats  # s between the last two changes
    repeats: Ints  # samples since the last change
    last_repeats: Ints  # samples between the last two
    resolution: Floats  # the least step so far
    usual_step: Floats
    reversals: Floats  # the share of recent steps that turned back
    lowest: Floats
    highest: Floats

    def __init__(self, size: int) -> None:
        for name in self.members:
            setattr(self, name, np.zeros(size, int if name.endswith("repeats") else float))


@inline
def forget_channels(channels: Channels, values: Floats, now: float) -> None:
    for c in range(len(values)):
        channels.last[c], channels.changed_at[c] = values[c], now
        channels.step[c] = channels.interval[c] = 0.0
        channels.repeats[c] = channels.last_repeats[c] = 0
        channels.usual_step[c] = channels.reversals[c] = 0.0
        channels.resolution[c] = math.inf
        channels.lowest[c] = channels.highest[c] = values[c]


@inline
def note_change(channels: Channels, c: int, value: float, now: float) -> None:
    step = value - channels.last[c]
    if not math.isnan(step):
        turns_back = step * channels.step[c] < 0.0
        turns_back &= abs(step) > _FLICKER * channels.resolution[c]
        channels.reversals[c] += _REVERSAL_MEMORY * (turns_back - channels.reversals[c])
        channels.usual_step[c] += _STEP_MEMORY * (abs(step) - channels.usual_step[c])
        channels.resolution[c] = min(channels.resolution[c], abs(step))
        channels.step[c], channels.interval[c] = step, now - channels.changed_at[c]
    if not value >= channels.lowest[c]:  # So written that a number replaces a NaN.
        channels.lowest[c] = value
    if not value <= channels.highest[c]:
        channels.highest[c] = value
    channels.last[c], channels.changed_at[c] = value, now
    channels.last_repeats[c], channels.repeats[c] = channels.repeats[c], 0


@inline
def silence(channels: Channels, c: int, now: float) -> float:
    return now - channels.changed_at[c]


@inline
def is_silent(channels: Channels, c: int, now: float) -> bool:
    usual = min(channels.interval[c], AFTERMATH)
    return silence(channels, c, now) > max(LONGEST_SILENCE, _MISSED_UPDATES * usual)


@inline
def has_stopped(channels: Channels, c: int, now: float) -> bool:
    """It took fine steps, and now takes none. Coarse steps pause, and zero is often meant."""
    if not is_silent(channels, c, now) or channels.last[c] == 0.0:
        return False
    return channels.usual_step[c] > max(_FINE * channels.resolution[c], _ROUNDING)


@inline
def was_noisy(channels: Channels, c: int) -> bool:
    return channels.reversals[c] > _NOISY


@inline
def is_at_a_cap(channels: Channels, c: int) -> bool:
    """It has never been beyond its present value, as when it saturates."""
    return not channels.lowest[c] < channels.last[c] < channels.highest[c]
