"""Joint states as they really come, all through one running node."""

import itertools
import time

import numpy as np
import pytest
from motions import ArmMotion
from numpy.testing import assert_allclose
from oracles import PANDA
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rig import MS, SECOND, joint_state, open_rig, stamp_of, values_of
from sensor_msgs.msg import JointState

MOTION = ArmMotion(PANDA)
NAMES, ARM, FINGERS = MOTION.names, slice(0, 7), slice(7, 9)
epochs = itertools.count(1000 * SECOND, 1000 * SECOND)


@pytest.fixture(scope="module")
def running():
    with open_rig() as rig:
        rig.ready({"urdf": PANDA, "mimic": False})
        yield rig


@pytest.fixture
def node(running):
    """After each test, the node must still be alive and feel a push."""
    running.clear()
    yield running
    running.clear()
    push = np.r_[0, 10.0, np.zeros(7)]
    play(running, lambda step, stamp, state: [(stamp, NAMES, state - [[0], [0], [1]] * push)], 70)
    assert_allclose(running.residuals()[-1], push, atol=0.1)
    assert running.got["collision"][-1].data


def play(rig, messages, steps=120, period=MS):
    """`messages` turns each step of the true motion into what the driver sends."""
    epoch = next(epochs)
    for step in range(steps):
        for stamp, names, state in messages(
            step, epoch + step * period, MOTION.at(step * period / 1e9)
        ):
            rig.send(joint_state(stamp, names, state))
    rig.drain()


def counts(rig):
    return [len(rig.got[topic]) for topic in ("mass_matrix", "coriolis_matrix", "residual")]


def plain(step, stamp, state):
    return [(stamp, NAMES, state)]


def test_changing_order_with_unknown_and_repeated_names(node, random):
    def messages(step, stamp, state):
        order = [*random.permutation(9), step % 9]
        names = [*(NAMES[i] for i in order), "conveyor"]
        return [(stamp, names, np.c_[state[:, order], [np.nan, np.inf, 1e200]])]

    play(node, messages)
    node.assert_calm()
    assert counts(node) == [120] * 3


def with_value(state, row, value):
    state = state.copy()
    state[row, 3] = value
    return state


BAD_SAMPLES = {  # the message, the samples lost of H, C and the residual, and the explanation
    "empty": (lambda s: ([], [[], [], []]), [1, 1, 1], "named none"),
    "foreign": (lambda s: (["wheel"], [[1], [1], [1]]), [1, 1, 1], "named none"),
    "conflicting": (lambda s: ([*NAMES, NAMES[0]], np.c_[s, [9, 9, 9]]), [1, 1, 1], "given twice"),
    "short position": (lambda s: (NAMES, [s[0, :4], s[1], s[2]]), [1, 1, 1], "names differ"),
    "long arrays": (lambda s: (NAMES, np.c_[[0, 0, 0], s]), [1, 1, 1], "names differ"),
    "nan position": (
        lambda s: (NAMES, with_value(s, 0, np.nan)),
        [1, 1, 1],
        "position of 'panda_joint4'",
    ),
    "infinite velocity": (lambda s: (NAMES, with_value(s, 1, np.inf)), [1, 1, 1], "far too large"),
    "absurd effort": (
        lambda s: (NAMES, with_value(s, 2, 1e200)),
        [1, 1, 1],
        "effort of 'panda_joint4' is inf",
    ),
    "nan velocity": (lambda s: (NAMES, with_value(s, 1, np.nan)), [0, 1, 1], "velocity_filter"),
    "short effort": (lambda s: (NAMES, [s[0], s[1], s[2, :4]]), [0, 0, 1], "observer is off"),
    "nan effort": (
        lambda s: (NAMES, with_value(s, 2, np.nan)),
        [0, 0, 1],
        "effort of 'panda_joint4' is NaN",
    ),
}


@pytest.mark.parametrize("kind", BAD_SAMPLES)
def test_one_bad_sample_costs_only_itself(node, kind):
    spoil, lost, explanation = BAD_SAMPLES[kind]
    play(node, lambda step, stamp, s: [(stamp, *(spoil(s) if step == 30 else (NAMES, s)))], 60)
    node.assert_calm()
    assert counts(node) == [60 - each for each in lost]
    node.report(explanation)


@pytest.mark.parametrize("filler", [[], [np.nan] * 9])
@pytest.mark.parametrize(("row", "published"), [(1, [50, 0, 0]), (2, [50, 50, 0])])
def test_without_velocity_or_effort_it_degrades_in_steps(node, row, published, filler):
    play(
        node,
        lambda _, stamp, s: [(stamp, NAMES, [filler if i == row else s[i] for i in range(3)])],
        50,
    )
    assert counts(node) == published
    assert not node.got["collision"]
    node.report(f"The {('velocity', 'effort')[row - 1]} of")


def test_velocity_by_differentiation_across_a_wrap(node):
    def messages(step, stamp, state):
        return [(stamp, NAMES, [state[0] + 2 * np.pi * (step > 60) * np.eye(9)[6], [], state[2]])]

    assert node.set("velocity_filter", 500).successful
    node.settle(0.6)
    play(node, messages)
    node.assert_calm(0.3)
    assert counts(node)[2] > 100
    assert node.set("velocity_filter", 0).successful
    node.settle(0.6)


def test_a_wrapping_joint(node):
    play(
        node,
        lambda step, stamp, s: [
            (stamp, NAMES, with_value(s, 0, s[0, 3] - 2 * np.pi * (step > 50)))
        ],
    )
    node.assert_calm()


def test_zero_efforts_under_gravity_are_no_contact(node):
    play(node, lambda _, stamp, s: [(stamp, NAMES, s * [[1], [1], [0]])])
    assert not any(message.data for message in node.got["collision"])
    node.report("exactly zero")


def test_an_arm_and_a_slow_late_gripper(node):
    def messages(step, stamp, state, gripper_until=10**9):
        late = MOTION.at((step - 5) / 1000)[:, FINGERS]
        gripper = [(stamp - 5 * MS, NAMES[FINGERS], late)] * (
            step % 33 == 0 and step < gripper_until
        )
        return [*gripper, (stamp, NAMES[ARM], state[:, ARM])]

    def with_push(step, stamp, state):
        return messages(step, stamp, state - [[0], [0], [0.5]] * np.eye(9)[0])

    play(node, with_push, 400)
    assert np.diff([stamp_of(message) for message in node.got["residual"]]).tolist() == [MS] * 399
    assert_allclose(node.residuals()[80:, 0], 0.5, atol=0.01)  # A reset would show.
    node.clear()
    play(node, lambda *step: messages(*step, gripper_until=100), 500)
    node.assert_calm()
    assert 100 < counts(node)[2] < 400
    node.report("['panda_finger_joint1', 'panda_finger_joint2'] are stale")


STAMPS = {  # from the step and its true stamp, to the stamp and the motion's time in ms
    "equal": lambda step, stamp: (stamp - step % 2 * MS, step - step % 2),
    "looping": lambda step, stamp: (stamp - step // 40 * 40 * MS, step % 40),
    "once far ahead": lambda step, stamp: (stamp + 10**17 * (step == 50), step),
    "once zero": lambda step, stamp: (stamp * (step != 50), step),
    "once late": lambda step, stamp: (stamp - 3 * MS * (step == 50), step - 3 * (step == 50)),
    "a gap of 2 s": lambda step, stamp: (
        stamp + 2 * SECOND * (step > 50),
        step + 2000 * (step > 50),
    ),
    "a gap of 0.2 s": lambda step, stamp: (
        stamp + 200 * MS * (step > 50),
        step + 200 * (step > 50),
    ),
    "wall time, then simulated": lambda step, stamp: (
        (step - 50) * MS if step >= 50 else stamp + 10**18,
        step,
    ),
    "faster than real time": lambda step, stamp: (stamp + 9 * step * MS, 10 * step),
}


@pytest.mark.parametrize("kind", STAMPS)
def test_stamps(node, kind):
    def messages(step, stamp, _):
        stamp, ms = STAMPS[kind](step, stamp)
        return [(stamp, NAMES, MOTION.at(ms / 1000))]

    play(node, messages)
    node.assert_calm()
    assert counts(node) == [120] * 3


def test_stamps_that_stay_zero(node):
    still, push = ArmMotion(PANDA, amplitude=0), np.eye(9)[1]
    for _ in range(100):
        node.send(joint_state(0, NAMES, still.at(0, push)), pause=0.002)
    node.until(lambda: counts(node)[2] == 100)
    assert_allclose(node.residuals()[-1], push, atol=1e-3)
    assert stamp_of(node.got["residual"][-1]) == pytest.approx(time.time_ns(), abs=20 * SECOND)
    node.report("stamps at zero")


def test_frozen_stamps_are_not_observed(node):
    play(node, lambda step, stamp, state: [(stamp - step * MS, NAMES, state)], 150)
    node.assert_calm()
    assert counts(node)[2] < 150
    node.report("stopped advancing")


@pytest.mark.parametrize("reliability", [ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE])
def test_a_driver_that_restarts(node, reliability):
    node.publisher("joint_states", JointState, QoSProfile(depth=500, reliability=reliability))
    play(node, plain)
    node.assert_calm()
    assert counts(node) == [120] * 3


def test_diagnostics_while_all_is_well(node):
    epoch, start = next(epochs), time.monotonic()

    def is_well():
        elapsed = time.monotonic() - start
        node.send(joint_state(epoch + round(elapsed * 1e9), NAMES, MOTION.at(elapsed)), pause=0.01)
        return next((status for status in node.reports if status.level == status.OK), None)

    values = values_of(node.until(is_well))
    assert (values["observing"], values["dropped"]) == ("true", "0")
    assert min(float(values[key]) for key in ("input rate (Hz)", "step time mean (us)")) > 0
    node.settle()
