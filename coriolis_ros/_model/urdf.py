"""Reads the links and joints of a URDF. Meshes are named, but not opened."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np

from .builder import DetailedBuilder
from .couplings import coupling_doubts, declared_couplings
from .description import MAX_LINKS, Description, Drive, ModelError, unknown_name
from .geometry import rotation_from_quaternion, rpy_from_rotation, transform_from_xyz_rpy
from .inertia import symmetric
from .shapes import Shape

_KINDS = ("revolute", "continuous", "prismatic", "fixed", "planar", "floating")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TENSOR = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


def describe_urdf(robot: Element, doubts: list[str]) -> Description:
    # Direct children only: transmission, gazebo and ros2_control blocks nest the same tags.
    links, joints = robot.findall("link"), robot.findall("joint")
    if max(len(links), len(joints)) > MAX_LINKS:
        raise ModelError(
            f"The description has {len(links)} links and {len(joints)} joints; "
            f"the limit is {MAX_LINKS} of each."
        )
    builder = DetailedBuilder(robot.get("name", "robot"))
    has_quaternions = robot.get("version", "1.0").strip() not in ("", "1.0")
    for element in links:
        _add_link(builder, _Reader(element, doubts, has_quaternions))
    for element in joints:
        _add_joint(builder, _Reader(element, doubts, has_quaternions))
    description = builder.describe([*doubts, *coupling_doubts(robot)])
    description.couplings = declared_couplings(robot)
    driven = (x.get("name", "") for x in robot.findall("transmission/joint"))
    description.instrumented = list(dict.fromkeys(driven))
    return description


class _Reader:
    """Reads below one <link> or <joint>, and names it in every complaint."""

    def __init__(self, element: Element, doubts: list[str], has_quaternions: bool) -> None:
        self.element = element
        self._doubts, self._has_quaternions = doubts, has_quaternions
        self.name = element.get("name", "")
        self.owner = f"{element.tag.capitalize()} '{self.name}'"
        if not self.name:
            raise ModelError(f"A <{element.tag}> has no name. Give it one.")
        self._refuse_xacro("name", self.name)

    def find(self, path: str) -> Element | None:
        found = self.element.findall(path)
        doubt = f"{self.owner} has {len(found)} <{path}> elements; the first is used."
        if len(found) > 1 and doubt not in self._doubts:
            self._doubts.append(doubt)
        return found[0] if found else None

    def text(self, path: str, attribute: str, default: str | None = None) -> str:
        element = self.find(path)
        text = default if element is None else element.get(attribute, default)
        if text is None:
            raise ModelError(f"{self.owner} lacks the '{attribute}' of <{path}>. Add it.")
        self._refuse_xacro(f"<{path}> {attribute}", text)
        return text

    def numbers(
        self, path: str, attribute: str, count: int, default: str | None = None
    ) -> list[float]:
        text = self.text(path, attribute, default)
        words = text.split()
        if len(words) == count and all(map(_NUMBER.fullmatch, words)):
            return [float(word) for word in words]
        cure = f"Give {count} finite number{'s, separated by spaces' * (count > 1)}."
        if "," in text:
            cure += " Use a decimal point, and no comma."
        raise ModelError(f'{self.owner} has <{path}> {attribute}="{text}". {cure}')

    def number(self, path: str, attribute: str, default: str | None = None) -> float:
        return self.numbers(path, attribute, 1, default)[0]

    def pose(self, path: str) -> tuple[list[float], list[float]]:
        origin = self.find(path)
        others = set(() if origin is None else origin.attrib) - {"xyz"}
        if "quat_xyzw" in others:
            xyzw = self.numbers(path, "quat_xyzw", 4)
            if "rpy" in others or not self._has_quaternions or not 0.0 < math.hypot(*xyzw) < 1e9:
                raise ModelError(
                    f"{self.owner} has an invalid 'quat_xyzw' in <{path}>. It must not be zero, "
                    "and it cannot be combined with rpy. It also needs version 1.1 in <robot>. "
                    "Correct it, or use rpy alone."
                )
            rpy = rpy_from_rotation(rotation_from_quaternion(xyzw))
            return self.numbers(path, "xyz", 3, "0 0 0"), rpy
        for attribute in sorted(others - {"rpy"}):
            if attribute.startswith("quat") or attribute.lower() in ("xyz", "rpy"):
                raise ModelError(f"{self.owner} has '{attribute}' in <{path}>. Use xyz and rpy.")
            self._doubts.append(f"{self.owner} has '{attribute}' in <{path}>, which is ignored.")
        return self.numbers(path, "xyz", 3, "0 0 0"), self.numbers(path, "rpy", 3, "0 0 0")

    def hint(self, path: str, attribute: str, default: float = 0.0) -> float:
        """A number on which the dynamics do not depend, so that a slip in it is passed over."""
        element = self.element.find(path)
        text = "" if element is None else element.get(attribute, "").strip()
        return float(text) if _NUMBER.fullmatch(text) and abs(float(text)) < 1e9 else default

    def shapes(self) -> Iterator[Shape]:
        for element in self.element:
            if element.tag in ("collision", "visual") and element.find("geometry/*") is not None:
                part = Element(element.tag, name=self.name)
                part.extend(element)
                with contextlib.suppress(ModelError):  # No dynamics depend on it.
                    yield _shape(_Reader(part, [], self._has_quaternions))

    def _refuse_xacro(self, where: str, text: str) -> None:
        if "${" in text or "$(" in text:
            raise ModelError(
                f'{self.owner} has the unexpanded expression "{text}" in its {where}. '
                "Run xacro on the file, or give the path of the .xacro file."
            )


def _shape(part: _Reader) -> Shape:
    geometry = part.element.findall("geometry/*")[0]
    path = f"geometry/{geometry.tag}" if geometry.tag.isalpha() else "unknown"
    if geometry.tag == "mesh":
        size = part.numbers(path, "scale", 3, "1 1 1")
    elif geometry.tag == "box":
        size = [0.5 * side for side in part.numbers(path, "size", 3)]
    else:
        radius, length = part.number(path, "radius"), part.number(path, "length", "0")
        size = [radius, radius, 0.5 * length + radius * (geometry.tag != "cylinder")]
    xyz, rpy = part.pose("origin")
    if not np.abs([*size, *xyz, *rpy]).max() < 1e6:
        raise ModelError("It is too large.")
    pose, collides = transform_from_xyz_rpy(xyz, rpy), part.element.tag == "collision"
    return Shape(geometry.tag, pose, np.array(size), geometry.get("filename", ""), collides)


def _add_link(builder: DetailedBuilder, link: _Reader) -> None:
    inertial = link.find("inertial")
    if inertial is None or len(inertial) == 0:
        builder.add_link(link.name)
    else:
        com, rpy = link.pose("inertial/origin")
        mass = link.number("inertial/mass", "value")
        tensor = symmetric([link.number("inertial/inertia", entry) for entry in _TENSOR])
        builder.add_link(link.name, mass, com, tensor, rpy)
    builder.set_shapes(list(link.shapes()))


def _add_joint(builder: DetailedBuilder, joint: _Reader) -> None:
    kind = joint.element.get("type", "").strip()
    if kind not in _KINDS:
        raise ModelError(f"{joint.owner}: {unknown_name('URDF joint type', kind, _KINDS)}")
    xyz, rpy = joint.pose("origin")
    has_axis = kind not in ("fixed", "floating")
    mimic = None
    if kind != "fixed" and joint.find("mimic") is not None:
        mimic = (
            joint.text("mimic", "joint"),
            joint.number("mimic", "multiplier", "1"),
            joint.number("mimic", "offset", "0"),
        )
    builder.add_joint(
        joint.name,
        kind,
        joint.text("parent", "link"),
        joint.text("child", "link"),
        xyz=xyz,
        rpy=rpy,
        axis=joint.numbers("axis", "xyz", 3, "1 0 0") if has_axis else (1.0, 0.0, 0.0),
        mimic=mimic,
    )
    lower, upper = joint.hint("limit", "lower"), joint.hint("limit", "upper")
    is_limited = lower < upper and kind != "continuous"
    builder.set_drive(
        Drive(
            effort_limit=max(joint.hint("limit", "effort"), 0.0),
            velocity_limit=max(joint.hint("limit", "velocity"), 0.0),
            lower=lower if is_limited else -math.inf,
            upper=upper if is_limited else math.inf,
            viscous=max(joint.hint("dynamics", "damping"), 0.0),
            coulomb=max(joint.hint("dynamics", "friction"), 0.0),
        )
    )
