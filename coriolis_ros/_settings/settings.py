"""Every setting, declared once: for the node's parameters, parameter files and the manual."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .._model.description import unknown_name

FORMAT_VERSION = 1
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


class SettingsError(ValueError):
    """A setting that cannot be used. The message names it and the cure."""


@dataclass(frozen=True)
class Rule:
    """A setting's meaning and valid values. Its type is that of its default."""

    default: Any
    meaning: str
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    element: type | None = None  # of a list
    length: int | None = None  # of a list

    def checked(self, name: str, value: Any) -> Any:
        if self.element is None:
            return self._scalar(name, value, type(self.default))
        if isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__"):
            raise SettingsError(f"'{name}' is {value!r}. Give a list, such as [{value}].")
        # ROS cannot pass an empty list, so [""] stands for one.
        items = tuple(self._scalar(name, item, self.element) for item in value if item != "")
        if self.length not in (None, len(items)):
            raise SettingsError(f"'{name}' has {len(items)} entries. Give {self.length}.")
        if self.element is str and len(set(items)) < len(items):
            raise SettingsError(f"'{name}' repeats an entry: {list(items)}. Give each once.")
        return items

    def _scalar(self, name: str, value: Any, kind: type) -> Any:
        if kind is float and type(value) is int:
            value = float(value)
        if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
            wanted = {float: "a number", int: "an integer", bool: "true or false", str: "text"}
            raise SettingsError(f"'{name}' is {value!r}. Give {wanted[kind]}.")
        if self.choices and value not in self.choices:
            raise SettingsError(unknown_name(f"'{name}' called", str(value), self.choices))
        if isinstance(value, float | int):
            low, high = self.limits or (-1e9, 1e9)
            if math.isnan(value) or not low <= value <= high:
                raise SettingsError(f"'{name}' is {value}. Give a value from {low:g} to {high:g}.")
        return value


def _setting(default: Any, meaning: str, *limits: float, **options: Any) -> Any:
    rule = Rule(default, meaning, (limits[0], limits[1]) if limits else None, **options)
    return field(default=default, metadata={"rule": rule})


@dataclass(frozen=True)
class JointSettings:
    """Under `joints.<name>`."""

    effort_scale: float = _setting(1.0, "Signed factor from reported effort to N m or N", -1e6, 1e6)
    armature: float = _setting(0.0, "Rotor inertia added to H, kg m² or kg", 0.0, 1e6)
    viscous: float = _setting(0.0, "Friction for a unit of velocity", 0.0, 1e6)
    coulomb: float = _setting(0.0, "Friction that opposes any motion, N m or N", 0.0, 1e6)
    bias: float = _setting(0.0, "Subtracted from the residual, N m or N", -1e6, 1e6)
    threshold: float = _setting(
        0.0,
        "Unexplained residual that is a collision. 0: 5% of the effort limit, kept within 1 to 10",
        0.0,
        1e9,
    )
    locked_position: float = _setting(0.0, "Where one of `locked_joints` stands", -1e6, 1e6)


LINK_INERTIA = Rule(
    (),
    "Replaces the URDF's: mass, its centre, and xx xy xz yy yz zz about that, in the link's frame",
    element=float,
    length=10,
)


@dataclass(frozen=True)
class Settings:
    format_version: int = _setting(FORMAT_VERSION, "Of the parameter file", 1, FORMAT_VERSION)
    urdf: str = _setting("", "Path or `package://` address of a URDF or xacro file")
    xacro_args: tuple[str, ...] = _setting((), "Entries of the form `name:=value`", element=str)
    robot_description: str = _setting("", "The URDF as text. Takes precedence over `urdf`")
    mimic: bool = _setting(True, "Whether mimic joints follow their leaders, or are free")
    locked_joints: tuple[str, ...] = _setting(
        (), "Joints that are not reported, and are held still", element=str
    )
    gravity: tuple[float, ...] = _setting(
        (0.0, 0.0, -9.81),
        "m/s², along the axes of a fixed base or of the odometry frame",
        -1e3,
        1e3,
        element=float,
        length=3,
    )
    base: str = _setting(
        "fixed", "Where the base's motion comes from", choices=("fixed", "imu", "odometry")
    )
    imu_frame: str = _setting("", "The link that holds the IMU. Empty: the message's `frame_id`")
    odometry_twist_frame: str = _setting(
        "base", "The axes of the odometry's twist", choices=("base", "world")
    )
    base_wait: float = _setting(
        0.02, "Longest wait, s, for the IMU or odometry sample after a joint sample", 0.0, 1.0
    )
    timeout: float = _setting(0.25, "Silence, s, after which an input is stale", 0.001, 60.0)
    velocity_filter: float = _setting(
        0.0, "Above 0: differentiate position, with this bandwidth in 1/s, for velocity", 0.0, 1e6
    )
    gain: float = _setting(100.0, "Observer bandwidth, 1/s", 0.001, 1e9)
    coulomb_velocity: float = _setting(
        0.02, "Coulomb friction is `coulomb * tanh(velocity / this)`", 1e-6, 100.0
    )
    contact_frames: tuple[str, ...] = _setting(
        (), "Links at which contact is expected", element=str
    )
    wrench_frames: tuple[str, ...] = _setting(
        (), "Those of `contact_frames` that bear a torque too: flat feet, tools", element=str
    )
    contact_threshold: float = _setting(
        0.0,
        "Force, N, that starts a contact. 0: 6% of a floating robot's weight, else 10",
        0.0,
        1e9,
    )
    release_ratio: float = _setting(
        0.7, "A contact or collision ends below this share of its threshold", 0.01, 1.0
    )
    contact_damping: float = _setting(
        0.03, "Lever arms below this share of a limb's length give no force", 1e-4, 1.0
    )
    base_force_threshold: float = _setting(
        0.0,
        "Unexplained force, N, along a floating base's z that is a collision; half of it along x "
        "and y. 0: 15% of the weight",
        0.0,
        1e9,
    )
    base_torque_threshold: float = _setting(
        0.0,
        "The same for torque, N m. 0: the force threshold times a quarter of a limb's length",
        0.0,
        1e9,
    )
    collision_filter: float = _setting(
        0.0,
        "Bandwidth, 1/s, of a filter before those thresholds. 0: 50 if floating, else none",
        0.0,
        1e9,
    )
    matrix_divisor: int = _setting(1, "Publish the matrices and g for every nth sample", 1, 10**6)
    max_backlog: float = _setting(
        0.05,
        "Waiting work, s, at which old samples are dropped; at half, their matrices",
        0.001,
        60.0,
    )
    publish_markers: bool = _setting(False, "Offer `~/markers` for RViz")
    realtime_priority: int = _setting(0, "SCHED_FIFO priority. 0: ordinary. Set at start", 0, 99)
    cpu_affinity: tuple[int, ...] = _setting(
        (), "Processors on which the loop may run. Set at start", 0, 4095, element=int
    )
    stock_executor: bool = _setting(False, "Use rclpy's slower executor. Set at start")
    joints: Mapping[str, JointSettings] = field(default_factory=dict)
    links: Mapping[str, tuple[float, ...]] = field(default_factory=dict)

    def joint(self, name: str) -> JointSettings:
        return self.joints.get(name, JointSettings())

    def flat(self) -> dict[str, Any]:
        """Every setting under its dotted name."""
        values = {name: getattr(self, name) for name in RULES}
        for joint, terms in self.joints.items():
            values |= {f"joints.{joint}.{name}": getattr(terms, name) for name in JOINT_RULES}
        return values | {f"links.{link}.inertia": inertia for link, inertia in self.links.items()}


def _rules(declaration: Any) -> dict[str, Rule]:
    return {each.name: each.metadata["rule"] for each in fields(declaration) if each.metadata}


RULES, JOINT_RULES = _rules(Settings), _rules(JointSettings)


def parse_settings(flat: Mapping[str, Any]) -> tuple[Settings, list[str]]:
    """Settings from dotted names, and the foreign names that were passed over.

    A file under `/**` may hold other nodes' parameters, so a name is refused only where it looks
    like a misspelling of ours.
    """
    version = flat.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise SettingsError(
            f"'format_version' is {version}, but this release reads up to {FORMAT_VERSION}. "
            "Upgrade coriolis_ros."
        )
    top, links, foreign = {}, {}, []
    joints: dict[str, dict[str, Any]] = {}
    for name, value in flat.items():
        group, _, rest = name.partition(".")
        owner, _, leaf = rest.rpartition(".")
        if name in RULES:
            if value is not None or RULES[name].element is None:  # ROS reads [] as no value.
                top[name] = RULES[name].checked(name, value)
        elif group == "joints" and rest:
            if leaf not in JOINT_RULES or not owner:
                raise SettingsError(f"'{name}': {unknown_name('joint setting', leaf, JOINT_RULES)}")
            joints.setdefault(owner, {})[leaf] = JOINT_RULES[leaf].checked(name, value)
            if leaf == "effort_scale" and value == 0:
                raise SettingsError(f"'{name}' is 0, which would ignore the effort. Give 1 or -1.")
        elif group == "links" and rest:
            if leaf != "inertia" or not owner:
                raise SettingsError(f"'{name}': {unknown_name('link setting', leaf, ['inertia'])}")
            links[owner] = LINK_INERTIA.checked(name, value)
            if links[owner][0] < 0.0:
                raise SettingsError(f"'{name}' starts with a negative mass. Give zero or more.")
        elif group not in _OF_ROS:
            ours = [*RULES, *(("joints", "links") if rest else ())]
            if difflib.get_close_matches(group.lower(), ours, cutoff=0.75):
                raise SettingsError(unknown_name("parameter", name, RULES))
            foreign.append(name)
    by_joint = {joint: JointSettings(**terms) for joint, terms in joints.items()}
    return Settings(**top, joints=by_joint, links=links), foreign
