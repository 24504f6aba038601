"""The ways in which hardware is less kind than its URDF, as the simulator's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from .._settings.rules import Rule
from .._settings.settings import setting


@dataclass(frozen=True)
class Hardships:
    mass_error: float = setting(0.0, "Relative error of each link's mass", 0.0, 0.3)
    friction: float = setting(
        0.0,
        "Coulomb friction with stiction, in N m. On an arm, this is the value of the strongest "
        "joint",
        0.0,
        50.0,
    )
    rotor_inertia: float = setting(
        0.0, "Rotor inertia that the URDF lacks, in kg m², scaled in the same way", 0.0, 10.0
    )
    effort_error: float = setting(0.0, "Relative error of each joint's reported effort", 0.0, 0.5)
    payload: float = setting(0.0, "Extra mass on the trunk or in an arm's hand, in kg", 0.0, 20.0)
    stones: float = setting(0.0, "Greatest height of stones on the path, in m", 0.0, 0.05)
    velocity_lag: float = setting(
        0.0, "Lag of the velocity, in s. Half is a delay, and half is a filter", 0.0, 0.05
    )
    effort_lag: float = setting(0.0, "Lag of the effort, in s", 0.0, 0.05)
    imu_lag: float = setting(0.0, "Lag of the IMU, in s", 0.0, 0.05)
    velocity_noise: float = setting(
        0.0, "Noise of the velocity, in rad/s. 0 uses the robot's default", 0.0, 1.0
    )
    jitter: float = setting(0.0, "Standard deviation of the timestamps' error, in s", 0.0, 0.005)
    rate: int = setting(
        1000,
        "Rate of the joint states and the IMU, in Hz. The period is rounded to whole ms",
        20,
        1000,
    )


HARDSHIP_RULES: dict[str, Rule] = {each.name: each.metadata["rule"] for each in fields(Hardships)}
KIND = Hardships()
UNKIND_LEGS = Hardships(0.1, 0.4, 0.01, 0.1, 2.0, 0.03, 0.004, 0.0, 0.004, 0.0, 5e-5, 500)
# Flat feet that cannot see would trip on stones.
UNKIND_BIPED = replace(UNKIND_LEGS, stones=0.0)
UNKIND_ARM = Hardships(0.1, 1.0, 0.3, 0.05, 0.3, 0.0, 0.002, 0.0, 0.0, 0.006, 2e-5, 1000)


def chosen(realistic: bool, feet: int, given: Mapping[str, Any]) -> Hardships:
    """What is given lies over the realistic set, or over none."""
    start = {0: UNKIND_ARM, 2: UNKIND_BIPED}.get(feet, UNKIND_LEGS) if realistic else KIND
    return replace(start, **{name: given[name] for name in given.keys() & HARDSHIP_RULES.keys()})
