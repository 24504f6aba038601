"""What is usable in a description, but probably not what its author meant."""

from __future__ import annotations

import numpy as np

from .inertia import why_impossible
from .tree import GROUND, Tree


def doubts(tree: Tree) -> list[str]:
    description = tree.description
    found = list(description.doubts)
    for name, link in description.links.items():
        if reason := why_impossible(link.inertia):
            found.append(f"Link '{name}' has an impossible inertia: {reason}.")
    has_inertia = np.abs(tree.bodies["inertia"]).sum(axis=(1, 2))
    moves_inertia = {
        int(body["v_index"])
        for index, body in enumerate(tree.bodies)
        if has_inertia[index : body["subtree_end"]].any()
    }
    found += [
        f"Joint '{name}' moves no mass, so H is singular."
        for index, name in enumerate(tree.coordinates)
        if index not in moves_inertia
    ]
    if tree.floating_base:
        found += [
            f"Joint '{tree.body_joints[index].name}' hangs on the ground, not on the "
            f"floating base '{tree.base_link}'."
            for index in np.flatnonzero(tree.bodies["parent"] == GROUND)[1:]
        ]
    return found
