"""Recordings of real robots."""

import numpy as np
import pytest
from recordings import (
    go1_figures,
    kuka_figures,
    panda_figures,
    parameter_file,
    replay,
    ur10e_figures,
)


@pytest.mark.parametrize("run", ["a4", "b6", "c2"])
def test_the_residual_follows_frankas_estimate(run, hardware_logs, tmp_path):
    figures = panda_figures(hardware_logs / "panda_touch" / f"{run}.csv", tmp_path)
    assert figures.overall >= 0.95
    assert figures.ours[1] >= figures.theirs[1] >= 14


def test_calibration_on_one_kuka_run_holds_on_the_others(hardware_logs, tmp_path):
    again, faster = kuka_figures(hardware_logs / "kuka_free_motion", tmp_path).values()
    assert again.before / again.after >= 3
    assert faster.after <= 0.4
    assert again.alarms == faster.alarms == 0
    assert max(again.threshold, faster.threshold) <= 10


def test_each_push_on_a_ur10e_is_one_event(hardware_logs, tmp_path):
    figures = ur10e_figures(hardware_logs / "ur10e_pushes", tmp_path)
    assert list(figures.values()) == [([1] * 3, 0), ([1] * 4, 0)]


def test_a_go1_steps_with_the_starter_file_alone(hardware_logs, tmp_path):
    if not (hardware_logs / "go1_steps" / "steps.csv").exists():
        pytest.skip("The Go1's logs have no licence, and are converted by each who needs them.")
    figures = go1_figures(hardware_logs / "go1_steps", tmp_path)
    assert min(figures.right, figures.stepping) >= 0.92
    assert figures.alarms == 0


def test_diagonal_feet_of_a_trotting_go2_load_together(hardware_logs, tmp_path):
    folder, legs = hardware_logs / "go2_trot", ("FL", "RR", "FR", "RL")
    parameters = parameter_file(
        tmp_path / "p.yaml", {"contact_frames": [f"{leg}_foot" for leg in legs]}
    )
    out = replay(
        folder / "walking.csv", tmp_path, "--urdf", folder / "go2.urdf", "--params", parameters
    )
    together = np.corrcoef([out[f"{leg}_foot.force.z"] for leg in legs])
    assert min(together[0, 1], together[2, 3]) > 0.9
    assert together[0, 2] < 0
