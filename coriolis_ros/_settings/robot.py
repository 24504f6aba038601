"""The tree that a description and its settings give together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._model import inertia
from .._model.description import SCALAR_KINDS, Description, unknown_name
from .._model.edits import edited, with_loops
from .._model.geometry import Array
from .._model.linkage import tree_of
from .._model.tree import GROUND, Tree
from .descriptions import with_valid_inertias
from .rules import SettingsError
from .settings import JointSettings, Settings

PASSIVE_TERMS = "viscous", "coulomb", "stiffness", "bias"  # that count on a loop's dependent joint


def with_described_drives(settings: Settings, description: Description) -> Settings:
    """An MJCF file's rotors and friction, where the settings give none. A URDF's are not used."""
    if description.text:
        return settings
    joints = dict(settings.joints)
    for name, joint in description.joints.items():
        own, terms = settings.joint(name), ("armature", "viscous", "coulomb")
        changes = {term: getattr(own, term) or getattr(joint.drive, term) for term in terms}
        if settings.independent_joints and joint.drive.stiffness and not own.stiffness:
            preload = joint.drive.stiffness * joint.drive.spring_rest
            changes |= {"stiffness": joint.drive.stiffness, "bias": own.bias + preload}
        if joint.kind in SCALAR_KINDS and any(changes.values()):
            joints[name] = replace(own, **changes)
    return replace(settings, joints=joints)


def build_tree(description: Description, settings: Settings) -> Tree:
    """Checks every name in the settings against the description."""
    settings = with_valid_inertias(settings, description)
    _check_names("locked_joints", "joint", settings.locked_joints, description.joints)
    _check_names("links", "link", settings.links, description.links)
    removable = [
        link for link in description.links if link not in (description.base_link, description.root)
    ]
    _check_names("omitted_links", "link", settings.omitted_links, removable)
    locked = {name: settings.joint(name).locked_position for name in settings.locked_joints}
    if settings.payload_mass and not settings.payload_link:
        raise SettingsError("'payload.mass' is set, but no link carries it. Set 'payload.link'.")
    carriers = [settings.payload_link] * bool(settings.payload_link)
    _check_names("payload.link", "link", carriers, description.links)
    inertias = changed_inertias(description, settings)
    loops = {name: vars(loop) for name, loop in settings.loops.items()}
    robot = edited(with_loops(description, loops), locked, inertias, settings.omitted_links)
    tree = tree_of(robot, settings.base != "fixed", settings.mimic, settings.independent_joints)
    tree.couplings = _couplings(tree, settings)

    frames = settings.contact_frames
    _check_names("payload.link", "link", carriers, robot.links)
    _check_names("contact_frames", "link", frames, robot.links)
    _check_names("wrench_frames", "contact frame", settings.wrench_frames, frames)
    _check_names("contacts", "link", settings.contacts, description.links)
    _check_names("unobserved_joints", "joint", settings.unobserved_joints, tree.joint_names)
    movable = [joint.name for joint in description.joints.values() if joint.kind in SCALAR_KINDS]
    _check_names("joints", "joint", settings.joints, dict.fromkeys(movable + tree.joint_names))
    _check_reportable(tree, settings)
    for follower, mimic in tree.followers.items():
        terms = settings.joint(follower)
        if replace(terms, effort_scale=1.0, locked_position=0.0) != JointSettings():
            raise SettingsError(
                f"'{follower}' mimics '{mimic.leader}', so it accepts only effort_scale. Set its "
                f"other parameters on 'joints.{mimic.leader}'."
            )
    for name in set(tree.body_names) - {*tree.coordinates, *tree.followers}:
        passive = dict.fromkeys((*PASSIVE_TERMS, "armature", "locked_position"), 0.0)
        if replace(settings.joint(name), **passive) != JointSettings():  # type: ignore[arg-type]
            raise SettingsError(
                f"'{name}' is not in 'independent_joints', so it takes only armature, "
                f"{', '.join(PASSIVE_TERMS)}. Remove its other parameters."
            )
    for link in (*frames, *carriers):
        if tree.frame(link).body == GROUND:
            raise SettingsError(
                f"The contact frame or payload link '{link}' is fixed to the ground, so no joint "
                "can measure a force on it. Choose a link that moves."
            )
    return tree


def _couplings(tree: Tree, settings: Settings) -> list[tuple[int, int, float]]:
    names, couplings = tree.joint_names, []
    for motor, terms in enumerate(map(settings.joint, names)):
        setting = f"joints.{names[motor]}.coupled_joints"
        others = [name for name in terms.coupled_joints if name not in settings.locked_joints]
        _check_names(setting, "other joint", others, [x for x in names if x != names[motor]])
        if len(terms.coupled_ratios) != len(terms.coupled_joints):
            raise SettingsError(
                f"'{setting}' has {len(terms.coupled_joints)} entries, and 'coupled_ratios' has "
                f"{len(terms.coupled_ratios)}. Give one ratio for each joint."
            )
        ratios = dict(zip(terms.coupled_joints, terms.coupled_ratios, strict=True))
        couplings += [(motor, names.index(name), ratios[name]) for name in others]
    return couplings


def changed_inertias(description: Description, settings: Settings) -> dict[str, Array]:
    """By link, with the payload."""
    inertias = {link: inertia.from_numbers(numbers) for link, numbers in settings.links.items()}
    if link := settings.payload_link:
        load = inertia.point_mass(settings.payload_mass, settings.payload_com)
        inertias[link] = inertias.get(link, description.links[link].inertia) + load
    return inertias


def _check_names(setting: str, what: str, names: Iterable[str], valid: Iterable[str]) -> None:
    for name in names:
        if name not in valid:
            raise SettingsError(f"In '{setting}': {unknown_name(what, name, valid)}")


def _check_reportable(tree: Tree, settings: Settings) -> None:
    """Joint states carry one number a joint, and the base's sensor covers one floating joint."""
    for body in np.flatnonzero(tree.bodies["run"]):
        name = tree.body_joints[body].name
        if body > 0 or not tree.floating_base:
            raise SettingsError(
                f"Joint states cannot report the floating joint '{name}'. "
                "Add it to 'locked_joints'."
            )
        if settings.base == "fixed":
            raise SettingsError(
                f"The description has the floating joint '{name}', but 'base' is fixed. Set "
                "'base' to imu or odometry, or add the joint to 'locked_joints'."
            )
    if not set(tree.joint_names) - set(settings.unobserved_joints):
        raise SettingsError("No joint is left to observe. Unlock one, or give another description.")
