"""What a URDF declares beyond its tree, and what will be wrong for it."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element


def loop_doubt(what: str) -> str:
    return (
        f"{what} closes a loop, which a tree cannot hold. H, C and g are those of the open tree, "
        "and the loop's forces will read as contact on the joints in it."
    )


def differential_doubt(what: str, joints: list[str]) -> str:
    return (
        f"{what} couples the joints {joints}. Unless the driver reports position and effort at "
        "the joints, not at the motors, their residuals will be wrong; and rotor inertia and "
        "friction are not coupled in the model."
    )


def declared_couplings(robot: Element) -> Iterator[str]:
    tree_joints = {joint.get("name") for joint in robot.findall("joint")}
    for path in ("loop_joint", "constraint", "ball_constraint", "gazebo/joint"):
        for element in robot.findall(path):
            is_tuning = path == "gazebo/joint" and element.find("child") is None
            if not is_tuning and element.get("name") not in tree_joints:
                yield loop_doubt(f"The <{path}> '{element.get('name', '')}'")
    for element in robot.findall("mujoco/equality/*"):
        yield loop_doubt(f"MuJoCo's equality <{element.tag}> '{element.get('name', '')}'")
    for transmission in robot.iter("transmission"):
        joints = [each.get("name", "") for each in transmission if "joint" in each.tag.lower()]
        kind = "".join([transmission.get("type", ""), *transmission.itertext()]).lower()
        if len(joints) > 1 and "simpletransmission" not in kind:
            yield differential_doubt(f"The transmission '{transmission.get('name', '')}'", joints)
