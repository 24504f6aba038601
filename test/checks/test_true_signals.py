"""The checks must not cry wolf."""

import numpy as np
import pytest
from fits import OTHER_ARMS, real_robot_log
from hypothesis import example, given, settings
from hypothesis import strategies as st
from motions import ArmMotion, ShakenRobot, columns, read_csv
from oracles import UR5
from scenes import DOG, arm, dog, with_noise

from coriolis_ros import Estimator
from coriolis_ros._installation import config_file

ORACLE = ArmMotion(UR5).oracle
seeds, rates = st.integers(0, 10**6), st.sampled_from([50, 100, 500])
few = settings(max_examples=40)


def verdicts(log, urdf=UR5, start=0, **settings):
    estimator = Estimator(urdf, **settings)
    result = estimator.run(*log)
    assert result.valid[start:].all(), estimator.faults
    return result


def moves_and_rests(random, rate):
    """Twice: a smooth move of 0.6 s, then a rest of 0.9 s."""
    times = np.arange(3 * rate) / rate
    number, since = np.divmod(times, 1.5)
    s, step = np.minimum(since / 0.6, 1), random.uniform(-0.5, 0.5, 6) * (random.random(6) < 0.8)
    shape = number + 10 * s**3 - 15 * s**4 + 6 * s**5
    rates = (30 * s**2 * (1 - s) ** 2) / 0.6, 60 * s * (1 - s) * (1 - 2 * s) / 0.36
    q, v, a = (np.outer(each, step) for each in (shape, *rates))
    q += random.uniform(-1, 1, 6)
    return times, q, v, np.array([ORACLE.rnea(*x) for x in zip(q, v, a, strict=True)])


def quantised(values, step):
    return np.round(values / step) * step if step else values


@few
@given(seeds, rates, st.sampled_from([0, 1e-5, 4e-4, 1.5e-3]), st.floats(0, 1.5))
@example(1, 50, 1e-5, 0.010379662710583996)  # A position flickers by one tick, then rests.
@example(0, 100, 1.5e-3, 0.1535061224476983)  # A velocity flickers while the effort rests.
def test_quantised_sensors_that_move_and_rest(seed, rate, tick, noise):
    steps = 0, tick, 15 * tick, 0.05 * bool(tick)
    log = moves_and_rests(np.random.default_rng(seed), rate)
    log = with_noise(log, np.multiply(steps, noise), seed)
    verdicts([quantised(each, step) for each, step in zip(log, steps, strict=True)], gain=30)


@few
@given(seeds, rates)
def test_a_simulator_without_noise(seed, rate):
    assert not verdicts(moves_and_rests(np.random.default_rng(seed), rate)).collision.any()


@few
@given(seeds, rates, st.floats(0.002, 0.03), st.booleans())
def test_a_filtered_velocity(seed, rate, lag, rests):
    random = np.random.default_rng(seed)
    times, q, v, effort = moves_and_rests(random, rate) if rests else arm(rate=rate, seed=seed % 5)
    for k in range(1, len(v)):
        v[k] = v[k - 1] + (v[k] - v[k - 1]) / (1 + lag * rate)
    verdicts((times, q, v, effort))


@few
@given(seeds, st.sampled_from([0, 0.5]), st.floats(0.4, 1.0), st.booleans())
def test_a_long_collision(seed, amplitude, start, noisy):
    random, (times, q, v, effort) = np.random.default_rng(seed), arm(3, 100, seed % 5, amplitude)
    force = random.normal(size=3)
    force *= random.uniform(100, 300) / np.linalg.norm(force)
    pushes = np.array([force @ ORACLE.jacobian(each, "tool0")[:3] for each in q])
    log = times, q, v, effort - pushes * (times > start)[:, None]
    result = verdicts(with_noise(log, np.multiply((0, 1e-6, 1e-3, 0.05), noisy), seed))
    assert not result.collision[times < start].any()
    assert result.collision[times > start].mean() > 0.3


def test_a_push_is_a_collision_where_velocity_is_differentiated():
    times, q, v, effort = arm()
    effort[500:750, 1] -= 60
    result = Estimator(UR5, velocity_filter=200).run(times, q, 0 * v, effort)
    assert result.collision[520:750].all()
    assert not result.collision[:500].any()


def test_a_collision_that_saturates_a_motor():
    times, q, v, effort = with_noise(arm(), (0, 1e-6, 1e-3, 0.05))
    effort[300:, 1] = -150
    assert verdicts((times, q, v, effort)).collision[320:].all()


@pytest.mark.parametrize("stands_first", [False, True])
def test_a_robot_in_flight(stands_first):
    times, q, v, effort, gyro, force = with_noise(dog(4, sway=0), (0, 0, 0, 0, 0, 0))
    effort[250 * stands_first :] = force[250 * stands_first :] = 0
    log = with_noise((times, q, v, effort, gyro, force), (0, 1e-5, 1e-3, 0.01, 1e-3, 0.02))
    result = verdicts(log, **DOG)
    assert not result.in_contact[300:].any()
    assert not result.collision.any()


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 1.0]), st.booleans())
def test_a_quadruped_that_stands_or_sways(seed, sway, noisy):
    log = with_noise(dog(sway=sway), np.multiply((0, 1e-5, 0.02, 0.05, 0.003, 0.05), noisy), seed)
    result = verdicts(log, **DOG)
    assert result.in_contact[20:].all()
    assert not result.collision.any()


@pytest.mark.parametrize("violence", [0.1, 1.0])
def test_a_robot_that_is_shaken_in_the_air(violence):
    urdf, times = config_file("quadruped.urdf"), np.arange(750) / 500
    robot = ShakenRobot(urdf, violence=violence)
    joints, imu = map(np.array, zip(*(robot.at(t)[:2] for t in times), strict=True))
    log = times, *joints.transpose(1, 0, 2), imu[:, :3], imu[:, 3:]
    verdicts(log, urdf, start=50, base="imu", imu_frame="imu")  # It starts in a collision.


@few
@given(seeds, st.floats(0, 0.3), st.floats(0, 0.2))
def test_stamps_that_jitter_and_samples_that_are_lost(seed, jitter, lost):
    random, (times, *signals) = np.random.default_rng(seed), arm(seed=seed % 5)
    kept = random.random(len(times)) >= lost
    times += jitter * 0.002 * random.uniform(-1, 1, len(times))
    assert not verdicts([each[kept] for each in (times, *signals)]).collision.any()


def geared_log(folder, name, seed):
    log = read_csv(real_robot_log(folder / "log.csv", OTHER_ARMS[name], seed)[0])
    return log["time"], *(columns(log, part) for part in (".position", ".velocity", ".effort"))


def test_a_light_wrist_whose_bias_looks_like_a_scale(tmp_path):
    verdicts(geared_log(tmp_path, "z1", 6), OTHER_ARMS["z1"], mimic=False)


@pytest.mark.parametrize(("name", "seed"), [("z1", 0), ("panda", 7), ("ur5", 1)])
def test_friction_that_outweighs_gravity(tmp_path, name, seed):
    times, q, v, effort = geared_log(tmp_path, name, seed)
    limits = np.minimum(ArmMotion(OTHER_ARMS[name]).oracle.model.effortLimit, 150)
    friction = limits * np.random.default_rng(seed).uniform(0.02, 0.08, len(limits))
    effort += (friction + 0.15 * np.abs(effort)) * np.tanh(v / 0.02) + 0.5 * friction * v
    verdicts((times, q, v, effort), OTHER_ARMS[name], start=10, mimic=False)


@few
@given(seeds)
def test_slight_jitter_is_not_even_remarked_on(seed):
    estimator = Estimator(UR5)
    estimator.run(*with_noise(arm(0.1, seed=seed % 5), (2e-5, 0, 0, 0), seed))
    assert not estimator.faults


def test_a_filtered_velocity_that_settles_near_zero():
    random, times = np.random.default_rng(0), np.arange(1000) / 500
    q, effort = np.full((1000, 6), 0.3), np.tile(ORACLE.g(np.full(6, 0.3)), (1000, 1))
    velocity = np.where(times[:, None] < 1, random.normal(0, 3e-3, q.shape), 1e-5)
    assert not verdicts((times, q, velocity, random.normal(effort, 0.02))).collision.any()
