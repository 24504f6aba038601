"""The tree that the kernels walk: one body for each degree of freedom.

Every body turns about, or slides along, its own z axis. A joint of several DoF is a run of bodies
of which only the last has mass. Fixed links are merged into their body and kept as frames. Bodies
are in depth-first order, so the subtree of body i is `range(i, subtree_end[i])`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .description import SCALAR_KINDS, Description, Joint, Mimic, ModelError, unknown_name
from .edits import held_at, resolve_mimics
from .geometry import Array, frame_with_z, transform
from .inertia import moved

GROUND = -1
MAX_DOF = 2000
BASE_COORDINATES = ("linear_x", "linear_y", "linear_z", "angular_x", "angular_y", "angular_z")

BODY = np.dtype(
    [
        ("parent", int),
        ("subtree_end", int),
        ("placement", float, (4, 4)),  # in the parent's frame, at zero position
        ("inertia", float, (4, 4)),  # pseudo-inertia
        ("armature", float),
        ("turn", float),  # rad about z for a unit of position: 0 or 1
        ("slide", float),  # m along z for a unit of position
        ("q_index", int),
        ("v_index", int),
        ("multiplier", float),  # position = multiplier * q[q_index] + offset
        ("offset", float),
        ("run", int),  # 6 or 3 on the first body of a floating or spherical joint, else 0
        ("scalar", bool),  # False for all bodies of those joints
    ],
    align=True,
)


class Frame(NamedTuple):
    """Where a link sits on its body."""

    body: int
    placement: Array  # (4, 4)


class _Axis(NamedTuple):
    name: str
    direction: Array
    turn: float
    slide: float


class Tree:
    """The flat arrays of a description, and the names of their rows."""

    has_loops = False

    def __init__(
        self, description: Description, floating_base: bool = False, mimic: bool = True
    ) -> None:
        self.description, self.base_link = description, description.base_link
        self.floating_base = bool(floating_base) or description.base_joint is not None
        self.mass = float(sum(link.inertia[3, 3] for link in description.links.values()))
        self.nq = 0
        self.frames = {description.root: Frame(GROUND, np.eye(4))}
        self.coordinates: list[str] = []  # one name for each entry of v
        self.body_names: list[str] = []  # each body's coordinate or, for a follower, its joint
        self.body_joints: list[Joint] = []
        self.followers: dict[str, Mimic] = {}

        joints = list(description.joints.values())
        mimics = resolve_mimics(description) if mimic else {}
        if floating_base and description.base_joint is None:
            root = description.root
            joints.insert(0, Joint(root, "floating", root, root, np.eye(4)))
        for index, joint in enumerate(joints):
            if joint.kind != "floating" and (follows := mimics.get(joint.name)):
                if description.joints[follows.leader].kind == "fixed":
                    joints[index] = held_at(joint, follows.offset)
                else:
                    self.followers[joint.name] = follows

        axes = [_axes(joint) for joint in joints]
        count = sum(map(len, axes))
        if not 0 < count <= MAX_DOF:
            raise ModelError(
                f"Robot '{description.name}' with the root link '{description.root}' has {count} "
                f"degrees of freedom. It needs at least one moving joint, and at most {MAX_DOF}."
            )
        self.bodies = np.zeros(count, BODY)
        for joint, its_axes in zip(joints, axes, strict=True):
            self._add_joint(joint, its_axes)
        self._couple_followers()
        for name, (body, placement) in self.frames.items():
            if body != GROUND:
                self.bodies["inertia"][body] += moved(description.links[name].inertia, placement)
        ends = self.bodies["subtree_end"]
        ends[:] = np.arange(count) + 1
        for body, parent in reversed(list(enumerate(self.bodies["parent"]))):
            if parent != GROUND:
                ends[parent] = max(ends[parent], ends[body])
        self.bodies.setflags(write=False)
        self.nv = len(self.coordinates)
        scalar = np.flatnonzero(self.bodies["scalar"]).tolist()
        self.moving_links = [joint.child for joint in joints if joint.kind != "fixed"]
        # The 1-DoF coordinates, and the body of each.
        self.joint_bodies = [body for body in scalar if self.body_names[body] not in self.followers]
        self.joint_names = [self.body_names[body] for body in self.joint_bodies]
        # By body: the coordinates that move its joint.
        self.columns: list[list[int]] = self.bodies["v_index"][:, None].tolist()
        # By joint's number: its motor also turns with that other joint, at that ratio.
        self.couplings: list[tuple[int, int, float]] = []

    def rows(self, bodies: Iterable[int]) -> list[int]:
        """The coordinates that move the joints of those bodies."""
        return sorted({row for body in bodies for row in self.columns[body]})

    def to_motors(self) -> Array:
        """(nv, nv): the motors' speeds are this times v."""
        T, first = np.eye(self.nv), self.nv - len(self.joint_names)
        for motor, other, ratio in self.couplings:
            T[first + motor, first + other] = ratio
        return T

    def loop_failure(self, cluster: int) -> str:
        """In words, that those loops cannot be closed."""
        raise NotImplementedError

    def rods(self) -> set[int]:
        """The bodies that only pass on a force within a loop: the lighter end of each."""
        masses, ends = self.bodies["inertia"][:, 3, 3], self.bodies["subtree_end"]
        pairs = [[self.frames[link].body for link in pin.links] for pin in self.description.pins]
        return {
            min(pair, key=lambda body: masses[body : ends[body]].sum())
            for pair in pairs
            if GROUND not in pair
        }

    def frame(self, link: str) -> Frame:
        if link not in self.frames:
            raise ModelError(unknown_name("link", link, self.frames))
        return self.frames[link]

    def neutral(self) -> Array:
        q = np.zeros(self.nq)
        first = self.bodies[self.bodies["run"] > 0]
        q[first["q_index"] + first["run"]] = 1.0
        return q

    def link_inertias(self) -> Array:
        """(moving links, 4, 4): each one's body, in the link's frame, which is only turned."""
        frames = map(self.frame, self.moving_links)
        return np.array([moved(self.bodies["inertia"][body], to.T) for body, to in frames])

    def ancestors(self, body: int) -> list[int]:
        """The body and all between it and the ground, leaf first."""
        path = []
        while body != GROUND:
            path.append(body)
            body = int(self.bodies["parent"][body])
        return path

    def _add_joint(self, joint: Joint, axes: list[_Axis]) -> None:
        parent, placement = self.frames[joint.parent]
        placement = placement @ joint.origin
        scalar = joint.kind not in ("floating", "spherical")
        independent = joint.name not in self.followers or not scalar
        for axis in axes:
            index = len(self.body_names)
            to_axis = transform(frame_with_z(axis.direction))
            body = self.bodies[index]
            body["parent"], body["placement"] = parent, placement @ to_axis
            body["turn"], body["slide"], body["multiplier"] = axis.turn, axis.slide, 1.0
            body["q_index"], body["v_index"] = self.nq, len(self.coordinates)
            body["scalar"], body["armature"] = scalar, joint.drive.armature
            body["run"] = len(axes) if not scalar and axis is axes[0] else 0
            self.body_names.append(axis.name)
            self.body_joints.append(joint)
            if independent:
                self.coordinates.append(axis.name)
                self.nq += scalar
            parent, placement = index, to_axis.T
        if not scalar:
            self.nq += len(axes) + 1  # A quaternion has four numbers for three DoF.
        self.frames[joint.child] = Frame(parent, placement)

    def _couple_followers(self) -> None:
        index_of = {name: index for index, name in enumerate(self.body_names)}
        if len(index_of) < len(self.body_names):
            name = next(n for i, n in enumerate(self.body_names) if index_of[n] != i)
            raise ModelError(f"Two coordinates are called '{name}'. Rename one of their joints.")
        for name, mimic in self.followers.items():
            follower, leader = self.bodies[index_of[name]], self.bodies[index_of[mimic.leader]]
            follower["q_index"], follower["v_index"] = leader["q_index"], leader["v_index"]
            follower["multiplier"], follower["offset"] = mimic.multiplier, mimic.offset


def _axes(joint: Joint) -> list[_Axis]:
    """The joint's degrees of freedom, in the order of v."""
    name = joint.name
    if joint.kind == "fixed":
        return []
    if joint.kind == "prismatic":
        return [_Axis(name, joint.axes[0], 0.0, 1.0)]
    if joint.kind in SCALAR_KINDS:
        return [_Axis(name, joint.axes[0], 1.0, joint.pitch)]
    if joint.kind == "universal":
        return [_Axis(f"{name}/{i + 1}", axis, 1.0, 0.0) for i, axis in enumerate(joint.axes)]
    if joint.kind == "planar":
        x, y, normal = frame_with_z(joint.axes[0]).T
        return [
            _Axis(f"{name}/x", x, 0.0, 1.0),
            _Axis(f"{name}/y", y, 0.0, 1.0),
            _Axis(f"{name}/theta", normal, 1.0, 0.0),
        ]
    twist = [
        _Axis(f"{name}/{part}", np.eye(3)[i % 3], float(i >= 3), float(i < 3))
        for i, part in enumerate(BASE_COORDINATES)
    ]
    return twist if joint.kind == "floating" else twist[3:]
