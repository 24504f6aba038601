"""Writes bags."""

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from coriolis_ros._installation import config_file


def write_bag(path, storage, names, samples, joint_topics=("/dog/joint_states",)):
    """`samples` are (joints, IMU reading) at 1 kHz. The IMU is received after its joint state."""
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
            head = kinds["Header"](kinds["Time"](*divmod(step * 10**6, 10**9)), "imu")
            for topic in joint_topics:
                write(topic, kinds["JointState"](head, names, *joints), step * 10**6 + 100)
            gyro, force, none = kinds["Vector3"](*imu[:3]), kinds["Vector3"](*imu[3:]), np.zeros(9)
            message = kinds["Imu"](
                head, kinds["Quaternion"](0, 0, 0, 0), none, gyro, none, force, none
            )
            write("/dog/imu/data", message, step * 10**6 + 200)
    return path
