"""The public `Estimator`, and thresholds that follow the state."""

import copy
import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from driver import Driver
from motions import ArmMotion, ShakenRobot
from numpy.testing import assert_allclose, assert_array_equal
from oracles import PANDA, UR5, pin
from recordings import parameter_file
from scenes import DOG, FEET, arm, dog, with_noise
from trials import events

from coriolis_ros import Estimator, Model, MomentumObserver
from coriolis_ros._installation import config_file

FIELDS = "valid", "residual", "wrenches", "in_contact", "collision", "margin"
NAMES = ArmMotion(UR5).names


def test_one_sample_at_a_time_a_whole_array_and_messages_agree():
    log, estimator = with_noise(dog(), (0, 1e-5, 0.02, 0.05, 0.003, 0.05)), Estimator(**DOG)
    log[2][100, 3] = np.nan
    singles = [estimator.update(*sample) for sample in zip(*log, strict=True)]
    H, many, driver = estimator.dynamics.H.copy(), estimator.run(*log), Driver(DOG["urdf"], DOG)
    for time, *joints, gyro, force in zip(*log, strict=True):
        driver.send(time, estimator.joint_names, joints)
        driver.send(time, "imu", [gyro, force])
    sent = driver.results()
    for name in FIELDS:
        assert_array_equal([getattr(each, name) for each in singles], getattr(many, name))
        assert_allclose(getattr(sent, name), getattr(many, name), atol=1e-9)
    assert_array_equal(estimator.dynamics.H, H)
    assert np.flatnonzero(~many.valid).tolist() == [100]
    assert list(estimator.faults) == ["no velocity"]
    bad, good = singles[100:102]
    assert (bad.valid, bad.collision, bad.in_contact.any()) == (False, False, False)
    assert np.isnan([*bad.residual, *bad.wrenches.ravel(), bad.margin]).all()
    assert (type(good.valid), type(good.margin), good.wrenches.shape) == (bool, float, (4, 6))
    assert (estimator.contact_frames, len(estimator.coordinate_names)) == (FEET, 18)
    weight = 9.81 * estimator.dynamics.model.mass
    assert good.wrenches[:, 2].sum() == pytest.approx(weight, rel=0.1)


def test_settings_lie_over_the_file_and_bad_input_is_named(tmp_path):
    file = parameter_file(
        tmp_path / "p.yaml", {"urdf": str(UR5), "gain": 10, "joints.elbow_joint.bias": 1}
    )
    estimator, (times, q, v, effort) = Estimator(params=file, gain=1e4), arm(0.1)
    assert estimator.run(times, q, v, effort).residual[2, 2] == pytest.approx(-1, abs=0.01)
    assert estimator.update(0, q[0].tolist(), v[0].astype("f4"), tuple(effort[0])).valid
    for call, message in [
        (lambda: estimator.update(1.0, q[0, :5], v[0], effort[0]), r"position.*shape \(6,\)"),
        (lambda: estimator.update(np.nan, q[0], v[0], effort[0]), "t is nan"),
        (lambda: estimator.update(1.7e18, q[0], v[0], effort[0]), "in seconds"),
        (lambda: estimator.update(1.0, q[0], v[0], effort[0], [0, 0, 0]), "base='imu'"),
        (lambda: estimator.run(times, q, v, effort[1:]), "effort.*shape"),
        (lambda: Estimator(**DOG).update(1.0, *np.zeros((3, 12))), "base='imu'"),
        (lambda: estimator.set(gian=5), "Did you mean 'gain'"),
        (lambda: Estimator(UR5, base="odometry"), "not accept odometry"),
        (lambda: Estimator(UR5).tare(), "no valid torque estimate"),
        (Estimator, "No robot"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_tare_and_reset():
    estimator, motion = Estimator(UR5, gain=1e4), ArmMotion(UR5, amplitude=0)
    times = iter(np.arange(100) / 100)

    def residual():
        return [estimator.update(next(times), *motion.at(0, 1.0)) for _ in range(3)][-1].residual

    assert_allclose(residual(), 1)
    estimator.tare()
    assert_allclose(residual(), 0, atol=1e-9)
    estimator.reset()
    assert_allclose(residual(), 1)


def test_payload_and_gravity_change_with_no_sample_unanswered():
    estimator, motion, com = Estimator(UR5), ArmMotion(UR5), np.array([0.02, 0.0, 0.1])
    model = motion.oracle.model
    tool = model.frames[model.getFrameId("tool0", pin.BODY)]
    for step in range(300):
        if step == 100:
            model.inertias[tool.parentJoint] += tool.placement.act(
                pin.Inertia(4, com, np.zeros((3, 3)))
            )
            estimator.set(payload={"link": "tool0", "mass": 4, "com": com})
        if step == 200:
            model.gravity.linear = np.array([0, 5.0, -8])
            estimator.set(gravity=[0, 5, -8])
        e = estimator.update(step / 1000, *motion.at(step / 1000))
        assert e.valid
        assert np.abs(e.residual).max() < 0.01
    assert_allclose(estimator.dynamics.H, motion.oracle.H(motion.at(0.299)[0]), atol=1e-10)


def test_a_hand_that_is_not_mounted_is_left_out():
    estimator, whole = Estimator(PANDA, omitted_links=["panda_hand"]), Model.from_urdf(PANDA)
    assert len(estimator.joint_names) == 7
    assert whole.mass - estimator.dynamics.model.mass == pytest.approx(0.76)


def test_an_arm_on_a_vehicle():
    urdf, times = config_file("quadruped.urdf"), np.arange(500) / 1000
    robot = ShakenRobot(urdf, violence=0.3)
    joints, imu = map(np.array, zip(*(robot.at(t)[:2] for t in times), strict=True))
    joints[300:, 2, 4] -= 15
    estimator = Estimator(urdf, base="imu", imu_frame="imu", observe_base=False)
    result = estimator.run(times, *joints.transpose(1, 0, 2), imu[:, :3], imu[:, 3:])
    assert np.isnan(result.residual[:, :6]).all()
    assert (result.collision[:300].any(), result.collision[330:].all()) == (False, True)


def test_a_plain_threshold_keeps_its_meaning_and_the_margin_tells_it():
    times, q, v, effort = arm()
    effort[200:400, 2] -= 3
    result = Estimator(UR5, joints={"elbow_joint": {"threshold": 2}}).run(times, q, v, effort)
    assert_allclose(result.margin[200:410], np.abs(result.residual[200:410, 2]) / 2)
    assert result.collision.argmax() == (result.margin > 1).argmax() == 206


def test_a_spike_is_no_collision_and_a_wavering_push_is_one():
    times, q, v, effort = arm(4)
    v[300, 1] += 0.1
    effort[1000:1500, 1] += 60 * np.abs(np.sin(12 * times[1000:1500]))
    result = Estimator(UR5).run(times, q, v, effort)
    assert np.abs(result.residual[300]).max() > 20
    assert not result.collision[:1000].any()
    assert events(result.collision) == 1
    assert not result.collision[1650:].any()


def test_static_friction_is_no_collision_and_does_not_latch_one():
    times, q, v, effort = arm(amplitude=0)
    terms = {"threshold": 1, "coulomb": 8, "error_at_rest": 8}
    effort[:, 0] += np.where((times > 0.5) & (times < 0.8), 20, 7.9)
    result = Estimator(UR5, joints={NAMES[0]: terms}).run(times, q, v, effort)
    assert [bool(result.collision[k]) for k in (240, 350, 550)] == [False, True, False]


def test_defaults_hold_on_a_geared_arm_and_notice_a_push():
    motion, (times, q, v, effort) = ArmMotion(UR5), with_noise(arm(4), (0, 0, 0.003, 0.2))
    size, a = np.repeat([1.0, 0.18], 3), np.array([motion.kinematics(t)[2] for t in times])
    effort = 1.05 * effort + size * (8 * np.tanh(v / 0.005) + 8 * v + 0.6 * a)
    effort[1500:1700, 1] += 45
    result = Estimator(UR5).run(times, q, v, effort)
    assert (result.collision[:1500].any(), events(result.collision)) == (False, 1)


@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_copy_of_an_observer_goes_on_alike(duplicate):
    motion = ArmMotion(UR5)
    observer = MomentumObserver(motion.model, 50)
    for step in range(10):
        observer.update(step / 1000, *motion.at(step / 1000, 1.0))
    twin, sample = duplicate(observer), duplicate(motion.at(0.01, 1.0))
    assert_array_equal(twin.update(0.01, *sample), observer.update(0.01, *sample))


def test_the_mujoco_example(capsys):
    names = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "mujoco_loop.py"))
    assert_allclose(names["estimate"].wrenches[0, :3], names["PUSH"], atol=0.2)
    assert "contact True" in capsys.readouterr().out


def test_a_collision_ends_only_below_its_release():
    motion, pushes = ArmMotion(UR5, amplitude=0), np.repeat([0, 4, 6, 4, 3, 3], 100)
    states = np.array([motion.at(0, np.eye(6)[2] * push) for push in pushes]).swapaxes(0, 1)
    estimator = Estimator(UR5, joints={"elbow_joint": {"threshold": 5.0}}, release_ratio=0.7)
    collision = estimator.run(np.arange(600) / 500, *states).collision
    assert collision[[199, 299, 399, 599]].tolist() == [False, True, True, False]
