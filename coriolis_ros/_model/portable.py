"""Makes a URDF mean to Pinocchio and MuJoCo what it means to us."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from .description import Description, Joint, Link
from .geometry import Array
from .inertia import symmetric, to_numbers

_UNLIMITED = "1000"  # for a limit that is not known. Our own reader takes it for a placeholder.
_SPECK = 1e-10  # kg and kg m², which MuJoCo accepts and which changes no result


def without_balls(description: Description) -> Description:
    """URDF has no ball joint, so each becomes three hinges."""
    links, joints = list(description.links.values()), []
    for joint in description.joints.values():
        if joint.kind != "spherical":
            joints.append(joint)
            continue
        names = [f"{joint.name}_{axis}" for axis in "xyz"]
        chain = [joint.parent, f"{names[0]}_link", f"{names[1]}_link", joint.child]
        links += [Link(name, np.zeros((4, 4))) for name in chain[1:3]]
        for k, axis in enumerate(np.eye(3)):
            origin = np.eye(4) if k else joint.origin
            joints.append(Joint(names[k], "continuous", chain[k], chain[k + 1], origin, (axis,)))
    return description.with_parts(links, joints)


def solid_inertias(description: Description, changed: dict[str, Array]) -> dict[str, Array]:
    """`changed`, and more. MuJoCo refuses a point mass, and a moving body without mass."""
    inertias = {name: link.inertia for name, link in description.links.items()} | changed
    welded = {name: inertia[3, 3] for name, inertia in inertias.items()}
    for joint in reversed(description.joints.values()):
        welded[joint.parent] += welded[joint.child] * (joint.kind == "fixed")
    moving = {joint.child for joint in description.joints.values() if joint.kind != "fixed"}
    for name, inertia in inertias.items():
        least_moment = np.linalg.eigvalsh(symmetric(to_numbers(inertia)[4:]))[0]
        is_point = inertia[3, 3] > 0.0 and abs(least_moment) < _SPECK
        if is_point or (name in moving and not welded[name]):
            changed = changed | {name: inertia + _SPECK * np.eye(4)}
    return changed


def free_limits(element: Element, joint: Joint) -> None:
    """urdfdom holds a joint at zero where its range, speed or effort is missing or zero."""
    if joint.kind not in ("revolute", "continuous", "prismatic"):
        return
    drive, limit = joint.drive, element.find("limit")
    if joint.kind != "prismatic" and math.isinf(drive.lower):
        element.set("type", "continuous")
        if limit is None:
            return
    limit = SubElement(element, "limit") if limit is None else limit
    if joint.kind == "prismatic" and math.isinf(drive.lower):
        limit.attrib |= {"lower": f"-{_UNLIMITED}", "upper": _UNLIMITED}
    elif math.isinf(drive.lower) and limit.get("lower") == limit.get("upper"):
        limit.attrib = {name: x for name, x in limit.items() if name not in ("lower", "upper")}
    for name, value in (("effort", drive.effort_limit), ("velocity", drive.velocity_limit)):
        if not value:
            limit.set(name, _UNLIMITED)
