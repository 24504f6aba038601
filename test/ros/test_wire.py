"""Bytes that are read or written directly, against rclpy's serializer."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from rclpy.serialization import deserialize_message, serialize_message
from rig import joint_state, with_stamp
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from coriolis_ros._ros import messages
from coriolis_ros._ros.outlets import Template
from coriolis_ros._streams.joints import joint_values
from coriolis_ros._wire.cdr import ImuReader, JointStateReader, OdometryReader

texts = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=12)
stamps = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)
finite = st.floats(allow_nan=False, allow_infinity=False)


def never(raw):
    raise AssertionError("The direct reader gave up.")


@st.composite
def joint_states(draw):
    names = draw(st.lists(texts, max_size=5))
    lengths = st.sampled_from([len(names), len(names), 0, 1, len(names) + 1])
    arrays = [
        draw(st.lists(st.floats(), min_size=n, max_size=n)) for n in [draw(lengths) for _ in "pve"]
    ]
    message = joint_state(draw(stamps), names, arrays)
    return messages.in_frame(message, draw(texts))


def assert_read_right(reader, raw, message):
    stamp, names, values = reader.read(raw)
    assert divmod(stamp, 10**9) == (message.header.stamp.sec, message.header.stamp.nanosec)
    assert list(names) == list(message.name)
    assert_array_equal(
        values, joint_values(len(names), message.position, message.velocity, message.effort)
    )


@given(st.lists(joint_states(), min_size=1, max_size=4))
def test_joint_states_are_read(stream):
    reader = JointStateReader(never)
    for message in stream * 2:
        assert_read_right(reader, serialize_message(message), message)


def test_messages_of_equal_length_are_told_apart():
    reader = JointStateReader(never)
    for names, arrays in [
        (["a", "b"], [[1, 2], [3, 4], []]),
        (["a", "b"], [[1, 2], [], [3, 4]]),
        (["b", "a"], [[1, 2], [], [3, 4]]),
        (["b", "a"], [[1, 2], [3], [4]]),
    ] * 2:
        message = joint_state(5, names, arrays)
        assert_read_right(reader, serialize_message(message), message)


def test_big_endian_goes_to_rclpy():
    message, store = joint_state(7, ["a"], [[1], [2], [3]]), get_typestore(Stores.ROS2_HUMBLE)
    kind, little = "sensor_msgs/msg/JointState", serialize_message(message)
    big = bytes(store.serialize_cdr(store.deserialize_cdr(little, kind), kind, little_endian=False))
    reader = JointStateReader(partial(deserialize_message, message_type=JointState))
    for raw in (little, big, little):
        assert_read_right(reader, raw, message)


@given(
    st.lists(
        st.tuples(stamps, texts, st.lists(finite, min_size=13, max_size=13)), min_size=1, max_size=3
    )
)
def test_imu_and_odometry_are_read(stream):
    imus, odometries = ImuReader(never), OdometryReader(never)
    for stamp, frame, numbers in stream * 2:
        x = np.array(numbers)
        for reader, message, expected in (
            (imus, messages.imu(frame, x[:3], x[3:6]), numbers[:6]),
            (odometries, messages.odometry(frame, x[:7], x[7:]), numbers[3:]),
        ):
            raw = serialize_message(with_stamp(message, stamp))
            assert reader.read(raw) == (stamp, frame, tuple(expected))
            fallback = type(reader)(lambda _, message=message: message)
            assert fallback.read(b"\0\7" + raw[2:]) == (stamp, frame, tuple(expected))


def test_an_imu_without_an_accelerometer_reads_as_nan():
    message = messages.imu("imu", np.ones(3), np.zeros(3))
    message.linear_acceleration_covariance[0] = -1
    assert np.isnan(ImuReader(never).read(serialize_message(message))[2]).all()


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
        template, random = Template(build, *shapes), np.random.default_rng(seed)
        arrays = [random.normal(size=shape) for shape in shapes]
        expected = build(*arrays)
        if hasattr(expected, "header"):
            with_stamp(expected, stamp)
        assert template.is_patched
        assert deserialize_message(template.render(stamp, *arrays), template.kind) == expected


def test_a_message_that_cannot_be_patched_is_built():
    template = Template(lambda x: String(data=f"{x[0]:.1f}"), [1])
    assert deserialize_message(template.render(0, np.array([2.5])), String).data == "2.5"


@pytest.mark.parametrize(
    ("link", "token"), [("FL_foot", "FL_foot"), ("1 toe-tip", "_1_toe_tip"), ("a__b", "a_b")]
)
def test_any_link_gives_a_valid_topic(link, token):
    assert messages.topic_token(link) == token
