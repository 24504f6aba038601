"""`coriolis calibrate` on robots whose true parameters are known."""

import numpy as np
import pytest
from motions import ArmMotion, ShakenRobot, columns, write_csv
from oracles import PANDA, ROBOTS, UR5, pin
from recordings import parameter_file, replay

from coriolis_ros._cli.main import main
from coriolis_ros._installation import config_file
from coriolis_ros._model import inertia
from coriolis_ros._settings.parameter_file import read_settings

TIMES = np.arange(4000) / 200
OTHER_ARMS = {"ur5": UR5, "panda": PANDA, "z1": ROBOTS / "z1_description/urdf/z1.urdf"}


def real_robot_log(path, urdf, seed, amplitude=1.0, still=(), rough=True):
    """A robot that differs from its URDF in every mass, a payload, friction, rotors and bias.

    If `rough`, it also has what the fit has no terms for: ripple, and friction from load.
    """
    motion, truth = ArmMotion(urdf, amplitude, 1.2, seed), np.random.default_rng(99)
    model, n = motion.oracle.model, motion.model.nv
    motion.amplitude[list(still)] = 0
    for joint in range(1, model.njoints):
        own = model.inertias[joint]
        scale, shift = truth.uniform(0.85, 1.15), truth.normal(0, 0.005, 3)
        model.inertias[joint] = pin.Inertia(
            own.mass * scale, own.lever + shift, own.inertia * scale
        )
    model.inertias[6] += pin.Inertia(0.3, np.array([0.02, 0, 0.05]), 1e-4 * np.eye(3))
    size = np.minimum([motion.model._tree.body_joints[j].effort_limit for j in range(n)], 100) / 100
    armature, viscous, coulomb, bias = truth.uniform(0.5, 1, (4, n)) * size * [[0.3], [3], [2], [1]]
    noise, states = np.random.default_rng(seed), []
    for t in TIMES:
        (q, v, tau), a = motion.at(t), motion.kinematics(t)[2]
        sliding = (coulomb + rough * 0.01 * np.abs(tau)) * np.tanh(v / 0.02)
        tau += armature * a + viscous * v + sliding - bias + rough * 0.1 * size * np.sin(7 * q)
        states.append([q, v + noise.normal(0, 2e-4, n), tau + noise.normal(0, 0.05, n) * size])
    return write_csv(path, motion.names, TIMES, states), (viscous, coulomb)


def calibrated(tmp_path, log, urdf, parameters=None):
    given = parameter_file(tmp_path / "given.yaml", {"mimic": "false", **(parameters or {})})
    command = ["calibrate", log, "--urdf", urdf, "--params", given, "--out", tmp_path / "fit.yaml"]
    return main(list(map(str, command)))


def improvement(tmp_path, urdf, amplitude):
    """How many times smaller the residual becomes, on a wide motion about another posture."""
    assert (
        calibrated(tmp_path, real_robot_log(tmp_path / "a.csv", urdf, 1, amplitude)[0], urdf) == 0
    )
    other, _ = real_robot_log(tmp_path / "b.csv", urdf, 2)
    runs = [
        replay(other, tmp_path, "--urdf", urdf, "--params", tmp_path / f"{name}.yaml")
        for name in ("given", "fit")
    ]
    before, after = (np.linalg.norm(columns(run, ".residual")) for run in runs)
    return before / after


@pytest.mark.parametrize("arm", OTHER_ARMS)
@pytest.mark.parametrize(("amplitude", "least"), [(1.0, 3.0), (0.15, 1.2)])
def test_the_fit_holds_on_another_trajectory(arm, amplitude, least, tmp_path):
    assert improvement(tmp_path, OTHER_ARMS[arm], amplitude) > least
    links = read_settings(tmp_path / "fit.yaml")[0].links
    assert len(links) >= 6
    for numbers in links.values():
        assert np.linalg.eigvalsh(inertia.from_numbers(numbers))[0] > 0


def test_friction_is_recovered_and_a_still_joint_left_alone(tmp_path, capsys):
    log, (viscous, coulomb) = real_robot_log(tmp_path / "a.csv", UR5, 1, still=[5], rough=False)
    own = {"joints.wrist_3_joint.bias": 0.25, "gain": 50, "contact_frames": ["tool0"]}
    assert calibrated(tmp_path, log, UR5, own) == 0
    assert "moved too little" in next(
        x for x in capsys.readouterr().out.split("\n") if "wrist_3" in x
    )
    settings = read_settings(tmp_path / "fit.yaml")[0]
    assert (settings.gain, settings.contact_frames, settings.urdf) == (50, ("tool0",), str(UR5))
    *fitted, still = (settings.joints[name] for name in ArmMotion(UR5).names)
    assert still == type(still)(bias=0.25)
    assert "wrist_3_link" not in settings.links
    assert [joint.viscous for joint in fitted] == pytest.approx(viscous[:5], rel=0.05)
    assert [joint.coulomb for joint in fitted] == pytest.approx(coulomb[:5], rel=0.05)
    assert not replay(log, tmp_path, "--params", tmp_path / "fit.yaml")["collision"].any()


def test_a_legged_robot_is_calibrated_in_the_air(tmp_path):
    urdf = config_file("quadruped.urdf")
    robot, times = ShakenRobot(urdf, violence=0.5), np.arange(2500) / 500
    states, imu = map(np.array, zip(*(robot.at(t)[:2] for t in times), strict=True))
    states[:, 2] += 0.1 * states[:, 1] + 0.3 * np.tanh(states[:, 1] / 0.02)
    log = write_csv(tmp_path / "a.csv", robot.names, times, states, imu)
    assert calibrated(tmp_path, log, urdf, {"base": "imu", "imu_frame": "imu"}) == 0
    joints = read_settings(tmp_path / "fit.yaml")[0].joints
    assert [joints[name].coulomb for name in robot.names] == pytest.approx([0.3] * 12, rel=0.05)


@pytest.mark.parametrize(
    ("amplitude", "sign", "rows", "message"),
    [
        (0, 1, 1000, "moved too little"),
        (1, -1, 1000, "effort_scale' by about -1"),
        (1, 1, 100, "Record at least"),
    ],
)
def test_a_useless_recording_is_explained(amplitude, sign, rows, message, tmp_path, capsys):
    motion = ArmMotion(UR5, amplitude)
    states = [motion.at(t) * [[1], [1], [sign]] for t in TIMES[:rows]]
    (tmp_path / "fit.yaml").write_text("precious")
    assert (
        calibrated(tmp_path, write_csv(tmp_path / "a.csv", motion.names, TIMES[:rows], states), UR5)
        == 1
    )
    assert message in capsys.readouterr().err
    assert (tmp_path / "fit.yaml").read_text() == "precious"
