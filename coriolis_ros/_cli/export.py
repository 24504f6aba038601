"""`coriolis export`: the description with a parameter file's inertias and friction."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

from .._logs.files import EXPORT, check_output, replacing
from .._model.description import Description
from .._model.export import source_of, urdf_text
from .._model.rewriting import rewritten
from .._settings.descriptions import named_description, read_source, with_valid_inertias
from .._settings.robot import build_tree, changed_inertias, with_described_drives
from .._settings.settings import JointSettings, Settings
from .recordings import given_settings, note

_JOINT_TERMS_BEYOND_URDF = (
    *("armature", "load_friction", "stiffness", "ripple_sin", "ripple_cos"),
    *("bias", "effort_scale", "position_offset"),
)
_SETTINGS_BEYOND_URDF = ("gravity", "locked_joints", "omitted_links")


def run(options: Namespace) -> None:
    settings, notes = given_settings(options)
    description = named_description(settings)
    if description is None:
        raise ValueError(
            f"The parameter file '{options.params}' names no robot description. Give --urdf FILE."
        )
    description = _whole(description)
    check_output(options.out, [options.params, *description.files], EXPORT)
    build_tree(description, settings)  # It checks every name.
    settings = with_described_drives(with_valid_inertias(settings, description), description)
    inertias = changed_inertias(description, settings)
    friction = {
        name: (terms.viscous, terms.coulomb)
        for name, terms in settings.joints.items()
        if terms.viscous or terms.coulomb or terms.calibrated_speed  # A fit may find none.
    }
    with replacing(options.out) as file:
        file.write(rewritten(description, inertias, friction))
    for text in (*notes, *description.doubts, *_left_behind(description, settings)):
        note(text)
    note(
        f"Wrote '{options.out}', with the inertias of {len(inertias)} links and the friction of "
        f"{len(friction)} joints."
    )


def _whole(description: Description) -> Description:
    """A calibrated file holds a short copy. Its source has the meshes, unless it has changed."""
    whole = read_source(description)
    if whole and urdf_text(whole, source_of(description.text)).strip() == description.text.strip():
        return whole
    if not description.files and "<visual" not in description.text:
        note(
            "The description inside the parameter file has no visual geometry, and no unchanged "
            "source file was found. To keep the meshes and all other elements, give --urdf FILE."
        )
    return description


def _left_behind(description: Description, settings: Settings) -> Iterator[str]:
    if not description.text:
        yield (
            "A URDF that is exported from MJCF has the links, the joints and the limits. Each "
            "shape becomes a box."
        )
    if loops := [*description.loop_names, *settings.loops]:
        yield (
            f"URDF cannot hold the loops {loops}. The export is the open tree, in which every "
            "joint moves freely, so its H is not that of 'independent_joints'."
        )
    if balls := [name for name, joint in description.joints.items() if joint.kind == "spherical"]:
        yield f"URDF has no ball joint, so each of {balls} becomes three hinges."
    for name, terms in settings.joints.items():
        if terms.coupled_joints:
            yield (
                f"URDF cannot hold that the motor of '{name}' also turns with "
                f"{list(terms.coupled_joints)}. Its friction is written as the joint's own."
            )
    for term in _JOINT_TERMS_BEYOND_URDF:
        values = {name: getattr(terms, term) for name, terms in settings.joints.items()}
        usual = getattr(JointSettings(), term)
        if listed := [f"{name} {value:g}" for name, value in values.items() if value != usual]:
            yield f"URDF cannot hold '{term}': {', '.join(listed)}."
    for name in _SETTINGS_BEYOND_URDF:
        if getattr(settings, name) != getattr(Settings(), name):
            yield (
                f"The parameter '{name}' is not applied to the URDF: "
                f"{list(getattr(settings, name))}."
            )
