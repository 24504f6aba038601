"""Several publishers: of the same joints, or of different ones with stamps of their own."""

import numpy as np
import pytest
from driver import Driver
from motions import ArmMotion
from oracles import PANDA, UR5

MOTION = ArmMotion(UR5)
NONE = np.full(6, np.nan)
IMPOSTORS = {
    "the zero pose": lambda t: [np.zeros(6), NONE, NONE],
    "zeros throughout": lambda t: np.zeros((3, 6)),
    "zero efforts": lambda t: MOTION.at(t) * [[1], [1], [0]],
    "no efforts": lambda t: [*MOTION.at(t)[:2], NONE],
}


def mixed(driver, *streams):
    """Each stream is (times, names, state at a time), and may end with how late it arrives."""
    messages = [
        (t + sum(late), t, names, state) for times, names, state, *late in streams for t in times
    ]
    for _, t, names, state in sorted(messages, key=lambda message: message[0]):
        driver.send(t, names, state(t))
    return driver.results()


@pytest.mark.parametrize("settings", [{}, {"velocity_filter": 500}])
@pytest.mark.parametrize(("start", "period"), [(0.051, 0.1), (0.0271, 0.02), (0.0305, 0.003)])
@pytest.mark.parametrize("impostor", IMPOSTORS)
def test_the_real_driver_is_followed(impostor, start, period, settings):
    driver, times = Driver(UR5, **settings), np.arange(0, 1, 0.01)
    other = np.arange(start, 2, period), MOTION.names, IMPOSTORS[impostor]
    result = mixed(driver, (times, MOTION.names, MOTION.at), other)
    assert "joint_state_publisher, stop it" in driver.faults["two publishers"]
    assert result.valid.sum() >= 97
    assert max(driver.times) < 1.02  # Nor is it followed once the driver has gone.
    assert np.nanmax(np.abs(result.residual)) < 0.5
    truth = [MOTION.at(t)[0] for t in driver.times]
    assert np.allclose(result.q, truth, atol=1e-6)


def test_a_driver_takes_over_from_a_publisher_that_came_first():
    driver, zeros = Driver(UR5), IMPOSTORS["the zero pose"]
    streams = (
        (np.arange(0, 1, 0.1), MOTION.names, zeros),
        (np.arange(0.305, 1, 0.01), MOTION.names, MOTION.at),
    )
    result = mixed(driver, *streams)
    assert result.valid[-60:].all()
    assert not result.collision.any()


def test_two_real_drivers_of_the_same_joints_give_no_verdict():
    driver, other = Driver(UR5), ArmMotion(UR5, seed=1)
    streams = (
        (np.arange(start, 1, 0.01), m.names, m.at) for start, m in ((0, MOTION), (0.304, other))
    )
    result = mixed(driver, *streams)
    assert not result.valid[np.array(driver.times) > 0.302].any()
    assert "two publishers" in driver.faults["alternating positions"]


@pytest.mark.parametrize(("first", "second"), [(100, 100), (500, 50), (50, 500), (250, 333)])
def test_joints_with_stamps_of_their_own_are_aligned(first, second):
    def part(rate, joints, start):
        times = np.arange(start, 2, 1 / rate)
        return times, MOTION.names[joints], lambda t: MOTION.at(t)[:, joints], 0.3 / rate

    driver = Driver(UR5)
    result = mixed(driver, part(first, slice(0, 2), 0), part(second, slice(2, 6), 0.0013))
    assert result.valid.mean() > 0.97
    assert len(result.valid) > 1.9 * min(first, second)
    assert np.nanmax(np.abs(result.residual)) < 0.5


def test_a_light_gripper_is_not_waited_for():
    motion, driver = ArmMotion(PANDA), Driver(PANDA, mimic=False)
    for step in range(100):
        if step % 33 == 0:
            driver.send(step / 1000, motion.names[7:], motion.at(step / 1000)[:, 7:])
        driver.send(step / 1000, motion.names[:7], motion.at(step / 1000)[:, :7])
        assert driver.times[-1] == pytest.approx(step / 1000)
