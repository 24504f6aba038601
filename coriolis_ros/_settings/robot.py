"""The model that a description and its settings give together."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._api.model import Model
from .._model import inertia
from .._model.description import SCALAR_KINDS, Description, unknown_name
from .._model.edits import edited
from .._model.source import Source
from .._model.tree import GROUND, Tree
from .._model.urdf import read_urdf
from .settings import Settings, SettingsError


def xacro_arguments(entries: Iterable[str]) -> dict[str, str]:
    arguments = {}
    for entry in entries:
        name, separator, arguments[name] = entry.partition(":=")
        if not (name and separator):
            raise SettingsError(f"The xacro argument '{entry}' is not of the form name:=value.")
    return arguments


def read_description(settings: Settings, fallback: Source | None = None) -> Description | None:
    """The description that the settings name, else `fallback`, else None."""
    if settings.robot_description:
        return read_urdf(settings.robot_description)
    if settings.urdf:
        return read_urdf(settings.urdf, xacro_arguments(settings.xacro_args))
    return None if fallback is None else read_urdf(fallback)


def build_model(description: Description, settings: Settings) -> Model:
    """Checks every name in the settings against the description."""
    _check_names("locked_joints", "joint", settings.locked_joints, description.joints)
    _check_names("contact_frames", "link", settings.contact_frames, description.links)
    _check_names("wrench_frames", "contact frame", settings.wrench_frames, settings.contact_frames)
    _check_names("links", "link", settings.links, description.links)
    locked = {name: settings.joint(name).locked_position for name in settings.locked_joints}
    inertias = {link: inertia.from_numbers(numbers) for link, numbers in settings.links.items()}
    model = Model(
        Tree(edited(description, locked, inertias), settings.base != "fixed", settings.mimic)
    )

    movable = [joint.name for joint in description.joints.values() if joint.kind in SCALAR_KINDS]
    _check_names("joints", "joint", settings.joints, dict.fromkeys(movable + model.joint_names))
    _check_reportable(model, settings)
    for follower, mimic in model._tree.followers.items():
        terms = settings.joint(follower)
        if any((terms.armature, terms.viscous, terms.coulomb, terms.bias, terms.threshold)):
            raise SettingsError(
                f"'{follower}' mimics '{mimic.leader}', and takes only an effort_scale. "
                f"Set its other terms on 'joints.{mimic.leader}'."
            )
    for frame in settings.contact_frames:
        if model._tree.frame(frame).body == GROUND:
            raise SettingsError(
                f"The contact frame '{frame}' is fixed to the ground, so no joint feels it. "
                "Choose a link that moves."
            )
    return model


def _check_names(setting: str, what: str, names: Iterable[str], valid: Iterable[str]) -> None:
    for name in names:
        if name not in valid:
            raise SettingsError(f"In '{setting}': {unknown_name(what, name, valid)}")


def _check_reportable(model: Model, settings: Settings) -> None:
    """Joint states carry one number a joint, and the base's sensor covers one floating joint."""
    tree = model._tree
    for body in np.flatnonzero(tree.bodies["run"]):
        name = tree.body_joints[body].name
        if body > 0 or not model.floating_base:
            raise SettingsError(
                f"Joint states cannot report the floating joint '{name}'. "
                "Add it to 'locked_joints'."
            )
        if settings.base == "fixed":
            raise SettingsError(
                f"The description floats on the joint '{name}', but 'base' is fixed. "
                "Set 'base' to imu or odometry, or add the joint to 'locked_joints'."
            )
    if not model.joint_names:
        raise SettingsError("No joint is left to observe. Unlock one, or give another description.")
