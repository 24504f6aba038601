"""Every setting, declared once: for the node's parameters, parameter files and the manual."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from .rules import Rule

FORMAT_VERSION = 2
LEGGED_GAIN = 300.0  # the default from version 2 on, for a floating robot with contact frames
CHECKS = (  # of the signals, and then those that explain a lasting collision
    *("two_publishers", "late_stamp", "repeated_values", "held_signal", "frozen_signal"),
    *("position_jump", "alternating_positions", "outside_limits", "locked_joint_moves"),
    *("locked_joint_matters", "wrong_velocity", "zero_effort", "wrong_accelerometer", "wrong_gyro"),
    *("unseen_force", "wrong_effort", "wrong_support", "wrong_gravity", "wrong_zero"),
    *("unknown_payload", "unknown_spring", "unknown_friction", "brakes"),
)


def setting(default: Any, meaning: str, *limits: float, name: str = "", **options: Any) -> Any:
    rule = Rule(default, meaning, (limits[0], limits[1]) if limits else None, **options)
    return field(default=default, metadata={"rule": rule, "name": name})


def _base_error(part: str, meaning: str) -> Any:
    options: dict[str, Any] = {"element": float, "length": 6, "may_be_empty": True}
    return setting((), meaning, 0.0, 1e9, name=f"base_error.{part}", **options)


@dataclass(frozen=True)
class JointSettings:
    """Under `joints.<name>`."""

    effort_scale: float = setting(1.0, "Signed factor from reported effort to N m or N", -1e6, 1e6)
    armature: float = setting(0.0, "Rotor inertia added to H, kg m² or kg", 0.0, 1e6)
    viscous: float = setting(0.0, "Friction for a unit of velocity", 0.0, 1e6)
    coulomb: float = setting(0.0, "Friction that opposes any motion, N m or N", 0.0, 1e6)
    load_friction: float = setting(
        0.0, "More such friction, as a share of gravity's load", 0.0, 1.0
    )
    stiffness: float = setting(0.0, "A spring or a cable, for a unit of position", -1e6, 1e6)
    ripple_sin: float = setting(0.0, "Effort that goes with sin(2 position)", -1e6, 1e6)
    ripple_cos: float = setting(0.0, "Effort that goes with cos(2 position)", -1e6, 1e6)
    bias: float = setting(0.0, "Subtracted from the residual, N m or N", -1e6, 1e6)
    threshold: float = setting(
        0.0,
        "Unexplained residual that is a collision, before the errors below are added. "
        "0: a default that follows the joint's limits and state",
        0.0,
        1e9,
    )
    error_at_rest: float = setting(0.0, "Added to the threshold at rest: static friction", 0.0, 1e6)
    error_in_motion: float = setting(0.0, "Added to it in motion", 0.0, 1e6)
    error_per_load: float = setting(0.0, "Added for a unit of load", 0.0, 1e6)
    error_per_speed: float = setting(0.0, "Added for a unit of speed", 0.0, 1e6)
    error_per_acceleration: float = setting(0.0, "Added for a unit of acceleration", 0.0, 1e6)
    calibrated_speed: float = setting(
        0.0, "Beyond this speed, the threshold grows faster. 0: it does not", 0.0, 1e6
    )
    coupled_joints: tuple[str, ...] = setting(
        (), "Other joints with which this joint's motor also turns", element=str
    )
    coupled_ratios: tuple[float, ...] = setting(
        (),
        "One for each of `coupled_joints`. The motor's speed is `v + sum(ratio * v_other)`",
        -1e6,
        1e6,
        element=float,
    )
    position_offset: float = setting(0.0, "Added to the reported position", -1e6, 1e6)
    locked_position: float = setting(0.0, "Where one of `locked_joints` stands", -1e6, 1e6)


LINK_INERTIA = Rule(
    (),
    "Replaces the URDF's: mass, its centre, and xx xy xz yy yz zz about that, in the link's frame",
    element=float,
    length=10,
)


@dataclass(frozen=True)
class ContactSettings:
    """Under `contacts.<frame>`."""

    offset: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "The contact point, m, in that link's frame",
        -1e3,
        1e3,
        element=float,
        length=3,
    )
    threshold: float = setting(0.0, "As `contact_threshold`, for this frame. 0: that", 0.0, 1e9)
    limit: float = setting(
        0.0,
        "A contact force that exceeds this, N, by more than its error is a collision. 0: no limit",
        0.0,
        1e9,
    )
    radius: float = setting(
        0.0, "Of a wheel, m, which touches the ground that far below its centre", 0.0, 100.0
    )


@dataclass(frozen=True)
class LoopSettings:
    """Under `loops.<name>`."""

    links: tuple[str, ...] = setting(
        (), "The two links whose origins close a loop", element=str, length=2
    )
    length: float = setting(
        0.0, "The length in m of a massless rod between those origins. At 0 they coincide", 0.0, 1e3
    )


@dataclass(frozen=True)
class Settings:
    format_version: int = setting(1, "Of the parameter file", 1, FORMAT_VERSION)
    urdf: str = setting("", "Path or `package://` address of a URDF, xacro or MJCF file")
    xacro_args: tuple[str, ...] = setting((), "Entries of the form `name:=value`", element=str)
    robot_description: str = setting("", "The URDF as text. Takes precedence over `urdf`")
    calibrated_description: str = setting(
        "", "The URDF for which `links` were fitted, if it is not `robot_description`"
    )
    mimic: bool = setting(True, "Whether mimic joints follow their leaders, or are free")
    independent_joints: tuple[str, ...] = setting(
        (),
        "With closed loops: the joints that the driver reports, which become the coordinates",
        element=str,
    )
    locked_joints: tuple[str, ...] = setting(
        (), "Joints that are not reported, and are held still", element=str
    )
    unobserved_joints: tuple[str, ...] = setting(
        (), "Joints that report their motion, and whose effort is of no use", element=str
    )
    omitted_links: tuple[str, ...] = setting(
        (), "Links that are not mounted, with all that hangs on them", element=str
    )
    joint_topics: tuple[str, ...] = setting(
        (), "Topics that each hold some joints, in place of `joint_states`", element=str
    )
    joint_order: tuple[str, ...] = setting(
        (), "The joints' names, where a message or a table only numbers them", element=str
    )
    message_fields: tuple[str, ...] = setting(
        (), "Paths into a message of another type, as in `position=motors[{0}].q`", element=str
    )
    payload_link: str = setting("", "The link that carries a load", name="payload.link")
    payload_mass: float = setting(0.0, "The load's mass, kg", 0.0, 1e6, name="payload.mass")
    payload_com: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "Its centre, m, in that link's frame",
        -1e3,
        1e3,
        name="payload.com",
        element=float,
        length=3,
    )
    payload_com_error: float = setting(
        0.0,
        "How far that may be off, m. The thresholds widen by the torque that this gives",
        0.0,
        1e3,
        name="payload.com_error",
    )
    gravity: tuple[float, ...] = setting(
        (0.0, 0.0, -9.81),
        "m/s², along the axes of a fixed base or of the odometry frame",
        -1e3,
        1e3,
        element=float,
        length=3,
    )
    effort_includes_gravity: bool = setting(
        True, "False where the driver takes gravity out of its effort. `g` stays the robot's"
    )
    base: str = setting(
        "fixed", "Where the base's motion comes from", choices=("fixed", "imu", "odometry")
    )
    observe_base: bool = setting(
        True, "False where a vehicle carries the base, so that forces on it are no collision"
    )
    imu_frame: str = setting("", "The link that holds the IMU. Empty: the message's `frame_id`")
    odometry_twist_frame: str = setting(
        "base", "The axes of the odometry's twist", choices=("base", "world")
    )
    base_wait: float = setting(
        0.02,
        "Longest wait, s, for the next sample of the IMU, odometry or another driver",
        0.0,
        1.0,
    )
    timeout: float = setting(0.25, "Silence, s, after which an input is stale", 0.001, 60.0)
    ignored_checks: tuple[str, ...] = setting(
        (), "Checks of the input that are off", element=str, choices=CHECKS
    )
    velocity_filter: float = setting(
        0.0, "Above 0: differentiate position, with this bandwidth in 1/s, for velocity", 0.0, 1e6
    )
    effort_lag: float = setting(0.0, "How late effort is against velocity, s", -0.05, 0.05)
    imu_lag: float = setting(0.0, "How late the accelerometer is against velocity, s", -0.05, 0.05)
    gain: float = setting(
        100.0,
        "Observer bandwidth, 1/s. From format version 2, the default for a legged robot is 300",
        0.001,
        1e9,
    )
    coulomb_velocity: float = setting(
        0.02, "Coulomb friction is `coulomb * tanh(velocity / this)`", 1e-6, 100.0
    )
    contact_frames: tuple[str, ...] = setting((), "Links at which contact is expected", element=str)
    wrench_frames: tuple[str, ...] = setting(
        (), "Those of `contact_frames` that bear a torque too: flat feet, tools", element=str
    )
    contact_threshold: float = setting(
        0.0,
        "Force, N, in any direction that starts a contact, if it also exceeds its own error. "
        "0: 6% of a legged robot's weight, else 10, plus the force's expected error",
        0.0,
        1e9,
    )
    support_threshold: float = setting(
        0.0,
        "Without `contact_threshold`: upward force, N, that starts a foot's contact, before its "
        "expected error is added. 0: 5% of the weight",
        0.0,
        1e9,
    )
    support_release: float = setting(
        0.0, "The same, below which it ends. 0: by `release_ratio`", 0.0, 1e9
    )
    release_ratio: float = setting(
        0.7, "A contact or collision ends below this share of its threshold", 0.01, 1.0
    )
    contact_damping: float = setting(
        0.03,
        "Lever arms below this share of a limb's length give no force. Up to the default, only "
        "the joints' errors damp the force",
        1e-4,
        1.0,
    )
    base_force_threshold: float = setting(
        0.0,
        "Unexplained force, N, along a floating base's z that is a collision; half of it along x "
        "and y. 0: as `base_error` gives it",
        0.0,
        1e9,
    )
    base_torque_threshold: float = setting(
        0.0,
        "The same for torque, N m. 0: the force threshold times a quarter of a limb's length,"
        " or with it as `base_error` gives it",
        0.0,
        1e9,
    )
    base_constant: tuple[float, ...] = _base_error(
        "constant", "The threshold of each of the base's six rows. Empty: defaults for all four"
    )
    base_per_load: tuple[float, ...] = _base_error(
        "per_load", "Added for a unit of that row's load"
    )
    base_per_impact: tuple[float, ...] = _base_error(
        "per_impact", "Added for a unit of sudden change in that load"
    )
    base_from_joints: tuple[float, ...] = _base_error(
        "from_joints", "Added for a unit of the joints' errors that the feet carry to that row"
    )
    base_steady: tuple[float, ...] = _base_error(
        "steady", "A second threshold, for a push that lasts. Empty, or 0 in a row: none"
    )
    collision_filter: float = setting(
        0.0,
        "Bandwidth, 1/s, of a filter before those thresholds. 0: 50 if legged, else none",
        0.0,
        1e9,
    )
    matrix_divisor: int = setting(1, "Publish the matrices and g for every nth sample", 1, 10**6)
    max_backlog: float = setting(
        0.05,
        "Waiting work, s, at which old samples are dropped; at half, their matrices",
        0.001,
        60.0,
    )
    frame_prefix: str = setting("", "Put before every `frame_id` that is published. Set at start")
    publish_markers: bool = setting(False, "Offer `~/markers` for RViz")
    realtime_priority: int = setting(
        0,
        "SCHED_FIFO priority of the loop, whose memory is then locked. 0: ordinary. Set at start",
        0,
        99,
    )
    cpu_affinity: tuple[int, ...] = setting(
        (), "Processors on which the loop may run. Set at start", 0, 4095, element=int
    )
    stock_executor: bool = setting(False, "Use rclpy's slower executor. Set at start")
    joints: Mapping[str, JointSettings] = field(default_factory=dict)
    links: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    contacts: Mapping[str, ContactSettings] = field(default_factory=dict)
    loops: Mapping[str, LoopSettings] = field(default_factory=dict)
    given: frozenset[str] = field(default=frozenset(), compare=False)  # the names that were set

    @property
    def is_legged(self) -> bool:
        """Whether the robot floats, and only its contacts hold it up."""
        return self.base != "fixed" and self.observe_base

    @property
    def has_plain_defaults(self) -> bool:
        """A file that states version 1 was promised thresholds that do not follow the state."""
        return self.format_version == 1 and "format_version" in self.given

    def joint(self, name: str) -> JointSettings:
        return self.joints.get(name, JointSettings())

    def contact(self, frame: str) -> ContactSettings:
        return self.contacts.get(frame, ContactSettings())

    def flat(self) -> dict[str, Any]:
        """Every setting under its dotted name."""
        values = {name: getattr(self, ATTRIBUTES[name]) for name in RULES}
        for joint, terms in self.joints.items():
            values |= {f"joints.{joint}.{name}": getattr(terms, name) for name in JOINT_RULES}
        for frame, own in self.contacts.items():
            values |= {f"contacts.{frame}.{name}": getattr(own, name) for name in CONTACT_RULES}
        for loop, ends in self.loops.items():
            values |= {f"loops.{loop}.{name}": getattr(ends, name) for name in LOOP_RULES}
        return values | {f"links.{link}.inertia": inertia for link, inertia in self.links.items()}


_DECLARED = {each.metadata["name"] or each.name: each for each in fields(Settings) if each.metadata}
ATTRIBUTES = {name: each.name for name, each in _DECLARED.items()}
RULES: dict[str, Rule] = {name: each.metadata["rule"] for name, each in _DECLARED.items()}
JOINT_RULES: dict[str, Rule] = {each.name: each.metadata["rule"] for each in fields(JointSettings)}
CONTACT_RULES: dict[str, Rule] = {x.name: x.metadata["rule"] for x in fields(ContactSettings)}
LOOP_RULES: dict[str, Rule] = {x.name: x.metadata["rule"] for x in fields(LoopSettings)}
GROUPS = {  # `<group>.<a joint's or link's name>.<setting>`
    "joints": JOINT_RULES,
    "links": {"inertia": LINK_INERTIA},
    "contacts": CONTACT_RULES,
    "loops": LOOP_RULES,
}
