"""Holds each sample until the other streams have reached its stamp, then makes it whole."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats3, Ints2, State
from .._settings.settings import Settings
from .faults import MASS, NOTHING, VERDICT, Cause, Tally, report
from .joints import Joints
from .periods import SECOND
from .sample import BASE_VALUES, EFFORT, POSITION, VELOCITY, Sample
from .tracks import FRESH, LATE, NEVER, Tracks, is_worth_waiting, read

STAMP, TIME, IS_USABLE = range(3)  # TIME is on the driver's clock, and STAMP is published.
_HELD = 3
_LENGTH = 1024


class Queue(State):
    """A ring of the samples that wait."""

    heads: Ints2  # (length, 3)
    messages: Floats3  # (length, 4, slots): position, velocity, effort, and whether each is held
    first: int
    end: int
    newest: int  # time
    wait: float  # ns
    base: Tracks
    has_base: bool
    spare: Floats

    def __init__(self, slots: int, settings: Settings) -> None:
        self.heads, self.messages = np.zeros((_LENGTH, 3), int), np.zeros((_LENGTH, 4, slots))
        self.wait, self.has_base = settings.base_wait * SECOND, settings.base != "fixed"
        self.base = Tracks(1, 4096, BASE_VALUES, settings.timeout * SECOND)
        self.spare = np.zeros(3)


@inline
def enqueue(queue: Queue, joints: Joints, stamp: int, time: int, is_usable: bool) -> None:
    if queue.first == queue.end:  # Starting over keeps to rows that are in the cache.
        queue.first, queue.end = 0, 0
    head, message = queue.heads[queue.end % _LENGTH], queue.messages[queue.end % _LENGTH]
    head[STAMP], head[TIME], head[IS_USABLE] = stamp, time, is_usable
    for slot in range(len(joints.held)):
        for quantity in range(3):
            message[quantity, slot] = joints.message[quantity, slot]
        message[_HELD, slot] = joints.held[slot]
    queue.end, queue.newest = queue.end + 1, time


@inline
def is_ready(queue: Queue, joints: Joints) -> bool:
    """Whether the oldest sample has all that it waits for, or has waited long enough."""
    time, held = queue.heads[queue.first % _LENGTH, TIME], queue.messages[queue.first % _LENGTH, 3]
    if abs(queue.newest - time) >= queue.wait or queue.end - queue.first >= _LENGTH - 1:
        return True
    waits = queue.has_base and is_worth_waiting(queue.base, 0, time)
    for slot in range(joints.count):
        if joints.awaited[slot] and not held[slot] and joints.tracks.newest[slot] >= 0:
            waits |= is_worth_waiting(joints.tracks, slot, time)
    return not waits


@inline
def _fill_joints(queue: Queue, joints: Joints, time: int, sample: Sample, tally: Tally) -> bool:
    """Whether every joint has a position."""
    message, values, lacks = queue.messages[queue.first % _LENGTH], queue.spare, -1
    for slot in range(len(joints.held)):
        if message[_HELD, slot]:
            state = FRESH
            for quantity in range(3):
                values[quantity] = message[quantity, slot]
        else:
            state, _ = read(joints.tracks, slot, time, values)
        sample.position[slot] = values[POSITION] if state >= LATE else math.nan
        sample.velocity[slot] = values[VELOCITY] if state >= LATE else math.nan
        # A follower's effort counts for as long as it is reported at all.
        is_known = state == FRESH or (state == LATE and slot >= joints.count)
        sample.effort[slot] = values[EFFORT] if is_known else math.nan
        if slot < joints.count and state < LATE:
            if lacks < 0:
                for other in range(joints.count):
                    joints.absent[0, other] = joints.absent[1, other] = 0
            joints.absent[int(state == NEVER), slot], lacks = 1, max(lacks, int(state == NEVER))
    if lacks >= 0:
        report(tally, Cause.MISSING_JOINT if lacks else Cause.STALE_JOINT, 0, 0.0)
    joints.is_running |= lacks < 0
    return lacks < 0


@part
def dequeue(queue: Queue, joints: Joints, sample: Sample, tally: Tally) -> tuple[int, int, int]:
    """Fill the sample. Returns its stamp, its time, and the level that its estimate may reach."""
    head, level = queue.heads[queue.first % _LENGTH], VERDICT
    if not (head[IS_USABLE] and _fill_joints(queue, joints, head[TIME], sample, tally)):
        level = NOTHING
    elif queue.has_base:
        state, distance = read(queue.base, 0, head[TIME], sample.base)
        if state != FRESH:
            cause = Cause.NO_BASE_STATE if state == NEVER else Cause.STALE_BASE_STATE
            report(tally, cause, 0, distance / SECOND)
            level = MASS
    queue.first += 1
    return head[STAMP], head[TIME], level
