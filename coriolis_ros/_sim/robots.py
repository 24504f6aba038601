"""The bundled robots: how each stands, moves and senses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from .._installation import ROBOT_NAMES, config_file
from .._model.description import unknown_name
from .._model.reading import Source
from .._settings.parameter_file import read_settings
from .._settings.rules import Rule
from .._settings.settings import Settings
from .hardships import HARDSHIP_RULES

SIMULATOR_RULES = {
    "robot": Rule("quadruped", "The robot to simulate", choices=ROBOT_NAMES),
    "noise": Rule(True, "Whether joint states and IMU carry sensor noise"),
    "seed": Rule(0, "Random seed of the noise and the errors", (0, 10**9)),
    "viewer": Rule(False, "Open MuJoCo's viewer"),
    "realistic": Rule(
        False, "Use a realistic value for each of the following parameters that is not given"
    ),
    **HARDSHIP_RULES,
}


@dataclass(frozen=True)
class Noise:
    """Standard deviations of white noise at 1 kHz, in SI units."""

    position: float
    velocity: float
    effort: float
    gyro: float = 0.003
    accelerometer: float = 0.05


@dataclass(frozen=True)
class Gait:
    period: float  # s
    stance_share: float
    phases: tuple[float, ...]  # of each foot's touchdown, as a share of the period
    speed: float  # m/s, along a circle
    radius: float  # m
    clearance: float  # m
    sway: float  # m, of the centre of mass towards the first foot
    steps_to_balance: bool  # Point feet must; flat feet use their ankles.


@dataclass(frozen=True)
class Robot:
    urdf: Source
    settings: Settings  # They name the feet and the IMU, and give the joints' true friction.
    noise: Noise
    posture: Mapping[str, float] = field(default_factory=dict)  # by the end of a joint's name
    gait: Gait | None = None
    pauses: bool = False  # whether an arm stops every few seconds


# Geared joints measure velocity at the motor; quasi-direct drives are far noisier.
GEARED = Noise(position=1e-5, velocity=0.001, effort=0.03)
DIRECT = Noise(position=1e-4, velocity=0.02, effort=0.05)
TROT = Gait(0.5, 0.6, (0.0, 0.5, 0.5, 0.0), 0.3, 3.0, 0.06, 0.0, True)
WALK = Gait(1.0, 0.65, (0.0, 0.5), 0.12, 3.0, 0.04, 0.028, False)


def bundled_robot(name: str) -> Robot:
    if name not in ROBOT_NAMES:
        raise ValueError(unknown_name("robot", name, ROBOT_NAMES))
    urdf, (settings, _) = config_file(f"{name}.urdf"), read_settings(config_file(f"{name}.yaml"))
    if name == "quadruped":
        return Robot(urdf, settings, DIRECT, {"hip_pitch": 0.8, "knee": -1.6}, TROT)
    if name.endswith("biped"):
        posture = {"hip_pitch": -0.5, "knee": 1.0, "ankle_pitch": -0.5}
        posture |= {"knee_motor": 0.87578, "ankle_motor": -0.44986}  # They give the same.
        return Robot(urdf, settings, DIRECT, posture, WALK)
    return Robot(urdf, settings, GEARED, {"shoulder_pitch": 0.4, "elbow": 1.2, "wrist_pitch": 0.8})
