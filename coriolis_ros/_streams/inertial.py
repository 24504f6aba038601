"""Whether the IMU agrees with gravity, and with the feet that the robot stands on."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, stage
from .._compiler.state import Floats, State
from .._compiler.table import one
from .._compiler.vectors import Vector, vector
from .._dynamics import fields as f
from .._dynamics.frames import put, vector_at
from .._dynamics.spatial import cross, dot
from .._estimation.step import Core
from .faults import CONTACTS, CORIOLIS, MASS, Cause, Tally, report

_MEAN = 4.0  # 1/s, of the filter that takes the steps out of a walk
_PROOF = 0.3  # s
_SWING = 0.25  # s over which the gyro is compared with the accelerometer
_FASTEST_TURN = 15.0  # rad/s that nothing keeps up under its own weight


class Inertial(State):
    mass: float
    is_imu: bool
    age: float
    weight: float  # of the means so far
    means: Floats  # (9,) the accelerometer, the feet's force, and the gyro
    right_for: float  # s for which the accelerometer has read gravity
    wrong_for: float
    has_stood: bool  # The feet have once borne what it calls for.
    swing: Floats  # (6,) the tilt by the gyro in this window, and "up" at its start
    swung_for: float
    turning: Floats  # (3,) sums of what the gyro says squared, times what is seen, and that squared
    gyro_factor: float

    def __init__(self, mass: float, is_imu: bool) -> None:
        self.mass, self.is_imu = mass, is_imu
        self.means, self.swing, self.turning = np.zeros(9), np.zeros(6), np.zeros(3)


@inline
def _size(u: Vector) -> float:
    return math.sqrt(dot(u, u))


@inline
def _mean(own: Inertial, start: int, value: Vector, share: float) -> Vector:
    mean = vector_at(own.means, start)
    put(own.means, start, mean + share * (value - mean))
    return vector_at(own.means, start)


@inline
def _foot_velocity(core: Core, frame: int) -> Vector:
    v = one(core.work.table, core.tuning.limbs.body[frame])[f.V]
    return v.linear + cross(v.angular, vector_at(core.contacts.points[frame], 0))


@inline
def _compare_turns(own: Inertial, said: Vector, seen: Vector, dt: float) -> None:
    """Both in rad/s."""
    for item, value in enumerate((dot(said, said), dot(said, seen), dot(seen, seen))):
        own.turning[item] += min(2.0 * dt, 1.0) * (value - own.turning[item])
    if own.turning[0] > 1.0 and own.turning[0] > 100.0 * own.turning[2]:
        own.gyro_factor = own.turning[0] / max(own.turning[1], 1e-3 * own.turning[0])
    elif own.turning[1] > max(0.5 * own.turning[0], 0.01):
        own.gyro_factor = 0.0


@inline
def _check_gyro(own: Inertial, core: Core, up: Vector, has_weight: bool, dt: float) -> None:
    """Two feet that stand keep their distance. Without them, the accelerometer shows a tilt."""
    gyro, first, last = vector_at(core.v, 3), -1, -1
    least = 0.1 * 9.81 * own.mass
    for frame in range(len(core.verdicts.in_contact)):
        if core.verdicts.in_contact[frame] and core.verdicts.support[frame, 0] > least:
            first, last = frame if first < 0 else first, frame
    if first != last:
        span = vector_at(core.contacts.points[first], 0) - vector_at(core.contacts.points[last], 0)
        said, scale = cross(gyro, span), 1.0 / max(_size(span), 0.05)
        seen = said - (_foot_velocity(core, first) - _foot_velocity(core, last))
        _compare_turns(own, scale * said, scale * seen, dt)
    own.swung_for += dt
    put(own.swing, 0, vector_at(own.swing, 0) + dt * cross(up, gyro))
    if own.swung_for > _SWING:
        rate = 1.0 / own.swung_for
        if has_weight and first == last and own.age > 2.0 * _SWING:
            seen = up - vector_at(own.swing, 3)
            _compare_turns(own, rate * vector_at(own.swing, 0), rate * seen, own.swung_for)
        put(own.swing, 0, vector(0.0, 0.0, 0.0))
        put(own.swing, 3, up)
        own.swung_for = 0.0


@stage
def check_inertial(own: Inertial, core: Core, dt: float, tally: Tally) -> int:
    """Follows a step. In flight an accelerometer reads nothing, but then the feet bear nothing."""
    own.age += dt
    own.weight += min(_MEAN * dt, 1.0) * (1.0 - own.weight)
    share, feet = min(_MEAN * dt, 1.0) / own.weight, vector(0.0, 0.0, 0.0)
    for frame in range(len(core.verdicts.in_contact)):
        feet += vector_at(core.contacts.wrenches[frame], 0)
    lift = _mean(own, 0, -vector_at(core.gravity, 0), share)
    feet, gyro = _mean(own, 3, feet, share), _mean(own, 6, vector_at(core.v, 3), share)
    gravity = _size(vector_at(core.tuning.gravity, 0))
    if gravity < 0.5:
        return CONTACTS
    reading, borne = _size(lift) / gravity, _size(feet) / (own.mass * gravity)
    has_weight = 0.6 < reading < 1.5
    own.right_for += dt * has_weight

    if own.is_imu:
        is_pushed = borne > max(0.3, 3.0 * reading) or core.verdicts.margin > 1.0
        is_in_g = abs(reading * 9.81 - 1.0) < 0.15 and own.age > _PROOF
        is_wrong = (reading < 0.25 and (is_pushed or is_in_g)) or reading > 5.0
        own.wrong_for = own.wrong_for + dt if is_wrong else 0.0
        if is_wrong and (own.right_for < _PROOF or own.wrong_for > 1.0):
            report(tally, Cause.WRONG_ACCELEROMETER, 0, reading)
            return MASS
        steady = has_weight and abs(_size(vector_at(core.gravity, 0)) / gravity - 1.0) < 0.3
        _check_gyro(own, core, (1.0 / max(_size(lift), 1e-9)) * lift, steady, dt)
        spins = has_weight and _size(gyro) > _FASTEST_TURN and not own.gyro_factor
        if own.gyro_factor or spins:
            report(tally, Cause.WRONG_GYRO, 0, own.gyro_factor or _size(gyro))
            return MASS

    factor = dot(feet, lift) / (own.mass * dot(lift, lift) + 1e-30)
    if has_weight and core.observed[0] and not own.has_stood:
        own.has_stood = 0.6 < factor < 1.6 and own.age > _PROOF
        if factor < -0.5 or factor > 3.0:
            report(tally, Cause.WRONG_SUPPORT, 0, factor)
            return CORIOLIS
    return CONTACTS
