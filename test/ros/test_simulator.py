"""The simulator's node, the demo, the example controller and the launch files."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rig import SECOND, stamp_of
from sensor_msgs.msg import Imu, JointState

from coriolis_ros._installation import config_file
from coriolis_ros._launch import plan
from coriolis_ros._launch.children import Children
from coriolis_ros._programs.plot import wait_for_curves

LAUNCH = Path(__file__).parents[2] / "launch"
DEMO = [sys.executable, "-m", "coriolis_ros", "demo"]


def test_the_simulator_keeps_to_private_topics_and_feeds_the_plot(rig):
    for node in plan.simulated("biped"):
        rig.run(node.command())
    kinds = {"imu": Imu, "odom": Odometry, "contacts/left_foot/wrench": WrenchStamped}
    for topic, kind in kinds.items():
        rig.listen(f"/coriolis_simulator/{topic}", kind, 1)
    rig.until(lambda: all(rig.got[f"/coriolis_simulator/{topic}"] for topic in kinds))
    assert rig.got["/coriolis_simulator/odom"][-1].pose.pose.position.z == pytest.approx(
        0.6, abs=0.02
    )
    rig.until(lambda: "coriolis_simulator" in rig.node.get_node_names())
    published = dict(rig.node.get_publisher_names_and_types_by_node("coriolis_simulator", "/"))
    assert {t for t in published if not t.startswith("/coriolis_simulator/")} <= {
        "/rosout",
        "/parameter_events",
    }

    rig.listen("plot/forces", JointState)
    rig.until(lambda: rig.got["plot/forces"])
    curves = wait_for_curves(rig.node, type("Stop", (), {"requested": False}))
    assert curves == {
        f"/coriolis_observer/plot/forces/effort[{index}]": name
        for index, name in enumerate(["left_foot", "right_foot"])
    }


def test_the_demo_scores_plots_and_leaves_nothing_behind(tmp_path):
    with Children() as children:
        demo = children.start(
            [*DEMO, "--duration", "2", "--plot", str(tmp_path / "p.png")], subprocess.PIPE
        )
        while b" Hz " not in demo.stdout.readline():
            assert demo.poll() is None
        nodes = psutil.Process(demo.pid).children(recursive=True)
        output = demo.communicate(timeout=120)[0].decode()
    assert demo.returncode == 0
    assert float(re.search(r"([\d.]+)% of contact states right", output)[1]) > 97
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert len(nodes) == 3
    assert not any(node.is_running() for node in nodes)


def test_the_example_controller_tracks_and_then_yields(rig):
    simulator, observer = plan.simulated("arm")
    rig.run(observer.command())
    controller = rig.run(plan.NodePlan("compliant_arm").command())
    rig.run(simulator.command())
    rig.listen("/coriolis_simulator/joint_states", JointState, 1)
    rig.until(
        lambda: re.search("Tracking.*becomes compliant.*Tracking", controller.output, re.DOTALL)
    )
    states = rig.got["/coriolis_simulator/joint_states"]

    def speed(state):
        return np.abs(state.velocity).max()

    def after_the_start(state):
        return stamp_of(state) > stamp_of(states[0]) + SECOND

    # The simulator's own controller rests only at the start, so a later rest is the example's.
    # The log may be ahead of this listener, so both are waited for.
    rig.until(lambda: any(speed(state) < 0.02 for state in filter(after_the_start, states)))
    rig.until(lambda: any(speed(state) > 0.3 for state in states))
    assert all(speed(state) < 20 for state in states)


def test_the_plans_refuse_what_would_go_unnoticed():
    with pytest.raises(ValueError, match="not both"):
        plan.own_robot("a.urdf", plan.Topics("/robot_description"))
    with pytest.raises(ValueError, match=r"nowhere\.yaml"):
        plan.simulated("arm", "nowhere.yaml")


@pytest.mark.skipif(not shutil.which("ros2"), reason="Needs the real `ros2 launch` on PATH.")
@pytest.mark.parametrize("name", ["observer", "biped", "quadruped", "own robot"])
def test_ros2_launch(rig, name, tmp_path):
    if subprocess.run(
        ["ros2", "pkg", "prefix", "coriolis_ros"], capture_output=True, timeout=60
    ).returncode:
        pytest.skip("Needs coriolis_ros built by colcon, and its workspace sourced.")
    arguments = [str(LAUNCH / f"{name}.launch.py")]
    if name == "own robot":
        urdf = tmp_path / "my robot: 1.urdf"
        urdf.write_text(
            config_file("arm.urdf").read_text().replace("<link ", "<!-- a: b --><link ", 1)
        )
        arguments = [str(LAUNCH / "observer.launch.py"), f"urdf:={urdf}"]
    launch = rig.run(["ros2", "launch", *arguments, "namespace:=one"], PYTHONUNBUFFERED="1")
    if name == "own robot":
        rig.until(lambda: "Ready: 'arm'" in launch.output)
    else:
        rig.listen("/one/coriolis_observer/residual", JointState, 1)
        assert len(rig.until(lambda: rig.got["/one/coriolis_observer/residual"])[0].name) == 18
    os.kill(launch.popen.pid, signal.SIGINT)
    launch.popen.wait(60)
    assert "has died" not in launch.output
