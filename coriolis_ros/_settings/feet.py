"""Finds feet and wheels by their names, and their contact points by their shapes."""

from __future__ import annotations

import re

import numpy as np

from .._model.description import SCALAR_KINDS, ModelError
from .._model.geometry import Array
from .._model.packages import resolve_path
from .._model.shapes import Shape, read_vertices
from .._model.tree import Tree
from .settings import ContactSettings

_FOOT = re.compile(r"foot|feet|sole|toe|paw|ankle", re.IGNORECASE)
_LEG = re.compile(r"leg|knee|calf|shank|shin|hip|thigh", re.IGNORECASE)
_WHEEL = re.compile(r"wheel", re.IGNORECASE)
_CASTER = 2  # joints. A wheel on no more is a vehicle's, and on no leg.
_BEYOND_A_BRANCH = 2  # joints by which a leg outreaches it. Toes and heels differ by less.
_SENSOR = re.compile(r"imu|sensor", re.IGNORECASE)
_ROUND = 0.1  # of a wheel's radius, by which its middle may lie off its axle
_AT_THE_JOINT = 0.1  # of the way from the joint before it


def likely_feet(tree: Tree) -> list[str]:
    """One link at the end of each limb whose names sound like a leg's."""
    feet = []
    is_leaf = tree.bodies["subtree_end"] == np.arange(len(tree.bodies)) + 1
    for body in sorted(set(np.flatnonzero(is_leaf).tolist()) - tree.rods()):
        links = [name for name, frame in tree.frames.items() if frame.body == body]
        named = [name for name in links if _FOOT.search(name) and not _SENSOR.search(name)]
        has_leg = len(tree.ancestors(body)) - 6 * tree.floating_base > _CASTER
        words = [*links, tree.body_names[body]]
        if named or any(map(_LEG.search, words)) or (has_leg and any(map(_WHEEL.search, words))):
            reach = {name: float((tree.frames[name].placement[:3, 3] ** 2).sum()) for name in links}
            rolls = is_wheel(tree, links[0])
            feet.append(max(named, key=reach.__getitem__) if named and not rolls else links[0])
    feet = [foot for foot in feet if not any(_branches_off(tree, foot, other) for other in feet)]
    return feet if len(feet) > 1 else []


def _branches_off(tree: Tree, link: str, foot: str) -> bool:
    """Whether the link is a gear or a rod on the way to that foot."""
    own, leg = (set(tree.ancestors(tree.frames[each].body)) for each in (link, foot))
    shares_a_joint = any(tree.bodies["scalar"][body] for body in own & leg)
    return shares_a_joint and len(leg) - len(own) >= _BEYOND_A_BRANCH


def is_at_its_joint(tree: Tree, link: str, offset: tuple[float, ...]) -> bool:
    """Whether the last joint has no lever on that point."""
    body, placement = tree.frame(link)
    if not (body >= 0 and tree.bodies["scalar"][body] and tree.bodies["turn"][body]):
        return False
    lever = np.linalg.norm((placement @ [*offset, 1.0])[:2])
    return bool(lever <= _AT_THE_JOINT * np.linalg.norm(tree.bodies["placement"][body, :3, 3]))


def bears_torque(tree: Tree, foot: str) -> bool:
    """A flat foot on an ankle."""
    body = tree.frames[foot].body
    joints = sum(tree.body_joints[each].kind in SCALAR_KINDS for each in tree.ancestors(body))
    return joints >= 5 or (joints == 4 and is_at_its_joint(tree, foot, (0.0, 0.0, 0.0)))


def is_wheel(tree: Tree, foot: str) -> bool:
    """It turns for ever at the end of a leg, and is named so or has its outline around its axle."""
    body = tree.frames[foot].body
    joint = tree.body_joints[body]
    if not tree.bodies["turn"][body] or np.isfinite(joint.drive.upper):
        return False
    across = _widest_outline(tree, body)[:, :2]
    is_round = len(across) and np.hypot(*across.mean(axis=0)) < _ROUND * np.hypot(*across.T).max()
    return bool(is_round or _WHEEL.search(f"{foot} {joint.name}"))


def _widest_outline(tree: Tree, body: int) -> Array:
    """Points of the shape that reaches farthest from the joint's axis, in the body's frame."""
    outlines = [
        points @ frame.placement[:3, :3].T + frame.placement[:3, 3]
        for name, frame in tree.frames.items()
        for shape in (tree.description.links[name].shapes if frame.body == body else ())
        if len(points := _outermost(tree, shape))
    ]
    return max(outlines, key=lambda x: np.hypot(*x.T[:2]).max(), default=np.zeros((0, 3)))


def rim_of(tree: Tree, wheel: str) -> ContactSettings:
    body, placement = tree.frames[wheel]
    if not len(points := _widest_outline(tree, body)):
        return ContactSettings()
    on_axle = np.array([0.0, 0.0, np.median(points[:, 2]), 1.0])
    centre = np.asarray(np.linalg.solve(placement, on_axle)[:3], float)
    return ContactSettings(rounded(centre), radius=round(float(np.hypot(*points.T[:2]).max()), 5))


def _outermost(tree: Tree, shape: Shape) -> Array:
    """In the link's frame: a mesh's vertices, or the ends of a solid's axes."""
    if shape.kind != "mesh":
        return shape.placed(np.vstack([np.diag(shape.size), -np.diag(shape.size)]))
    try:
        vertices = read_vertices(resolve_path(shape.file, next(iter(tree.description.files), None)))
    except ModelError:
        vertices = None
    return np.zeros((0, 3)) if vertices is None else shape.placed(vertices * shape.size)


def rounded(point: Array) -> tuple[float, ...]:
    return tuple(round(x, 5) + 0.0 for x in point.tolist())


def tip_of(tree: Tree, foot: str) -> Array | None:
    """The end of the body's outline that is farthest from its joint, in the link's frame."""
    body, placement = tree.frames[foot]
    for collides in (True, False):
        ends = [
            frame.placement @ [*end, 1.0]
            for name, frame in tree.frames.items()
            for shape in (tree.description.links[name].shapes if frame.body == body else ())
            for end in (_ends(tree, shape, frame.placement) if shape.collides == collides else ())
        ]
        if ends:
            tip = (np.linalg.inv(placement) @ max(ends, key=lambda end: np.hypot(*end[:2])))[:3]
            if not is_at_its_joint(tree, foot, tuple(tip)):
                return tip
    return None


def _ends(tree: Tree, shape: Shape, placement: Array) -> Array:
    """Points that may be a foot, in the link's frame. A ball's is its centre."""
    if shape.kind != "mesh":
        reach = np.eye(3)[shape.size.argmax()] * (shape.size.max() - shape.size.min())
        return shape.placed(np.array([reach, -reach]))
    if not len(points := _outermost(tree, shape)):
        return points
    reach = np.linalg.norm((points @ placement[:3, :3].T + placement[:3, 3])[:, :2], axis=1)
    far = points[reach > 0.9 * reach.max()] if reach.any() else points
    return np.asarray(0.5 * (far.min(axis=0) + far.max(axis=0)))[None]
