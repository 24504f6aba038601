"""How strong and fast each joint is, by its limits or else by the robot's size."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .geometry import Array
from .tree import GROUND, Tree

EARTH_GRAVITY = 9.81  # m/s²
_PLACEHOLDER_EFFORT = 1000.0  # N m or N. Exporters write this, or more, for "unknown".
_PLACEHOLDER_SPEED = 100.0  # rad/s or m/s, likewise
_BEYOND_BELIEF = 20.0  # times the torque that holds the whole robot out at full reach
_HEAVIEST = 0.6  # of that torque: what an arm and its load need. Any more is never used.
_USUAL_LOAD = 0.5  # of the robot's mass, which a joint can hold out beside its own limb
_SHORTEST_LEVER = 0.25  # of the robot's reach. Even the last joint is built to turn a tool.
_STRONGEST = 200.0  # N m or N. A stronger joint's errors grow with its load, not with its limit.
_USUAL_SPEED, _SLOWEST, _FASTEST = 10.0, 2.0, 30.0  # rad/s or m/s
# The least threshold is a share of the joint's strength, within bounds.
_THRESHOLD_SHARE = 0.05
_LOWEST_THRESHOLD, _HIGHEST_THRESHOLD = 1.0, 10.0  # N m or N, unless the robot is tiny


class JointSize(NamedTuple):
    strength: float  # N m or N
    top_speed: float  # rad/s or m/s
    least_threshold: float  # N m or N
    is_guessed: bool  # The description gives no effort limit that can be believed.


def plain_threshold(effort_limit: float) -> float:
    return min(max(_THRESHOLD_SHARE * effort_limit, _LOWEST_THRESHOLD), _HIGHEST_THRESHOLD)


def moving_mass(tree: Tree) -> float:
    return float(tree.bodies["inertia"][:, 3, 3].sum())


def reaches(tree: Tree) -> Array:
    """By body: how far from its origin the robot goes on, stretched out."""
    reach = np.zeros(len(tree.bodies))
    for name, (body, placement) in tree.frames.items():
        if body != GROUND:
            *moment, mass = placement @ tree.description.links[name].inertia[:, 3]
            centre = np.linalg.norm(moment) / mass if mass else 0.0
            reach[body] = max(reach[body], np.linalg.norm(placement[:3, 3]), centre)
    for body in reversed(range(len(reach))):
        parent, placement = tree.bodies["parent"][body], tree.bodies["placement"][body]
        if parent != GROUND:
            reach[parent] = max(reach[parent], reach[body] + np.linalg.norm(placement[:3, 3]))
    return reach


def joint_sizes(tree: Tree) -> list[JointSize]:
    """In the order of `tree.joint_names`."""
    masses, reach, mass = tree.bodies["inertia"][:, 3, 3], reaches(tree), moving_mass(tree)
    sizes = []
    for body in tree.joint_bodies:
        drive, turns = tree.body_joints[body].drive, tree.bodies["turn"][body] != 0.0
        lever = max(reach[body], _SHORTEST_LEVER * reach.max()) if turns else 1.0
        # A robot without mass or length has no size of its own, and gets the plain thresholds.
        whole = EARTH_GRAVITY * mass * (reach.max() if turns else 1.0) or _STRONGEST
        limb = masses[body : tree.bodies["subtree_end"][body]].sum()
        guess = EARTH_GRAVITY * (limb + _USUAL_LOAD * mass) * lever or whole
        is_guessed = not 0.0 < drive.effort_limit < min(_PLACEHOLDER_EFFORT, _BEYOND_BELIEF * whole)
        useful = np.inf if tree.floating_base else _HEAVIEST * whole  # Legs also jump.
        strength = min(guess if is_guessed else drive.effort_limit, useful, _STRONGEST)
        is_speed_known = 0.0 < drive.velocity_limit < _PLACEHOLDER_SPEED
        top_speed = np.clip(drive.velocity_limit, _SLOWEST, _FASTEST) if is_speed_known else 0.0
        least = min(plain_threshold(strength), _THRESHOLD_SHARE * whole)
        sizes.append(JointSize(strength, float(top_speed or _USUAL_SPEED), least, is_guessed))
    return sizes
