"""Bytes that are read or written directly, against rclpy's serializer."""

from __future__ import annotations

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from motions import ArmMotion
from numpy.testing import assert_array_equal
from oracles import UR5
from rclpy.serialization import deserialize_message, serialize_message
from rig import joint_state, matrix, with_stamp
from rosbags.typesys import Stores, get_typestore
from std_msgs.msg import String

from coriolis_ros._ros import messages
from coriolis_ros._ros.outlets import Template
from coriolis_ros._wire import layouts
from coriolis_ros._wire.reader import decode_many

texts = st.text(st.characters(min_codepoint=1, max_codepoint=0xD7FF), max_size=12)
stamps = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)
finite = st.floats(allow_nan=False, allow_infinity=False)


def decoded(raws, kind):
    return list(decode_many(raws, np.zeros(len(raws), int), partial(layouts.parse, kind=kind)))


def read(raw, kind):
    (piece,) = decoded([raw, raw], kind)
    assert_array_equal(*piece.values)
    return piece.stamps[1], piece.label, piece.values[1]


@st.composite
def joint_states(draw):
    names = draw(st.lists(texts, max_size=5))
    lengths = st.sampled_from([len(names), len(names), 0, 1, len(names) + 1])
    arrays = [
        draw(st.lists(st.floats(), min_size=n, max_size=n)) for n in [draw(lengths) for _ in "pve"]
    ]
    message = joint_state(draw(stamps), names, arrays)
    return messages.in_frame(message, draw(texts))


@given(joint_states())
def test_joint_states_are_read(message):
    stamp, names, values = read(serialize_message(message), layouts.JOINTS)
    assert divmod(stamp, 10**9) == (message.header.stamp.sec, message.header.stamp.nanosec)
    assert list(names) == list(message.name)
    arrays = message.position, message.velocity, message.effort
    expected = [list(each) if len(each) == len(names) else [np.nan] * len(names) for each in arrays]
    assert_array_equal(values, np.ravel(expected))


def test_messages_of_equal_length_are_told_apart():
    raws = [
        serialize_message(joint_state(5, names, arrays))
        for names, arrays in [
            (["a", "b"], [[1, 2], [3, 4], []]),
            (["a", "b"], [[1, 2], [], [3, 4]]),
            (["b", "a"], [[1, 2], [], [3, 4]]),
            (["b", "a"], [[1, 2], [3], [4]]),
        ]
    ]
    groups = sorted(piece.which.tolist() for piece in decoded(raws * 2, layouts.JOINTS))
    assert groups == [[k, k + 4] for k in range(4)]


def test_big_endian_goes_to_rclpy(rig):
    rig.ready({"urdf": UR5})
    motion, store = ArmMotion(UR5), get_typestore(Stores.ROS2_HUMBLE)
    little = serialize_message(joint_state(7, motion.names, motion.at(0)))
    message = store.deserialize_cdr(little, layouts.JOINTS)
    rig.send(bytes(store.serialize_cdr(message, layouts.JOINTS, little_endian=False)))
    H = matrix(rig.until(lambda: rig.got["mass_matrix"])[0])
    assert np.allclose(H, motion.oracle.H(motion.at(0)[0]))


@given(
    st.lists(
        st.tuples(stamps, texts, st.lists(finite, min_size=13, max_size=13)), min_size=1, max_size=3
    )
)
def test_imu_and_odometry_are_read(stream):
    for stamp, frame, numbers in stream:
        x = np.array(numbers)
        for kind, message, expected in (
            (layouts.IMU, messages.imu(frame, x[:3], x[3:6]), numbers[:6]),
            (layouts.ODOMETRY, messages.odometry(frame, x[:7], x[7:]), numbers[3:]),
        ):
            found = read(serialize_message(with_stamp(message, stamp)), kind)
            assert (*found[:2], found[2].tolist()) == (stamp, frame, expected)


def test_an_imu_without_an_accelerometer_reads_as_nan():
    message = messages.imu("imu", np.ones(3), np.zeros(3))
    message.linear_acceleration_covariance[0] = -1
    assert np.isnan(read(serialize_message(message), layouts.IMU)[2]).all()


@given(st.lists(texts, min_size=1, max_size=5), stamps, st.integers(0, 100))
def test_every_template_equals_rclpys_message(names, stamp, seed):
    n, frame = len(names), names[0]
    for build, shapes in (
        (messages.multi_array, [(n, n)]),
        (messages.multi_array, [(n,)]),
        (partial(messages.image, frame), [(n, n)]),
        (partial(messages.efforts, names), [(n,)]),
        (partial(messages.joint_state, names), [(n,)] * 3),
        (partial(messages.wrench, frame), [(6,)]),
        (partial(messages.imu, frame), [(3,), (3,)]),
        (partial(messages.odometry, frame), [(7,), (6,)]),
    ):
        template, random = Template(build, *map(np.zeros, shapes)), np.random.default_rng(seed)
        arrays = [random.normal(size=shape) for shape in shapes]
        expected = build(*arrays)
        if hasattr(expected, "header"):
            with_stamp(expected, stamp)
        assert template.is_patched
        assert deserialize_message(template.render(stamp, *arrays), template.kind) == expected


def test_a_message_that_cannot_be_patched_is_built():
    template = Template(lambda x: String(data=f"{x[0]:.1f}"), np.zeros(1))
    assert deserialize_message(template.render(0, np.array([2.5])), String).data == "2.5"


@pytest.mark.parametrize(
    ("link", "token"), [("FL_foot", "FL_foot"), ("1 toe-tip", "_1_toe_tip"), ("a__b", "a_b")]
)
def test_any_link_gives_a_valid_topic(link, token):
    assert messages.topic_token(link) == token
