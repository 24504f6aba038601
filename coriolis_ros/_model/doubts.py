"""What is usable in a description, but probably not what its author meant."""

from __future__ import annotations

import numpy as np

from .description import SCALAR_KINDS, ModelError
from .inertia import why_impossible
from .linkage import likely_independent
from .tree import GROUND, Tree

_FAR = 2.0  # times a body's size, from a link's origin
_LEAST_SIZE = 0.5  # of the robot's longest link, since nothing may show how long a last one is


def misplaced_centres(tree: Tree) -> list[str]:
    """The moving links whose mass lies far beyond their body's joints, shapes and own extent."""
    bodies, found = tree.bodies, []
    spans = np.linalg.norm(bodies["placement"][:, :3, 3], axis=1)
    sizes = np.full(len(bodies), _LEAST_SIZE * spans[bodies["parent"] != GROUND].max(initial=0.0))
    if not sizes.any():
        return []
    np.maximum.at(
        sizes, bodies["parent"][bodies["parent"] != GROUND], spans[bodies["parent"] != GROUND]
    )
    for name, (body, placement) in tree.frames.items():
        link = tree.description.links[name]
        if body == GROUND or (mass := link.inertia[3, 3]) <= 0.0:
            continue
        centre = link.inertia[:3, 3] / mass
        gyration = np.sqrt(max(np.trace(link.inertia[:3, :3]) / mass - centre @ centre, 0.0))
        shapes = [np.linalg.norm(each.placement[:3, 3]) for each in link.shapes]
        size = max(sizes[body], np.linalg.norm(placement[:3, 3]), gyration, *shapes)
        if np.linalg.norm(centre) > _FAR * size:
            found.append(name)
    return found


def _unused_parts(tree: Tree) -> list[str]:
    """Loops and springs count only with `independent_joints`."""
    description, found = tree.description, []
    if (names := description.loop_names) and not tree.has_loops:
        try:
            cure = f"such as {likely_independent(description)}"
        except ModelError as error:
            cure = f"after you have corrected this: {error}"
        found.append(
            f"The description closes the loops {names}, but H, C and g are those of the "
            "open tree, so the loops' forces will appear as contact. Set 'independent_joints' to "
            f"the joints that the driver reports, {cure.rstrip('.')}."
        )
    return found + [
        f"Joint '{name}' has a spring, whose force will appear as contact. `coriolis calibrate` "
        "can fit it."
        for name, joint in description.joints.items()
        if joint.drive.stiffness and not (tree.has_loops and joint.kind in SCALAR_KINDS)
    ]


def doubts(tree: Tree) -> list[str]:
    description = tree.description
    found = [*description.doubts, *_unused_parts(tree)]
    for name, link in description.links.items():
        if reason := why_impossible(link.inertia):
            found.append(
                f"Link '{name}' has an impossible inertia: {reason}. Check its <inertial>."
            )
    if far := misplaced_centres(tree):
        found.append(
            f"The centre of mass of each of the links {far} lies far outside that link. Check "
            "that <inertial><origin> is given in the link's own frame, and in metres."
        )
    has_inertia = np.abs(tree.bodies["inertia"]).sum(axis=(1, 2))
    moves_inertia = {
        row
        for index, body in enumerate(tree.bodies)
        for row in tree.columns[index] * bool(has_inertia[index : body["subtree_end"]].any())
    }
    found += [
        f"Joint '{name}' moves no mass, so H is singular. Give inertia to its link, or lock the "
        "joint."
        for index, name in enumerate(tree.coordinates)
        if index not in moves_inertia
    ]
    if tree.floating_base:
        found += [
            f"Joint '{tree.body_joints[index].name}' is attached to the ground, and not to the "
            f"floating base '{tree.base_link}'. Check its parent link."
            for index in np.flatnonzero(tree.bodies["parent"] == GROUND)[1:]
        ]
    return found
