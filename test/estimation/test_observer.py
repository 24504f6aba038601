"""The momentum observer, contact forces and collisions, on exact motions."""

import numpy as np
import pytest
from driver import Driver, named_parts
from motions import ArmMotion, ShakenRobot
from numpy.testing import assert_allclose
from oracles import PANDA, TALOS, UR5, Pinocchio
from trials import locator_of

from coriolis_ros import Dynamics, Estimator, Model, MomentumObserver
from coriolis_ros._installation import config_file
from coriolis_ros._settings.rules import SettingsError

QUADRUPED, BIPED = config_file("quadruped.urdf"), config_file("biped.urdf")
FEET = [f"{end}_{side}_foot" for end in ("front", "rear") for side in ("left", "right")]


def hold(driver, q, effort, names=None, samples=200):
    """A robot at rest. Returns the last record."""
    pipeline, start = driver.pipeline, len(driver.times)
    for step in range(start, start + samples):
        if pipeline.settings.base == "imu":
            driver.send(step / 1000, pipeline.tree.base_link, [0, 0, 0, 0, 0, 9.81])
        driver.send(step / 1000, names or pipeline.joint_names, np.r_[q, 0 * q, effort])
    last = named_parts(pipeline, driver.results().rows[-1])
    assert last.valid
    return last


def hit_of(driver):
    return locator_of(driver.pipeline).locate(driver.results().rows[-1:])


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
    robot, driver = (
        ShakenRobot(QUADRUPED),
        Driver(QUADRUPED, base=base, gain=1000, contact_frames=FEET),
    )
    for us in sorted({*range(0, 500_000, 1000), *range(0, 503_000, period_us)}):
        joints, imu, q, v = robot.at(us * 1e-6)
        if us % period_us == 0:
            driver.send(
                us * 1e-6, *(("imu", imu) if base == "imu" else ("trunk", [*-3 * q[3:7], *v[:6]]))
            )
        if us % 1000 == 0:
            driver.send(us * 1e-6, robot.names, joints)
    results = driver.results()
    assert results.valid[20:500].all()
    assert not driver.faults
    assert np.linalg.norm(results.wrenches[3:], axis=2).max() < 1.0  # once the filter has filled


def test_an_imu_may_sit_on_any_link():
    robot, times = ShakenRobot(QUADRUPED, "front_left_thigh", 0.3), np.arange(300) / 1000
    joints, imu = map(np.array, zip(*(robot.at(t)[:2] for t in times), strict=True))
    errors = {}
    for link in ("front_left_thigh", "trunk"):
        estimator = Estimator(QUADRUPED, base="imu", imu_frame=link, gain=1000)
        many = estimator.run(times, *joints.transpose(1, 0, 2), imu[:, :3], imu[:, 3:])
        errors[link] = np.nanmax(np.abs(many.residual[:, 6:]))
    assert errors["front_left_thigh"] < 0.005
    assert errors["trunk"] > 0.1


def test_joint_terms_are_taken_out():
    terms = {"effort_scale": -12.5, "armature": 0.4, "viscous": 3, "coulomb": 5, "bias": 0.7}
    terms |= {"load_friction": 0.1, "stiffness": -2, "ripple_sin": 0.3, "ripple_cos": -0.4}
    motion = ArmMotion(UR5)
    estimator = Estimator(UR5, joints=dict.fromkeys(motion.names, terms))
    for step in range(1500):
        (q, v, tau), a = motion.at(step * 1e-3), motion.kinematics(step * 1e-3)[2]
        tau += 0.4 * a + 3 * v + (5 + 0.1 * np.abs(motion.oracle.g(q))) * np.tanh(v / 0.02) - 0.7
        tau += -2 * q + 0.3 * np.sin(2 * q) - 0.4 * np.cos(2 * q)
        assert np.abs(estimator.update(step * 1e-3, q, v, tau / -12.5).residual).max() < 0.01


@pytest.mark.parametrize("lag", [-0.0045, 0.004])
def test_a_lag_of_the_effort_is_made_up_for(lag):
    motion, times, errors = ArmMotion(UR5, rate=5), np.arange(600) / 1000, []
    states = np.array([[*motion.at(t)[:2], motion.at(t - lag)[2]] for t in times]).transpose(
        1, 0, 2
    )
    for given in (0.0, lag):
        errors.append(
            np.abs(Estimator(UR5, effort_lag=given).run(times, *states).residual[100:]).max()
        )
    assert errors[1] < 0.1 * errors[0]


def test_the_effort_of_a_follower_counts_towards_its_leader():
    motion = ArmMotion(PANDA, amplitude=0)
    q, _, effort = motion.at(0)
    driver = Driver(PANDA, {"joints.panda_finger_joint2.effort_scale": 2})
    efforts = (effort - np.r_[np.zeros(7), 1, 3]) / np.r_[np.ones(8), 2]
    assert_allclose(
        hold(driver, q, efforts, motion.names).residual, np.r_[np.zeros(7), 4], atol=1e-6
    )


def test_a_locked_joint_stands_where_it_is_told():
    q, _, effort = ArmMotion(UR5, amplitude=0).at(0)
    driver = Driver(
        UR5, {"joints.elbow_joint.locked_position": q[2]}, locked_joints=["elbow_joint"]
    )
    assert_allclose(hold(driver, np.delete(q, 2), np.delete(effort, 2)).residual, 0, atol=1e-9)


def pushed(urdf, q, link, wrench, terms=(), **settings):
    oracle = Pinocchio(Model.from_urdf(urdf, mimic=False), urdf)
    driver = Driver(urdf, terms, mimic=False, **settings)
    return driver, hold(driver, q, oracle.g(q) - oracle.jacobian(q, link).T @ wrench)


BENT = np.array([0.3, -0.4, 0.2, -2.0, 0.3, 1.8, 0.7, 0.01, 0.01])


def test_a_tool_gives_its_whole_wrench_and_no_collision():
    wrench, tool = np.array([20.0, -10, 30, 1, -2, 0.5]), ["panda_hand_tcp"]
    driver, last = pushed(
        PANDA, BENT, tool[0], wrench, contact_frames=tool, wrench_frames=tool, contact_threshold=10
    )
    assert_allclose(last.wrenches[0], wrench, rtol=0.01, atol=0.02)
    assert (last.in_contact[0], last.collision, driver.pipeline.ranks()) == (1, False, [(6, 6)])


def test_an_offset_moves_the_contact_point():
    force, offset = (
        np.array([30.0, -20, 40, 0, 0, 0]),
        {"contacts.panda_hand.offset": [0, 0, 0.1034]},
    )
    hand = {"contact_frames": ["panda_hand"], "wrench_frames": ["panda_hand"]}
    assert_allclose(
        pushed(PANDA, BENT, "panda_hand_tcp", force, offset, **hand)[1].wrenches[0], force, atol=0.3
    )


def test_a_push_elsewhere_is_a_collision_on_that_link():
    force = np.array([0, 250.0, 0, 0, 0, 0])
    driver, bare = pushed(PANDA, BENT, "panda_link4", force)
    _, with_tool = pushed(PANDA, BENT, "panda_link4", force, contact_frames=["panda_hand_tcp"])
    assert with_tool.collision
    assert 0.4 < with_tool.margin / bare.margin <= 1  # The tool may explain a part, but adds none.
    hit = hit_of(driver)
    assert hit.link == "panda_link3"  # The force goes through the fourth joint, so both fit.
    assert (hit.force, hit.point) == (None, None)


def test_six_joints_determine_the_line_of_action():
    force, arm = np.array([30.0, 40, -20]), np.array([0.05, -0.04, 0.02])
    hit = hit_of(pushed(PANDA, BENT, "panda_hand", np.r_[force, np.cross(arm, force)])[0])
    point = (
        Dynamics(Model.from_urdf(PANDA, mimic=False)).frame_pose(BENT, "panda_hand")[:3, 3] + arm
    )
    assert hit.link == "panda_link7"
    assert_allclose(hit.force, force, atol=1e-4)
    assert_allclose(np.cross(hit.point - point, force), 0, atol=1e-4)


@pytest.mark.parametrize("knee", [0.0, 1e-6, 1e-3, 0.02, 0.05, 0.1])
def test_a_straight_knee_gives_a_bounded_force(knee):
    q, driver = np.tile([0.0, 0.0, -knee], 4), Driver(QUADRUPED, contact_frames=FEET)
    last = hold(
        driver, q, Pinocchio(Model.from_urdf(QUADRUPED), QUADRUPED).g(q) + np.tile([0, 0.0, 1.0], 4)
    )
    sizes = np.linalg.norm(last.wrenches, axis=1)
    assert (sizes < np.minimum(1000, 8 * last.force_errors)).all()
    assert driver.pipeline.ranks() == [(2, 3)] * 4


@pytest.mark.parametrize("knee", [0.0, 0.05, 0.2, 1.0])
def test_standing_on_straight_legs_is_no_collision(knee):
    oracle = Pinocchio(Model.from_urdf(QUADRUPED, floating_base=True), QUADRUPED)
    q = np.r_[0, 0, 0, 0, 0, 0, 1, np.tile([0, knee / 2, -knee], 4)]
    J, g = np.array([oracle.jacobian(q, foot)[2] for foot in FEET]), oracle.g(q)
    forces = np.linalg.lstsq(J[:, :6].T, g[:6], rcond=None)[0]
    driver = Driver(QUADRUPED, base="imu", contact_frames=FEET, base_force_threshold=15)
    assert not hold(driver, q[7:], (g - forces @ J)[6:]).collision
    assert driver.pipeline.ranks() == [(2 if knee < 0.1 else 3, 3)] * 4


def test_a_contact_frame_on_the_base_is_felt_by_the_base():
    driver, q = (
        Driver(QUADRUPED, base="imu", contact_frames=["trunk", *FEET]),
        np.tile([0, 0.8, -1.6], 4),
    )
    last = hold(driver, q, Pinocchio(Model.from_urdf(QUADRUPED), QUADRUPED).g(q))
    assert last.wrenches[0, 2] == pytest.approx(9.81 * driver.pipeline.tree.mass, rel=0.01)
    assert last.in_contact.tolist() == [1, 0, 0, 0, 0]


def test_frames_that_share_joints_are_solved_together(random):
    frames = ["gripper_left_base_link", "leg_left_6_link", "gripper_right_base_link"]
    oracle, q = Pinocchio(Model.from_urdf(TALOS), TALOS), random.uniform(-1.5, -0.7, 32)
    forces = random.normal(0, 20, (3, 3))
    loads = sum(f @ oracle.jacobian(q, n)[:3] for f, n in zip(forces, frames, strict=True))
    last = hold(Driver(TALOS, contact_frames=frames), q, oracle.g(q) - loads)
    assert_allclose(last.wrenches[:, :3], forces, atol=0.1)
    assert not last.collision


def test_contact_has_hysteresis():
    q, states = np.tile([0.0, 0.8, -1.6], 4), []
    driver = Driver(QUADRUPED, contact_frames=FEET, contact_threshold=10)
    oracle = Pinocchio(Model.from_urdf(QUADRUPED), QUADRUPED)
    for force in (9, 11, 8, 6, 9):
        last = hold(driver, q, oracle.g(q) - force * oracle.jacobian(q, FEET[0])[2])
        assert last.wrenches[0, 2] == pytest.approx(force, rel=1e-3)
        states.append(last.in_contact.tolist())
    assert states == [[state, 0, 0, 0] for state in (0, 1, 1, 0, 0)]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"contact_frames": ["left_fot"]}, "Did you mean 'left_foot'"),
        ({"contact_frames": ["pelvis"]}, "fixed to the ground"),
        ({"wrench_frames": ["left_foot"]}, "no contact frame"),
        ({"locked_joints": ["knee"]}, "left_knee"),
        ({"joints.knee.bias": 1}, "right_knee"),
        ({"base": "imu", "imu_frame": "imu0"}, "Did you mean 'imu'"),
        ({"payload.mass": 1}, "Set 'payload.link'"),
        ({"omitted_links": ["pelvis"]}, "no link 'pelvis'"),
        ({"unobserved_joints": ["knee"]}, "left_knee"),
    ],
)
def test_settings_are_checked_against_the_robot(settings, message):
    with pytest.raises(SettingsError, match=message):
        Driver(BIPED, settings)
