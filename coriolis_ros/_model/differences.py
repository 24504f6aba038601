"""Which rigid bodies differ between two versions of a description."""

from __future__ import annotations

import numpy as np

from .description import Description
from .geometry import Array

_ROUNDING = 1e-6  # relative, and in SI units, which a file's digits can account for


def changed_links(old: Description, new: Description) -> list[str]:
    """The links of either version whose rigid body has another inertia, or another joint."""
    before, after = _bodies(old), _bodies(new)
    changed = set()
    for name in before.keys() | after.keys():
        old_links, old_numbers = before.get(name, ([], np.zeros(0)))
        new_links, new_numbers = after.get(name, ([], np.zeros(0)))
        is_same = len(old_numbers) == len(new_numbers) and np.allclose(
            old_numbers, new_numbers, _ROUNDING, _ROUNDING
        )
        if not is_same:
            changed |= {*old_links, *new_links}
    return sorted(changed)


def _bodies(description: Description) -> dict[str, tuple[list[str], Array]]:
    """By its first link: a body's links, and the numbers of its inertia and its joint."""
    root = description.root
    places = {root: (root, np.eye(4))}
    joints = {root: np.zeros(0)}
    for joint in description.joints.values():
        body, pose = places[joint.parent]
        pose = pose @ joint.origin
        if joint.kind == "fixed":
            places[joint.child] = body, pose
        else:
            places[joint.child] = joint.child, np.eye(4)
            joints[joint.child] = np.concatenate([pose.ravel(), *joint.axes[:1]])
    links: dict[str, list[str]] = {body: [] for body in joints}
    inertias = {body: np.zeros((4, 4)) for body in joints}
    for link, (body, pose) in places.items():
        links[body].append(link)
        inertias[body] += pose @ description.links[link].inertia @ pose.T
    return {body: (links[body], np.r_[inertias[body].ravel(), joints[body]]) for body in joints}
