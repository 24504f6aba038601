"""Signals that stand still under fresh stamps, though they must have changed."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.state import Floats
from .._streams.faults import CONTACTS, GRAVITY, MASS, NOTHING, Cause, report
from .._streams.sample import EFFORT, POSITION, VELOCITY, Sample, base_channel, joint_channel
from .channels import (
    LONGEST_SILENCE,
    Channels,
    has_stopped,
    is_at_a_cap,
    is_silent,
    silence,
    was_noisy,
)
from .doubts import Doubts, doubt

MOVING = 0.02  # rad/s or m/s. A velocity sensor's offset is smaller.
_TICKS = 2.5  # of an encoder, which no joint travels without a change of position
_FINEST_TICK, _COARSEST_TICK = 2e-4, 4e-3  # rad or m. Larger steps are those of a slow signal.


@inline
def is_moving(sample: Sample, joints: int) -> bool:
    moves = False
    for j in range(joints):
        moves |= abs(sample.velocity[j]) > MOVING
    return moves


@inline
def _has_lost_its_noise(channels: Channels, c: int, now: float) -> bool:
    return has_stopped(channels, c, now) and was_noisy(channels, c)


@inline
def _least_travel(channels: Channels, position: int) -> float:
    """That is no flicker of this encoder."""
    return _TICKS * min(max(channels.resolution[position], _FINEST_TICK), _COARSEST_TICK)


@inline
def check_driver(
    channels: Channels, sample: Sample, joints: int, repeated_for: float, doubts: Doubts
) -> None:
    """For a sample that repeats the last in full: should any of it have changed by now?"""
    if repeated_for <= LONGEST_SILENCE:
        return
    for j in range(joints):
        position, speed = joint_channel(sample, POSITION, j), abs(sample.velocity[j])
        is_frozen = speed > MOVING and speed * repeated_for > _least_travel(channels, position)
        for quantity in (POSITION, VELOCITY, EFFORT):
            c = joint_channel(sample, quantity, j)
            is_frozen |= _has_lost_its_noise(channels, c, doubts.now)
        if is_frozen:
            doubt(doubts, Cause.FROZEN_SIGNAL, NOTHING, position, repeated_for)
            return


@inline
def check_frozen_velocity(channels: Channels, sample: Sample, j: int, doubts: Doubts) -> None:
    """At rest a filtered velocity settles, and at the end of its range it saturates."""
    c = joint_channel(sample, VELOCITY, j)
    is_ordinary = abs(channels.last[c]) <= MOVING or is_at_a_cap(channels, c)
    if _has_lost_its_noise(channels, c, doubts.now) and not is_ordinary:
        doubt(doubts, Cause.FROZEN_SIGNAL, GRAVITY, c, silence(channels, c, doubts.now))


@inline
def _moves_on(channels: Channels, sample: Sample, j: int, start: float) -> bool:
    """The position must bear the velocity out, since at rest that is noise."""
    least = _least_travel(channels, joint_channel(sample, POSITION, j))
    return abs(sample.velocity[j]) > MOVING and abs(sample.position[j] - start) > least


@inline
def check_frozen_effort(
    channels: Channels, stopped_at: Floats, sample: Sample, j: int, doubts: Doubts
) -> None:
    """A drive that leans on an obstacle looks the same, so a collision is never withheld."""
    c = joint_channel(sample, EFFORT, j)
    if channels.repeats[c] == 1:
        stopped_at[j] = sample.position[j]
    should_change = was_noisy(channels, c) or _moves_on(channels, sample, j, stopped_at[j])
    if should_change and has_stopped(channels, c, doubts.now):
        if is_at_a_cap(channels, c):
            report(doubts.tally, Cause.FROZEN_SIGNAL, c, silence(channels, c, doubts.now))
        else:
            doubt(doubts, Cause.FROZEN_SIGNAL, CONTACTS, c, silence(channels, c, doubts.now))


@inline
def check_frozen_base(
    channels: Channels, sample: Sample, start: int, must_change: bool, doubts: Doubts
) -> None:
    """The three axes of one of the base's sensors. One alone may be saturated, or unused."""
    first, is_frozen = base_channel(sample, start), False
    for c in range(first, first + 3):
        if not is_silent(channels, c, doubts.now):
            return
        should_change = must_change or was_noisy(channels, c)
        is_frozen |= should_change and has_stopped(channels, c, doubts.now)
    if is_frozen:
        doubt(doubts, Cause.FROZEN_SIGNAL, MASS, first, silence(channels, first, doubts.now))
