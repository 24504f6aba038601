"""Each message that is sent at a high rate, as a function of its arrays of numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point, Quaternion, Vector3, Wrench, WrenchStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Image, Imu, JointState
from std_msgs.msg import Float64, Float64MultiArray, MultiArrayDimension

from .._model.geometry import Array
from .._streams.periods import SECOND

try:
    from coriolis_ros_interfaces import msg as _interfaces
except ImportError:  # That package is optional.
    _interfaces = None

ContactState: Any = getattr(_interfaces, "ContactState", None)
Dynamics: Any = getattr(_interfaces, "Dynamics", None)


def topic_token(name: str) -> str:
    """A link's name as part of a topic's: letters, digits and single underscores."""
    token = re.sub(r"[^A-Za-z0-9]+", "_", name)
    return f"_{token}" if token[0].isdigit() else token


def stamped(message: Any, stamp: int) -> Any:
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, SECOND)
    return message


def in_frame(message: Any, frame: str) -> Any:
    message.header.frame_id = frame
    return message


def xyz(kind: Any, values: Array) -> Any:
    x, y, z = values.tolist()
    return kind(x=x, y=y, z=z)


def number(value: Array) -> Any:
    return Float64(data=float(value))


def multi_array(values: Array) -> Any:
    message = Float64MultiArray()
    stride = values.size
    for label, size in zip(("row", "column", "velocity"), values.shape, strict=False):
        message.layout.dim.append(MultiArrayDimension(label=label, size=size, stride=stride))
        stride //= size
    message.data.frombytes(values.tobytes())
    return message


def image(frame: str, matrix: Array) -> Any:
    height, width = matrix.shape
    message = Image(height=height, width=width, encoding="64FC1", step=8 * width)
    message.data.frombytes(matrix.astype("<f8").tobytes())
    return in_frame(message, frame)


def efforts(names: Sequence[str], effort: Array) -> Any:
    return JointState(name=list(names), effort=effort.tolist())


def joint_state(names: Sequence[str], position: Array, velocity: Array, effort: Array) -> Any:
    message = efforts(names, effort)
    message.position, message.velocity = position.tolist(), velocity.tolist()
    return message


def wrench(frame: str, values: Array) -> Any:
    return in_frame(WrenchStamped(wrench=_wrench(values)), frame)


def _wrench(values: Array) -> Any:
    return Wrench(force=xyz(Vector3, values[:3]), torque=xyz(Vector3, values[3:]))


def dynamics(frame: str, names: Sequence[str], *arrays: Array) -> Any:
    message = Dynamics(name=list(names))
    fields = "position", "velocity", "mass_matrix", "coriolis_matrix", "gravity"
    for field, values in zip(fields, arrays, strict=True):
        setattr(message, field, values.ravel().tolist())
    return in_frame(message, frame)


def contact_state(frame: str, frames: Sequence[str], status: int, *arrays: Any) -> Any:
    margin, residual, wrenches, force_errors, in_contact = arrays
    message = ContactState(status=status, margin=float(margin), residual=residual.tolist())
    message.contact_frames, message.wrenches = list(frames), list(map(_wrench, wrenches))
    message.force_errors, message.in_contact = force_errors.tolist(), (in_contact > 0).tolist()
    return in_frame(message, frame)


def imu(frame: str, gyro: Array, accelerometer: Array) -> Any:
    message = Imu(angular_velocity=xyz(Vector3, gyro))
    message.linear_acceleration = xyz(Vector3, accelerometer)
    message.orientation_covariance[0] = -1.0  # It gives no orientation.
    return in_frame(message, frame)


def odometry(frame: str, pose: Array, twist: Array) -> Any:
    message = Odometry(child_frame_id=frame)
    x, y, z, w = pose[3:].tolist()
    message.pose.pose.position = xyz(Point, pose[:3])
    message.pose.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
    message.twist.twist.linear = xyz(Vector3, twist[:3])
    message.twist.twist.angular = xyz(Vector3, twist[3:])
    return in_frame(message, "odom")
