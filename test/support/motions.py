"""Smooth motions with the exact efforts and IMU readings that go with them, from Pinocchio."""

import numpy as np
from oracles import Pinocchio, pin

from coriolis_ros import Model


class ArmMotion:
    """Every joint swings, and is in full motion at time zero."""

    def __init__(self, urdf, amplitude=0.5, rate=2.0, seed=0):
        self.urdf, self.model = urdf, Model.from_urdf(urdf, mimic=False)
        self.oracle, self.names = Pinocchio(self.model, urdf), self.model.joint_names
        random = np.random.default_rng(seed)
        slides = self.model._tree.bodies["turn"] == 0
        self.amplitude = amplitude * np.where(slides, 0.01, 1.0)
        self.rates = rate * random.uniform(0.5, 1.5, self.model.nv)
        self.centre = random.uniform(-1, 1, self.model.nv) * ~slides

    def kinematics(self, t):
        swing, w = self.amplitude * np.sin(self.rates * t), self.rates
        return self.centre + swing, self.amplitude * w * np.cos(w * t), -w * w * swing

    def at(self, t, external=0.0):
        """(3, joints): position, velocity and effort."""
        q, v, a = self.kinematics(t)
        return np.array([q, v, self.oracle.rnea(q, v, a) - external])


class ShakenRobot:
    """Held by its trunk and shaken at 4 to 7 Hz, with 4 g and 10 rad/s, its legs swinging."""

    def __init__(self, urdf, imu="imu", violence=1.0):
        self.model = Model.from_urdf(urdf, floating_base=True)
        self.oracle, self.names = Pinocchio(self.model, urdf), self.model.joint_names
        self._imu = self.oracle.model.getFrameId(imu, pin.BODY)
        random = np.random.default_rng(0)
        self._w = 2 * np.pi * np.r_[random.uniform(4, 7, 6), random.uniform(1, 2, len(self.names))]
        self._size = (
            violence * np.r_[np.full(3, 0.8), np.full(3, 6.0), np.full(len(self.names), 2.0)]
        )
        self._posture = np.tile([0.0, 0.8, -1.6], 4)
        self._orientation, self._time = pin.exp3(np.array([0.5, -1.0, 2.0])), 0.0

    def at(self, t):
        """The joints (3, n), the IMU's reading (6,), q and v. t must not decrease."""
        for start in np.linspace(self._time, t, 4, endpoint=False):
            step = (t - self._time) / 4
            turn = self._size[3:6] * np.cos(self._w[3:6] * (start + step / 2))
            self._orientation = self._orientation @ pin.exp3(step * turn)
        self._time = t
        v, a = self._size * np.cos(self._w * t), -self._size * self._w * np.sin(self._w * t)
        joints = self._posture + (self._size * np.sin(self._w * t) / self._w)[6:]
        q = np.r_[3.0, -2.0, 1.0, pin.Quaternion(self._orientation).coeffs(), joints]
        oracle = self.oracle
        effort = oracle.rnea(q, v, a)[6:]
        pin.forwardKinematics(oracle.model, oracle.data, oracle.q(q), oracle.v(v), oracle.v(a))
        at_imu = oracle.model, oracle.data, self._imu
        up = pin.updateFramePlacement(*at_imu).rotation.T @ [0, 0, 9.81]
        force = pin.getFrameClassicalAcceleration(*at_imu).linear + up
        return (
            np.array([joints, v[6:], effort]),
            np.r_[pin.getFrameVelocity(*at_imu).angular, force],
            q,
            v,
        )


def write_csv(path, names, times, states, imu=None, number="%.17g"):
    """`states` is (rows, 3, joints)."""
    header = [f"{name}.{part}" for part in ("position", "velocity", "effort") for name in names]
    columns = [times, np.reshape(states, (len(times), -1))]
    if imu is not None:
        header += [
            f"imu.{k}.{a}" for k in ("angular_velocity", "linear_acceleration") for a in "xyz"
        ]
        columns.append(imu)
    np.savetxt(
        path,
        np.column_stack(columns),
        number,
        ",",
        header=",".join(["time", *header]),
        comments="",
    )
    return path


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, deletechars="")


def columns(table, ending):
    return np.column_stack([table[name] for name in table.dtype.names if name.endswith(ending)])
