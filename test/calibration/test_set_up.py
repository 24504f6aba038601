"""`coriolis calibrate` finds what is wrong with the set-up, keeps what was given, and says so."""

import numpy as np
import pytest
from fits import calibrated
from motions import ArmMotion, write_csv
from numpy.testing import assert_allclose
from oracles import PANDA, UR5, pin
from robots import starter_for
from setups import FaultyArm, calibrate_names

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings


def logged(arm, folder):
    times, *signals = arm.log
    return write_csv(folder / "log.csv", arm.motion.names, times, np.stack(signals, axis=1))


@pytest.mark.parametrize(
    ("arm", "fault", "seed"),
    [
        ("ur5", "tilt", 0),
        ("z1", "weightless", 1),
        ("panda", "scale", 2),
        ("ur5", "one reversed", 2),  # the vertical joint, which gravity does not load
        ("z1", "payload", 3),
        ("ur5", "offset", 4),
        ("panda", "spring", 5),
    ],
)
def test_a_fault_is_named_and_the_file_holds_on_the_motion_that_follows(arm, fault, seed, tmp_path):
    robot = FaultyArm(arm, fault, seed, seconds=20)
    whole, robot.log = robot.log, [each[:1200] for each in robot.log]
    assert calibrate_names(robot, tmp_path)
    out = Estimator(params=tmp_path / "fit.yaml").run(*(each[1200:] for each in whole))
    assert not out.collision.any()
    assert np.nanmax(np.sqrt(np.mean(out.residual[10:] ** 2, axis=0))) < 0.5


def test_what_was_given_is_kept_and_contradicted(tmp_path, capsys):
    robot = FaultyArm("ur5", None, 0)
    robot.log[3][:] /= 1.8
    given = {f"joints.{name}.effort_scale": 1.0 for name in robot.motion.names}
    assert calibrated(tmp_path, logged(robot, tmp_path), UR5, given) == 1
    assert (
        "effort_scale' is kept as you set it, but the log contradicts it" in capsys.readouterr().err
    )
    assert not (tmp_path / "fit.yaml").exists()
    assert calibrated(tmp_path, tmp_path / "log.csv", UR5) == 0
    fitted = read_settings(tmp_path / "fit.yaml")[0]
    assert fitted.joint("elbow_joint").effort_scale == pytest.approx(1.8, rel=0.1)


def picking_and_placing(times, is_held, mass):
    empty, loaded = ArmMotion(UR5, 0.8, 1.2), ArmMotion(UR5, 0.8, 1.2)
    model = loaded.oracle.model
    tool = model.frames[model.getFrameId("tool0", pin.BODY)]
    load = pin.Inertia(mass, np.array([0.02, 0, 0.1]), 1e-3 * np.eye(3))
    model.inertias[tool.parentJoint] += tool.placement.act(load)
    states = np.array(
        [(loaded if held else empty).at(t) for t, held in zip(times, is_held, strict=True)]
    )
    states[:, 2] += np.random.default_rng(0).normal(0, 0.1, states[:, 2].shape)
    return empty.names, states


def test_pick_and_place_is_fitted_on_the_empty_hand(tmp_path, capsys):
    times = np.arange(2400) / 100
    names, states = picking_and_placing(times, times % 8 > 4, 2.0)
    assert calibrated(tmp_path, write_csv(tmp_path / "a.csv", names, times, states), UR5) == 0
    assert "changes by about 2 kg" in capsys.readouterr().out
    out = Estimator(params=tmp_path / "fit.yaml").run(times, *states.transpose(1, 0, 2))
    assert np.abs(out.residual[(times % 8 > 0.5) & (times % 8 < 4)]).max() < 0.5
    assert out.collision[times % 8 > 4.3].mean() > 0.9


@pytest.mark.parametrize("since", [0.4, 2.0])
def test_weigh_fits_only_the_time_since_the_load_came(since):
    times = np.arange(1500) / 500
    _, states = picking_and_placing(times, times > 3 - since, 1.5)
    estimator = Estimator(UR5, payload={"link": "tool0", "mass": 0.4})
    with pytest.raises(ValueError, match="no valid torque estimate"):
        estimator.weigh()
    for time, state in zip(times, states, strict=True):
        estimator.update(time, *state)
    mass, com = estimator.weigh()
    assert mass == pytest.approx(1.5, rel=0.05)
    assert_allclose(com, [0.02, 0, 0.1], atol=0.05)


def test_weigh_at_rest_says_what_the_posture_cannot_show():
    motion, estimator = ArmMotion(UR5, 0), Estimator(UR5)
    weight = -9.81 * 3 * motion.oracle.jacobian(motion.centre, "tool0")[2]
    for step in range(100):
        estimator.update(step / 100, *motion.at(0, weight))
    with pytest.raises(ValueError, match=r"Set 'payload\.link'"):
        estimator.weigh()
    estimator.set(payload={"link": "tool0"})
    for step in range(100, 200):
        estimator.update(step / 100, *motion.at(0, weight))
    with pytest.warns(UserWarning, match="centre of mass cannot be measured"):
        assert estimator.weigh()[0] == pytest.approx(3, rel=0.01)


def test_tare_takes_a_mean(random):
    motion, estimator = ArmMotion(UR5, 0), Estimator(UR5)
    for step in range(250):
        estimator.update(step / 250, *motion.at(0, 1 + random.normal(0, 1, 6)))
    estimator.tare()
    last = [
        estimator.update(step / 250, *motion.at(0, random.normal(1, 1e-3, 6)))
        for step in range(250, 300)
    ][-1]
    assert np.abs(last.residual).max() < 0.3


def test_a_row_that_stays_unexplained_is_named(tmp_path, capsys):
    robot = FaultyArm("ur5", None, 0, seconds=12)
    robot.log[3][:, 3] += 1.5 * np.sin(5.3 * robot.log[0])
    calibrated(tmp_path, logged(robot, tmp_path), UR5, {"unobserved_joints": ["wrist_3_joint"]})
    said = "".join(capsys.readouterr())
    assert "'wrist_1_joint' stays unexplained" in said
    assert "wrist_3" not in said.partition("To record next")[2].partition("\n")[0]


def test_the_starter_takes_no_grasp_for_a_collision_and_scales_with_the_robot(tmp_path, capsys):
    assert starter_for(PANDA).unobserved_joints == ("panda_finger_joint1",)
    (urdf := tmp_path / "small.urdf").write_text(
        '<robot name="r"><link name="a"/><link name="b"><inertial><origin xyz="0.1 0 0"/>'
        '<mass value="0.3"/><inertia ixx="1e-4" iyy="1e-4" izz="1e-4" ixy="0" ixz="0" iyz="0"/>'
        '</inertial></link><joint name="j" type="revolute"><parent link="a"/><child link="b"/>'
        '<limit effort="1000" velocity="1000" lower="-1" upper="1"/></joint></robot>'
    )
    assert main(["inspect", str(urdf)]) == 0
    assert "placeholders" in capsys.readouterr().out
    times, zeros = np.arange(100) / 100, np.zeros((100, 1))
    assert Estimator(urdf).run(times, zeros, zeros, zeros + 0.1).collision[-1]
