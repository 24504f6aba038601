"""Replaces each ball joint of a loop by hinges, so that every dependent joint has one angle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .assembly import Assembly, determined
from .constraints import Pin
from .description import Description, Joint
from .geometry import Array, frame_with_z, rotation_from_quaternion, transform
from .tree import Tree

_COINCIDENT = 1e-6  # m


def reference_of(tree: Tree) -> Array:
    """By body. A ball's reference orientation goes into its origin instead."""
    reference = tree.description.reference
    return np.array([reference.get(name, np.zeros(1))[0] for name in tree.body_names])


def with_hinges(description: Description, floating_base: bool) -> Description:
    """A rod between two balls could spin idly, so it gets only the two hinges across itself."""
    assembly = _assembly(description, floating_base)
    joints = dict.fromkeys(assembly.tree.body_joints[body] for body in assembly.bodies)
    balls = [joint for joint in joints if joint.kind == "spherical"]
    if not balls:
        return description

    def hinged(axes: dict[str, Array]) -> Description:
        joints = dict(description.joints)
        for ball in balls:
            turn = rotation_from_quaternion(description.reference.get(ball.name, np.eye(4)[3]))
            origin, own = ball.origin @ transform(turn), tuple(axes.get(ball.name, np.eye(3)))
            joints[ball.name] = replace(ball, kind="universal", origin=origin, axes=own)
        return description.with_parts(list(description.links.values()), list(joints.values()))

    assembly = _assembly(hinged({}), floating_base)
    axes = {ball.name: _axes(assembly, ball, balls) for ball in balls}
    assembly = _assembly(hinged(axes), floating_base)
    tree, spins = assembly.tree, [assembly.tree.frames[ball.child].body for ball in balls]
    _, K = assembly.linearized(assembly.assembled(reference_of(tree)))
    needed = determined(K, [spin - before for before in (2, 1, 0) for spin in spins])
    for ball, spin in zip(balls, spins, strict=True):
        axes[ball.name] = axes[ball.name][: 2 + (spin in needed)]
    return hinged(axes)


def _assembly(description: Description, floating_base: bool) -> Assembly:
    return Assembly(Tree(description, floating_base, mimic=False), ())


def _axes(assembly: Assembly, ball: Joint, balls: list[Joint]) -> Array:
    """The third points along the rod. The first is like the loop's other axes, so it turns most."""
    tree = assembly.tree
    body, placement = tree.frames[ball.child]
    poses = assembly.poses(reference_of(tree))
    loops = [each for each in assembly.equations if body in each.bodies]
    places = [(tree.frames[each.child].body, np.zeros(3)) for each in balls if each is not ball]
    places += [end for x, _, _ in loops if isinstance(x, Pin) for end in assembly.ends(x)]
    carried = (each for each in places if body <= each[0] < tree.bodies["subtree_end"][body])
    owner, point = min(carried, key=lambda each: each[0])
    to_link = np.linalg.inv(poses[body] @ placement)
    rod = (to_link @ poses[owner] @ [*point, 1.0])[:3]
    length = np.linalg.norm(rod)
    frame = frame_with_z(rod / length) if length > _COINCIDENT else np.eye(3)
    hinges = [i for each in loops for i in each.bodies if tree.body_joints[i].kind != "universal"]
    across = poses[hinges, :3, 2] @ to_link[:3, :3].T @ frame[:, :2]
    first = frame[:, :2] @ np.linalg.eigh(across.T @ across)[1][:, -1]
    return np.array([first, np.cross(frame[:, 2], first), frame[:, 2]])
