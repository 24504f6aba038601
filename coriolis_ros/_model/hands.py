"""Which joints belong to a gripper, and which bodies could hold a tool."""

from __future__ import annotations

import re

from .tree import Tree

_GRIPPER = re.compile(r"finger|gripper|jaw|knuckle|thumb", re.IGNORECASE)
# These also name legs, tables and sensors, so they count only on a robot with a thumb or a hand.
_FINGER = re.compile(r"(?<![a-z])(index|middle|mid|ring|little|pinky|mrl)(?![a-z])", re.IGNORECASE)
_HAND = re.compile(r"thumb|hand", re.IGNORECASE)


def gripper_bodies(tree: Tree) -> set[int]:
    """Those of the joints that are named like a gripper's, and carry no other kind."""
    patterns = [_GRIPPER, _FINGER] if any(map(_HAND.search, tree.body_names)) else [_GRIPPER]
    is_named = [any(each.search(name) for each in patterns) for name in tree.body_names]
    ends = tree.bodies["subtree_end"]
    bodies = {body for body, end in enumerate(ends) if all(is_named[body:end])}
    return bodies if set(tree.joint_bodies) - bodies else set()  # A hand alone is the robot.


def tip_bodies(tree: Tree) -> list[int]:
    """The last body of each limb, before any gripper."""
    grippers = gripper_bodies(tree)
    limbs = [body for body in range(len(tree.bodies)) if body not in grippers]
    parents = set(tree.bodies["parent"][limbs].tolist())
    tips = [body for body in limbs if body not in parents]
    return [body for body in tips if body not in tree.rods()] or tips
