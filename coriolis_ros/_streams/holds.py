"""Signals that stand still under fresh stamps: held between slower updates, or frozen.

A value may also stand still because it is quantised, saturated or free of noise. So a channel is
frozen only if its own past, or another signal, says that it should have changed.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, stage
from .._compiler.state import Floats, Floats2, State
from .._estimation.sample import ANGULAR
from .._estimation.step import Core
from .._model.tree import Tree
from .faults import CONTACTS, CORIOLIS, GRAVITY, MASS, NOTHING, Cause, Tally, report
from .joints import EFFORT, POSITION, VELOCITY

# What is kept of each channel, which is an entry of `Sample.values`.
LAST, CHANGED_AT, STEP, INTERVAL = range(4)  # of its last change
RESOLUTION, USUAL_STEP, REVERSALS, LONGEST, PEAK = range(4, 9)  # of its past
WAITS, LAST_WAITS, REGULAR = range(9, 12)  # samples without a change; such holds in a row
ANCHOR, DOUBTED_UNTIL = range(12, 14)  # the residual or the travel that a hold has seen
BASE = 3  # in place of a quantity
_SHORTEST_FREEZE = 0.06  # s
_RECOVERY = 0.2  # s of life after a freeze, so that a slow signal gives no verdict in between
_COARSEST_TICK = 0.01  # rad. Larger steps are those of a slow signal, not of an encoder.
MOVING = 0.02  # rad/s or m/s


class Holds(State):
    channels: Floats2
    effort_limit: Floats  # by joint, in the driver's unit or not: only an extreme is compared
    is_imu: bool
    uses_velocity: bool

    def __init__(self, tree: Tree, size: int, is_imu: bool, uses_velocity: bool) -> None:
        self.channels, self.is_imu, self.uses_velocity = np.zeros((size, 14)), is_imu, uses_velocity
        limits = [tree.body_joints[body].drive.effort_limit for body in tree.joint_bodies]
        self.effort_limit = np.array(limits)


@inline
def forget_holds(holds: Holds, values: Floats, now: float) -> None:
    for c in range(len(values)):
        channel = holds.channels[c]
        for item in range(len(channel)):
            channel[item] = 0.0
        channel[LAST], channel[CHANGED_AT], channel[RESOLUTION] = values[c], now, math.inf


@inline
def repeats_in_full(holds: Holds, core: Core) -> bool:
    values, slots = core.sample.values, len(core.sample.position)
    for j in range(core.joints):
        for c in (j, slots + j, 2 * slots + j):
            if values[c] != holds.channels[c, LAST] and not math.isnan(values[c]):
                return False
    return True


@inline
def _note_change(channel: Floats, value: float, now: float) -> None:
    step, interval = value - channel[LAST], now - channel[CHANGED_AT]
    if abs(step) > 0.0:  # Neither is NaN.
        if channel[WAITS]:
            # After a wait, a quantised signal moves by one or two of its least steps.
            steps = abs(step) / channel[RESOLUTION]
            is_quantum = 0.99 < steps < 2.5 and abs(steps - math.floor(steps + 0.5)) < 0.01
            if abs(channel[WAITS] - channel[LAST_WAITS]) > 1.0 + 0.1 * channel[WAITS]:
                channel[REGULAR] = min(channel[REGULAR], 0.0)
            elif not is_quantum:
                channel[REGULAR] = min(channel[REGULAR] + 1.0, 3.0)
        else:
            channel[REGULAR] = -20.0
        channel[RESOLUTION] = min(channel[RESOLUTION], abs(step))
        channel[USUAL_STEP] += 0.2 * (abs(step) - channel[USUAL_STEP])
        channel[REVERSALS] += 0.05 * ((step * channel[STEP] < 0.0) - channel[REVERSALS])
        channel[LONGEST] = max(0.95 * channel[LONGEST], min(interval, _RECOVERY))
        channel[STEP], channel[INTERVAL] = step, interval
    channel[PEAK] = max(channel[PEAK], abs(value))
    channel[LAST], channel[CHANGED_AT], channel[ANCHOR] = value, now, math.nan
    channel[LAST_WAITS], channel[WAITS] = channel[WAITS], 0.0


@inline
def _has_stopped(channel: Floats, now: float) -> bool:
    """Whether it moved by far more than its resolution, and now does not. Zero is often meant."""
    is_lively = channel[USUAL_STEP] > max(4.0 * channel[RESOLUTION], 1e-7)
    is_long = now - channel[CHANGED_AT] > max(_SHORTEST_FREEZE, 4.0 * channel[LONGEST])
    return is_lively and is_long and channel[LAST] != 0.0


@inline
def _is_frozen(holds: Holds, core: Core, quantity: int, j: int, now: float, dt: float) -> bool:
    """For a channel of joint j that has not changed with this sample."""
    sample, slots = core.sample, len(core.sample.position)
    channel, speed = holds.channels[quantity * slots + j], abs(sample.velocity[j])
    is_long = now - channel[CHANGED_AT] > _SHORTEST_FREEZE
    lost_noise = channel[REVERSALS] > 0.3 and _has_stopped(channel, now)
    if quantity == VELOCITY:
        return lost_noise and holds.uses_velocity
    if quantity == POSITION:
        travel = channel[ANCHOR] = max(0.0, channel[ANCHOR]) + (
            speed * dt if speed > MOVING else 0.0
        )
        is_alone = holds.channels[2 * slots + j, CHANGED_AT] > channel[CHANGED_AT] + 0.5 * dt
        is_still = holds.channels[slots + j, CHANGED_AT] <= channel[CHANGED_AT] + 0.5 * dt
        tick = 2.5 * channel[RESOLUTION] if channel[STEP] else 0.0
        least = max(tick, 0.02) if is_alone else max(min(tick, _COARSEST_TICK), 5e-4)
        return is_still and ((lost_noise and not is_alone) or (is_long and travel > least))
    row, size = len(core.v) - core.joints + j, abs(channel[LAST])
    scaled = size * abs(core.tuning.drives.effort_scale[j])
    is_saturated = size >= channel[PEAK] and scaled >= 0.5 * holds.effort_limit[j] > 0.0
    if size == 0.0 or is_saturated or not core.observed[row]:
        return False
    # Without noise, only the model can tell: what the motion needs changes, and the effort not.
    if math.isnan(channel[ANCHOR]) or core.observer.age * core.observer.gain < 5.0:
        channel[ANCHOR] = core.observer.residual[row]
    least = 0.5 * min(core.verdicts.thresholds[0, row], core.verdicts.thresholds[1, row])
    if channel[STEP]:
        least = max(least, 3.0 * channel[RESOLUTION] * abs(core.tuning.drives.effort_scale[j]))
    has_drifted = abs(core.observer.residual[row] - channel[ANCHOR]) > least > 0.0
    is_overdue = now - channel[CHANGED_AT] > 4.0 * channel[LONGEST]
    return lost_noise or (has_drifted and is_overdue and speed > MOVING)


@stage
def mend_holds(holds: Holds, core: Core, now: float, dt: float, is_new: int, tally: Tally) -> int:
    """Continue held signals along their line. Returns the level that frozen ones leave.

    `is_new` is false for a sample that repeats the last in full.
    """
    values, slots, level = core.sample.values, len(core.sample.position), CONTACTS
    speed, stopped = 0.0, 0
    for j in range(core.joints):
        speed = max(speed, abs(core.sample.velocity[j]))
    for quantity in range(4 if len(core.v) > core.joints else 3):
        for j in range(core.joints if quantity < BASE else len(core.sample.base)):
            c = quantity * slots + j
            channel = holds.channels[c]
            if values[c] != channel[LAST]:
                _note_change(channel, values[c], now)
                if now >= channel[DOUBTED_UNTIL]:
                    continue
            else:
                channel[WAITS] += is_new
                age, was_frozen = now - channel[CHANGED_AT], channel[DOUBTED_UNTIL] > now - dt
                if quantity < BASE:
                    is_frozen = _is_frozen(holds, core, quantity, j, now, dt)
                else:
                    turns = j < ANGULAR + 3 and abs(channel[LAST]) > MOVING
                    is_expected = holds.is_imu and (speed > MOVING or turns)
                    stopped += _has_stopped(channel, now) and (
                        channel[REVERSALS] > 0.3 or is_expected
                    )
                    is_frozen = stopped > 1
                if is_frozen or (
                    was_frozen and channel[DOUBTED_UNTIL] > channel[CHANGED_AT] + _RECOVERY
                ):
                    channel[DOUBTED_UNTIL] = now + _RECOVERY
                elif channel[REGULAR] >= 2.0 and age < 1.5 * channel[INTERVAL] and speed > MOVING:
                    values[c] += channel[STEP] * age / channel[INTERVAL]
                    report(tally, Cause.HELD_SIGNAL, c, channel[INTERVAL])
                if now >= channel[DOUBTED_UNTIL]:
                    continue
            own = NOTHING if quantity == POSITION else MASS if quantity == BASE else GRAVITY
            own = CORIOLIS if quantity == EFFORT else own
            if own < level:
                if level == CONTACTS:
                    tally.counts[Cause.FROZEN_SIGNAL.value] += 1
                if now > channel[CHANGED_AT] + _SHORTEST_FREEZE or channel[WAITS] > 1.0:
                    tally.details[Cause.FROZEN_SIGNAL.value, 0] = c
                    tally.details[Cause.FROZEN_SIGNAL.value, 1] = now - channel[CHANGED_AT]
                level = own
    return level
