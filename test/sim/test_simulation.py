"""Contact sensing against MuJoCo's truth. `make evaluate` runs the same trials for longer."""

from dataclasses import replace

import numpy as np
import pytest
from robots import GO1, robot_called, starter_for
from trials import (
    Trial,
    calibrated_on,
    estimate_with,
    events,
    honesty,
    locator_of,
    random_pushes,
    record,
    shoulder_steps,
    walking_score,
    weighed,
)

from coriolis_ros._installation import config_file
from coriolis_ros._settings.parameter_file import read_settings
from coriolis_ros._sim import world
from coriolis_ros._sim.hardships import UNKIND_ARM, UNKIND_BIPED, UNKIND_LEGS, Hardships
from coriolis_ros._sim.simulation import Simulation


@pytest.mark.parametrize(
    ("name", "base", "least_right"),
    [
        ("quadruped", "imu", 0.99),
        ("go2", "imu", 0.99),
        ("biped", "imu", 0.98),
        ("quadruped", "odometry", 0.99),
    ],
)
def test_walking_with_noise_and_wrong_masses(name, base, least_right):
    trial = Trial(robot_called(name), Hardships(mass_error=0.1), base=base)
    result = trial.run(6)
    score, true = walking_score(result.log, result), result.log.wrenches
    assert score.right >= least_right
    assert score.delay <= 0.0021
    assert score.force_error <= 0.15
    assert not result.collision.any()
    assert not trial.pipeline.faults.counts
    assert np.diff(np.linalg.norm(true[:, :, :3], axis=2) > 5, axis=0).sum(axis=0).min() >= 8
    assert trial.simulation.world.data.qpos[0] > 0.3  # It has walked.
    if name == "biped":
        torques = result.wrenches[1000:, :, 3:], true[1000:, :, 3:]
        assert np.linalg.norm(torques[0] - torques[1]) < 0.2 * np.linalg.norm(torques[1])


@pytest.mark.parametrize(
    ("name", "link", "start", "force", "located"),
    [
        ("quadruped", "trunk", 2.0, (0, 40, 0), "trunk"),
        ("quadruped", "front_left_shin", 2.32, (-50, 0, 0), "front_left_shin"),  # in swing
        ("quadruped", "front_left_shin", 2.1, (-50, 0, 0), None),  # in stance
        ("biped", "pelvis", 2.0, (50, 0, 0), "pelvis"),
        ("biped", "left_shin", 2.7, (-60, 0, 0), None),
    ],
)
def test_a_push_while_walking_is_a_collision(name, link, start, force, located):
    trial = Trial(robot_called(name))
    assert not trial.run(start).collision.any()
    during = trial.run(0.06, lambda _: (link, np.r_[force, 0, 0, 0]))
    assert during.collision[-1]
    if located:
        assert locator_of(trial.pipeline).locate(during.rows[during.collision]).link == located


def test_pushes_on_the_arm_are_found_quickly_and_on_their_link():
    delay, right, named = random_pushes(Trial(robot_called("arm")), 40)
    assert delay.max() <= 10
    assert right.mean() >= 0.9
    assert named.mean() >= 0.95


def test_wide_thresholds_do_not_blur_the_link_of_a_push():
    _, right, named = random_pushes(Trial(robot_called("ur5")), 200)
    assert right.mean() >= 0.65
    assert named.mean() >= 0.9


def test_the_arm_tracks_and_raises_no_false_alarm():
    trial = Trial(robot_called("arm"))
    assert not trial.run(5).collision.any()
    simulation = trial.simulation
    wanted = simulation._controller.reference(simulation.time)[0]
    assert np.abs(simulation.world.data.qpos - wanted).max() < 0.002


def test_an_unkind_walk_from_the_starter_and_calibrated(tmp_path):
    robot, hardships, least_right = robot_called("go1"), UNKIND_LEGS, 0.975
    simulation = Simulation(robot, True, hardships)
    seen, unseen = record(simulation, 12), record(simulation, 12)
    start = estimate_with(robot, starter_for(robot.urdf), seen)
    assert walking_score(seen, start).right >= 0.96
    assert start.collision.mean() <= 0.01

    settings = calibrated_on(seen, robot, tmp_path)
    fitted = estimate_with(robot, settings, unseen)
    score = walking_score(unseen, fitted)
    assert score.right >= least_right
    assert score.force_error <= 0.2
    for result, log in ((start, seen), (fitted, unseen)):
        within, ratio = honesty(log, result)
        assert (within >= 0.9, ratio <= 3) == (True, True), (within, ratio)
    assert not fitted.collision.any()
    knees = [
        terms for joint, terms in settings.joints.items() if "calf" in joint or "knee" in joint
    ]
    assert np.mean([terms.coulomb for terms in knees]) == pytest.approx(0.4, rel=0.35)
    tree = simulation.world.tree
    push = tree.base_link, np.array([0, max(60.0, 0.3 * 9.81 * tree.mass), 0, 0, 0, 0])
    pushed = record(simulation, 0.15, lambda _: push)
    assert estimate_with(robot, settings, pushed).collision.any()


def test_linkages_cost_a_realistic_biped_no_contact_states():
    right = {}
    for name in ("biped", "linkage_biped"):
        starter, _ = read_settings(config_file(f"{name}.starter.yaml"))
        result = Trial(robot_called(name), UNKIND_BIPED, settings=starter).run(4)
        assert not result.collision.any()
        right[name] = walking_score(result.log, result).right
    assert right["linkage_biped"] >= max(right["biped"] - 0.005, 0.99)


def test_a_sideways_push_on_a_standing_robot_is_found_from_the_starter():
    trial = Trial(robot_called("go1"), UNKIND_LEGS, settings=starter_for(GO1))
    assert not trial.run(0.4).collision[50:].any()
    assert (
        events(trial.run(0.15, lambda _: ("trunk", np.array([0, 60.0, 0, 0, 0, 0]))).collision) == 1
    )


def test_an_unkind_arm_from_the_starter_and_calibrated(tmp_path):
    robot = replace(robot_called("arm"), pauses=True)
    simulation = Simulation(robot, True, UNKIND_ARM)
    seen = record(simulation, 30)
    assert np.ptp(seen.joints[5900:6400, 0], axis=0).max() < 2e-3  # It has stopped.
    assert not estimate_with(robot, starter_for(robot.urdf), seen).collision.any()
    trial = Trial(robot, settings=calibrated_on(seen, robot, tmp_path))
    trial.simulation = simulation
    assert not trial.run(10).collision.any()
    assert shoulder_steps(trial, 4) == 4

    trial = Trial(robot, settings=trial.pipeline.settings, payload_link="gripper")
    trial.simulation = simulation
    trial.run(1)
    assert weighed(trial, 4.0) == (pytest.approx(4.0, rel=0.1), 0)
    assert shoulder_steps(trial, 2, torque=15.0) == 2


@pytest.mark.parametrize("name", ["quadruped", "biped", "arm"])
def test_the_bundled_starters_are_what_inspect_writes(name):
    assert read_settings(config_file(f"{name}.starter.yaml")) == (
        starter_for(config_file(f"{name}.urdf")),
        [],
    )


def test_a_mass_matrix_that_mujoco_misread_is_refused(monkeypatch):
    compile_urdf = world._compile

    def dropping_rotations(*arguments):
        model = compile_urdf(*arguments)
        model.body_iquat[:], model.body_sameframe[:] = (1, 0, 0, 0), 0
        return model

    monkeypatch.setattr(world, "_compile", dropping_rotations)
    with pytest.raises(world.SimulationError, match="mass matrix"):
        Simulation(robot_called("quadruped"))
