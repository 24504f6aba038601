"""Whether the IMU's two sensors are in SI units, judged by gravity and by each other."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._compiler.vectors import Vector
from .._dynamics.spatial import cross, dot, length, put, vector_at
from .._streams.faults import MASS, Cause, report
from .._streams.sample import ANGULAR, GRAVITY, Sample, base_channel
from .doubts import Doubts, withhold

_SMOOTHING = 10.0  # 1/s, which takes the footfalls out
_MEMORY = 4.0  # 1/s, of the mean squares, which then span a stride
_PROOF = 0.3  # s. No impact lasts so long.
_LONGEST_FALL = 1.0  # s, which is 5 m
_WEAKEST_GRAVITY = 0.5  # m/s². In less, an accelerometer has nothing to be judged by.
# The accelerometer's reading, in units of gravity.
_WEIGHTLESS = 0.05
_IN_G = 0.2  # from _WEIGHTLESS up to this: a reading of 1 for 9.81, within a factor of two
_LEAST_STEADY, _MOST_STEADY = 0.75, 1.25  # between which it shows where up is
_CRUSHING = 5.0
# A true gyro's claims, while the robot bears its weight.
_FASTEST_TILT = 2.0  # rad/s that the accelerometer could miss, as in a tight curve
_TILT_MARGIN = 4.0  # times the tilting that the accelerometer does show
_FASTEST_TURN = 15.0  # rad/s


class Imu(State):
    gravity: float  # m/s²
    has_begun: bool
    # (3,) each, smoothed.
    lift: Floats  # the accelerometer's reading
    turning: Floats  # the gyro's
    claimed_tilt: Floats  # rad/s at which up moves by the gyro, smoothed once more
    seen_tilt: Floats  # the same by the accelerometer
    claimed_square: float
    seen_square: float
    # s for which each has been so without a break.
    weightless_for: float
    misscaled_for: float
    spinning_for: float

    def __init__(self, gravity: float) -> None:
        self.gravity = gravity
        self.lift, self.turning, self.claimed_tilt, self.seen_tilt = np.zeros((4, 3))


@inline
def _smoothed(mean: Floats, value: Vector, share: float) -> Vector:
    put(mean, 0, vector_at(mean, 0) + share * (value - vector_at(mean, 0)))
    return vector_at(mean, 0)


@inline
def _follow(imu: Imu, sample: Sample, dt: float) -> None:
    if not imu.has_begun:
        put(imu.lift, 0, -vector_at(sample.base, GRAVITY))
        imu.has_begun = True
    share, before = min(_SMOOTHING * dt, 1.0), vector_at(imu.lift, 0)
    lift = _smoothed(imu.lift, -vector_at(sample.base, GRAVITY), share)
    turning = _smoothed(imu.turning, vector_at(sample.base, ANGULAR), share)
    claimed = _smoothed(imu.claimed_tilt, (1.0 / imu.gravity) * cross(lift, turning), share)
    seen = _smoothed(imu.seen_tilt, (1.0 / (imu.gravity * dt)) * (lift - before), share)
    share = min(_MEMORY * dt, 1.0)
    imu.claimed_square += share * (dot(claimed, claimed) - imu.claimed_square)
    imu.seen_square += share * (dot(seen, seen) - imu.seen_square)


@inline
def _check_accelerometer(imu: Imu, reading: float, dt: float, doubts: Doubts) -> None:
    """A falling robot is weightless too, so that is only remarked on."""
    is_misscaled = _WEIGHTLESS < reading < _IN_G or reading > _CRUSHING
    imu.misscaled_for = imu.misscaled_for + dt if is_misscaled else 0.0
    imu.weightless_for = imu.weightless_for + dt if reading <= _WEIGHTLESS else 0.0
    if imu.misscaled_for > _PROOF or imu.weightless_for > _LONGEST_FALL:
        report(doubts.tally, Cause.WRONG_ACCELEROMETER, 0, reading)
    if imu.misscaled_for > _PROOF:
        withhold(doubts, Cause.WRONG_ACCELEROMETER, MASS, 0.0)


@inline
def _check_gyro(imu: Imu, sample: Sample, reading: float, dt: float, doubts: Doubts) -> None:
    claimed, seen = math.sqrt(imu.claimed_square), math.sqrt(imu.seen_square)
    tilts_unseen = claimed > max(_FASTEST_TILT, _TILT_MARGIN * seen)
    spins = length(vector_at(imu.turning, 0)) > _FASTEST_TURN
    is_wrong = _LEAST_STEADY < reading < _MOST_STEADY and (tilts_unseen or spins)
    imu.spinning_for = imu.spinning_for + dt if is_wrong else 0.0
    if imu.spinning_for > _PROOF:
        report(doubts.tally, Cause.WRONG_GYRO, base_channel(sample, ANGULAR), claimed / seen)
        withhold(doubts, Cause.WRONG_GYRO, MASS, 0.0)


@inline
def check_imu(imu: Imu, sample: Sample, dt: float, doubts: Doubts) -> None:
    """Its doubts have no aftermath, so that they end with the landing after a long flight."""
    if imu.gravity < _WEAKEST_GRAVITY:
        return
    if dt > 0.0:
        _follow(imu, sample, dt)
    reading = length(vector_at(imu.lift, 0)) / imu.gravity
    _check_accelerometer(imu, reading, dt, doubts)
    _check_gyro(imu, sample, reading, dt, doubts)
