"""Writes bags."""

import numpy as np
from rosbags import rosbag1
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from coriolis_ros._installation import config_file


def write_bag(path, storage, names, samples, joint_topics=("/dog/joint_states",), times=None):
    """`samples` are (joints, IMU reading) at `times` or 1 kHz. The IMU is received second."""
    store = get_typestore(Stores.ROS2_JAZZY)
    kinds = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}
    with Writer(path, version=9, storage_plugin=storage) as bag:
        connections = {}

        def write(topic, message, time):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, kind, typestore=store)
            bag.write(connections[topic], time, store.serialize_cdr(message, kind))

        write("/robot_description", kinds["String"](config_file("quadruped.urdf").read_text()), 0)
        for step, (joints, imu) in enumerate(samples):
            stamp = step * 10**6 if times is None else round(1e9 * times[step])
            head = kinds["Header"](kinds["Time"](*divmod(stamp, 10**9)), "imu")
            for topic in joint_topics:
                write(topic, kinds["JointState"](head, names, *joints), stamp + 100)
            gyro, force, none = kinds["Vector3"](*imu[:3]), kinds["Vector3"](*imu[3:]), np.zeros(9)
            message = kinds["Imu"](
                head, kinds["Quaternion"](0, 0, 0, 0), none, gyro, none, force, none
            )
            write("/dog/imu/data", message, stamp + 200)
    return path


def write_joints(writer, topics):
    """With a writer of either ROS. Each topic has its names, its times, and a state for each."""
    is_old = isinstance(writer, rosbag1.Writer)
    store = get_typestore(Stores.ROS1_NOETIC if is_old else Stores.ROS2_JAZZY)
    kinds, rows = {name.rpartition("/")[2]: kind for name, kind in store.types.items()}, []
    with writer:
        for topic, (names, times, states) in topics.items():
            link = writer.add_connection(topic, "sensor_msgs/msg/JointState", typestore=store)
            for time, state in zip(times, states, strict=True):
                stamp = round(1e9 * time)
                clock = store.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
                head = kinds["Header"](*[0] * is_old, clock, "")
                arrays = [*np.ascontiguousarray(state), *[np.zeros(0)] * (3 - len(state))]
                rows.append((link, stamp, kinds["JointState"](head, names, *arrays)))
        serialize = store.serialize_ros1 if is_old else store.serialize_cdr
        for link, stamp, message in sorted(rows, key=lambda row: row[1]):
            writer.write(link, stamp, serialize(message, link.msgtype))
    return writer.path
