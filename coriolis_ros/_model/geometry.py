"""Rotations and 4x4 homogeneous transforms, for use at load time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = Sequence[float] | Array


def skew(vector: Numbers) -> Array:
    """The matrix S with S @ u = vector x u."""
    x, y, z = vector
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def rotation_about(axis: Numbers, angle: float) -> Array:
    """The rotation by `angle` about the unit vector `axis`."""
    turn = skew(axis)
    return np.eye(3) + math.sin(angle) * turn + (1.0 - math.cos(angle)) * turn @ turn


def rotation_from_quaternion(xyzw: Numbers) -> Array:
    """The rotation of a quaternion of any non-zero length."""
    unit = np.asarray(xyzw) / np.linalg.norm(xyzw)
    turn = skew(unit[:3])
    return np.asarray(np.eye(3) + 2.0 * unit[3] * turn + 2.0 * turn @ turn)


def transform(rotation: Array | None = None, translation: Numbers = (0.0, 0.0, 0.0)) -> Array:
    result = np.eye(4)
    if rotation is not None:
        result[:3, :3] = rotation
    result[:3, 3] = translation
    return result


def transform_from_xyz_rpy(xyz: Numbers, rpy: Numbers) -> Array:
    """A URDF origin: roll, pitch and yaw about the fixed x, y and z axes."""
    x, y, z = np.eye(3)
    roll, pitch, yaw = rpy
    rotation = rotation_about(z, yaw) @ rotation_about(y, pitch) @ rotation_about(x, roll)
    return transform(rotation, xyz)


def rpy_from_rotation(R: Array) -> list[float]:
    """The inverse of that. Yaw is taken out first, which stays exact at a pitch of 90 degrees."""
    yaw = math.atan2(R[1, 0], R[0, 0])
    rest = rotation_about((0.0, 0.0, 1.0), -yaw) @ R
    return [math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0]), yaw]


def frame_with_z(axis: Array) -> Array:
    """A rotation whose third column is the unit vector `axis`.

    The axes x, y and z give the columns (y, z, x), (z, x, y) and (x, y, z), exactly.
    """
    first = np.eye(3)[(int(np.argmax(np.abs(axis))) + 1) % 3]
    first = first - (first @ axis) * axis
    first /= np.linalg.norm(first)
    return np.column_stack([first, skew(axis) @ first, axis])
