"""The node among other nodes, other drivers and other people's parameter files."""

import os
import subprocess
import sys

import numpy as np
import pytest
import rclpy
from motions import ArmMotion
from oracles import UR5
from rcl_interfaces.srv import GetParameters
from rig import MAIN_OUTPUTS, MS, joint_state
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from coriolis_ros._launch import plan
from coriolis_ros._launch.children import private_domain
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._settings.sections import matches, parse_sections

START = 1_700_000_000 * 10**9
FILES = [
    "/left/**: {ros__parameters: {gain: 1.0}}\n/right/**: {ros__parameters: {gain: 2.0}}",
    "/**: {ros__parameters: {gain: 1.0, a: 1}}\n/other/*: {ros__parameters: {gain: 2.0}}",
    "/*: {ros__parameters: {a: 1}}\n/*/*: {ros__parameters: {b: 2}}",
    "/**/coriolis_observer: {ros__parameters: {a: {b: {c: 010}}, a.d: 0x10}}",
    "left: {coriolis_observer: {ros__parameters: {a: y, b: 'y', c: 1e3, d: Off, e: -.inf}}}",
    "coriolis_observer: {ros__parameters: {a: [1, 2], b: [1.0, 2.0], c: [p, q], d: 1_000}}",
]


@pytest.mark.parametrize("namespace", ["", "/left", "/other/deep"])
def test_our_reader_agrees_with_rclpys(namespace, tmp_path):
    path, context = tmp_path / "p.yaml", rclpy.Context()
    with private_domain():
        rclpy.init(args=[], context=context)
        for text in FILES:
            path.write_text(text)
            node = rclpy.create_node(
                "coriolis_observer",
                context=context,
                namespace=namespace,
                cli_args=["--ros-args", "--params-file", str(path)],
            )
            theirs = {name: each.value for name, each in node._parameter_overrides.items()}
            node.destroy_node()
            ours = {
                name: [each.value for each in raw] if isinstance(raw, list) else raw.value
                for section, values in parse_sections(text, "").by_node.items()
                if matches(section, f"{namespace}/coriolis_observer")
                for name, raw in values.items()
            }
            assert ours == theirs, text
        rclpy.shutdown(context=context)


def test_a_file_means_to_the_node_what_it_means_to_replay(rig, tmp_path):
    (path := tmp_path / "p.yaml").write_text(
        "/**: {ros__parameters: {map_frame: map, gains: [1.0], robot_description_semantic: a}}\n"
        "coriolis_observer: {ros__parameters: {gain: 42, gravity: [0, 0, -1.62], urdf: lost}}"
    )
    (node,) = plan.own_robot(str(UR5), plan.Topics(), str(path))
    process = rig.run([*node.command(), "-r", "__ns:=/robot1"])
    rig.until(lambda: "Ready: 'ur5'" in process.output)
    client = rig.node.create_client(GetParameters, "/robot1/coriolis_observer/get_parameters")
    rig.until(client.service_is_ready)
    future = client.call_async(GetParameters.Request(names=["gain", "gravity"]))
    rig.until(future.done)
    (gain, gravity), settings = future.result().values, read_settings(path)[0]
    assert gain.double_value == settings.gain == 42
    assert tuple(gravity.double_array_value) == settings.gravity == (0, 0, -1.62)


def test_while_it_waits_it_names_the_topics_that_it_sees(rig):
    rig.node.create_publisher(JointState, "/my_driver/states", 1)
    process = rig.observer({"urdf": UR5})
    rig.until(lambda: "Ready" in process.output)
    assert rig.report("/my_driver/states").level != b"\0"


def test_two_drivers_a_live_payload_and_the_margin(rig):
    motion, topics = ArmMotion(UR5), {"arm": slice(4), "wrist": slice(4, 6)}
    process = rig.observer({"urdf": UR5, "joint_topics": list(topics), "payload.link": "tool0"})
    rig.until(lambda: "Ready" in process.output)
    for topic, kind in (MAIN_OUTPUTS | {"collision_margin": Float64}).items():
        rig.listen(topic, kind)
    for topic in topics:
        rig.publisher(topic, JointState)

    def play(steps):
        for step in steps:
            for topic, part in reversed(topics.items()):
                time = 2 * step + (topic == "wrist")  # Its stamps are its own.
                state = motion.at(time / 1000)[:, part]
                rig.send(joint_state(START + time * MS, motion.names[part], state), topic, 0.001)
        rig.drain()

    play(range(150))
    rig.assert_calm(0.3)
    assert len(rig.got["collision"]) >= 148
    assert max(message.data for message in rig.got["collision_margin"]) < 0.2
    rig.clear()
    assert rig.set("payload.mass", 5.0).successful
    play(range(150, 200))
    assert len(rig.got["collision"]) == 50
    assert rig.got["collision"][-1].data
    assert rig.got["collision_margin"][-1].data > 1
    assert np.abs(rig.residuals()[-1]).max() > 5


def test_the_launch_arguments_point_it_at_a_driver():
    (node,) = plan.own_robot("a.urdf", plan.Topics(joints="/a, /b", imu="/broadcaster/imu"))
    assert node.parameters["joint_topics"] == ["/a", "/b"]
    assert node.remappings == {"imu": "/broadcaster/imu"}


def test_the_demos_domain_inherits_no_way_off_this_machine(monkeypatch):
    monkeypatch.setenv("CYCLONEDDS_URI", "file:///site.xml")
    monkeypatch.setenv("FASTDDS_DEFAULT_PROFILES_FILE", "/site.xml")
    with private_domain():
        assert not any("site.xml" in value for value in os.environ.values())
        assert os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert os.environ["CYCLONEDDS_URI"] == "file:///site.xml"


def test_a_numba_that_cannot_be_imported_gets_one_line(tmp_path):
    (tmp_path / "numba.py").write_text("raise ImportError('Numba needs NumPy 1.22 or greater')")
    (node,) = plan.own_robot(str(UR5), plan.Topics())
    with private_domain():
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        done = subprocess.run(node.command(), env=environment, capture_output=True, timeout=60)
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert b"pip install" in done.stderr
