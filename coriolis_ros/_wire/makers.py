"""The messages that need no field paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .._model.description import Description
from .._model.unitree import recognise
from .structure import SEQUENCE, Definitions, Field, Survey

DYNAMIC = "control_msgs/msg/DynamicJointState"
LOW_STATES = _GO, _HG = "unitree_go/msg/LowState", "unitree_hg/msg/LowState"
_LOW_STATE = (
    "position=motor_state[{0}].q",
    "velocity=motor_state[{0}].dq",
    "effort=motor_state[{0}].tau_est",
    "imu.angular_velocity=imu_state.gyroscope[{0}]",
    "imu.linear_acceleration=imu_state.accelerometer[{0}]",
    "time=tick[ms]",
)
FIELDS = {_GO: _LOW_STATE, _HG: _LOW_STATE, DYNAMIC: ()}


def motor_order(kind: str, description: Description) -> list[str]:
    """Of a LowState, for which a guess is refused. Empty for any other type."""
    if kind not in LOW_STATES:
        return []
    robot = recognise(description)
    if robot is None or not kind.startswith(robot.package):
        raise ValueError(
            f"{kind} only numbers its motors, and '{description.name}' is not a robot whose order "
            "is known. Set 'joint_order' to the joints' names, in the order of `motor_state`."
        )
    return robot.motors


def mode_bytes(survey: Survey, raw: bytes, order: Sequence[str]) -> list[int]:
    """Where a humanoid says whether it reports the joints or the motors of its linkages."""
    place = survey.place("mode_pr")
    if place is None or not any("ankle_pitch" in name for name in order):
        return []
    if raw[place.offset]:
        raise ValueError(
            f"The robot sends mode_pr = {raw[place.offset]}, so it reports the motors of its "
            "ankles and waist, and not their joints. Command it with mode_pr = 0."
        )
    return [place.offset]


def interfaces(survey: Survey) -> Iterator[tuple[str, str, str]]:
    """Of a DynamicJointState: each joint's name, an interface's name, and its value's path."""
    for path, interface in survey.texts.items():
        owner, is_name, index = path.partition(".interface_names")
        joint = survey.texts.get(owner.replace("interface_values", "joint_names"))
        if is_name and joint:
            yield joint, interface, f"{owner}.values{index}"


def _unread(kind: str, length: int) -> Field:
    return Field("unread", kind, length)


_IMU = [_unread("float32", 4), *(Field(n, "float32", 3) for n in ("gyroscope", "accelerometer"))]
_MOTOR = [_unread("uint8", 1), *(Field(name, "float32") for name in ("q", "dq", "ddq", "tau_est"))]
_TICK = Field("tick", "uint32")
# For bags from before Iron, which hold no definitions. Of other fields, only the sizes matter.
DEFINITIONS: Definitions = {
    _GO: [
        *(_unread("uint32", 5), _unread("uint16", 1)),
        *(Field("imu_state", "go imu"), Field("motor_state", "go motor", 20)),
        *(_unread("uint32", 2), _unread("uint16", 26), _TICK),
        *(_unread("uint8", 41), _unread("uint32", 8)),
    ],
    "go imu": [*_IMU, _unread("float32", 3), _unread("int8", 1)],
    "go motor": [*_MOTOR, _unread("float32", 3), _unread("int8", 1), _unread("uint32", 3)],
    _HG: [
        *(_unread("uint32", 2), Field("mode_pr", "uint8"), _unread("uint8", 1), _TICK),
        *(Field("imu_state", "hg imu"), Field("motor_state", "hg motor", 35)),
        _unread("uint32", 15),
    ],
    "hg imu": [*_IMU, _unread("float32", 3), _unread("int16", 1)],
    "hg motor": [*_MOTOR, _unread("uint32", 9)],
    DYNAMIC: [
        Field("header", "header"),
        Field("joint_names", "string", SEQUENCE),
        Field("interface_values", "values", SEQUENCE),
    ],
    "header": [Field("stamp", "time"), Field("frame_id", "string")],
    "time": [Field("sec", "int32"), Field("nanosec", "uint32")],
    "values": [Field("interface_names", "string", SEQUENCE), Field("values", "float64", SEQUENCE)],
}
