"""`coriolis calibrate` on robots whose true parameters are known."""

import re
import shutil

import numpy as np
import pytest
from fits import OTHER_ARMS, TIMES, calibrated, improvement, real_robot_log
from motions import ArmMotion, ShakenRobot, columns, write_csv
from oracles import UR5
from recordings import replay

from coriolis_ros._cli.main import main
from coriolis_ros._installation import config_file
from coriolis_ros._model import inertia
from coriolis_ros._settings.parameter_file import read_settings


@pytest.mark.parametrize("arm", OTHER_ARMS)
@pytest.mark.parametrize(("amplitude", "least"), [(1.0, 7.0), (0.15, 3.0)])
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
    assert (settings.gain, settings.contact_frames, settings.urdf) == (50, ("tool0",), "")
    *fitted, still = (settings.joints[name] for name in ArmMotion(UR5).names)
    assert still == type(still)(bias=0.25)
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
        (1, 1, 100, "Record at least"),
    ],
)
def test_a_useless_recording_is_explained(amplitude, sign, rows, message, tmp_path, capsys):
    motion = ArmMotion(UR5, amplitude)
    states = [motion.at(t) * [[1], [1], [sign]] for t in TIMES[:rows]]
    (tmp_path / "fit.yaml").write_text(earlier := "/**: {ros__parameters: {timeout: 1.0}}")
    assert (
        calibrated(tmp_path, write_csv(tmp_path / "a.csv", motion.names, TIMES[:rows], states), UR5)
        == 1
    )
    assert message in capsys.readouterr().err
    assert (tmp_path / "fit.yaml").read_text() == earlier


def test_a_few_touches_and_spikes_neither_spoil_the_fit_nor_deafen_it(tmp_path, capsys):
    log, (_, coulomb) = real_robot_log(tmp_path / "a.csv", UR5, 1, rough=False)
    names, table = ArmMotion(UR5).names, np.loadtxt(log, delimiter=",", skiprows=1)
    states = table[:, 1:].reshape(-1, 3, 6)
    for start in (700, 1900, 3100):
        states[start : start + 100, 2, :3] += [10, -25, 12]
        states[start - 300, 2] += 40
    assert calibrated(tmp_path, write_csv(log, names, TIMES, states), UR5, {"gain": 50}) == 0
    assert "touch" in capsys.readouterr().out
    joints = read_settings(tmp_path / "fit.yaml")[0].joints
    assert [joints[name].coulomb for name in names] == pytest.approx(coulomb, rel=0.1)
    collision = replay(log, tmp_path, "--params", tmp_path / "fit.yaml")["collision"]
    assert collision[[750, 1950, 3150]].all()
    assert not collision[[200, 1300, 2500, 3800]].any()


def test_in_place_it_keeps_the_rest_of_the_file_which_then_works_anywhere(tmp_path):
    (here := tmp_path / "here").mkdir()
    log, urdf = real_robot_log(tmp_path / "a.csv", UR5, 1)[0], shutil.copy(UR5, here)
    other = "# Ne pas toucher, café\ncamera:\n  ros__parameters:\n    rate: 30  # Hz\n"
    (file := here / "p.yaml").write_text(f"{other}/**:\n  ros__parameters:\n    urdf: {urdf}\n")
    assert main(["calibrate", str(log), "--params", str(file), "--out", str(file)]) == 0
    assert other in file.read_text()
    copied = shutil.copy(file, tmp_path)
    shutil.rmtree(here)
    assert np.abs(columns(replay(log, tmp_path, "--params", copied), ".residual")).mean() < 0.2


def test_a_doubted_stretch_is_left_out(tmp_path, capsys):
    log, (_, coulomb) = real_robot_log(tmp_path / "a.csv", UR5, 1, rough=False)
    names, states = ArmMotion(UR5).names, np.loadtxt(log, delimiter=",", skiprows=1)[:, 1:]
    states[1000:1400] = states[1000]
    states[3000:3400, 6:12] *= 57.3
    assert calibrated(tmp_path, write_csv(log, names, TIMES, states), UR5) == 0
    assert re.search(r"[23]\d% of .* is not used, because", capsys.readouterr().err)
    joints = read_settings(tmp_path / "fit.yaml")[0].joints
    assert [joints[name].coulomb for name in names] == pytest.approx(coulomb, rel=0.1)


@pytest.mark.parametrize("fault", ["degrees", "frozen", "no velocity"])
def test_nothing_is_written_from_untrue_data(fault, tmp_path, capsys):
    log, _ = real_robot_log(tmp_path / "a.csv", UR5, 1)
    states = np.loadtxt(log, delimiter=",", skiprows=1)[:, 1:].reshape(-1, 3, 6)
    if fault == "frozen":
        states[500:] = states[500]
    else:
        states[:, :2] *= [[57.3], [57.3]] if fault == "degrees" else [[1], [0]]
    assert calibrated(tmp_path, write_csv(log, ArmMotion(UR5).names, TIMES, states), UR5) == 1
    assert fault.split()[-1] in capsys.readouterr().err
    assert not (tmp_path / "fit.yaml").exists()
