"""The momentum observer, contact forces and collisions, on exact motions."""

import numpy as np
import pytest
from motions import ArmMotion, ShakenRobot
from numpy.testing import assert_allclose
from oracles import PANDA, TALOS, UR5, Pinocchio

from coriolis_ros import Model, MomentumObserver
from coriolis_ros._installation import config_file
from coriolis_ros._model.urdf import read_urdf
from coriolis_ros._settings.settings import SettingsError, parse_settings
from coriolis_ros._streams.pipeline import CONTACTS, Pipeline

MS = 10**6
QUADRUPED, BIPED = config_file("quadruped.urdf"), config_file("biped.urdf")
FEET = [f"{end}_{side}_foot" for end in ("front", "rear") for side in ("left", "right")]


def pipeline_for(urdf, terms=(), sink=lambda _: None, **settings):
    return Pipeline(read_urdf(urdf), parse_settings(dict(terms) | settings)[0], sink)


def hold(pipeline, q, effort, names=None, samples=200):
    """A robot at rest. The last estimate stays in the pipeline."""
    for _ in range(samples):
        stamp = pipeline.stamp + MS
        pipeline.add_imu(stamp, pipeline.model.base_link, [0, 0, 0, 0, 0, 9.81])
        pipeline.add_joints(stamp, tuple(names or pipeline.joint_names), np.r_[q, 0 * q, effort])


def test_a_push_is_followed_with_the_time_constant_of_the_gain():
    motion, push = ArmMotion(UR5), np.array([3.0, -2, 1, 0.5, 0, -0.2])
    observer = MomentumObserver(motion.model, gain=50)
    for step in range(200):
        residual = observer.update(step * 1e-3, *motion.at(step * 1e-3, push))
        assert_allclose(residual, push * (1 - np.exp(-50 * step * 1e-3)), atol=1e-3)
    assert_allclose(observer.update(0.199, *motion.at(0.199)), residual)
    assert not observer.update(0.0, *motion.at(0.0, push)).any()


@pytest.mark.parametrize("gain", [1, 1e3, 1e9])
@pytest.mark.parametrize("period", [1e-5, 1e-2, 10])
def test_any_gain_is_stable_at_any_rate(gain, period):
    motion = ArmMotion(UR5, amplitude=0)
    observer = MomentumObserver(motion.model, gain)
    for step in range(20):
        residual = observer.update(step * period, *motion.at(0, 1.0))
        assert_allclose(residual, -np.expm1(-gain * period * step), atol=1e-9)


def test_a_floating_base_feels_the_hand_that_shakes_it():
    robot = ShakenRobot(QUADRUPED, violence=0.05)
    observer = MomentumObserver(robot.model, 1e4)
    for step in range(100):
        joints, _, q, v = robot.at(step * 1e-3)
        residual = observer.update(step * 1e-3, q, v, joints[2])
    assert np.abs(residual[6:]).max() < 1e-3
    assert np.linalg.norm(residual[:3]) == pytest.approx(9.81 * robot.model.mass, rel=0.2)


@pytest.mark.parametrize(
    ("base", "period_us"), [("imu", 1000), ("imu", 2500), ("imu", 700), ("odometry", 2500)]
)
def test_a_robot_shaken_in_the_air_shows_no_force_at_its_feet(base, period_us):
    robot, forces = ShakenRobot(QUADRUPED), []

    def record(pipeline):
        assert pipeline.level == CONTACTS
        forces.append(np.linalg.norm(pipeline.contacts.wrenches, axis=1).max())

    pipeline = pipeline_for(QUADRUPED, sink=record, base=base, gain=1000, contact_frames=FEET)
    for us in sorted({*range(0, 500_000, 1000), *range(0, 503_000, period_us)}):
        joints, imu, q, v = robot.at(us * 1e-6)
        if us % period_us == 0:
            pipeline.add_imu(us * 1000, "imu", imu.tolist())
            pipeline.add_odometry(us * 1000, "trunk", [*-3 * q[3:7], *v[:6]])
        if us % 1000 == 0:
            pipeline.add_joints(us * 1000, tuple(robot.names), joints.ravel())
    assert len(forces) >= 500
    assert max(forces) < 1.0


def test_joint_terms_are_taken_out():
    motion, terms = (
        ArmMotion(UR5),
        {"effort_scale": -12.5, "armature": 0.4, "viscous": 3, "coulomb": 5, "bias": 0.7},
    )
    pipeline = pipeline_for(
        UR5, {f"joints.{j}.{k}": x for j in motion.names for k, x in terms.items()}
    )
    for step in range(1500):
        (q, v, tau), a = motion.at(step * 1e-3), motion.kinematics(step * 1e-3)[2]
        amperes = (tau + 0.4 * a + 3 * v + 5 * np.tanh(v / 0.02) - 0.7) / -12.5
        pipeline.add_joints(step * MS, tuple(motion.names), np.r_[q, v, amperes])
        assert np.abs(pipeline.residual).max() < 0.01


def test_the_effort_of_a_follower_counts_towards_its_leader():
    motion = ArmMotion(PANDA, amplitude=0)
    q, _, effort = motion.at(0)
    pipeline = pipeline_for(PANDA, {"joints.panda_finger_joint2.effort_scale": 2})
    hold(pipeline, q, (effort - np.r_[np.zeros(7), 1, 3]) / np.r_[np.ones(8), 2], motion.names)
    assert_allclose(pipeline.residual, np.r_[np.zeros(7), 4], atol=1e-6)


def test_a_locked_joint_stands_where_it_is_told():
    motion = ArmMotion(UR5, amplitude=0)
    q, _, effort = motion.at(0)
    pipeline = pipeline_for(
        UR5, {"joints.elbow_joint.locked_position": q[2]}, locked_joints=["elbow_joint"]
    )
    hold(pipeline, np.delete(q, 2), np.delete(effort, 2))
    assert_allclose(pipeline.residual, 0, atol=1e-9)


def pushed(urdf, q, link, wrench, **settings):
    oracle = Pinocchio(Model.from_urdf(urdf, mimic=False), urdf)
    pipeline = pipeline_for(urdf, mimic=False, **settings)
    hold(pipeline, q, oracle.g(q) - oracle.jacobian(q, link).T @ wrench)
    return pipeline


BENT = np.array([0.3, -0.4, 0.2, -2.0, 0.3, 1.8, 0.7, 0.01, 0.01])


def test_a_tool_gives_its_whole_wrench_and_no_collision():
    wrench, tool = np.array([20.0, -10, 30, 1, -2, 0.5]), ["panda_hand_tcp"]
    contacts = pushed(
        PANDA, BENT, tool[0], wrench, contact_frames=tool, wrench_frames=tool
    ).contacts
    assert_allclose(contacts.wrenches[0], wrench, rtol=0.01, atol=0.02)
    assert (contacts.in_contact[0], contacts.collision, contacts.ranks()) == (1, False, [6])


def test_a_push_elsewhere_is_a_collision_on_that_link():
    force = np.array([0, 60.0, 0, 0, 0, 0])
    pipeline = pushed(PANDA, BENT, "panda_link4", force, contact_frames=["panda_hand_tcp"])
    assert pipeline.contacts.collision
    hit = pushed(PANDA, BENT, "panda_link4", force).locate_hit()
    assert hit == ("panda_link3", None, None)  # The force goes through the fourth joint.


def test_six_joints_determine_the_line_of_action():
    force = np.array([30.0, 40, -20])
    arm = np.array([0.05, -0.04, 0.02])
    pipeline = pushed(PANDA, BENT, "panda_hand", np.r_[force, np.cross(arm, force)])
    hit, point = (
        pipeline.locate_hit(),
        pipeline.dynamics.frame_pose(BENT, "panda_hand")[:3, 3] + arm,
    )
    assert hit.link == "panda_link7"
    assert_allclose(hit.force, force, atol=1e-4)
    assert_allclose(np.cross(hit.point - point, force), 0, atol=1e-4)


@pytest.mark.parametrize("knee", [0.0, 1e-6, 1e-3, 0.02, 0.05, 0.1])
def test_a_straight_knee_gives_a_bounded_force(knee):
    q = np.tile([0.0, 0.0, -knee], 4)
    pipeline = pipeline_for(QUADRUPED, contact_frames=FEET)
    hold(pipeline, q, Pinocchio(pipeline.model, QUADRUPED).g(q) + np.tile([0, 0.0, 1.0], 4))
    assert np.linalg.norm(pipeline.contacts.wrenches, axis=1).max() < 100
    assert pipeline.contacts.ranks() == [2] * 4


@pytest.mark.parametrize("knee", [0.0, 0.05, 0.2, 1.0])
def test_standing_on_straight_legs_is_no_collision(knee):
    model = Model.from_urdf(QUADRUPED, floating_base=True)
    oracle, q = (
        Pinocchio(model, QUADRUPED),
        np.r_[0, 0, 0, 0, 0, 0, 1, np.tile([0, knee / 2, -knee], 4)],
    )
    J, g = np.array([oracle.jacobian(q, foot)[2] for foot in FEET]), oracle.g(q)
    forces = np.linalg.lstsq(J[:, :6].T, g[:6], rcond=None)[0]
    pipeline = pipeline_for(QUADRUPED, base="imu", contact_frames=FEET)
    hold(pipeline, q[7:], (g - forces @ J)[6:])
    assert not pipeline.contacts.collision
    assert pipeline.contacts.singular_frames() == (FEET if knee < 0.1 else [])


def test_a_contact_frame_on_the_base_is_felt_by_the_base():
    pipeline, q = (
        pipeline_for(QUADRUPED, base="imu", contact_frames=["trunk", *FEET]),
        np.tile([0, 0.8, -1.6], 4),
    )
    hold(pipeline, q, Pinocchio(Model.from_urdf(QUADRUPED), QUADRUPED).g(q))
    assert pipeline.contacts.wrenches[0, 2] == pytest.approx(9.81 * pipeline.model.mass, rel=0.01)
    assert pipeline.contacts.in_contact.tolist() == [1, 0, 0, 0, 0]


def test_frames_that_share_joints_are_solved_together(random):
    frames = ["gripper_left_base_link", "leg_left_6_link", "gripper_right_base_link"]
    model = Model.from_urdf(TALOS)
    oracle, q, forces = (
        Pinocchio(model, TALOS),
        random.uniform(-1.5, -0.7, 32),
        random.normal(0, 20, (3, 3)),
    )
    pipeline = pipeline_for(TALOS, contact_frames=frames)
    hold(
        pipeline,
        q,
        oracle.g(q)
        - sum(f @ oracle.jacobian(q, n)[:3] for f, n in zip(forces, frames, strict=True)),
    )
    assert_allclose(pipeline.contacts.wrenches[:, :3], forces, atol=0.1)
    assert not pipeline.contacts.collision


def test_contact_has_hysteresis():
    q, states = np.tile([0.0, 0.8, -1.6], 4), []
    pipeline = pipeline_for(QUADRUPED, contact_frames=FEET, contact_threshold=10)
    oracle = Pinocchio(pipeline.model, QUADRUPED)
    for force in (9, 11, 8, 6, 9):
        hold(pipeline, q, oracle.g(q) - force * oracle.jacobian(q, FEET[0])[2])
        assert pipeline.contacts.wrenches[0, 2] == pytest.approx(force, rel=1e-3)
        states.append(pipeline.contacts.in_contact.tolist())
    assert states == [[state, 0, 0, 0] for state in (0, 1, 1, 0, 0)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"contact_frames": ["left_fot"]}, "Did you mean 'left_foot'"),
        ({"contact_frames": ["pelvis"]}, "fixed to the ground"),
        ({"wrench_frames": ["left_foot"]}, "no contact frame"),
        ({"locked_joints": ["knee"]}, "left_knee"),
        ({"joints.knee.bias": 1}, "right_knee"),
        ({"base": "imu", "imu_frame": "left_foot"}, "fixed to the base.*pelvis, imu"),
    ],
)
def test_settings_are_checked_against_the_robot(settings, message):
    with pytest.raises(SettingsError, match=message):
        pipeline_for(BIPED, settings)
