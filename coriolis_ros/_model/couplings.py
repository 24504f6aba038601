"""The couplings and loops that a URDF declares beyond its tree."""

from __future__ import annotations

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element

# Whatever dialect a tag is of, these words in its name say that it constrains the tree.
_CONSTRAINT = re.compile(r"loop|constraint|coupling|bushing|tendon|spring|closed", re.IGNORECASE)


def loop_doubt(what: str) -> str:
    return (
        f"{what} closes a loop or couples joints, and is not read. H, C and g are those of the "
        "open tree, so its forces will appear as contact. To model it, use the parameters 'loops' "
        "and 'independent_joints', or 'coupled_joints'."
    )


def differential_doubt(what: str, joints: list[str]) -> str:
    return (
        f"{what} couples the joints {joints}. The driver must report position and effort at the "
        "joints, and not at the motors. Rotor inertia and friction are coupled in the model only "
        "where 'joints.<name>.coupled_joints' is set."
    )


def coupling_doubts(robot: Element) -> Iterator[str]:
    tree_joints = {joint.get("name") for joint in robot.findall("joint")}
    for element in robot:
        if _CONSTRAINT.search(element.tag):
            yield loop_doubt(f"The <{element.tag}> '{element.get('name', '')}'")
    for element in robot.findall("joint/*"):
        if _CONSTRAINT.search(element.tag):
            yield loop_doubt(f"A joint's <{element.tag}>")
    for element in robot.findall("gazebo/joint"):
        if element.find("child") is not None and element.get("name") not in tree_joints:
            yield loop_doubt(f"The <gazebo/joint> '{element.get('name', '')}'")
    for element in robot.findall("mujoco/equality/*"):
        yield loop_doubt(f"MuJoCo's equality <{element.tag}> '{element.get('name', '')}'")
    for transmission, _, joints in _transmissions(robot):
        names = [each.get("name", "") for each in joints]
        yield differential_doubt(f"The transmission '{transmission.get('name', '')}'", names)


def declared_couplings(robot: Element) -> dict[str, dict[str, float]]:
    """Of the differential and four-bar transmissions of ros_control and ros2_control."""
    couplings = {}
    for _, kind, joints in _transmissions(robot):
        names, reductions = [x.get("name", "") for x in joints], list(map(_reduction, joints))
        if len(joints) != 2 or not all(reductions):
            continue
        if "differentialtransmission" in kind:
            couplings[names[0]] = {names[1]: reductions[1] / reductions[0]}
            couplings[names[1]] = {names[0]: -reductions[0] / reductions[1]}
        elif "fourbarlinkage" in kind:
            couplings[names[1]] = {names[0]: 1.0 / reductions[1]}
    return couplings


def _transmissions(robot: Element) -> Iterator[tuple[Element, str, list[Element]]]:
    """Those of several joints, each with the text that names its kind."""
    for transmission in robot.iter("transmission"):
        joints = [each for each in transmission if "joint" in each.tag.lower()]
        kind = "".join([transmission.get("type", ""), *transmission.itertext()]).lower()
        if len(joints) > 1 and "simpletransmission" not in kind:
            joints.sort(key=lambda each: each.get("role") or each.findtext("role", "").strip())
            yield transmission, kind, joints


def _reduction(joint: Element) -> float:
    """Zero if it is no usable number."""
    text = joint.findtext("mechanical_reduction") or joint.findtext("mechanicalReduction") or "1"
    try:
        return float(text) if 1e-3 < abs(float(text)) < 1e3 else 0.0
    except ValueError:
        return 0.0
