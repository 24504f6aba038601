"""Recognises Unitree's robots, whose messages number the motors and do not name them.

The orders are those of the examples in unitree_sdk2_python and of the models in unitree_mujoco.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from .description import SCALAR_KINDS, Description

_Parents = dict[str, str]  # of each moving joint: the next one towards the base, or ""


class Robot(NamedTuple):
    package: str  # of its LowState
    motors: list[str]  # by number, with the joints that other versions have
    parents: _Parents
    wrists: list[str]  # on which any hand may be mounted

    def hand_joints(self, description: Description) -> list[str]:
        """Its LowState does not report them."""
        return [name for name in _parents(description) if name not in self.parents]


def _names(sides: str, parts: str) -> list[str]:
    return [f"{side}_{part}_joint" for side in sides.split() for part in parts.split()]


def _chains(sides: str, parts: str, root: str = "") -> _Parents:
    pairs = (pairwise([root, *_names(side, parts)]) for side in sides.split())
    return {joint: parent for chain in pairs for parent, joint in chain}


def _quadruped(wheel: str) -> Robot:
    legs = "FR FL RR RL"
    motors = _names(legs, "hip thigh calf") + _names(legs, wheel)
    return Robot("unitree_go", motors, _chains(legs, f"hip thigh calf {wheel}"), [])


def _humanoid(package: str, motors: list[str], leg: str, waist: list[str], arm: str) -> Robot:
    spine = {joint: parent for parent, joint in pairwise(["", *waist])}
    parents = _chains(_SIDES, leg) | spine | _chains(_SIDES, arm, waist[-1])
    return Robot(package, motors, parents, _names(_SIDES, arm.split()[-1]))


_SIDES, _TORSO = "left right", ["torso_joint"]
_ARM = "shoulder_pitch shoulder_roll shoulder_yaw elbow"
_LONG_ARM = f"{_ARM} wrist_roll wrist_pitch wrist_yaw"
_G1_LEG = "hip_pitch hip_roll hip_yaw knee ankle_pitch ankle_roll"
_G1_WAIST = _names("waist", "yaw roll pitch")
_G1 = _names(_SIDES, _G1_LEG) + _G1_WAIST + _names(_SIDES, _LONG_ARM)
_H1_2_LEG = "hip_yaw hip_pitch hip_roll knee ankle_pitch ankle_roll"
_H1_2 = _names(_SIDES, _H1_2_LEG) + _TORSO + _names(_SIDES, _LONG_ARM)
_H1 = [
    *(*_names("right left", "hip_roll hip_pitch knee"), *_TORSO, *_names(_SIDES, "hip_yaw")),
    *("unused", *_names(_SIDES, "ankle"), *_names("right left", _ARM)),
]
_ROBOTS = (
    *map(_quadruped, ("", "foot", "wheel")),
    _humanoid("unitree_hg", _G1, _G1_LEG, _G1_WAIST, _LONG_ARM),
    _humanoid("unitree_hg", _G1, _G1_LEG, _G1_WAIST[:1], _LONG_ARM),
    _humanoid("unitree_hg", _G1, _G1_LEG, _G1_WAIST[:1], f"{_ARM} wrist_roll"),
    _humanoid("unitree_hg", _H1_2, _H1_2_LEG, _TORSO, _LONG_ARM),
    _humanoid("unitree_go", _H1, "hip_yaw hip_roll hip_pitch knee ankle", _TORSO, _ARM),
)


def recognise(description: Description) -> Robot | None:
    """By the names and the sequence of all its moving joints, whichever of them are locked."""
    parents = _parents(description)
    for robot in _ROBOTS:
        in_hands = set(robot.wrists)
        for joint, parent in parents.items():
            if parent in in_hands:
                in_hands.add(joint)
        in_hands -= set(robot.wrists)
        if {x: parent for x, parent in parents.items() if x not in in_hands} == robot.parents:
            return robot
    return None


def _parents(description: Description) -> _Parents:
    moved_by, parents = {description.root: ""}, {}
    for joint in description.joints.values():
        moved_by[joint.child] = moved_by[joint.parent]
        if joint.kind in SCALAR_KINDS:
            parents[joint.name], moved_by[joint.child] = moved_by[joint.parent], joint.name
    return parents
