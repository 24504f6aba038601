"""Reads the links and joints of a URDF. Geometry is skipped, so meshes are never opened."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element

from .builder import DescriptionBuilder
from .description import MAX_LINKS, Description, ModelError, unknown_name
from .inertia import symmetric
from .source import Source, read_robot

_KINDS = ("revolute", "continuous", "prismatic", "fixed", "planar", "floating")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_TENSOR = ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")


def read_urdf(source: Source, xacro_args: Mapping[str, str] | None = None) -> Description:
    robot = read_robot(source, xacro_args)
    # Direct children only: transmission, gazebo and ros2_control blocks nest the same tags.
    links, joints = robot.findall("link"), robot.findall("joint")
    if max(len(links), len(joints)) > MAX_LINKS:
        raise ModelError(
            f"The description has {len(links)} links and {len(joints)} joints; "
            f"the limit is {MAX_LINKS} of each."
        )
    builder = DescriptionBuilder(robot.get("name", "robot"))
    doubts: list[str] = []
    for element in links:
        _add_link(builder, _Reader(element, doubts))
    for element in joints:
        _add_joint(builder, _Reader(element, doubts))
    return builder.describe(tuple(doubts))


class _Reader:
    """Reads below one <link> or <joint>, and names it in every complaint."""

    def __init__(self, element: Element, doubts: list[str]) -> None:
        self.element = element
        self._doubts = doubts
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
        for attribute in sorted(set(() if origin is None else origin.attrib) - {"xyz", "rpy"}):
            if attribute.startswith("quat") or attribute.lower() in ("xyz", "rpy"):
                raise ModelError(f"{self.owner} has '{attribute}' in <{path}>. Use xyz and rpy.")
            self._doubts.append(f"{self.owner} has '{attribute}' in <{path}>, which is ignored.")
        return self.numbers(path, "xyz", 3, "0 0 0"), self.numbers(path, "rpy", 3, "0 0 0")

    def _refuse_xacro(self, where: str, text: str) -> None:
        if "${" in text or "$(" in text:
            raise ModelError(
                f'{self.owner} has the unexpanded expression "{text}" in its {where}. '
                "Run xacro on the file, or give the path of the .xacro file."
            )


def _add_link(builder: DescriptionBuilder, link: _Reader) -> None:
    inertial = link.find("inertial")
    if inertial is None or len(inertial) == 0:
        builder.add_link(link.name)
        return
    com, rpy = link.pose("inertial/origin")
    mass = link.number("inertial/mass", "value")
    tensor = symmetric([link.number("inertial/inertia", entry) for entry in _TENSOR])
    builder.add_link(link.name, mass, com, tensor, rpy)


def _add_joint(builder: DescriptionBuilder, joint: _Reader) -> None:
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
    unlimited = joint.text("limit", "effort", "0").strip().lower() in ("inf", "infinity")
    builder.add_joint(
        joint.name,
        kind,
        joint.text("parent", "link"),
        joint.text("child", "link"),
        xyz=xyz,
        rpy=rpy,
        axis=joint.numbers("axis", "xyz", 3, "1 0 0") if has_axis else (1.0, 0.0, 0.0),
        mimic=mimic,
        effort_limit=joint.number("limit", "effort", "0") if has_axis and not unlimited else 0.0,
    )
