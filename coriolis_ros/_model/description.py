"""A robot as its author wrote it: named links and joints, checked to form one tree."""

from __future__ import annotations

import copy
import difflib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .constraints import Gearing, Pin
from .geometry import Array
from .shapes import Shape

MAX_LINKS = 10_000
SCALAR_KINDS = ("revolute", "continuous", "prismatic", "helical")


class ModelError(ValueError):
    """A description that cannot be used. The message names the link or joint."""


class ModelWarning(UserWarning):
    """A description that is usable but doubtful. The message names the link or joint."""


def unknown_name(what: str, name: str, valid: Iterable[str]) -> str:
    """The message for a misspelt name: the likely intent, then every valid name."""
    names = list(valid)
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    return f"There is no {what} '{name}'.{hint} Valid names: {', '.join(names) or 'none'}."


@dataclass(frozen=True)
class Mimic:
    """The follower's position is `multiplier * leader + offset`."""

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    inertia: Array  # (4, 4) pseudo-inertia in the link's frame
    shapes: tuple[Shape, ...] = ()

    def outline(self) -> list[Shape]:
        """The shapes that collide, or else those that are drawn. No mesh is among them."""
        solids = [shape for shape in self.shapes if shape.kind != "mesh"]
        return [shape for shape in solids if shape.collides] or solids


@dataclass(frozen=True)
class Drive:
    """What a description says of a joint's motor and range. A limit is 0 where it is unknown."""

    effort_limit: float = 0.0
    velocity_limit: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    viscous: float = 0.0
    coulomb: float = 0.0
    armature: float = 0.0
    stiffness: float = 0.0
    spring_rest: float = 0.0  # the position at which the spring has no force


@dataclass(frozen=True, eq=False)
class Joint:
    name: str
    kind: str
    parent: str
    child: str
    origin: Array  # (4, 4) the joint's frame in the parent link's
    axes: tuple[Array, ...] = ()  # unit vectors; for a universal joint, one for each hinge
    pitch: float = 0.0  # m/rad, helical joints
    mimic: Mimic | None = None
    drive: Drive = Drive()


class Description:
    """Links and joints known to form a tree. `joints` is in depth-first order."""

    def __init__(
        self,
        name: str,
        links: Sequence[Link],
        joints: Sequence[Joint],
        doubts: Sequence[str] = (),
        imu_link: str = "",
    ) -> None:
        if not links:
            raise ModelError(f"Robot '{name}' has no link. If this is xacro, give its path.")
        _refuse_repeats("link", [link.name for link in links])
        _refuse_repeats("joint", [joint.name for joint in joints])
        self.name = name
        self.doubts, self.imu_link = tuple(doubts), imu_link
        self.files: list[Path] = []  # that it was read from, the main one first
        self.gravity: tuple[float, ...] | None = None  # of an MJCF file, if it is not the usual
        self.text = ""  # of a URDF, expanded
        self.pins: tuple[Pin, ...] = ()
        self.gearings: tuple[Gearing, ...] = ()
        self.reference: dict[str, Array] = {}  # positions that show how the loops are assembled
        self.instrumented: list[str] = []  # the joints with a motor, then those with a sensor
        self.couplings: dict[str, dict[str, float]] = {}  # as `coupled_joints`, with the ratios
        self._connect(links, joints)

    def with_parts(self, links: Sequence[Link], joints: Sequence[Joint]) -> Description:
        result = copy.copy(self)
        Description._connect(result, links, joints)
        return result

    def _connect(self, links: Sequence[Link], joints: Sequence[Joint]) -> None:
        self.links = {link.name: link for link in links}
        self.root = self._find_root(joints)
        self.base_joint = self._find_base_joint(joints)
        self.joints = {joint.name: joint for joint in self._depth_first(joints)}

    @property
    def base_link(self) -> str:
        return self.base_joint.child if self.base_joint else self.root

    @property
    def loop_names(self) -> list[str]:
        return list(dict.fromkeys([x.name for x in self.pins] + [x.name for x in self.gearings]))

    def below(self, link: str) -> list[str]:
        """The link, and all that hang on it."""
        links = {link: None}
        for joint in self.joints.values():
            if joint.parent in links:
                links[joint.child] = None
        return list(links)

    def _find_root(self, joints: Sequence[Joint]) -> str:
        joint_above: dict[str, Joint] = {}
        for joint in joints:
            for link in (joint.parent, joint.child):
                if link not in self.links:
                    missing = unknown_name("link", link, self.links)
                    raise ModelError(f"Joint '{joint.name}' names a missing link. {missing}")
            if joint.child in joint_above:
                raise ModelError(
                    f"Link '{joint.child}' is the child of both '{joint_above[joint.child].name}' "
                    f"and '{joint.name}', which closes a loop. Remove one of the two joints, and "
                    "close the loop with the parameter 'loops'."
                )
            joint_above[joint.child] = joint
        roots = [name for name in self.links if name not in joint_above]
        if not roots:
            raise _loop_error(joints)
        if len(roots) > 1:
            raise ModelError(
                f"There are {len(roots)} root links: {', '.join(map(repr, roots[:20]))}. "
                "Connect them with joints, or remove all but one."
            )
        return roots[0]

    def _find_base_joint(self, joints: Sequence[Joint]) -> Joint | None:
        """The first floating joint on the root, or on a massless frame fixed to it."""
        joint_above = {joint.child: joint for joint in joints}
        for joint in joints:
            if joint.kind != "floating":
                continue
            link, seen = joint.parent, set()
            while link != self.root and link not in seen:
                seen.add(link)
                if joint_above[link].kind != "fixed" or self.links[link].inertia.any():
                    break
                link = joint_above[link].parent
            if link == self.root:
                return joint
        return None

    def _depth_first(self, joints: Sequence[Joint]) -> list[Joint]:
        """Siblings keep their written order, except that the floating base comes first."""
        joint_above = {joint.child: joint for joint in joints}
        towards_base = set()
        link = self.base_link
        while link != self.root:
            towards_base.add(joint_above[link])
            link = joint_above[link].parent
        below: dict[str, list[Joint]] = {name: [] for name in self.links}
        for joint in sorted(joints, key=lambda joint: joint not in towards_base):
            below[joint.parent].append(joint)
        ordered, stack = [], below[self.root][::-1]
        while stack:
            ordered.append(stack.pop())
            stack.extend(below[ordered[-1].child][::-1])
        if len(ordered) < len(joints):
            reached = set(ordered)
            raise _loop_error([joint for joint in joints if joint not in reached])
        return ordered


def _refuse_repeats(what: str, names: list[str]) -> None:
    if len(names) > MAX_LINKS:
        raise ModelError(f"The description has {len(names)} {what}s; the limit is {MAX_LINKS}.")
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"The {what} '{name}' is defined {count} times. Rename or remove one.")


def _loop_error(joints: Sequence[Joint]) -> ModelError:
    names = ", ".join(f"'{joint.name}'" for joint in joints[:20])
    return ModelError(
        f"There is a loop among the joints {names}. Remove one of them, and close the loop with "
        "the parameter 'loops'."
    )
