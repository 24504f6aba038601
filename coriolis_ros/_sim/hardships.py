"""The ways in which hardware is less kind than its URDF, as the simulator's parameters."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from .._settings.rules import Rule
from .._settings.settings import setting


@dataclass(frozen=True)
class Hardships:
    mass_error: float = setting(
        0.0, "Share by which each link is heavier or lighter than its URDF", 0.0, 0.3
    )
    friction: float = setting(
        0.0,
        "Coulomb friction that sticks, N m. On an arm it is that of the strongest joint, and the "
        "others have less in proportion",
        0.0,
        50.0,
    )
    rotor_inertia: float = setting(0.0, "That the URDF lacks, kg m², likewise", 0.0, 10.0)
    effort_error: float = setting(
        0.0, "Share by which each joint reports too much or too little effort", 0.0, 0.5
    )
    payload: float = setting(0.0, "kg on the trunk, or in an arm's hand", 0.0, 20.0)
    stones: float = setting(0.0, "Greatest height of stones on the path, m", 0.0, 0.05)
    velocity_lag: float = setting(0.0, "s: half of it a delay, and half a filter", 0.0, 0.05)
    effort_lag: float = setting(0.0, "The same for effort", 0.0, 0.05)
    imu_lag: float = setting(0.0, "The same for the IMU", 0.0, 0.05)
    velocity_noise: float = setting(0.0, "rad/s. 0: the robot's own", 0.0, 1.0)
    jitter: float = setting(0.0, "Standard deviation of the stamps' error, s", 0.0, 0.005)
    rate: int = setting(1000, "Of joint states and IMU, Hz. It is rounded to whole ms", 20, 1000)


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
