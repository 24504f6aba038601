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

    effort_scale: float = setting(
        1.0,
        "Signed factor that converts the reported effort to N m or N, such as a torque constant",
        -1e6,
        1e6,
    )
    armature: float = setting(0.0, "Rotor inertia that is added to H, in kg m² or kg", 0.0, 1e6)
    viscous: float = setting(0.0, "Viscous friction coefficient", 0.0, 1e6)
    coulomb: float = setting(0.0, "Coulomb friction, in N m or N", 0.0, 1e6)
    load_friction: float = setting(
        0.0, "Load-dependent friction, as a fraction of the gravity torque", 0.0, 1.0
    )
    stiffness: float = setting(0.0, "Stiffness of a spring or a cable", -1e6, 1e6)
    ripple_sin: float = setting(0.0, "Amplitude of the torque ripple in sin(2 position)", -1e6, 1e6)
    ripple_cos: float = setting(0.0, "Amplitude of the torque ripple in cos(2 position)", -1e6, 1e6)
    bias: float = setting(
        0.0, "Offset that is subtracted from the residual, in N m or N", -1e6, 1e6
    )
    threshold: float = setting(
        0.0,
        "Collision threshold, before the five terms below are added. 0 uses a default that "
        "follows the joint's limits and state",
        0.0,
        1e9,
    )
    error_at_rest: float = setting(
        0.0, "Added to the threshold at rest, for static friction", 0.0, 1e6
    )
    error_in_motion: float = setting(0.0, "Added to the threshold in motion", 0.0, 1e6)
    error_per_load: float = setting(0.0, "Added to the threshold per unit of load", 0.0, 1e6)
    error_per_speed: float = setting(0.0, "Added to the threshold per unit of speed", 0.0, 1e6)
    error_per_acceleration: float = setting(
        0.0, "Added to the threshold per unit of acceleration", 0.0, 1e6
    )
    calibrated_speed: float = setting(
        0.0, "Speed above which the threshold grows faster. 0 turns this off", 0.0, 1e6
    )
    coupled_joints: tuple[str, ...] = setting(
        (), "Other joints that also turn this joint's motor", element=str
    )
    coupled_ratios: tuple[float, ...] = setting(
        (),
        "One ratio for each of `coupled_joints`. The motor's speed is `v + sum(ratio * v_other)`",
        -1e6,
        1e6,
        element=float,
    )
    position_offset: float = setting(
        0.0, "Offset that is added to the reported position", -1e6, 1e6
    )
    locked_position: float = setting(0.0, "Position of a joint in `locked_joints`", -1e6, 1e6)


LINK_INERTIA = Rule(
    (),
    "Replaces the link's inertia: mass, centre of mass, and xx xy xz yy yz zz about that centre, "
    "in the link's frame",
    element=float,
    length=10,
)


@dataclass(frozen=True)
class ContactSettings:
    """Under `contacts.<frame>`."""

    offset: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "Contact point in the link's frame, in m",
        -1e3,
        1e3,
        element=float,
        length=3,
    )
    threshold: float = setting(
        0.0, "Overrides `contact_threshold` for this frame. 0 uses the global value", 0.0, 1e9
    )
    limit: float = setting(
        0.0,
        "A force that exceeds this limit, in N, by more than its error is a collision. 0 sets no "
        "limit",
        0.0,
        1e9,
    )
    radius: float = setting(
        0.0, "Radius of a wheel, in m. The contact point is that far below its centre", 0.0, 100.0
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
    format_version: int = setting(1, "Format version of the parameter file", 1, FORMAT_VERSION)
    urdf: str = setting("", "Path or `package://` address of a URDF, xacro or MJCF file")
    xacro_args: tuple[str, ...] = setting(
        (), "Arguments of a xacro file, each as `name:=value`", element=str
    )
    robot_description: str = setting("", "The URDF as text. It takes precedence over `urdf`")
    calibrated_description: str = setting(
        "", "The URDF for which `links` were fitted, if it is not `robot_description`"
    )
    mimic: bool = setting(
        True, "Whether mimic joints follow their leaders. Otherwise they are free"
    )
    independent_joints: tuple[str, ...] = setting(
        (),
        "With closed loops: the joints that the driver reports, which become the coordinates",
        element=str,
    )
    locked_joints: tuple[str, ...] = setting(
        (), "Joints that are not reported, and are assumed not to move", element=str
    )
    unobserved_joints: tuple[str, ...] = setting(
        (), "Joints whose motion is used, but whose effort is ignored", element=str
    )
    omitted_links: tuple[str, ...] = setting(
        (), "Links that are not mounted. They are removed with their subtrees", element=str
    )
    joint_topics: tuple[str, ...] = setting(
        (), "Topics that each carry some of the joints, in place of `joint_states`", element=str
    )
    joint_order: tuple[str, ...] = setting(
        (), "Joint names, for a message or a log that only numbers the joints", element=str
    )
    message_fields: tuple[str, ...] = setting(
        (), "Paths into a message of another type, as in `position=motors[{0}].q`", element=str
    )
    payload_link: str = setting("", "The link that carries a payload", name="payload.link")
    payload_mass: float = setting(0.0, "Mass of the payload, in kg", 0.0, 1e6, name="payload.mass")
    payload_com: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "Centre of mass of the payload in that link's frame, in m",
        -1e3,
        1e3,
        name="payload.com",
        element=float,
        length=3,
    )
    payload_com_error: float = setting(
        0.0,
        "Uncertainty of `payload.com`, in m. The thresholds grow by the resulting torque",
        0.0,
        1e3,
        name="payload.com_error",
    )
    gravity: tuple[float, ...] = setting(
        (0.0, 0.0, -9.81),
        "Gravity in m/s², along the axes of a fixed base or of the odometry frame",
        -1e3,
        1e3,
        element=float,
        length=3,
    )
    effort_includes_gravity: bool = setting(
        True, "Set it to false if the driver subtracts gravity from the effort. `g` is not affected"
    )
    base: str = setting(
        "fixed", "Source of the base's motion", choices=("fixed", "imu", "odometry")
    )
    observe_base: bool = setting(
        True,
        "Set it to false if a vehicle carries the base, so that forces on the base are not "
        "collisions",
    )
    imu_frame: str = setting("", "The link of the IMU. If empty, the message's `frame_id` is used")
    odometry_twist_frame: str = setting(
        "base", "The axes of the odometry's twist", choices=("base", "world")
    )
    base_wait: float = setting(
        0.02,
        "Longest wait for the next sample of the IMU, odometry or another driver, in s",
        0.0,
        1.0,
    )
    timeout: float = setting(
        0.25, "Time without a message after which an input is stale, in s", 0.001, 60.0
    )
    ignored_checks: tuple[str, ...] = setting(
        (), "Input checks that are turned off", element=str, choices=CHECKS
    )
    velocity_filter: float = setting(
        0.0,
        "If above 0, velocity is differentiated from position with this bandwidth, in 1/s",
        0.0,
        1e6,
    )
    effort_lag: float = setting(0.0, "Delay of effort relative to velocity, in s", -0.05, 0.05)
    imu_lag: float = setting(
        0.0, "Delay of the accelerometer relative to velocity, in s", -0.05, 0.05
    )
    gain: float = setting(
        100.0,
        "Observer bandwidth, in 1/s. From format version 2, the default for a legged robot is 300",
        0.001,
        1e9,
    )
    coulomb_velocity: float = setting(
        0.02, "Coulomb friction is `coulomb * tanh(velocity / coulomb_velocity)`", 1e-6, 100.0
    )
    contact_frames: tuple[str, ...] = setting((), "Links at which contact is expected", element=str)
    wrench_frames: tuple[str, ...] = setting(
        (),
        "The contact frames that also transmit a torque, such as flat feet and tools",
        element=str,
    )
    contact_threshold: float = setting(
        0.0,
        "A force in any direction that exceeds this value, in N, and its own error starts a "
        "contact. 0 uses the error plus 10 N, or plus 6% of a legged robot's weight",
        0.0,
        1e9,
    )
    support_threshold: float = setting(
        0.0,
        "Without `contact_threshold`, the upward force that starts a foot's contact, in N. The "
        "force's error is added. 0 uses 5% of the weight",
        0.0,
        1e9,
    )
    support_release: float = setting(
        0.0, "Upward force below which that contact ends, in N. 0 uses `release_ratio`", 0.0, 1e9
    )
    release_ratio: float = setting(
        0.7,
        "A contact or a collision ends below this fraction of its threshold (hysteresis)",
        0.01,
        1.0,
    )
    contact_damping: float = setting(
        0.03,
        "Lever arms below this fraction of a limb's length give no force. Up to the default, "
        "only the joints' errors damp the force",
        1e-4,
        1.0,
    )
    base_force_threshold: float = setting(
        0.0,
        "Collision threshold for the force along a floating base's z axis, in N. Half of it "
        "applies along x and y. 0 uses `base_error`",
        0.0,
        1e9,
    )
    base_torque_threshold: float = setting(
        0.0,
        "Collision threshold for the torque on the base, in N m. 0 uses the force threshold "
        "times a quarter of a limb's length, or `base_error` if both are 0",
        0.0,
        1e9,
    )
    base_constant: tuple[float, ...] = _base_error(
        "constant",
        "Thresholds of the base's three forces and three torques. If empty, all `base_error` "
        "terms have defaults",
    )
    base_per_load: tuple[float, ...] = _base_error(
        "per_load", "Added to each threshold per unit of load"
    )
    base_per_impact: tuple[float, ...] = _base_error(
        "per_impact", "Added per unit of sudden change in the load"
    )
    base_from_joints: tuple[float, ...] = _base_error(
        "from_joints", "Added per unit of joint error that the feet transmit to the base"
    )
    base_steady: tuple[float, ...] = _base_error(
        "steady", "Second thresholds, for a lasting push. An empty list or a 0 turns them off"
    )
    collision_filter: float = setting(
        0.0,
        "Bandwidth of the low-pass filter before the collision test, in 1/s. 0 uses 50 for a "
        "legged robot, and no filter for an arm",
        0.0,
        1e9,
    )
    matrix_divisor: int = setting(1, "Publish the matrices and g for every nth sample", 1, 10**6)
    max_backlog: float = setting(
        0.05,
        "Backlog at which old samples are dropped, in s. At half of it, their matrices are skipped",
        0.001,
        60.0,
    )
    frame_prefix: str = setting("", "Prefix of every published `frame_id`. Read at start-up")
    publish_markers: bool = setting(False, "Publish `~/markers` for RViz")
    realtime_priority: int = setting(
        0,
        "SCHED_FIFO priority of the loop, whose memory is then locked. 0 uses normal scheduling. "
        "Read at start-up",
        0,
        99,
    )
    cpu_affinity: tuple[int, ...] = setting(
        (), "Processor cores on which the loop may run. Read at start-up", 0, 4095, element=int
    )
    stock_executor: bool = setting(False, "Use rclpy's slower standard executor. Read at start-up")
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
