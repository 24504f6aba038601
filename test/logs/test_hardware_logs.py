"""Recordings of real robots."""

import numpy as np
import pytest
from motions import read_csv, write_csv
from recordings import (
    UR10E_SCALES,
    as_logged_figures,
    calibrate,
    go1_figures,
    hopper_figures,
    kuka_figures,
    panda_figures,
    parameter_file,
    replay,
    signals_of,
    ur10e_figures,
)
from scoreboard import arm_figures

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings


@pytest.mark.parametrize("run", ["a4", "b6", "c2"])
def test_the_residual_follows_frankas_estimate(run, hardware_logs, tmp_path):
    figures = panda_figures(hardware_logs / "panda_touch" / f"{run}.csv", tmp_path)
    assert figures.overall >= 0.95
    assert figures.ours[1] >= figures.theirs[1] >= 14


def test_calibration_on_one_kuka_run_holds_on_the_others(hardware_logs, tmp_path):
    again, faster = kuka_figures(hardware_logs / "kuka_free_motion", tmp_path).values()
    assert again.before / again.after >= 3
    assert faster.after <= 0.5
    assert again.alarms == faster.alarms == 0
    assert max(again.threshold, faster.threshold) <= 10


@pytest.mark.parametrize("scales", [UR10E_SCALES, {}], ids=["given", "fitted"])
def test_each_push_on_a_ur10e_is_one_event(scales, hardware_logs, tmp_path):
    figures = ur10e_figures(hardware_logs / "ur10e_pushes", tmp_path, scales)
    assert list(figures.values()) == [([1] * 3, 0), ([1] * 4, 0)]


def test_a_reversed_sign_is_found(hardware_logs, tmp_path):
    fitted, unseen = as_logged_figures(hardware_logs, "med7_reversed", tmp_path)
    assert {terms.effort_scale for terms in read_settings(fitted)[0].joints.values()} == {-1}
    assert max(each.share for each in unseen.values()) < 0.005
    assert max(each.step for each in unseen.values()) <= 5


def test_an_unknown_gripper_is_found_from_currents(hardware_logs, tmp_path, capsys):
    _, unseen = as_logged_figures(hardware_logs, "gen3_unknown_gripper", tmp_path)
    said = capsys.readouterr().out
    assert ("tool or payload" in said, "too little" in said) == (True, False)
    assert max(each.share for each in unseen.values()) <= 0.05
    assert max(each.step for each in unseen.values()) <= 10


def test_milliamperes_are_found_from_one_moving_joint(hardware_logs, tmp_path, capsys):
    fitted, unseen = as_logged_figures(hardware_logs, "widowx_milliamps", tmp_path)
    assert 0.001 < read_settings(fitted)[0].joint("waist").effort_scale < 0.01
    assert "only 'waist' moved" in capsys.readouterr().out
    assert unseen["second"].share < 0.01


@pytest.mark.parametrize("log", ["jump", "press"])
def test_a_small_leg_feels_its_force_plate(log, hardware_logs, tmp_path):
    figures = hopper_figures(hardware_logs / "hopper_force_plate" / f"{log}.csv", tmp_path)
    assert (figures.verdicts >= 0.99, figures.found >= 0.9, figures.error < 0.35) == (True,) * 3


def test_a_press_on_the_force_plate_is_not_fitted_away_in_silence(hardware_logs, tmp_path, capsys):
    folder = hardware_logs / "hopper_force_plate"
    own = {"locked_joints": ["joint_z"], "contact_frames": ["contact"], "velocity_filter": 200}
    given = "--urdf", folder / "hopper.urdf", "--params", parameter_file(tmp_path / "p.yaml", own)
    command = ["calibrate", folder / "press.csv", *given, "--out", tmp_path / "f.yaml"]
    assert main(list(map(str, command))) == 1
    assert "of the residual, so no file is written" in capsys.readouterr().err


@pytest.mark.parametrize("arm", ["KUKA LWR4+", "UR5, moving"])
def test_a_real_arm_is_quiet_and_sensitive_in_every_set_up(arm, hardware_logs, tmp_path):
    figures = arm_figures(hardware_logs, arm, tmp_path)
    assert figures.false.max() < 0.01
    assert (all(figures.found), figures.push < 20, figures.moments >= 8) == (True, True, True)


def test_a_torque_constant_is_found_for_each_joint_of_a_real_arm(hardware_logs, tmp_path):
    folder, factors = hardware_logs / "kuka_free_motion", [1.0, 0.3, 2.0, 0.1, 1.0, 1.0, 1.0]
    table, urdf = read_csv(folder / "run1.csv"), folder / "kuka_lwr4.urdf"
    estimator = Estimator(urdf)
    q, v, effort = signals_of(table, estimator)
    states = np.stack([q, v, effort * factors], axis=1)
    log = write_csv(tmp_path / "a.csv", estimator.joint_names, table["time"], states)
    fitted = read_settings(calibrate(log, tmp_path, "--urdf", urdf))[0]
    scales = np.array([fitted.joint(name).effort_scale for name in estimator.joint_names])
    assert (scales * factors)[1:4] == pytest.approx(1, rel=0.25)


def test_a_go1_steps_with_the_starter_file_alone(hardware_logs, tmp_path):
    if not (hardware_logs / "go1_steps" / "steps.csv").exists():
        pytest.skip("The Go1's logs have no licence, and are converted by each who needs them.")
    figures = go1_figures(hardware_logs / "go1_steps", tmp_path)
    assert min(figures.right, figures.stepping) >= 0.92
    assert figures.alarms == 0


def test_diagonal_feet_of_a_trotting_go2_load_together(hardware_logs, tmp_path):
    folder, legs = hardware_logs / "go2_trot", ("FL", "RR", "FR", "RL")
    parameters = parameter_file(
        tmp_path / "p.yaml", {"contact_frames": [f"{leg}_foot" for leg in legs]}
    )
    out = replay(
        folder / "walking.csv", tmp_path, "--urdf", folder / "go2.urdf", "--params", parameters
    )
    together = np.corrcoef([out[f"{leg}_foot.force.z"] for leg in legs])
    assert min(together[0, 1], together[2, 3]) > 0.9
    assert together[0, 2] < 0
