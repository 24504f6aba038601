"""The running node gives the right numbers, on every topic and service."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from fits import calibrated, real_robot_log
from geometry_msgs.msg import PointStamped, TwistStamped, WrenchStamped
from motions import ArmMotion, ShakenRobot, columns, read_csv
from numpy.testing import assert_allclose
from oracles import PANDA, UR5
from rclpy.qos import QoSProfile, ReliabilityPolicy
from recordings import PANDA_PARAMETERS, correlations, frankas_estimate, parameter_file, replay
from rig import MAIN_OUTPUTS, MS, imu, joint_state, matrix, stamp_of, values_of
from sensor_msgs.msg import Image, Imu, JointState
from std_msgs.msg import Bool, Float64, Float64MultiArray, String
from visualization_msgs.msg import MarkerArray

from coriolis_ros import Dynamics, Model
from coriolis_ros._installation import config_file
from coriolis_ros._ros.loop import LATCHED

START = 1_700_000_000 * 10**9


@pytest.mark.parametrize("stock_executor", [False, True])
def test_dynamics_external_torque_and_christoffel_symbols(rig, stock_executor):
    outputs = MAIN_OUTPUTS | dict.fromkeys(["gravity", "mass_matrix_dot"], Float64MultiArray)
    outputs |= dict.fromkeys(["mass_matrix_stamped", "coriolis_matrix_stamped"], Image)
    rig.ready({"urdf": UR5, "gain": 200, "stock_executor": stock_executor}, outputs=outputs)
    early = rig.call("get_christoffel")
    assert not early.success
    assert "No complete joint state" in early.message

    motion, push = ArmMotion(UR5), np.array([0, 9.0, -4, 1, 0.5, 0])
    for step in range(100):
        rig.send(
            joint_state(START + step * MS, motion.names, motion.at(step / 1000, push)), pause=0.005
        )
    rig.until(lambda: all(len(rig.got[topic]) == 100 for topic in outputs.keys() - {"collision"}))
    (q, v, _), oracle, last = motion.at(0.099), motion.oracle, {t: rig.got[t][-1] for t in outputs}
    H, C = oracle.H(q), oracle.C(q, v)
    expected = {
        "mass_matrix": H,
        "coriolis_matrix": C,
        "mass_matrix_dot": C + C.T,
        "gravity": oracle.g(q),
    }
    for topic, numbers in expected.items():
        assert_allclose(matrix(last[topic]), numbers, atol=1e-11)
    assert [d.stride for d in last["mass_matrix"].layout.dim] == [36, 6]
    for topic in ("mass_matrix", "coriolis_matrix"):
        image = last[f"{topic}_stamped"]
        assert (image.encoding, image.step, stamp_of(image)) == ("64FC1", 48, START + 99 * MS)
        assert_allclose(np.frombuffer(image.data).reshape(6, 6), expected[topic], atol=1e-11)
    assert [stamp_of(m) for m in rig.got["residual"]] == [START + step * MS for step in range(100)]
    assert_allclose(last["residual"].effort, push, atol=1e-3)
    assert all(message.data for message in rig.got["collision"])  # The push was there all along.

    reply = json.loads(rig.call("get_christoffel").message)
    Gamma = np.zeros(reply["shape"])
    Gamma[tuple(np.transpose(reply["indices"]))] = reply["values"]
    assert_allclose(Gamma, oracle.Gamma(q), atol=1e-11)
    assert (reply["names"], reply["position"]) == (motion.names, q.tolist())
    assert reply["stamp"] == pytest.approx(1_700_000_000.099, abs=1e-6)
    rig.listen("christoffel_symbols", Float64MultiArray, LATCHED)
    rig.listen("coordinates", JointState, LATCHED)
    assert_allclose(matrix(rig.until(lambda: rig.got["christoffel_symbols"])[0]), Gamma)
    assert rig.until(lambda: rig.got["coordinates"])[0].name == motion.names


def test_a_panda_log_gives_frankas_estimate_and_replays_numbers(rig, hardware_logs, tmp_path):
    path, parameters = (
        hardware_logs / "panda_touch/a4.csv",
        parameter_file(tmp_path / "p.yaml", PANDA_PARAMETERS),
    )
    log, names = read_csv(path), [f"panda_joint{number}" for number in range(1, 8)]
    rig.ready({"urdf": PANDA}, "--params-file", str(parameters), outputs={"residual": JointState})
    states = np.stack(
        [columns(log, part) for part in (".position", ".velocity", ".effort")], axis=1
    )
    for row, (time, state) in enumerate(zip(log["time"], states, strict=True)):
        rig.send(joint_state(round(time * 1e9), names, state), pause=0)
        rig.until(lambda row=row: len(rig.got["residual"]) > row - 50)
    rig.until(lambda: len(rig.got["residual"]) == len(log))
    assert correlations(rig.residuals(), frankas_estimate(log))[1] > 0.95
    replayed = replay(path, tmp_path, "--urdf", PANDA, "--params", parameters)
    assert_allclose(rig.residuals(), columns(replayed, ".residual"), atol=1e-7)


def test_contacts_plots_and_markers_of_a_legged_robot(rig):
    urdf, foot = config_file("quadruped.urdf"), "rear_left_foot"
    outputs = {
        f"contacts/{foot}/wrench": WrenchStamped,
        f"contacts/{foot}/in_contact": Bool,
        "contacts/front_left_foot/in_contact": Bool,
        "plot/forces": JointState,
        "markers": MarkerArray,
    }
    parameters = {"urdf": urdf, "publish_markers": True, "base_wait": 1}
    rig.ready(parameters, "--params-file", str(config_file("quadruped.yaml")), outputs=outputs)
    rig.publisher("imu", Imu)
    robot, force = ShakenRobot(urdf, violence=0.3), np.array([5.0, -8, 60])
    for step in range(200):
        joints, reading, q, _ = robot.at(step / 1000)
        peak = 4 if step == 100 else 1
        joints[2] -= peak * force @ robot.oracle.jacobian(q, foot)[:3, 6:]
        rig.send(joint_state(START + step * MS, robot.names, joints))
        rig.send(imu(START + step * MS, reading), "imu")
    rig.until(lambda: len(rig.got[f"contacts/{foot}/wrench"]) == 200)
    rig.settle()
    wrenches = rig.got[f"contacts/{foot}/wrench"]
    forces = np.array([(m.wrench.force.x, m.wrench.force.y, m.wrench.force.z) for m in wrenches])
    assert_allclose(forces[-1], force, atol=0.1)
    assert wrenches[-1].header.frame_id == "trunk"
    assert rig.got[f"contacts/{foot}/in_contact"][-1].data
    assert not any(message.data for message in rig.got["contacts/front_left_foot/in_contact"])
    plotted = [message.effort[2] for message in rig.got["plot/forces"]]
    assert len(plotted) < 100
    assert max(plotted) == pytest.approx(np.linalg.norm(forces, axis=1).max())
    start, end = rig.got["markers"][-1].markers[2].points
    assert (end.z - start.z) == pytest.approx(0.003 * 60, rel=0.02)

    topics = [name for name, _ in rig.node.get_topic_names_and_types()]
    assert not [(a, b) for a in topics for b in topics if b.startswith(f"{a}/")]


def test_hits_tare_and_reset(rig):
    outputs = {
        "residual": JointState,
        "hit/link": String,
        "hit/wrench": WrenchStamped,
        "hit/point": PointStamped,
    }
    rig.ready({"urdf": UR5, "gain": 1e6}, outputs=outputs)
    assert not rig.call("tare").success
    motion, force = ArmMotion(UR5, amplitude=0, seed=4), np.array([80.0, -60, 50])
    q, clock = motion.centre, iter(range(START, 2 * START, MS))
    J, lever = motion.oracle.jacobian(q, "wrist_3_link"), np.array([0.1, 0.1, -0.05])
    push = np.r_[force, np.cross(lever, force)] @ J

    def residual():
        rig.clear()
        for _ in range(5):
            rig.send(joint_state(next(clock), motion.names, motion.at(0, push)))
        return rig.until(lambda: rig.got["residual"][4:])[0].effort

    assert_allclose(residual(), push, atol=1e-6)
    rig.until(lambda: rig.got["hit/point"] and rig.got["hit/link"] and rig.got["hit/wrench"])
    hit = rig.got["hit/wrench"][0].wrench.force
    assert rig.got["hit/link"][0].data == "wrist_3_link"
    assert_allclose([hit.x, hit.y, hit.z], force, atol=1e-4)
    assert rig.call("tare").success
    assert_allclose(residual(), 0, atol=1e-6)
    assert rig.call("reset").success
    assert_allclose(residual(), push, atol=1e-6)


def test_a_tool_is_a_force_sensor_that_feeds_an_admittance_controller(rig):
    tool = "contacts/tool0"
    outputs = {f"{tool}/sensor": WrenchStamped, f"{tool}/force_error": Float64}
    settings = {"urdf": UR5, "gain": 1e6, "contact_frames": ["tool0"], "wrench_frames": ["tool0"]}
    remaps = [f"-r sensor:=coriolis_observer/{tool}/sensor", "-r twist:=coriolis_observer/twist"]
    example = Path(__file__).parents[2] / "examples/admittance.py"
    rig.run([sys.executable, str(example), "--ros-args", *" ".join(remaps).split()])
    rig.ready(settings, outputs=outputs | {"twist": TwistStamped})
    motion, force = ArmMotion(UR5, amplitude=0, seed=5), np.array([0.0, 120.0, -160.0])
    push = force @ motion.oracle.jacobian(motion.centre, "tool0")[:3]
    clock = iter(range(START, 10**6 * START, 10 * MS))

    def has_settled():
        rig.send(joint_state(next(clock), motion.names, motion.at(0, push)))
        return len(rig.got["twist"]) > 50

    rig.until(has_settled)
    turn = Dynamics(Model.from_urdf(UR5)).frame_pose(motion.centre, "tool0")[:3, :3]
    sensor, twist = rig.got[f"{tool}/sensor"][-1], rig.got["twist"][-1]
    felt, moment, velocity = (
        np.array([each.x, each.y, each.z])
        for each in (sensor.wrench.force, sensor.wrench.torque, twist.twist.linear)
    )
    assert sensor.header.frame_id == twist.header.frame_id == "tool0"
    assert_allclose(turn @ felt, force, atol=0.5)
    assert_allclose(moment, 0, atol=0.1)
    dead_band = 3 * rig.got[f"{tool}/force_error"][-1].data
    assert 10 < dead_band < 120
    assert_allclose(turn @ velocity, force * (1 - dead_band / 200) / 200, atol=1e-2)


def test_late_and_best_effort_subscribers_and_the_divisor(rig):
    rig.ready({"urdf": UR5, "matrix_divisor": 10}, outputs={})
    motion = ArmMotion(UR5)
    for step in range(20):
        rig.send(joint_state(START + step * MS, motion.names, motion.at(step / 1000)))
    rig.listen("mass_matrix", Float64MultiArray)
    rig.listen(
        "residual", JointState, QoSProfile(depth=500, reliability=ReliabilityPolicy.BEST_EFFORT)
    )
    rig.settle()
    for step in range(20, 220):
        rig.send(joint_state(START + step * MS, motion.names, motion.at(step / 1000)))
    rig.until(lambda: (len(rig.got["residual"]), len(rig.got["mass_matrix"])) == (200, 20))
    rig.clear()
    stopped = rig.report("input has stopped")
    assert stopped.level == stopped.ERROR
    assert (values_of(stopped)["observing"], values_of(stopped)["answered"]) == ("false", "220")


def test_the_node_reads_what_calibrate_writes(rig, tmp_path):
    log, _ = real_robot_log(tmp_path / "log.csv", UR5, seed=1)
    assert calibrated(tmp_path, log, UR5) == 0
    rig.ready({}, "--params-file", str(tmp_path / "fit.yaml"))
    rows, names = read_csv(log)[:200], ArmMotion(UR5).names
    parts = [columns(rows, part) for part in (".position", ".velocity", ".effort")]
    for time, *state in zip(rows["time"], *parts, strict=True):
        rig.send(joint_state(round(time * 1e9), names, state))
    rig.until(lambda: len(rig.got["residual"]) == 200)
    replayed = replay(log, tmp_path, "--params", tmp_path / "fit.yaml")
    assert_allclose(rig.residuals(), columns(replayed, ".residual")[:200], atol=1e-7)
    rig.assert_calm(limit=1.0)
