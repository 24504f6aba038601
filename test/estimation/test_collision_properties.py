"""What must hold of the collision test for any robot, posture and settings."""

import numpy as np
import pytest
from draws import OF_THE_ROBOT
from fits import OTHER_ARMS
from motions import ArmMotion
from numpy.testing import assert_allclose
from oracles import GO2, ROBOTS, UR5, Pinocchio
from robots import GO1, robot_called
from scenes import DOG, FEET, dog, standing, still, with_noise
from trials import Trial, estimate_with

from coriolis_ros import Estimator, Model
from coriolis_ros._settings.settings import CONTACT_RULES, JOINT_RULES, RULES

A1 = ROBOTS / "a1_description/urdf/a1.urdf"
CROUCH = np.tile([0, 0.8, -1.5], 4)
# Zero stands for "not given" in these, so their default is no number to be continuous at.
UNSET_AT_ZERO = {
    *("threshold", "limit", "calibrated_speed", "contact_threshold", "velocity_filter"),
    *("support_threshold", "support_release", "collision_filter"),
}


def drawn_thresholds(random, names):
    kinds = [
        {},
        {"threshold": 1.0},
        {"threshold": 0.5, "error_at_rest": 2.0, "error_per_load": 0.1},
    ]
    kind = kinds[random.integers(len(kinds))]
    return {name: {k: x * random.uniform(0.3, 3) for k, x in kind.items()} for name in names}


@pytest.mark.parametrize("seed", range(24))
def test_no_frame_limit_or_press_below_it_adds_a_collision(seed):
    random, urdf = np.random.default_rng(seed), list(OTHER_ARMS.values())[seed % 3]
    motion, times = ArmMotion(urdf, random.choice([0, 0.6]), seed=seed), np.arange(375) / 250
    motion.centre *= random.random(len(motion.names)) < 0.7  # Zeros make singular postures.
    q, v, effort = np.array([motion.at(t) for t in times]).transpose(1, 0, 2)
    settings = {"mimic": False, "joints": drawn_thresholds(random, motion.names)}
    settings |= {"gain": random.uniform(30, 400), "collision_filter": random.choice([0, 40.0])}

    # Errors that take each joint close to its threshold.
    plain, errors = Estimator(urdf, **settings), np.zeros_like(effort)
    for joint in range(len(motion.names)):
        wave = np.sin(random.uniform(1, 6) * times + random.uniform(0, 6))
        unit = 0.1 * np.outer(wave, np.arange(len(motion.names)) == joint)
        errors += 0.9 * unit / plain.run(times, q, v, effort + unit).margin.max()
    while plain.run(times, q, v, effort + errors).margin.max() > 1:
        errors *= 0.9

    link = motion.model._tree.body_joints[random.integers(2, 6)].child
    limit, way = random.uniform(10, 200), random.normal(size=3)
    force = 0.95 * limit * way / np.linalg.norm(way)
    press = np.array([force @ motion.oracle.jacobian(each, link)[:3] for each in q])
    for wrench_frames in ([], [link]):
        frames = {"contact_frames": [link], "wrench_frames": wrench_frames}
        framed = Estimator(urdf, contacts={link: {"limit": limit}}, **frames, **settings)
        for load in (0, press):
            assert not framed.run(times, q, v, effort + errors - load).collision.any()


@pytest.mark.parametrize("urdf", [GO1, GO2, A1], ids=lambda path: path.stem)
def test_a_joint_at_its_limit_hides_few_pushes_on_the_trunk(urdf, random):
    estimator, found = Estimator(urdf, base="imu", contact_frames=FEET), []
    tree = estimator._pipeline.tree
    drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
    for joint in random.integers(12, size=30):
        q, way = CROUCH + random.uniform(-0.1, 0.1, 12), random.normal(size=3)
        q[joint] = random.choice([drives[joint].lower + 0.005, drives[joint].upper - 0.005])
        assert not estimator.run(*standing(urdf, q, FEET)[0]).collision.any()
        push = np.r_[9.81 * tree.mass * way / np.linalg.norm(way), 0, 0, 0]
        found.append(estimator.run(*standing(urdf, q, FEET, on_trunk=push)[0]).collision[-1])
    assert np.mean(found) >= 0.85


@pytest.mark.parametrize("seed", range(10))
def test_a_phantom_force_near_a_singularity_is_no_contact_and_passes_no_limit(seed):
    random, oracle = np.random.default_rng(seed), Pinocchio(Model.from_urdf(UR5), UR5)
    q = random.uniform(-2, 2, 6)
    q[random.choice([2, 4])] = random.uniform(-0.02, 0.02)  # The elbow or the wrist is straight.
    error = random.choice([-1, 1], 6) * [2, 2, 2, 0.5, 0.5, 0.5]
    tool = {"contact_frames": ["tool0"], "wrench_frames": ["tool0"]}
    estimator = Estimator(UR5, **tool, contacts={"tool0": {"threshold": 2.0, "limit": 5.0}})
    out = estimator.run(*still(q, oracle.g(q) + error))
    assert np.linalg.norm(out.wrenches[-1, 0, :3]) > 5
    assert (out.in_contact.any(), out.collision.any()) == (False, False)


def numeric_defaults():
    groups = {"": RULES, "joints.FL_calf_joint.": JOINT_RULES, "contacts.FL_foot.": CONTACT_RULES}
    return [
        (prefix + name, rule.default)
        for prefix, rules in groups.items()
        for name, rule in rules.items()
        if isinstance(rule.default, float) and name not in UNSET_AT_ZERO | OF_THE_ROBOT
    ]


def test_results_are_continuous_at_every_default(random):
    log = with_noise(dog(1.0), (0, 1e-5, 0.02, 0.05, 0.003, 0.05))
    log[3] += random.normal(0, 1, 12)
    usual = Estimator(**DOG).run(*log)
    for name, default in numeric_defaults():
        near = Estimator(**DOG, **{name: default * (1 + 1e-6) + 1e-9}).run(*log)
        assert_allclose(near.wrenches, usual.wrenches, atol=0.01, err_msg=name)
        assert_allclose(near.margin, usual.margin, atol=1e-3, err_msg=name)


def test_a_legged_file_of_the_second_release_keeps_its_margins():
    error = {"constant": [4.64] * 3 + [1.17] * 3, "per_load": [0.119] * 6}
    error |= {"per_impact": [0.178] * 6, "from_joints": [0.89] * 6}
    estimator = Estimator(format_version=2, base_error=error, **DOG)
    logs = [standing(GO2, CROUCH, FEET, on_trunk=25 * way)[0] for way in np.eye(6)[:3]]
    margins = [estimator.run(*log).margin[-50:].mean() for log in logs]
    assert margins == pytest.approx([2.67, 1.73, 0.51], rel=0.05)


def test_a_humanoid_with_arms_that_is_logged_at_50_hz_has_no_collision():
    robot = robot_called("g1")
    log = Trial(robot).run(5).log
    vars(log).update({name: values[::20] for name, values in vars(log).items()})
    out = estimate_with(robot, robot.settings, log)
    assert (out.valid.mean() > 0.98, out.collision.any()) == (True, False)
