"""Under any workable settings and true signals, a gross push is a collision, and calm is judged."""

import numpy as np
import pytest
from draws import OF_THE_ROBOT, draw
from motions import ArmMotion, write_csv
from oracles import GO2, UR5
from recordings import parameter_file, replay
from scenes import DOG, arm, dog

from coriolis_ros import Estimator
from coriolis_ros._cli.main import main
from coriolis_ros._settings.settings import JOINT_RULES, RULES

SEEDS = range(200)
SETTLED = 2  # samples, which a differentiated velocity needs at the lowest rate


def keeps_its_verdicts(valid, times):
    return valid[max(SETTLED, np.searchsorted(times, 0.02)) :].mean() >= 0.99


@pytest.mark.parametrize("first", SEEDS[::50])
def test_through_the_estimator(first):
    for seed in SEEDS[first : first + 50]:
        case = draw(seed)
        estimator = Estimator(**case.settings)
        assert estimator.run(case.times, *case.pushed).collision[case.felt].all(), (
            seed,
            case.label,
        )
        calm = estimator.run(case.times, *case.free)
        assert keeps_its_verdicts(calm.valid, case.times), (seed, case.label, estimator.faults)


def test_the_draws_reach_every_setting():
    drawn = {name.split(".")[-1] for seed in SEEDS[:40] for name in draw(seed).settings}
    assert {name.split(".")[-1] for name in (*RULES.keys() - OF_THE_ROBOT, *JOINT_RULES)} <= drawn


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_through_replay(seed, tmp_path):
    case, outs = draw(seed), []
    file = parameter_file(tmp_path / "p.yaml", case.settings)
    for signals in (case.pushed, case.free):
        imu = np.hstack(signals[3:]) if signals[3:] else None
        log = write_csv(tmp_path / "log.csv", case.names, case.times, np.stack(signals[:3], 1), imu)
        outs.append(replay(log, tmp_path, "--params", file)["collision"])
    assert (outs[0][case.felt] == 1).all(), case.label
    assert keeps_its_verdicts(~np.isnan(outs[1]), case.times), case.label


def test_a_crash_at_a_drives_cap_is_a_collision_throughout():
    times, q, v, effort = arm(3)
    effort[500:, 0] += 200 * (times[500:] - 1)
    effort[:, 0] = np.minimum(effort[:, 0], 45)
    estimator = Estimator(UR5)
    result = estimator.run(times, q, v, effort)
    assert (result.valid.all(), result.collision[650:].all()) == (True, True)
    assert "saturated drive" in estimator.faults["frozen signal"]


def test_a_blow_that_a_filtered_velocity_is_slow_to_show():
    times, q, v, effort = arm(amplitude=0)
    q[500:, 0] += 2 * np.minimum(times[500:] - 1, 0.1)
    v[:, 0] = np.convolve(np.gradient(q[:, 0], times), np.ones(25) / 25)[: len(times)]
    effort[500:, 0] -= 60
    result = Estimator(UR5).run(times, q, v, effort)
    assert (result.valid.all(), result.collision[520:].all()) == (True, True)


def test_a_file_of_version_1_has_the_plain_thresholds_of_its_release(tmp_path):
    (times, q, v, effort), name = arm(), ArmMotion(UR5).names[1]
    effort[500:, 1] -= 6
    for stated, is_plain in (({"format_version": 1}, True), ({"format_version": 2}, 0), ({}, 0)):
        estimator = Estimator(UR5, parameter_file(tmp_path / "p.yaml", {"gain": 100, **stated}))
        estimator.set(joints={name: {"bias": 0.0}})
        margins = estimator.run(times, q, v, effort).margin[600:]
        assert np.allclose(margins, 6 / 7.5, atol=1e-3) == is_plain

    log = dog(sway=0)
    log[3] *= 1.1  # The feet bear a tenth more than the weight, against a threshold of 15%.
    result = Estimator(format_version=1, **DOG).run(*log)
    assert result.margin[-1] == pytest.approx(0.1 / 0.15, rel=0.15)


@pytest.mark.parametrize("urdf", [UR5, GO2])
def test_inspect_says_the_smallest_push(urdf, capsys):
    assert main(["inspect", str(urdf)]) == 0
    assert "smallest push that will be noticed" in capsys.readouterr().out
