"""An IMU or odometry message, as the motion of the sensor's own link."""

from __future__ import annotations

from collections.abc import Callable

from .._compiler.jit import inline
from .._compiler.vectors import vector
from .._dynamics.kinematics import SHORTEST_QUATERNION, rotation
from .._dynamics.spatial import put, times, transposed, vector_at
from .._model.description import unknown_name
from .._model.geometry import Array
from .._model.tree import Tree
from .._settings.rules import SettingsError
from .._settings.settings import Settings
from .faults import Cause, Tally, report
from .sample import ANGULAR, GRAVITY, LINEAR

IMU_VALUES = 6  # angular velocity, then linear acceleration
ODOMETRY_VALUES = 10  # orientation (x, y, z, w), then linear and angular velocity
_LARGEST = 1e5


@inline
def is_sane(reading: Array, tally: Tally) -> bool:
    sane, size = True, 0.0
    for k in range(len(reading)):
        sane &= abs(reading[k]) < _LARGEST
        size += reading[k] ** 2 * (k < 4)
    if not sane:
        report(tally, Cause.ABSURD_BASE_STATE, 0, 0.0)
    elif len(reading) == ODOMETRY_VALUES and size < SHORTEST_QUATERNION**2:
        report(tally, Cause.ZERO_QUATERNION, 0, 0.0)
        return False
    return sane


@inline
def from_imu(gyro: Array, accelerometer: Array, out: Array) -> None:
    """No orientation or velocity is needed.

    In the frame that travels with the IMU's origin and does not rotate, that point is at rest and
    gravity is minus the accelerometer's reading.
    """
    put(out, LINEAR, vector(0.0, 0.0, 0.0))
    put(out, ANGULAR, vector_at(gyro, 0))
    put(out, GRAVITY, -vector_at(accelerometer, 0))


@inline
def from_odometry(reading: Array, gravity: Array, twist_in_world: bool, out: Array) -> None:
    to_link = transposed(rotation(reading[0], reading[1], reading[2], reading[3]))
    linear, angular = vector_at(reading, 4), vector_at(reading, 7)
    put(out, LINEAR, times(to_link, linear) if twist_in_world else linear)
    put(out, ANGULAR, times(to_link, angular) if twist_in_world else angular)
    put(out, GRAVITY, times(to_link, vector_at(gravity, 0)))


def _without_prefix(tree: Tree, settings: Settings, frame: str) -> str:
    """The longest end of the frame's name that is a link's, if there is one."""
    parts = frame.lstrip("/").split("/")
    ends = ["/".join(parts[start:]) for start in range(len(parts))]
    names = frame.removeprefix(settings.frame_prefix), *ends
    return next((name for name in names if name in tree.frames), ends[0])


def sensor_link(tree: Tree, settings: Settings, frame: str, note: Callable[[str], None]) -> str:
    """The link that holds the sensor whose messages name that frame."""
    is_imu = settings.base == "imu"
    link = (settings.imu_frame if is_imu else "") or _without_prefix(tree, settings, frame)
    gyro = tree.description.imu_link
    link = link or gyro * (is_imu and gyro in tree.description.below(tree.base_link))
    if not link or not (is_imu or link in tree.frames):
        cure = "Set 'imu_frame'" if is_imu else "Give it a child_frame_id from the description"
        note(
            f"The {'IMU' if is_imu else 'odometry'}'s frame '{frame}' is not a link, so "
            f"'{tree.base_link}' is assumed. {cure} if that is wrong."
        )
        return tree.base_link
    on_robot = tree.description.below(tree.base_link)
    if link not in on_robot:
        cure = "Set 'imu_frame'." if is_imu else "Correct the odometry's child_frame_id."
        raise SettingsError(f"{unknown_name('link on the robot called', link, on_robot)} {cure}")
    return link
