"""Logs and descriptions from which no right number can be had."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from fits import calibrated, real_robot_log
from motions import ArmMotion, write_csv
from oracles import ROBOTS, UR5
from robots import starter_for

from coriolis_ros import Estimator, ModelWarning
from coriolis_ros._cli.main import main
from coriolis_ros._settings.parameter_file import read_settings

TIMES = np.arange(1200) / 100


def log_under(path, force_at):
    motion, states = ArmMotion(UR5, 0.3, 1.5), []
    for t in TIMES:
        q = motion.kinematics(t)[0]
        states.append(motion.at(t, force_at(t) @ motion.oracle.jacobian(q, "tool0")[:3]))
    states = np.array(states)
    states[:, 2] += 2 * np.tanh(states[:, 1] / 0.02)
    states[:, 2] += np.random.default_rng(0).normal(0, 0.1, (len(TIMES), 6))
    return write_csv(path, motion.names, TIMES, states)


def test_a_steady_press_is_not_taken_for_a_mount_or_a_scale(tmp_path, capsys):
    log = log_under(tmp_path / "a.csv", lambda _: np.array([40.0, -20, 40]))
    if calibrated(tmp_path, log, UR5) == 0:
        fitted = read_settings(tmp_path / "fit.yaml")[0]
        assert fitted.gravity == (0, 0, -9.81)
        assert {joint.effort_scale for joint in fitted.joints.values()} == {1}
    assert "like a steady push" in "".join(capsys.readouterr())


def test_a_fit_that_leaves_most_of_the_residual_is_not_written(tmp_path, capsys):
    log = log_under(tmp_path / "a.csv", lambda t: 80 * np.sin(np.array([5.1, 6.3, 7.7]) * t))
    assert calibrated(tmp_path, log, UR5) == 1
    assert "no file is written" in capsys.readouterr().err
    assert not (tmp_path / "fit.yaml").exists()


def test_an_edited_description_is_followed_and_keeps_the_friction(tmp_path):
    source, fitted = Path(shutil.copy(UR5, tmp_path)), tmp_path / "fit.yaml"
    assert calibrated(tmp_path, real_robot_log(tmp_path / "a.csv", UR5, 1)[0], source) == 0
    before = Estimator(params=fitted)
    source.write_text(UR5.read_text().replace('"0.1879"', '"5.1879"'))
    for urdf in (None, source, source.read_text()):
        with pytest.warns(ModelWarning, match="changed since the calibration.*wrist_3_link"):
            after = Estimator(urdf, fitted)
        added = after.dynamics.model.mass - before.dynamics.model.mass
        assert added == pytest.approx(5, abs=0.5)
        assert after._settings.joints == before._settings.joints


def test_weigh_refuses_a_residual_that_no_load_explains():
    motion, estimator = ArmMotion(UR5, 0), Estimator(UR5, payload={"link": "tool0"})
    torques = np.array([150, -100, -20]) @ motion.oracle.jacobian(motion.centre, "tool0")[:3]
    for step in range(150):
        estimator.update(step / 100, *motion.at(0, torques))
    with pytest.raises(ValueError, match="no load explains the residual"):
        estimator.weigh()


def test_inspect_warns_of_a_centre_of_mass_far_outside_its_link(tmp_path, capsys):
    robot = ElementTree.parse(UR5)
    robot.find("link[@name='wrist_2_link']/inertial/origin").set("xyz", "0 0.1 0.9")
    robot.write(tmp_path / "cad.urdf")
    for urdf, is_warned in ((UR5, False), (tmp_path / "cad.urdf", True)):
        assert main(["inspect", str(urdf)]) == 0
        assert ("far outside" in capsys.readouterr().out) == is_warned


def test_fingers_are_unobserved_by_their_other_names_too():
    joints = starter_for(ROBOTS / "tiago_description/robots/tiago.urdf").unobserved_joints
    assert {"hand_thumb_joint", "hand_index_joint", "hand_mrl_joint"} <= set(joints)
