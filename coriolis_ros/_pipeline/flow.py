"""The kernels that take samples or messages. Each sample is one call, or part of a batch's."""

from __future__ import annotations

import math

from .._checks.sequence import Checks
from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.loops import copy
from .._compiler.state import Floats, Floats2, Ints, Ints2, State
from .._estimation.record import COLLISION, DT, IS_DOUBTED, LEVEL, LINK, MARGIN, RESIDUAL
from .._estimation.step import Core, compute_terms, step
from .._model.geometry import Array
from .._streams.alignment import Queue, dequeue, enqueue, is_ready
from .._streams.base import IMU_VALUES, ODOMETRY_VALUES, from_imu, from_odometry, is_sane
from .._streams.clocks import Clock, local_time
from .._streams.faults import CONTACTS, MASS, NOTHING, VERDICT, Cause, Tally, report
from .._streams.joints import LARGEST, NO_SAMPLE, SAMPLE, Joints, take_joints
from .._streams.periods import SECOND
from .._streams.tracks import append
from .estimate import Progress, estimate

# The columns of a batch's heads. SENT stands in for stamps that stay zero, and START is where the
# message's values lie.
SOURCE, STAMP, SENT, START = range(4)
# A source is where a layout starts in `Flow.layouts`; or BASE less a link's number; or one of:
NONE, FLUSH, WHOLE, RECORDED, BASE = -1, -2, -3, -4, -5
# What `take` returns: whether an estimate is ready, and whether samples still wait.
READY, WAITING = 1, 2
LATEST = 2.0**33  # s, whose nanoseconds still fit an integer


class Flow(State):
    core: Core
    checks: Checks
    progress: Progress
    joints: Joints
    queue: Queue
    tally: Tally
    layouts: Ints  # for each: the number of entries, whether it has stamped zero, then their slots
    joint_clock: Clock
    base_clock: Clock
    received: int  # when the message at hand arrived
    base_stamps_zero: bool
    base_values: int
    twist_in_world: bool
    stamp: int  # of the last estimate, as it is published
    time: int  # the same, on the driver's clock
    level: int
    position_stamp: int
    has_position: bool


@inline
def _publish(flow: Flow, stamp: int, time: int, level: int) -> None:
    core = flow.core
    flow.stamp, flow.time, flow.level = stamp, time, level
    if level > NOTHING:
        flow.position_stamp, flow.has_position = stamp, True
    core.record[LEVEL], core.record[DT] = level, flow.progress.dt
    core.record[LINK], core.record[IS_DOUBTED] = core.sample.link, flow.progress.allowed < VERDICT
    for frame in range(len(core.contacts.is_unseen) if level >= CONTACTS else 0):
        if core.contacts.is_unseen[frame]:
            report(flow.tally, Cause.UNSEEN_FORCE, frame, core.contacts.force_errors[frame])
    for i in range(len(core.v)):
        core.reported[i] = core.observer.residual[i] if core.observed[i] else math.nan


@inline
def _take_whole(
    flow: Flow, time: int, q: Floats, v: Floats, effort: Floats, gyro: Floats, force: Floats
) -> None:
    """All joints in order, and the IMU of the same instant."""
    sample, level, slots = flow.core.sample, VERDICT, len(flow.core.sample.position)
    for j in range(slots):
        is_given = j < len(q)
        sample.position[j] = q[j] if is_given else math.nan
        sample.velocity[j] = v[j] if is_given else math.nan
        sample.effort[j] = effort[j] if is_given else math.nan
    for j in range(len(q)):
        is_large = abs(q[j]) > LARGEST[0], abs(v[j]) > LARGEST[1], abs(effort[j]) > LARGEST[2]
        if level and (math.isnan(q[j]) or is_large[0] or is_large[1] or is_large[2]):
            cause = Cause.NO_POSITION if math.isnan(q[j]) else Cause.ABSURD_VALUE
            report(flow.tally, cause, j + slots * (2 if is_large[2] else int(is_large[1])), 0.0)
            level = NOTHING
    if len(gyro) and is_sane(gyro, flow.tally) and is_sane(force, flow.tally):
        from_imu(gyro, force, sample.base)
    elif len(gyro):
        level = min(level, MASS)
    _publish(flow, time, time, estimate(flow.checks, flow.core, flow.progress, time, level))


@inline
def _keep(flow: Flow, out: Array, least: int) -> None:
    """Copy the start of the record, with NaN for each result that is not known."""
    core, nv = flow.core, len(flow.core.v)
    copy(core.record, out)
    for i in range(nv):
        out[RESIDUAL + i] = core.reported[i] if flow.level >= least else math.nan
    if flow.level < max(least, CONTACTS):
        for k in range(RESIDUAL + nv, core.results):
            out[k] = math.nan
    if flow.level < VERDICT:
        out[COLLISION] = out[MARGIN] = math.nan


@kernel
def take_sample(
    flow: Flow, t: float, q: Given, v: Given, effort: Given, gyro: Given, force: Given, out: Floats
) -> bool:
    """Fill `out` with the start of the record. False, with nothing done, for a wrong shape or t."""
    if not abs(t) < LATEST:
        return False
    n, imu = flow.core.joints, 3 * flow.queue.has_base
    arrays = floats(q), floats(v), floats(effort), floats(gyro), floats(force)
    if (len(arrays[0]), len(arrays[1]), len(arrays[2])) != (n, n, n):
        return False
    if (len(arrays[3]), len(arrays[4])) != (imu, imu):
        return False
    _take_whole(flow, round(t * SECOND), *arrays)
    _keep(flow, out, VERDICT)
    return True


@inline
def take_base(flow: Flow, link: int, stamp: int, sent: int, values: Array) -> None:
    time = stamp
    if stamp == 0 and sent and flow.base_stamps_zero:
        report(flow.tally, Cause.ZERO_STAMP, 0, 0.0)
        time = sent
    newest = flow.queue.newest
    shifted = local_time(flow.base_clock, time, sent, flow.received) - flow.joint_clock.offset
    if abs(time - newest) > SECOND:  # The joints run on another clock.
        if abs(shifted - newest) <= SECOND:
            time = shifted
        elif time != stamp:
            time = newest
    flow.base_stamps_zero, reading = stamp == 0, values[: flow.base_values]
    if is_sane(reading, flow.tally):
        row, flow.core.sample.link = (
            flow.queue.base.values[0, append(flow.queue.base, 0, time)],
            link,
        )
        if len(reading) == ODOMETRY_VALUES:
            from_odometry(reading, flow.core.tuning.gravity, flow.twist_in_world, row)
        else:
            from_imu(reading, reading[IMU_VALUES // 2 :], row)


@inline
def _take_joints(flow: Flow, source: int, stamp: int, sent: int, values: Array) -> None:
    """A first zero is a time like any other; a second shows that the driver does not stamp."""
    layouts, time = flow.layouts, stamp
    if stamp == 0 and sent and layouts[source + 1]:
        report(flow.tally, Cause.ZERO_STAMP, 0, 0.0)
        time = sent
    layouts[source + 1], layout = stamp == 0, layouts[source + 2 : source + 2 + layouts[source]]
    kind = take_joints(flow.joints, layout, time, values, flow.tally)
    if kind != NO_SAMPLE:
        stamp = local_time(flow.joint_clock, time, sent, flow.received)
        enqueue(flow.queue, flow.joints, stamp, time, kind == SAMPLE)


@inline
def take_message(flow: Flow, source: int, stamp: int, sent: int, values: Floats) -> int:
    """Take a message, and estimate the oldest sample if it waits no longer."""
    queue = flow.queue
    if source >= 0:
        _take_joints(flow, source, stamp, sent, values)
    elif source <= BASE:
        take_base(flow, BASE - source, stamp, sent, values)
    if queue.first == queue.end:
        return 0
    if not (source == FLUSH or is_ready(queue, flow.joints)):
        return WAITING
    stamp, time, level = dequeue(queue, flow.joints, flow.core.sample, flow.tally)
    _publish(flow, stamp, time, estimate(flow.checks, flow.core, flow.progress, time, level))
    return READY if queue.first == queue.end else READY | WAITING


@inline
def _repeat(flow: Flow, time: int, values: Array) -> None:
    """A step of an earlier run, from its dt, the link, and the sample."""
    core = flow.core
    flow.progress.dt, core.sample.link = values[0], int(values[1])
    copy(values[2:], core.sample.values)
    compute_terms(core)
    step(core, values[0])
    _publish(flow, time, time, VERDICT)


@kernel
def take_batch(
    flow: Flow, heads: Ints2, numbers: Floats, times: Ints, records: Floats2, least: int
) -> tuple[int, int]:
    """Returns how many messages were taken and records filled, once either runs out.

    `least` is the level from which a record keeps any result.
    """
    taken, filled, status, n = 0, 0, READY, flow.core.joints
    while filled < len(records) and (status & READY or taken < len(heads)):
        source, stamp, sent, values = NONE, 0, 0, numbers
        # After an estimate, the next sample may be ready too.
        if not (status & READY and flow.queue.first < flow.queue.end):
            if taken == len(heads):
                break
            source, stamp, sent = heads[taken, SOURCE], heads[taken, STAMP], heads[taken, SENT]
            values, taken, flow.received = numbers[heads[taken, START] :], taken + 1, sent
        status = READY
        if source == WHOLE:
            imu = values[3 * n : 3 * n + IMU_VALUES * flow.queue.has_base]
            joints = values[:n], values[n : 2 * n], values[2 * n : 3 * n]
            _take_whole(flow, stamp, *joints, imu[:3], imu[3:])
        elif source == RECORDED:
            _repeat(flow, stamp, values)
        else:
            status = take_message(flow, source, stamp, sent, values)
            taken -= source == FLUSH and status & WAITING > 0
        if status & READY:
            times[filled] = flow.time
            _keep(flow, records[filled], least)
            filled += 1
    return taken, filled
