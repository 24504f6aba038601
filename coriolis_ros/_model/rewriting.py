"""A URDF with other inertias and friction, and all else as its author wrote it."""

from __future__ import annotations

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, indent, tostring

from .description import Description
from .export import inertial, urdf_text
from .geometry import Array
from .markup import parse
from .portable import free_limits, solid_inertias, without_balls

MARK = "Exported by coriolis_ros"
_COMMENT = re.compile(r"(?s)<!--.*?-->")
_OPENING = re.compile(r"(?s)(?:\s|<!--.*?-->|<\?.*?\?>)*")  # what stands before <robot>


def rewritten(
    description: Description,
    inertias: dict[str, Array],
    friction: Mapping[str, tuple[float, float]],
) -> str:
    """`friction` is viscous, then Coulomb, by joint."""
    description = without_balls(description)
    text, inertias = (
        description.text or urdf_text(description),
        solid_inertias(description, inertias),
    )
    robot = parse(text, "The description", comments=True)
    for link in robot.findall("link"):
        if (name := link.get("name", "")) in inertias:
            _put(link, inertial(inertias[name]))
    for joint in robot.findall("joint"):
        free_limits(joint, description.joints[name := joint.get("name", "")])
        if name in friction:
            old, (viscous, coulomb) = joint.find("dynamics"), friction[name]
            kept = {} if old is None else old.attrib
            _put(joint, Element("dynamics", kept, damping=f"{viscous:g}", friction=f"{coulomb:g}"))
    lines = ['<?xml version="1.0" encoding="utf-8"?>', f"<!-- {MARK}. -->", *_heading(text)]
    return "\n".join([*lines, tostring(robot, encoding="unicode"), ""])


def _heading(text: str) -> list[str]:
    """The comments before <robot>, which often hold its licence."""
    opening = _OPENING.match(text.lstrip("\ufeff"))
    comments = _COMMENT.findall(opening[0] if opening else "")
    return [each for each in comments if MARK not in each and "--" not in each[4:-3]]


def _put(parent: Element, new: Element) -> None:
    """In the place of the element with its tag, or else first."""
    margin, old = parent.text or "", parent.find(new.tag)
    indent(new, level=len(margin.rpartition("\n")[2]) // 2)
    if old is None:
        new.tail = margin
        parent.insert(0, new)
    else:
        new.tail = old.tail
        parent[list(parent).index(old)] = new
