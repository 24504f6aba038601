"""Contact sensing against MuJoCo's truth. `make evaluate` runs the same trials for longer."""

import numpy as np
import pytest
from trials import Trial, random_pushes, robot_called, walking_score

from coriolis_ros._sim import world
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
    trial = Trial(robot_called(name), mass_error=0.1, base=base)
    record = trial.run(6)
    score = walking_score(record)
    assert score.right >= least_right
    assert score.delay <= 0.0021
    assert score.force_error <= 0.15
    assert not record.collision.any()
    steps = (np.diff(np.linalg.norm(record.true[:, :, :3], axis=2) > 5, axis=0)).sum(axis=0) / 2
    assert steps.min() >= 4
    assert trial.simulation.world.data.qpos[0] > 0.3  # It has walked.
    if name == "biped":
        torques = record.estimated[1000:, :, 3:], record.true[1000:, :, 3:]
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
    assert trial.run(0.06, lambda _: (link, np.r_[force, 0, 0, 0])).collision[-1]
    if located:
        assert trial.pipeline.locate_hit().link == located


def test_pushes_on_the_arm_are_found_quickly():
    _, delay, right = random_pushes(30)
    assert delay.max() <= 10
    assert right.mean() > 0.5


def test_the_arm_tracks_and_raises_no_false_alarm():
    trial = Trial(robot_called("arm"))
    assert not trial.run(5).collision.any()
    simulation = trial.simulation
    wanted = simulation._controller.reference(simulation.time)[0]
    assert np.abs(simulation.world.data.qpos - wanted).max() < 0.002


def test_a_mass_matrix_that_mujoco_misread_is_refused(monkeypatch):
    compile_urdf = world._compile

    def dropping_rotations(*arguments):
        model = compile_urdf(*arguments)
        model.body_iquat[:], model.body_sameframe[:] = (1, 0, 0, 0), 0
        return model

    monkeypatch.setattr(world, "_compile", dropping_rotations)
    with pytest.raises(world.SimulationError, match="mass matrix"):
        Simulation(robot_called("quadruped"))
