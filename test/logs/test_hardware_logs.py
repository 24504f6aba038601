"""Recordings of real robots."""

import numpy as np
import pytest
from recordings import kuka_figures, panda_figures, parameter_file, replay


@pytest.mark.parametrize("run", ["a4", "b6", "c2"])
def test_the_residual_follows_frankas_estimate(run, hardware_logs, tmp_path):
    figures = panda_figures(hardware_logs / "panda_touch" / f"{run}.csv", tmp_path)
    assert figures.overall >= 0.95
    assert figures.ours[1] >= figures.theirs[1] >= 14


def test_calibration_on_one_kuka_run_holds_on_the_other(hardware_logs, tmp_path):
    before, after, collisions = kuka_figures(hardware_logs / "kuka_free_motion", tmp_path)
    assert before / after >= 3
    assert collisions == 0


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
