"""A description as a short URDF that needs no other file."""

from __future__ import annotations

import math
import shlex
from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from .description import Description, Joint, Link
from .geometry import Array, rpy_from_rotation
from .inertia import to_numbers
from .markup import parse


def urdf_text(description: Description, source: Sequence[str] = ()) -> str:
    """Without meshes. A spherical joint, which must be locked in any case, becomes floating.

    `source` is the path of the whole description, and its xacro arguments.
    """
    robot = Element("robot", name=description.name)
    if source:
        robot.set("source", shlex.join(source))
    robot.extend(
        [*map(_link, description.links.values()), *map(_joint, description.joints.values())]
    )
    robot.text = "\n"
    for element in robot:
        element.tail = "\n"
    return tostring(robot, encoding="unicode") + "\n"


def source_of(text: str) -> list[str]:
    """What `urdf_text` was given. Empty for any other text."""
    return shlex.split(parse(text, "The description").get("source", "")) if text else []


def inertial(inertia: Array) -> Element:
    element, numbers = Element("inertial"), to_numbers(inertia)
    _add(element, "origin", xyz=numbers[1:4])
    _add(element, "mass", value=numbers[0])
    entries = zip(("ixx", "ixy", "ixz", "iyy", "iyz", "izz"), numbers[4:], strict=True)
    _add(element, "inertia", **dict(entries))
    return element


def _text(*numbers: float) -> str:
    return " ".join(f"{number + 0.0:.15g}" for number in numbers)


def _add(parent: Element, tag: str, **values: Iterable[float] | float) -> None:
    texts = {k: _text(*v) if isinstance(v, Iterable) else _text(v) for k, v in values.items()}
    SubElement(parent, tag, texts)


def _add_origin(parent: Element, pose: Array) -> None:
    _add(parent, "origin", xyz=pose[:3, 3], rpy=rpy_from_rotation(pose[:3, :3]))


def _link(link: Link) -> Element:
    element = Element("link", name=link.name)
    if link.inertia.any():
        element.append(inertial(link.inertia))
    for shape in link.outline():
        part = SubElement(element, "collision")
        _add_origin(part, shape.placement)
        _add(SubElement(part, "geometry"), "box", size=2.0 * shape.size)
    return element


def _joint(joint: Joint) -> Element:
    drive, kind = joint.drive, "floating" if joint.kind == "spherical" else joint.kind
    element = Element("joint", name=joint.name, type=kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    _add_origin(element, joint.origin)
    if joint.axes:
        _add(element, "axis", xyz=joint.axes[0])
        limits = {"lower": drive.lower, "upper": drive.upper} if math.isfinite(drive.lower) else {}
        _add(element, "limit", effort=drive.effort_limit, velocity=drive.velocity_limit, **limits)
    if mimic := joint.mimic:
        factors = {"multiplier": _text(mimic.multiplier), "offset": _text(mimic.offset)}
        SubElement(element, "mimic", factors, joint=mimic.leader)
    return element
