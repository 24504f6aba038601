"""Neither a restart nor a coarse clock may hide a collision, or invent a force."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import GO2, UR5
from scenes import DOG, FEET, arm, standing

from coriolis_ros import Estimator


@pytest.mark.parametrize("rate", [50, 500, 1000])
@pytest.mark.parametrize("amplitude", [0.0, 0.5])
def test_a_pressed_arm_is_never_called_clear_after_a_gap(rate, amplitude):
    times, q, v, effort = arm(rate=rate, amplitude=amplitude)
    effort[:, 1] -= 60.0
    kept = (times < 0.7) | (times > 1.3)
    result = Estimator(UR5).run(times[kept], q[kept], v[kept], effort[kept])
    assert result.valid.mean() > 0.9
    assert result.collision[result.valid].all()


def test_standing_feet_have_their_forces_from_the_first_sample():
    log, forces = standing(GO2, np.tile([0, 0.8, -1.5], 4), FEET)
    result = Estimator(**DOG | {"imu_frame": "base"}).run(*log)
    assert result.valid.all()
    assert_allclose(result.wrenches[0, :, 2], forces[:, 2], rtol=0.05)
    assert result.force_errors[0].min() > 10 * result.force_errors[-1].max()


@pytest.mark.parametrize("tick", [0.01, 0.1])
def test_a_coarse_clock_hides_no_hit(tick):
    times, q, v, effort = arm(rate=1000)
    stamps, is_hit = np.floor(times / tick + 1e-6) * tick, (times > 1.52) & (times < 1.56)
    effort[is_hit, 1] -= 80.0
    estimator = Estimator(UR5)
    result = estimator.run(stamps, q, v, effort)
    assert result.collision[is_hit].any()
    assert not result.collision[times < 1.52].any()
    assert "coarse stamps" in estimator.faults
