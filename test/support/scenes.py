"""Exact logs of an arm and of a standing quadruped, to be spoilt by the tests."""

import functools

import numpy as np
from motions import ArmMotion
from oracles import GO2, UR5, Pinocchio, pin

from coriolis_ros import Model

FEET = [f"{leg}_foot" for leg in ("FL", "FR", "RL", "RR")]
DOG = {"urdf": GO2, "base": "imu", "imu_frame": "imu", "contact_frames": FEET}
TIMES, NOISE = np.arange(250) / 250, (0, 1e-5, 1e-3, 0.02, 0.003, 0.003)


@functools.cache
def _arm(seconds, rate, seed, amplitude, speed):
    motion, times = ArmMotion(UR5, amplitude, speed, seed), np.arange(round(seconds * rate)) / rate
    return times, np.array([motion.at(t) for t in times]).transpose(1, 0, 2)


def arm(seconds=2.0, rate=500, seed=0, amplitude=0.5, speed=2.0):
    """Times, positions, velocities and efforts of a UR5."""
    times, states = _arm(seconds, rate, seed, amplitude, speed)
    return times.copy(), *states.copy()


@functools.cache
def _dog(seconds, rate, sway):
    oracle, rows = Pinocchio(Model.from_urdf(GO2, floating_base=True), GO2), []
    q, dt = np.r_[0, 0, 0, 0, 0, 0, 1, np.tile([0, 0.8, -1.5], 4)], 1 / rate

    def jacobian(q):
        return np.vstack([oracle.jacobian(q, foot)[:3] for foot in FEET])

    def velocity(q, t):
        twist, J = sway * np.cos([3 * t, 4 * t, 5 * t] * 2) * np.repeat([0.03, 0.3], 3), jacobian(q)
        return np.r_[twist, -np.linalg.solve(J[:, 6:], J[:, :6] @ twist)]

    def moved(q, step):
        base = pin.integrate(oracle.model, oracle.q(q), oracle.v(step))[:7]
        return np.r_[base, q[7:] + step[6:]]

    for t in np.arange(round(seconds * rate)) * dt:
        v = velocity(q, t)
        a = (velocity(moved(q, 1e-6 * v), t + 1e-6) - v) / 1e-6
        needed, J = oracle.rnea(q, v, a), jacobian(q)
        effort = needed - J.T @ np.linalg.lstsq(J.T[:6], needed[:6], rcond=None)[0]
        pin.forwardKinematics(oracle.model, oracle.data, oracle.q(q), oracle.v(v), oracle.v(a))
        imu = oracle.model, oracle.data, oracle.model.getFrameId("imu", pin.BODY)
        up = pin.updateFramePlacement(*imu).rotation.T @ [0, 0, 9.81]
        force = pin.getFrameClassicalAcceleration(*imu).linear + up
        rows.append((t, q[7:], v[6:], effort[6:], pin.getFrameVelocity(*imu).angular, force))
        q = moved(q, dt * velocity(moved(q, 0.5 * dt * v), t + 0.5 * dt))
    return [np.array(column) for column in zip(*rows, strict=True)]


def dog(seconds=2.0, rate=250, sway=1.0):
    """The same of a Go2 that sways on its four feet, then its gyro and accelerometer."""
    return [column.copy() for column in _dog(seconds, rate, sway)]


def with_noise(arrays, sizes, seed=0):
    random = np.random.default_rng(seed)
    pairs = zip(arrays, sizes, strict=True)
    return [array + size * random.standard_normal(array.shape) for array, size in pairs]


def still(q, effort, *imu):
    signals = [np.tile(each, (len(TIMES), 1)) for each in (q, 0 * q, effort, *imu)]
    return with_noise([TIMES, *signals], NOISE[: 1 + len(signals)])


def standing(urdf, q, feet, rows=3, on_trunk=0.0, radius=0.0):
    """The log of a level robot whose feet share what is left of its weight; and their forces."""
    oracle, q = Pinocchio(Model.from_urdf(urdf, floating_base=True), urdf), np.r_[[0.0] * 6, 1, q]
    jacobians = [oracle.jacobian(q, foot).copy() for foot in feet]
    for J in jacobians:
        J[:3] += pin.skew(np.array([0, 0, radius])) @ J[3:]
    J, needed = np.vstack([J[:rows] for J in jacobians]), oracle.g(q).copy()
    needed[:6] -= on_trunk if np.ndim(on_trunk) else on_trunk * needed[:6]
    forces = np.linalg.lstsq(J.T[:6], needed[:6], rcond=None)[0]
    log = still(q[7:], (needed - J.T @ forces)[6:], np.zeros(3), [0, 0, 9.81])
    return log, forces.reshape(-1, rows)[:, :3]
