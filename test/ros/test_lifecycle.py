"""Starting, configuring, overloading and stopping the node."""

import os
import signal
import sys
import time

import numpy as np
import pytest
from motions import ArmMotion
from numpy.testing import assert_allclose
from oracles import PANDA, UR5
from rcl_interfaces.srv import DescribeParameters, GetParameters
from recordings import parameter_file
from rig import MS, joint_state, observer_with, stamp_of, values_of
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray, String

from coriolis_ros._launch import plan
from coriolis_ros._ros.loop import LATCHED
from coriolis_ros._settings.settings import JOINT_RULES, RULES

SIGNALS = {
    "SIGINT": [signal.SIGINT],
    "double SIGINT": [signal.SIGINT] * 2,
    "SIGTERM": [signal.SIGTERM],
}


def send_motion(rig, motion, steps, start=1, push=0.0, topic="joint_states", pause=0.0005):
    for step in range(steps):
        rig.send(
            joint_state(start * 10**9 + step * MS, motion.names, motion.at(step / 1000, push)),
            topic,
            pause,
        )


def assert_stops_cleanly(process, signals):
    for number in signals:
        process.popen.send_signal(number)
        time.sleep(0.02)
    assert process.popen.wait(30) == 0, process.output
    assert "Traceback" not in process.output


@pytest.mark.parametrize("name", SIGNALS)
def test_signals_during_compilation(rig, name, tmp_path):
    process = rig.observer({"urdf": UR5}, NUMBA_CACHE_DIR=str(tmp_path))
    rig.until(lambda: "Loading the kernels" in process.output)
    time.sleep(0.5)
    assert_stops_cleanly(process, SIGNALS[name])
    assert "Ready" not in process.output


@pytest.mark.parametrize("name", SIGNALS)
def test_signals_at_full_rate(rig, name):
    processes = [rig.run(node.command()) for node in plan.simulated("quadruped")]
    rig.listen("residual", JointState)
    rig.until(lambda: len(rig.got["residual"]) > 200)
    for process in reversed(processes):
        assert_stops_cleanly(process, SIGNALS[name])


def test_no_home_to_write_to_and_no_scipy(rig, tmp_path):
    """Permissions do not stop root, so a file stands where the folder would have to be."""
    (tmp_path / "home").touch()
    (tmp_path / "scipy.py").write_text("raise ImportError")
    (tmp_path / "coverage.py").write_text("__version__ = '6.2'")
    command = plan.NodePlan("observer", (), {"urdf": str(UR5)}).command()
    command[2] = f"import sys; sys.path.insert(0, {str(tmp_path)!r}); {command[2]}"
    process = rig.run(command, HOME=str(tmp_path / "home"))
    rig.until(lambda: "Ready" in process.output or process.popen.poll() is not None)
    assert "Ready" in process.output
    rig.listen("residual", JointState)
    rig.publisher("joint_states", JointState)
    send_motion(rig, ArmMotion(UR5), 100, push=2.0)
    assert_allclose(rig.until(lambda: rig.got["residual"][99:])[0].effort, 2, atol=0.01)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"urdf": "nowhere.urdf"}, "Cannot read 'nowhere.urdf'"),
        ({"urdf": UR5, "gian": 5}, "Did you mean 'gain'"),
        ({"urdf": UR5, "contact_frames": ["tool"]}, "Did you mean 'tool0'"),
    ],
)
def test_a_bad_start_is_explained(rig, parameters, message):
    process = rig.observer(parameters)
    assert process.popen.wait(60) == 1
    assert message in process.output
    assert "Traceback" not in process.output


def test_a_description_that_is_latched_then_bad_then_replaced(rig):
    description = rig.node.create_publisher(String, "robot_description", LATCHED)
    description.publish(String(data=UR5.read_text()))
    process = rig.ready({})
    send_motion(rig, ArmMotion(UR5), 20)
    description.publish(String(data="<robot"))
    rig.report("The previous description stays in use")
    description.publish(String(data=PANDA.read_text()))
    rig.until(lambda: "Ready: 'panda'" in process.output)
    rig.settle(1)
    assert rig.residuals().shape == (20, 6)
    rig.clear()
    panda = ArmMotion(PANDA, amplitude=0)
    for step in range(20):
        rig.send(joint_state(step * MS, panda.names[:7], panda.at(0)[:, :7]))
    rig.report("locked_joints: [panda_finger_joint1]")
    assert not rig.got["mass_matrix"]
    assert rig.set("locked_joints", ["panda_finger_joint1"]).successful
    rig.settle(1)
    for step in range(20):
        rig.send(joint_state(step * MS, panda.names[:7], panda.at(0)[:, :7]))
    rig.until(lambda: len(rig.got["residual"]) == 20)
    rig.assert_calm()


def test_parameters(rig, tmp_path):
    given = parameter_file(
        tmp_path / "p.yaml", {"contact_frames": [], "gain": 10, "use_sim_time": "true"}
    )
    process = rig.ready({"urdf": UR5, "cpu_affinity": [4000]}, "--params-file", str(given))
    assert "cpu_affinity [4000] is not permitted" in process.output
    assert rig.node.count_subscribers("/clock") == 0
    names = [*RULES, *(f"joints.elbow_joint.{name}" for name in JOINT_RULES)]
    described = rig.call("describe_parameters", DescribeParameters, names=names).descriptors
    assert [d.description for d in described] == [
        r.meaning for r in (*RULES.values(), *JOINT_RULES.values())
    ]
    assert described[names.index("gain")].floating_point_range[0].from_value == 0.001

    for name, value, reason in [
        ("gain", -1.0, "0.001"),
        ("gain", "fast", "a number"),
        ("gian", 5.0, "'gain'"),
        ("joints.elbow.threshold", 1.0, "elbow_joint"),
        ("contact_frames", ["tool"], "tool0"),
        ("stock_executor", True, "read-only"),
    ]:
        result = rig.set(name, value)
        assert not result.successful
        assert reason in result.reason
    assert rig.call("get_parameters", GetParameters, names=["gain"]).values[0].double_value == 10

    motion, push = ArmMotion(UR5), 3.0 * np.eye(6)[2]
    assert rig.set("gain", 1000).successful
    send_motion(rig, motion, 10, push=push)
    rig.until(lambda: len(rig.got["collision"]) == len(rig.got["residual"]) == 10)
    assert_allclose(rig.residuals()[-1], push, atol=0.01)
    assert not rig.got["collision"][-1].data
    assert rig.set("joints.elbow_joint.threshold", 2).successful
    rig.send(joint_state(10**9 + 10 * MS, motion.names, motion.at(0.01, push)))
    assert rig.until(lambda: rig.got["collision"][10:])[0].data  # It has not restarted.


def test_two_observers_do_not_meet(rig):
    motion = ArmMotion(UR5)
    for side in ("left", "right"):
        rig.observer({"urdf": UR5}, "-r", f"__ns:=/{side}")
    for side in ("left", "right"):
        rig.listen(f"/{side}/coriolis_observer/residual", JointState)
        rig.publisher(f"/{side}/joint_states", JointState)
    send_motion(rig, motion, 30, topic="/left/joint_states")
    send_motion(rig, motion, 10, topic="/right/joint_states")
    left, right = (rig.got[f"/{side}/coriolis_observer/residual"] for side in ("left", "right"))
    rig.until(lambda: len(left) >= 30 and len(right) >= 10)
    rig.settle()
    assert (len(left), len(right)) == (30, 10)
    rig.until(lambda: len({status.name for status in rig.reports}) == 2)


HELD_UP = """
import coriolis_ros._realtime.outputs as outputs
publish = outputs.Outputs.publish
def held_up(self, skip):
    if self._samples == 99:
        {}
    publish(self, skip)
outputs.Outputs.publish = held_up
"""


def test_a_signal_ends_a_node_that_is_stuck_in_a_library(rig):
    # PyDLL keeps the interpreter's lock, and a mutex that is taken twice never returns.
    stuck = "import ctypes as c; print('stuck', flush=True); m = c.create_string_buffer(64); "
    stuck += "[c.PyDLL(None).pthread_mutex_lock(m) for _ in 'ab']"
    process = rig.connect(rig.run(observer_with({"urdf": UR5}, in_loop=HELD_UP.format(stuck))))
    send_motion(rig, ArmMotion(UR5), 100)
    rig.until(lambda: "stuck" in process.output)
    assert_stops_cleanly(process, [signal.SIGTERM])


def test_a_second_signal_does_not_enter_the_clean_up_again(rig):
    # As under rqt_plot, signals cannot be ignored. rclpy's clean-up takes a lock.
    program = """
import signal, threading
from coriolis_ros._ros.process import Stop
stop, lock, signal.signal = Stop(), threading.Lock(), lambda *_: None
def clean_up():
    with lock:
        signal.raise_signal(signal.SIGINT)
with stop.at_once(clean_up):
    signal.raise_signal(signal.SIGINT)
raise SystemExit(1)
"""
    assert_stops_cleanly(rig.run([sys.executable, "-c", program]), [])


def test_an_overloaded_node_sheds_old_samples_and_says_so(rig, tmp_path):
    # Reading this pipe holds up the loop, so a backlog builds up whatever the machine's speed.
    # SIGSTOP would freeze DDS too, which then loses the samples before the node can count them.
    motion, pipe = ArmMotion(UR5), tmp_path / "pipe"
    os.mkfifo(pipe)
    prelude = HELD_UP.format(f"print('held', flush=True); open({str(pipe)!r}).read()")
    process = rig.connect(
        rig.run(observer_with({"urdf": UR5, "max_backlog": 0.001}, in_loop=prelude))
    )
    for step in range(100):  # One at a time, or some would be shed already.
        rig.until(lambda step=step: len(rig.got["residual"]) == step)
        rig.send(joint_state(10**9 + step * MS, motion.names, motion.at(step / 1000)))
    rig.until(lambda: "held" in process.output)
    with pipe.open("w"):
        for step in range(100, 400):
            rig.send(joint_state(10**9 + step * MS, motion.names, motion.at(step / 1000)))
    rig.until(lambda: stamp_of(rig.got["residual"][-1]) == 10**9 + 399 * MS)
    rig.assert_calm()
    rig.report("overloaded")
    rig.until(lambda: int(values_of(rig.reports[-1])["dropped"]) == 400 - len(rig.got["residual"]))


def test_a_frozen_subscriber_does_not_block_the_loop(rig):
    rig.ready({"urdf": UR5}, outputs={"collision": Bool})
    code = """
import rclpy, std_msgs.msg
rclpy.init()
node = rclpy.create_node("frozen")
topic = "coriolis_observer/mass_matrix"
kind = std_msgs.msg.Float64MultiArray
node.create_subscription(kind, topic, lambda _: print("got", flush=True), 1)
rclpy.spin(node)
"""
    subscriber, motion = rig.run([sys.executable, "-c", code]), ArmMotion(UR5)
    rig.until(lambda: send_motion(rig, motion, 1) or "got" in subscriber.output)
    subscriber.popen.send_signal(signal.SIGSTOP)
    try:
        rig.listen("mass_matrix", Float64MultiArray)
        rig.settle()
        rig.clear()
        for batch in range(15):
            send_motion(rig, motion, 100, start=2 + batch)
            rig.until(lambda n=100 * (batch + 1): len(rig.got["mass_matrix"]) == n)
    finally:
        subscriber.popen.send_signal(signal.SIGCONT)
