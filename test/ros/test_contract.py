"""What a controller may rely on."""

import itertools

import numpy as np
import pytest
from geometry_msgs.msg import WrenchStamped
from motions import ArmMotion
from numpy.testing import assert_allclose
from oracles import UR5
from rcl_interfaces.srv import GetParameters
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from rig import MS, SECOND, joint_state, observer_with, stamp_of
from sensor_msgs.msg import Image, JointState
from std_msgs.msg import Bool

from coriolis_ros._launch import plan

STILL, PUSH = ArmMotion(UR5, amplitude=0, seed=5), np.array([0, 60.0, 0, 0, 0, 0])


@pytest.fixture
def play(rig):
    clock = itertools.count(SECOND, 2 * MS)

    def send(samples, push=PUSH, after_gap=False):
        rig.clear()
        for _ in range(500 * after_gap):
            next(clock)
        for _ in range(samples):
            rig.send(joint_state(next(clock), STILL.names, STILL.at(0, push)))
        rig.until(lambda: len(rig.got["residual"]) == samples)
        rig.settle(0.1)
        return rig.residuals()[-1], [message.data for message in rig.got["collision"]]

    return send


def test_restarts_and_tares(rig, play):
    process = rig.ready({"urdf": UR5}, outputs={"residual": JointState, "collision": Bool})
    assert play(60, 0 * PUSH)[1] == [False] * 60
    _, verdicts = play(60, after_gap=True)
    assert len(verdicts) > 50
    assert all(verdicts)

    for name, value in [("joints.elbow_joint.threshold", 9.0), ("timeout", 0.3), ("gain", 99.0)]:
        assert rig.set(name, value).successful
        assert_allclose(play(1)[0], PUSH, atol=0.01)  # After a restart, it would be zero.

    assert "during a collision" in rig.call("tare").message
    for name, value in [("contact_frames", ["tool0"]), ("payload.link", "tool0")]:
        assert rig.set(name, value).successful
        rig.settle(0.3)
        assert_allclose(play(60)[0], 0, atol=0.01)
    assert "dropped" not in process.output
    assert rig.set("locked_joints", ["wrist_3_joint"]).successful
    rig.until(lambda: "the tare was dropped" in process.output)


def test_a_deadline_a_prefix_and_stamped_gravity_on_an_rclpy_that_hides_its_overrides(rig):
    deadline = "qos_overrides./coriolis_observer/collision.publisher.deadline"
    parameters = {"urdf": UR5, "frame_prefix": "left/", "contact_frames": ["tool0"]}
    parameters |= {deadline: 50 * MS, "qos_overrides./nothing.publisher.depth": 1}
    hide = "import coriolis_ros._ros.arguments as a; a.parameter_overrides = lambda node: None"
    process = rig.run(observer_with(parameters, in_node=hide))
    outputs = {"residual": JointState, "gravity_stamped": Image}
    outputs |= dict.fromkeys(["contacts/tool0/wrench", "contacts/tool0/sensor"], WrenchStamped)
    rig.listen("collision", Bool, QoSProfile(depth=100, deadline=Duration(seconds=0.1)))
    rig.connect(process, outputs)
    for stamp in range(SECOND, 20 * SECOND, 2 * MS):  # Until each subscription has matched.
        rig.send(joint_state(stamp, STILL.names, STILL.at(0, 0 * PUSH)))
        rig.settle(0.002)
        if all(len(rig.got[topic]) > 20 for topic in [*outputs, "collision"]):
            break
    rig.settle()
    assert {message.data for message in rig.got["collision"]} == {False}

    gravity, wrench, sensor = (rig.got[topic][-1] for topic in list(outputs)[1:])
    frames = [message.header.frame_id for message in (gravity, wrench, sensor)]
    assert frames == ["left/world", "left/world", "left/tool0"]
    assert stamp_of(gravity) == stamp_of(rig.got["residual"][-1])
    assert_allclose(np.frombuffer(gravity.data), STILL.oracle.g(STILL.centre), atol=1e-11)
    values = rig.call("get_parameters", GetParameters, names=[deadline]).values
    assert values[0].integer_value == 50 * MS
    assert "names /nothing, which this node does not publish" in process.output


def test_the_example_controller_stops_when_the_observer_dies(rig):
    simulator, observer = plan.simulated("arm")
    observing = rig.run(observer.command())
    controller = rig.run(plan.NodePlan("compliant_arm").command())
    rig.run(simulator.command())
    rig.listen(topic := "/coriolis_simulator/command", JointState)
    rig.until(lambda: len(rig.got[topic]) > 100)
    rig.processes.remove(observing)
    observing.popen.kill()
    observing.popen.wait()
    rig.settle(1.0)
    rig.clear()
    rig.settle(0.5)
    assert not rig.got[topic]
    assert "stale" in controller.output
