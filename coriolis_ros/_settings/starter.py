"""The settings that a description suggests: feet, IMU and friction."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from .._model.assembly import Assembly
from .._model.description import Description, ModelError
from .._model.doubts import doubts
from .._model.edits import edited
from .._model.hands import gripper_bodies
from .._model.linkage import likely_independent
from .._model.sizes import joint_sizes
from .._model.tree import Tree
from .._model.unitree import recognise
from .feet import bears_torque, is_at_its_joint, is_wheel, likely_feet, rim_of, rounded, tip_of
from .settings import (
    FORMAT_VERSION,
    JOINT_RULES,
    LEGGED_GAIN,
    ContactSettings,
    JointSettings,
    Settings,
)


def starter(tree: Tree) -> tuple[Settings, list[str]]:
    """With the doubts that the user must settle."""
    description = tree.description
    joints = {
        name: JointSettings(armature=drive.armature, viscous=drive.viscous, coulomb=drive.coulomb)
        for name in tree.joint_names
        if name in description.joints
        for drive in [description.joints[name].drive]
        if drive.armature or drive.viscous or drive.coulomb
    }
    for name, ratios in description.couplings.items():
        if {name, *ratios} <= set(tree.joint_names):
            coupling: dict[str, Any] = {
                "coupled_joints": (*ratios,),
                "coupled_ratios": (*ratios.values(),),
            }
            joints[name] = replace(joints.get(name, JointSettings()), **coupling)
    stuck = tuple(name for name, terms in joints.items() if _is_beyond_any_drive(terms))
    joints = {name: terms for name, terms in joints.items() if name not in stuck}
    in_loops = {tree.body_joints[body].name for body in Assembly(tree, ()).bodies}
    unreportable = tuple(
        name
        for name, joint in description.joints.items()
        if joint.kind in ("floating", "spherical") and joint is not description.base_joint
        if name not in in_loops
    )
    guesses = [f"Joint states cannot report '{name}', so it is locked." for name in unreportable]
    guesses += [
        f"The friction or rotor inertia of '{name}' is too large for a real drive, so the joint "
        "is locked."
        for name in stuck
    ]
    if robot := recognise(description):
        hands = tuple(x for x in robot.hand_joints(description) if x in tree.joint_names)
        stuck += tuple(name for name in hands if name not in stuck)
        guesses += [
            "The hands' joints are in 'locked_joints', since the maker's LowState does not report "
            "them. If another topic does, move them to 'unobserved_joints'."
        ] * bool(hands)
    in_hands = (tree.body_names[b] for b in tree.joint_bodies if b in gripper_bodies(tree))
    independent = _likely_independent(description, unreportable + stuck, guesses)
    reported = set(independent or tree.joint_names) - set(stuck)
    fingers = tuple(name for name in in_hands if name in reported)
    with_friction = [name for name, terms in joints.items() if terms.viscous or terms.coulomb]
    guesses += _drive_doubts(tree, reported, with_friction, fingers)
    settings = Settings(
        FORMAT_VERSION, joints=joints, locked_joints=unreportable + stuck, unobserved_joints=fingers
    )
    settings = replace(settings, gravity=description.gravity or settings.gravity)
    settings = replace(settings, independent_joints=independent)
    feet = likely_feet(tree)
    if not (feet or tree.floating_base):
        return settings, guesses

    wheels = [foot for foot in feet if is_wheel(tree, foot)]
    flat = [foot for foot in feet if foot not in wheels and bears_torque(tree, foot)]
    contacts = {}
    for foot in feet:
        if foot in wheels:
            contacts[foot] = rim_of(tree, foot)
            if not contacts[foot].radius:
                guesses.append(
                    f"No collision geometry gives the radius of the wheel '{foot}'. Set "
                    f"'contacts.{foot}.radius'."
                )
        elif foot not in flat and is_at_its_joint(tree, foot, (0.0, 0.0, 0.0)):
            if (tip := tip_of(tree, foot)) is None:
                guesses.append(
                    knee_doubt(foot, "no readable collision geometry shows where the foot is")
                )
            else:
                contacts[foot] = ContactSettings(rounded(tip))
    imu, doubt = _likely_imu(tree)
    settings = replace(settings, contact_frames=tuple(feet), wrench_frames=tuple(flat))
    gain = LEGGED_GAIN if feet else settings.gain
    return replace(
        settings, base="imu", imu_frame=imu, gain=gain, contacts=contacts
    ), guesses + doubt


def _likely_independent(
    description: Description, locked: tuple[str, ...], guesses: list[str]
) -> tuple[str, ...]:
    """None where there is no loop, or it cannot be closed. It adds to `guesses`."""
    if not description.loop_names:
        return ()
    try:
        names = likely_independent(edited(description, dict.fromkeys(locked, 0.0), {}))
    except ModelError as error:
        guesses.append(f"The loops stay open. {error}")
        return ()
    guesses.append(
        f"The description has closed loops, so 'independent_joints' is set to {names}. Check that "
        "the driver reports these joints."
    )
    return tuple(names)


def _is_beyond_any_drive(terms: JointSettings) -> bool:
    """Authors of simulations hold a joint still with such numbers."""
    ranges = {name: JOINT_RULES[name].limits for name in ("armature", "viscous", "coulomb")}
    return any(limits and getattr(terms, name) > limits[1] for name, limits in ranges.items())


def _drive_doubts(
    tree: Tree, reported: set[str], with_friction: list[str], fingers: tuple[str, ...]
) -> list[str]:
    sizes, doubts = zip(tree.joint_names, joint_sizes(tree), strict=True), []
    if with_friction and tree.description.text:
        doubts.append(
            f"The damping and friction of {with_friction} are copied from the URDF, where they "
            "are often a simulator's settings. Remove them if the reported effort lacks them; "
            "`coriolis calibrate` fits the true ones."
        )
    if guessed := [name for name, size in sizes if size.is_guessed and name in reported]:
        doubts.append(
            f"The effort limits of {guessed} are missing or placeholders, so their thresholds are "
            "guessed from the robot's size."
        )
    if fingers:
        doubts.append(
            f"The names {list(fingers)} suggest a gripper, so these joints are in "
            "'unobserved_joints'. A grasp is then not a collision."
        )
    return doubts


def knee_doubt(link: str, why: str) -> str:
    return (
        f"The origin of '{link}' lies at its joint, which cannot measure a force there, and "
        f"{why}. Set 'contacts.{link}.offset' to the foot's position in that link's frame."
    )


def robot_doubts(tree: Tree, settings: Settings) -> list[str]:
    """Those of the description, and those of the settings that were made for it."""
    points = (frame for frame in settings.contact_frames if frame not in settings.wrench_frames)
    return doubts(tree) + [
        knee_doubt(frame, "its leg has no redundant joints")
        for frame in points
        if settings.is_legged
        and not settings.contact(frame).radius
        and len(tree.ancestors(tree.frames[frame].body)) <= 9
        and is_at_its_joint(tree, frame, settings.contact(frame).offset)
    ]


def _likely_imu(tree: Tree) -> tuple[str, list[str]]:
    on_robot = tree.description.below(tree.base_link)
    imus = [name for name in on_robot if re.search(r"(?<![a-z])imu|Imu|IMU", name)]
    on_base = [name for name in imus if tree.frames[name].body == tree.frame(tree.base_link).body]
    if (gyro := tree.description.imu_link) in on_robot:
        return gyro, []
    if len(imus) < 2:
        doubt = f"The gyro's site '{gyro}' is not on the robot. Check 'imu_frame'."
        return "".join(imus), [doubt] * bool(gyro)
    chosen = on_base[0] if len(on_base) == 1 else ""
    return chosen, [f"Each of the links {imus} could be the IMU. Check 'imu_frame' ('{chosen}')."]
