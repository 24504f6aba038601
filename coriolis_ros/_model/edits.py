"""Descriptions derived from another: mimics resolved, joints locked, inertias replaced."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from .constraints import Pin
from .description import SCALAR_KINDS, Description, Joint, Mimic, ModelError, unknown_name
from .geometry import Array, rotation_about, transform


def resolve_mimics(description: Description) -> dict[str, Mimic]:
    """For each follower, its relation to the independent joint at the head of its chain."""
    resolved = {}
    for joint in description.joints.values():
        chain, head, multiplier, offset = [joint.name], joint, 1.0, 0.0
        while (step := head.mimic) is not None:
            if step.leader in chain:
                cycle = " -> ".join(f"'{name}'" for name in (*chain, step.leader))
                raise ModelError(f"The mimic joints {cycle} form a cycle. Remove one <mimic>.")
            leader = description.joints.get(step.leader)
            if leader is None or leader.kind not in (*SCALAR_KINDS, "fixed"):
                valid = (j.name for j in description.joints.values() if j.kind in SCALAR_KINDS)
                raise ModelError(
                    f"Joint '{head.name}' mimics a joint that it cannot follow. "
                    f"{unknown_name('1-DoF joint', step.leader, valid)} Correct the <mimic>, or "
                    "turn `mimic` off."
                )
            multiplier, offset = multiplier * step.multiplier, offset + multiplier * step.offset
            chain.append(step.leader)
            head = leader
        if head is not joint:
            resolved[joint.name] = Mimic(head.name, multiplier, offset)
    return resolved


def held_at(joint: Joint, position: float) -> Joint:
    """The joint as a fixed one. A joint of several DoF is held at its origin."""
    motion = np.eye(4)
    if joint.kind == "prismatic":
        motion = transform(None, position * joint.axes[0])
    elif joint.kind in SCALAR_KINDS:
        axis = joint.axes[0]
        motion = transform(rotation_about(axis, position), joint.pitch * position * axis)
    return Joint(joint.name, "fixed", joint.parent, joint.child, joint.origin @ motion)


def edited(
    description: Description,
    locked: Mapping[str, float],
    inertias: Mapping[str, Array],
    omitted: Sequence[str] = (),
) -> Description:
    """With joints held at the `locked` positions, inertias replaced, and some limbs left out.

    A floating base loses its joint's origin, because sensors report the base link's own pose.
    """
    gone = {link for top in omitted for link in description.below(top)}
    joints = []
    for joint in description.joints.values():
        if joint.child in gone:
            continue
        if joint.name in locked:
            joint = held_at(joint, locked[joint.name])
        elif joint is description.base_joint:
            joint = replace(joint, parent=description.root, origin=np.eye(4))
        elif joint.mimic and joint.mimic.leader in locked:
            # A fixed leader stands at zero, so its position moves into the follower's offset.
            shift = joint.mimic.multiplier * locked[joint.mimic.leader]
            joint = replace(joint, mimic=replace(joint.mimic, offset=joint.mimic.offset + shift))
        joints.append(joint)
    links = [
        replace(link, inertia=inertias.get(name, link.inertia))
        for name, link in description.links.items()
        if name not in gone
    ]
    result = description.with_parts(links, joints)
    result.pins = tuple(pin for pin in description.pins if gone.isdisjoint(pin.links))
    result.gearings = tuple(
        gearing.holding(locked)
        for gearing in description.gearings
        if result.joints.keys() >= {*gearing.left, *gearing.right}
    )
    return result


def with_loops(description: Description, loops: Mapping[str, Mapping[str, Any]]) -> Description:
    """Each of `loops` has two `links`, and may have a `length`."""
    result = copy.copy(description)
    for name, loop in loops.items():
        links, length = tuple(loop.get("links", ())), loop.get("length", 0.0)
        if len(set(links)) != 2 or len(links) != 2 or loop.keys() - {"links", "length"}:
            raise ModelError(
                f"The loop '{name}' is {dict(loop)}. Give 'links', with the names of two links, "
                "and optionally 'length'."
            )
        for link in links:
            if link not in description.links:
                missing = unknown_name("link", link, description.links)
                raise ModelError(f"In the loop '{name}': {missing}")
        if not (isinstance(length, Real) and 0.0 <= float(length) < math.inf):
            raise ModelError(f"The loop '{name}' has the length {length!r}. Give 0 m or more.")
        result.pins += (Pin(name, links, np.zeros((2, 3)), float(length)),)
    return result
