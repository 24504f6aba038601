"""Signals that are well formed but untrue lose their verdict, and each cure brings it back."""

import re

import numpy as np
import pytest
from driver import Driver
from hypothesis import given, settings
from hypothesis import strategies as st
from motions import ArmMotion
from oracles import PANDA, UR5
from scenes import DOG, arm, dog, with_noise

from coriolis_ros import Estimator
from coriolis_ros._settings.settings import CHECKS
from coriolis_ros._streams.faults import Cause

NAMES = ArmMotion(UR5).names
NOISE = (0, 1e-6, 1e-3, 0.05)
seeds = st.integers(0, 5)


def run(log, urdf=UR5, **settings):
    estimator = Estimator(urdf, **settings)
    return estimator.run(*log), estimator.faults


def assert_withheld(result, times, after):
    assert not result.valid[times > after].any()
    assert np.isnan(result.residual[times > after]).all()


def assert_right(log, urdf=UR5, limit=0.5, settled=0.1, **settings):
    result, _ = run(log, urdf, **settings)
    late = log[0] > settled
    assert result.valid[late].all()
    assert not result.collision.any()
    assert np.nanmax(np.abs(result.residual[late])) < limit


def factor_in(text):
    return float(re.search(r"(-?[\d.]+(e[-+]\d+)?) times", text)[1])


@settings(max_examples=25)
@given(seeds, st.sampled_from([50, 125, 1000]), st.floats(0.3, 1.5), st.booleans())
def test_a_frozen_driver_in_motion_is_noticed_within_a_tenth_of_a_second(seed, rate, when, noisy):
    times, *signals = with_noise(arm(rate=rate, seed=seed), np.multiply(NOISE, noisy))
    at = np.searchsorted(times, when)
    for signal in signals:
        signal[at:] = signal[at]
    result, faults = run((times, *signals))
    assert result.valid[: at + 1].all()
    assert_withheld(result, times, times[at] + 0.0999)
    assert not result.collision.any()
    assert "frozen" in faults["frozen signal"]


def test_a_driver_that_freezes_at_rest_is_noticed_by_its_noise_and_recovers():
    times, *signals = with_noise(arm(3, amplitude=0), NOISE)
    for signal in signals:
        signal[500:1000] = signal[500]
    result, _ = run((times, *signals))
    assert not result.valid[550:1000].any()
    assert result.valid[1150:].all()


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("quantity", [0, 1])
@pytest.mark.parametrize("joints", [[1], range(6)])
def test_a_position_or_a_velocity_that_freezes(quantity, joints, noisy):
    times, *signals = with_noise(arm(4), np.multiply(NOISE, noisy))
    signals[quantity][300:, joints] = signals[quantity][300, joints]
    result, faults = run((times, *signals))
    assert result.valid[:300].all()
    assert result.valid[times > 1.5].mean() < 0.25  # It is right while the truth passes by.
    assert faults.keys() & {"frozen signal", "wrong velocity"}


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("joints", [[1], range(6)])
def test_a_frozen_effort_withholds_all_is_well_but_no_collision(joints, noisy):
    times, q, v, effort = with_noise(arm(6), np.multiply(NOISE, noisy))
    effort[1800:, joints] = np.median(effort[:1800, joints], axis=0)  # not at a cap
    effort[2500:, 2] -= 80 * (len(joints) == 1)
    result, faults = run((times, q, v, effort))
    assert result.valid[:1800].all()
    assert (result.valid == result.collision)[1860:].all()
    assert result.collision[2550:].any() if len(joints) > 1 else result.collision[2550:].all()
    assert "effort of" in faults["frozen signal"]


def test_a_frozen_effort_withholds_no_residual_and_no_force():
    driver, motion = Driver(UR5, contact_frames=["tool0"]), ArmMotion(UR5, amplitude=0)
    for step, noise in enumerate(np.random.default_rng(0).normal(0, 0.05, (400, 6))):
        noise[1] *= step < 300
        driver.send(step / 500, motion.names, motion.at(0, noise))
    result = driver.results()
    assert np.isnan([result.margin[-1]]).all()
    assert np.isfinite([*result.residual[-1], *result.wrenches[-1, 0]]).all()


@pytest.mark.parametrize("name", ["wrong_velocity", "wrong velocity"])
def test_a_check_that_is_switched_off_neither_withholds_nor_speaks(name):
    times, q, v, effort = arm()
    assert not run((times, q, 0 * v, effort))[0].valid.all()
    result, faults = run((times, q, 0 * v, effort), ignored_checks=[name])
    assert (result.valid.all(), faults) == (True, {})


def test_every_check_can_be_named_and_no_other():
    of_signals = [cause.name.lower() for cause in Cause if cause >= Cause.TWO_PUBLISHERS]
    assert list(CHECKS[: len(of_signals)]) == of_signals
    with pytest.raises(ValueError, match="Did you mean 'outside_limits'"):
        Estimator(UR5, ignored_checks=["outside_limit"])


@pytest.mark.parametrize("fault", ["degrees", "velocity", "zeros", "frozen"])
def test_no_doubt_outlasts_its_evidence(fault):
    (times, q, v, effort), spoilt = with_noise(arm(3), NOISE), slice(0, 500)
    if fault == "frozen":
        for signal in (q, v, effort):
            signal[100:500] = signal[100]
    else:
        signal, factor = {"degrees": (q, 57.3), "velocity": (v, 57.3), "zeros": (effort, 0)}[fault]
        signal[spoilt] *= factor
    result, _ = run((times, q, v, effort))
    assert not result.valid[400:500].any()
    assert result.valid[700:].mean() > 0.8 if fault == "velocity" else result.valid[700:].all()
    assert not result.collision[500:].any()


@pytest.mark.parametrize("ramp", [0.002, 0.1])
def test_brakes_are_named_and_their_release_is_no_collision(ramp):
    times, q, v, effort = with_noise(arm(4, amplitude=0), NOISE)
    held = np.clip(np.where(times < 1, 1, (times - 2.5) / ramp), 0, 1)
    result, faults = run((times, q, v, effort * held[:, None]))
    assert "brakes hold" in faults["zero effort"]
    assert (result.valid[520:1250].any(), result.valid[1400:].all()) == (False, True)
    assert not result.collision.any()


def test_drives_that_go_limp_do_not_hide_what_the_robot_falls_on():
    times, q, v, effort = arm()
    effort[500:] = 0  # It moves on as before, so something bears it.
    assert run((times, q, v, effort))[0].collision[550:].all()


def test_the_cures_for_a_frozen_velocity_and_a_frozen_effort():
    times, q, v, effort = with_noise(arm(), (0, 0, 1e-3, 0.05))
    frozen = np.vstack([v[:300], np.tile(v[300], (700, 1))])
    assert "velocity_filter" in run((times, q, frozen, effort))[1]["frozen signal"]
    assert_right((times, q, frozen, effort), velocity_filter=500)
    effort[300:, 2] = effort[300, 2]
    assert "'elbow_joint' to 'unobserved_joints'" in run((times, q, v, effort))[1]["frozen signal"]
    assert_right((times, q, v, effort), unobserved_joints=["elbow_joint"], limit=2.0)  # the noise


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("parts", [[4], [5], [4, 5]])
def test_an_imu_that_freezes(parts, noisy):
    log = with_noise(dog(), np.multiply((*NOISE, 0.003, 0.05), noisy))
    for part in parts:
        log[part][200:] = log[part][200]
    result, faults = run(log, **DOG)
    assert result.valid[:200].all()
    assert_withheld(result, log[0], 0.9)
    assert "IMU's" in faults["frozen signal"]


@pytest.mark.parametrize("every", [2, 5, 10])
@pytest.mark.parametrize("quantities", [[1], [2], [0, 1, 2]])
def test_a_signal_that_is_held_between_updates_gives_the_right_answer(quantities, every):
    times, *signals = arm()
    for quantity in quantities:
        signals[quantity] = signals[quantity][np.arange(len(times)) // every * every]
    result, faults = run((times, *signals))
    assert result.valid.all()
    assert np.abs(result.residual[times > 0.2]).max() < 0.5
    assert not result.collision[times > 0.2].any()
    assert faults.keys() & {"held signal", "repeated values"}


def test_a_signal_that_is_too_slow_gives_no_verdict_between_its_updates():
    times, *signals = arm()
    result, _ = run((times, *(each[np.arange(1000) // 80 * 80] for each in signals)))
    assert_withheld(result, times, 0.1)


@pytest.mark.parametrize("factor", [0, -1, 1 / 22.9, 0.5, 2, 9.549, 57.3])
def test_velocity_that_is_not_the_rate_of_position(factor):
    times, q, v, effort = arm(speed=4)
    result, faults = run((times, q, factor * v, effort))
    assert_withheld(result, times, 0.6)
    assert factor_in(faults["wrong velocity"]) == pytest.approx(factor, rel=0.05)
    assert ("degrees" in faults["wrong velocity"]) == (factor == 57.3)
    assert_right((times, q, factor * v, effort), velocity_filter=1000, limit=1.0)


def test_time_in_another_unit():
    times, *signals = arm()
    result, faults = run((times / 10, *signals))
    assert not result.valid[-200:].any()
    assert "time is in seconds" in faults["wrong velocity"]
    assert factor_in(faults["wrong velocity"]) == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(("scale", "offset"), [(57.3, 0), (651.9, 2048)])
def test_positions_in_degrees_or_ticks(scale, offset):
    times, q, v, effort = arm()
    result, faults = run((times, offset + scale * q, scale * v, effort))
    assert not result.valid.any()
    assert "degrees or encoder ticks" in faults["outside limits"]
    assert factor_in(faults["outside limits"]) > 5


@pytest.mark.parametrize(
    ("part", "factor", "cause"),
    [
        (5, 1 / 9.81, "wrong accelerometer"),
        (5, 1000 / 9.81, "wrong accelerometer"),
        (4, 57.3, "wrong gyro"),
    ],
)
def test_an_imu_or_legs_in_other_units(part, factor, cause):
    log = dog()
    log[part] *= factor
    result, faults = run(log, **DOG)
    assert_withheld(result, log[0], 0.5)
    assert factor_in(faults[cause]) == pytest.approx(factor, rel=0.25)


def test_an_accelerometer_without_gravity():
    log = dog(sway=0)
    log[5] *= 0
    result, faults = run(log, **DOG)
    assert result.collision[20:].all()  # A fall with something on its back looks the same.
    assert "include gravity" in faults["wrong accelerometer"]


def sent(urdf, motion, count=300, change=lambda state: state, terms=(), **settings):
    driver = Driver(urdf, terms, **settings)
    for step in range(count):
        driver.send(step / 250, motion.names, change(motion.at(step / 250)))
    return driver.results(), driver.faults


def test_a_locked_joint_that_moves_and_its_cure():
    def without_effort(state):
        state[2, 1] = np.nan
        return state

    lift, motion = NAMES[1], ArmMotion(UR5)
    terms = {f"joints.{lift}.locked_position": motion.centre[1]}
    result, faults = sent(UR5, motion, 150, without_effort, terms, locked_joints=[lift])
    assert (result.valid[0], result.valid[50:].any()) == (True, False)
    assert "remove it from 'locked_joints'" in faults["locked joint matters"]
    result, faults = sent(UR5, motion, 150, without_effort)
    assert result.valid.all()
    assert np.isnan(result.residual[:, 1]).all()
    assert np.abs(np.delete(result.residual, 1, axis=1)).max() < 0.01
    assert "'unobserved_joints'" in faults["unobserved joint"]
    assert not sent(UR5, motion, 150, without_effort, unobserved_joints=[lift])[1]


def test_a_joint_that_is_locked_in_the_wrong_place_and_its_cure():
    motion = ArmMotion(UR5, amplitude=0, seed=2)
    _, faults = sent(UR5, motion, 50, locked_joints=[NAMES[1]])
    position, name = re.search(
        r"at (\S+), away.*set '(.*)'", faults["locked joint matters"]
    ).groups()
    result, faults = sent(UR5, motion, 50, terms={name: float(position)}, locked_joints=[NAMES[1]])
    assert (result.valid.all(), faults) == (True, {})
    assert np.abs(result.residual).max() < 0.01


def test_a_locked_finger_may_move():
    motion = ArmMotion(PANDA)
    motion.centre[7:] = 0.03
    result, faults = sent(PANDA, motion, locked_joints=["panda_finger_joint1"])
    assert (result.valid.all(), list(faults)) == (True, ["locked joint moves"])


@pytest.mark.parametrize(("stall", "gain"), [(0.05, 100), (0.01, 400), (0.2, 100)])
@pytest.mark.parametrize("spacing", [0, 1e-5])
def test_a_host_that_stalls_and_stamps_its_queue_with_the_present(stall, gain, spacing):
    times, *signals = arm()
    for start in (0.5, 1.0, 1.5):
        queue = np.flatnonzero((times >= start) & (times < start + stall))
        times[queue] = start + stall - 0.0015 + spacing * np.arange(len(queue))
    assert_right((times, *signals), gain=gain, limit=0.1)
    assert "late stamp" in run((times, *signals))[1]
