"""A fault of the set-up is a collision like any other, with its reason beside it."""

import re

import numpy as np
import pytest
from fits import OTHER_ARMS
from motions import ArmMotion, write_csv
from numpy.testing import assert_allclose
from oracles import UR5, Pinocchio
from recordings import replay
from scenes import DOG, arm, dog, with_noise
from setups import FAULTS, FaultyArm, named_faults

from coriolis_ros import Estimator, Model

NAMES, NOISE = ArmMotion(UR5).names, (0, 1e-6, 1e-3, 0.05)


def run(log, urdf=UR5, **settings):
    estimator = Estimator(urdf, **settings)
    return estimator.run(*log), estimator.faults


def assert_calm(log, **settings):
    result, faults = run(log, **settings)
    assert (result.valid.all(), result.collision.any(), faults) == (True, False, {})


@pytest.mark.parametrize(("seed", "fault"), list(enumerate([*FAULTS, *["push"] * 3])))
def test_each_fault_is_named_alone_and_a_push_is_not(seed, fault):
    robot = FaultyArm(list(OTHER_ARMS)[seed % 3], fault, seed=1 if "one" in fault else seed)
    collision, faults = named_faults(robot)
    assert collision.any()
    assert not faults if fault == "push" else robot.is_named_in(faults)


@pytest.mark.parametrize("amplitude", [0, 0.5])
@pytest.mark.parametrize("scale", [-1, 0.1, 0.5, 2, 1000, [1, -1, 1, 1, 1, 1], [1, 1, -1, 1, 1, 1]])
def test_effort_of_the_wrong_sign_or_scale_and_its_cure(scale, amplitude):
    times, q, v, effort = with_noise(arm(amplitude=amplitude), NOISE)
    log = times, q, v, effort * scale
    result, faults = run(log)
    assert result.valid[20:].all()
    joint, cure = re.search(
        r"joints\.(\w+)\.effort_scale' by about (\S+),", faults["wrong effort"]
    ).groups()
    assert float(cure) * np.broadcast_to(scale, 6)[NAMES.index(joint)] == pytest.approx(1, rel=0.05)
    wrong = NAMES if np.isscalar(scale) else [joint]
    assert_calm(log, joints={name: {"effort_scale": float(cure)} for name in wrong})


def test_a_cure_takes_effect_on_a_running_estimator():
    estimator, (times, q, v, effort) = Estimator(UR5), arm(2.5)
    samples = list(zip(times, q, v, -effort, strict=True))
    assert [estimator.update(*sample) for sample in samples[:750]][-1].collision
    assert "reversed" in estimator.faults["wrong effort"]
    estimator.set(joints={name: {"effort_scale": -1} for name in NAMES})
    assert not any([estimator.update(*sample).collision for sample in samples[750:]][200:])
    assert not estimator._explainer.standing


def test_effort_without_gravity_and_its_cure_which_keeps_g():
    motion, (times, q, v, effort) = ArmMotion(UR5, 0.1), arm(amplitude=0.1)
    log = times, q, v, effort - [motion.oracle.g(each) for each in q]
    assert "Set 'effort_includes_gravity' to false" in run(log)[1]["wrong effort"]
    assert not run(log, ignored_checks=["wrong_effort"])[1]
    estimator = Estimator(UR5, effort_includes_gravity=False)
    assert np.abs(estimator.run(*log).residual).max() < 0.01
    assert_allclose(estimator.dynamics.g, motion.oracle.g(q[-1]), atol=1e-9)


def test_a_position_offset_is_added_to_what_is_reported():
    times, q, v, effort = arm()
    q[:, 1] -= 0.4
    result, _ = run((times, q, v, effort), joints={NAMES[1]: {"position_offset": 0.4}})
    assert np.abs(result.residual).max() < 0.01


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("upward", [-40.0, 150.0])
def test_a_load_from_the_first_sample_is_no_reason_to_change_the_scale(seed, upward):
    times, q, v, effort = with_noise(arm(amplitude=0, seed=seed), NOISE)
    oracle = Pinocchio(Model.from_urdf(UR5), UR5)
    result, faults = run((times, q, v, effort - upward * oracle.jacobian(q[0], "tool0")[2]))
    assert result.collision[50:].all()
    assert "effort_scale" not in " ".join(faults.values())


def test_brakes_whose_drives_report_noise_are_named():
    times, q, v, effort = arm(4, amplitude=0)
    effort[500:1500] = 0
    result, faults = run(with_noise((times, q, v, effort), NOISE))
    assert list(faults) == ["brakes"]
    assert (result.collision[550:1500].all(), result.collision[1650:].any()) == (True, False)


def test_an_effort_without_a_sign_is_named():
    times, q, v, effort = arm(4)
    assert "unsigned" in run((times, q, v, effort % 6553.6))[1]["wrong effort"]


def test_friction_beyond_the_thresholds_asks_for_a_calibration(tmp_path, capsys):
    times, q, v, effort = arm(6, 100)
    effort += np.repeat([12, 2], 3) * np.tanh(v / 0.02)
    log = write_csv(tmp_path / "log.csv", NAMES, times, np.stack([q, v, effort], axis=1))
    (tmp_path / "p.yaml").write_text("/**: {ros__parameters: {format_version: 1}}")
    replay(log, tmp_path, "--urdf", UR5, "--params", tmp_path / "p.yaml")
    assert re.search("unknown friction.*coriolis calibrate", capsys.readouterr().err)


@pytest.mark.parametrize("part", [3, 5])
def test_legs_or_an_accelerometer_of_the_wrong_sign(part):
    log = dog()
    log[part] *= -1
    result, faults = run(log, **DOG)
    assert result.collision[20:].all()
    cure = float(re.search(r"by about (\S+)\.$", faults["wrong support"])[1])
    assert cure == pytest.approx(-1, rel=0.25)
