"""A floating base's sensors as they really come, through the running node."""

import numpy as np
import pytest
from motions import ShakenRobot
from nav_msgs.msg import Odometry
from numpy.testing import assert_allclose
from oracles import pin
from rig import MAIN_OUTPUTS, MS, imu, joint_state, matrix, with_stamp
from sensor_msgs.msg import Imu
from std_msgs.msg import Float64MultiArray

from coriolis_ros._installation import config_file

URDF = config_file("quadruped.urdf")
# The test robot is held in the air, which is a collision unless the base's thresholds are off.
HELD = {"urdf": URDF, "base_force_threshold": 1e6, "base_torque_threshold": 1e6}


def odometry(stamp, orientation, twist, frame="trunk"):
    message = with_stamp(Odometry(child_frame_id=frame), stamp)
    o, v, w = message.pose.pose.orientation, message.twist.twist.linear, message.twist.twist.angular
    o.x, o.y, o.z, o.w, v.x, v.y, v.z, w.x, w.y, w.z = map(float, [*orientation, *twist])
    message.pose.pose.position.x = 1e6
    return message


def play(rig, epoch, base_messages, topic, steps=80):
    """Returns the last q and v, and how many C were published."""
    robot = ShakenRobot(URDF, violence=0.3)
    rig.clear()
    for step in range(steps):
        joints, reading, q, v = robot.at(step / 1000)
        stamp = epoch * 10**9 + step * MS
        for message in base_messages(step, stamp, reading, q, v):
            rig.send(message, topic)
        rig.send(joint_state(stamp, robot.names, joints))
    rig.until(lambda: len(rig.got["mass_matrix"]) == steps)
    rig.drain()
    assert not any(message.data for message in rig.got["collision"])
    assert np.isfinite(rig.residuals()).all()
    assert np.abs(rig.residuals().reshape(-1, 18)[:, 6:]).max(initial=0) < 0.5
    return robot.oracle, q, v, len(rig.got["coriolis_matrix"])


@pytest.mark.parametrize("frame", ["base", "world", "imu"])
def test_odometry(rig, frame):
    outputs = MAIN_OUTPUTS | {"gravity": Float64MultiArray}
    twist_frame = "world" if frame == "world" else "base"
    rig.ready(HELD | {"base": "odometry", "odometry_twist_frame": twist_frame}, outputs=outputs)
    rig.publisher("odom", Odometry)
    mount = pin.SE3(pin.rpy.rpyToMatrix(0, 0, 1.5708), np.array([0.06, -0.02, 0.04]))

    def messages(step, stamp, reading, q, v):
        R = pin.Quaternion(q[3:7]).matrix()
        if frame == "imu":
            turned = pin.Quaternion(R @ mount.rotation).coeffs()
            return [odometry(stamp, turned, mount.actInv(pin.Motion(v[:6])).vector, "imu")]
        twist = np.r_[R @ v[:3], R @ v[3:6]] if frame == "world" else v[:6]
        return [odometry(stamp, q[3:7] * (0 if step == 40 else -2.5), twist)]

    oracle, q, v, published = play(rig, 1, messages, "odom")
    assert published == 80
    assert_allclose(matrix(rig.got["coriolis_matrix"][-1]), oracle.C(q, v), atol=1e-9)
    assert_allclose(matrix(rig.got["gravity"][-1]), oracle.g(q), atol=1e-9)
    if frame != "imu":
        rig.report("orientation is all zeros")


def test_an_imu_that_is_missing_late_stale_or_broken(rig):
    rig.ready(HELD | {"base": "imu"})
    rig.publisher("imu", Imu)

    def run(epoch, messages):
        return play(
            rig, epoch, lambda step, stamp, reading, *_: messages(step, stamp, reading), "imu"
        )[-1]

    assert run(1, lambda *_: []) == 0
    status = rig.report("No usable IMU sample")
    assert status.level == status.ERROR
    assert run(2, lambda _, stamp, reading: [imu(stamp, reading, "camera")]) == 0
    rig.report("Set 'imu_frame'")
    assert (
        run(3, lambda step, stamp, reading: [imu(stamp, reading * (np.nan if step == 9 else 1))])
        == 80
    )
    rig.report("NaN")
    assert run(5, lambda _, stamp, reading: [imu(stamp - 500 * MS, reading)]) == 0
    rig.report("IMU is stale")
    assert 20 <= run(6, lambda step, stamp, reading: [imu(stamp, reading)] * (step < 20)) < 50
    rig.report("IMU is stale")
    assert run(1, lambda _, stamp, reading: [imu(stamp, reading)]) == 80
