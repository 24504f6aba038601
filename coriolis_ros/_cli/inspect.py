"""`coriolis inspect`: what was understood of a description, and what is doubtful."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from .._explanations.sensitivity import sensitivity
from .._logs.files import PARAMETERS, check_output, kind_of, replacing
from .._model.doubts import doubts
from .._model.linkage import tree_of
from .._model.packages import portable_path
from .._model.reading import read_description
from .._model.tree import GROUND, Tree
from .._settings.descriptions import xacro_arguments
from .._settings.robot import build_tree, with_described_drives
from .._settings.starter import starter
from .._settings.writing import settings_text

_DEEPEST_INDENT = 30


def run(options: Namespace) -> None:
    if options.out and kind_of(options.out) == PARAMETERS:
        raise ValueError(
            f"'{options.out}' exists, and may contain your tuning, so it is not overwritten. "
            "Choose another path."
        )
    check_output(options.out, [], PARAMETERS)
    tree = Tree(read_description(options.urdf, xacro_arguments(options.xacro_arg)))
    settings, guesses = starter(tree)
    base = "floating" if tree.floating_base else "fixed unless you set `base`"
    print(f"Robot '{tree.description.name}': total mass {tree.mass:.6g} kg")
    print(f"Base link '{tree.base_link}': {base}")
    print("\nTree:", *_tree_lines(tree), sep="\n  ")
    robot = build_tree(tree.description, settings)
    if settings.independent_joints:
        tree = tree_of(robot.description, False, True, settings.independent_joints)
    coordinates = (f"{index:3} {name}" for index, name in enumerate(tree.coordinates))
    print(f"\nCoordinates (nq = {tree.nq}, nv = {tree.nv}):", *coordinates, sep="\n  ")
    feet = (
        f"{foot} at {list(settings.contact(foot).offset)}" if foot in settings.contacts else foot
        for foot in settings.contact_frames
    )
    print(f"\nLikely feet: {', '.join(feet) or 'none'}")
    if settings.base == "imu":
        print(f"Likely IMU link: {settings.imu_frame or 'the frame_id of its messages'}")
    print(f"\n{sensitivity(robot, with_described_drives(settings, tree.description))}")
    print("\nWarnings:", *(doubts(tree) + guesses or ["none"]), sep="\n  ")
    if options.out:
        settings = replace(
            settings, urdf=portable_path(options.urdf), xacro_args=tuple(options.xacro_arg)
        )
        comment = [
            f"Starter parameters for '{tree.description.name}'. docs/parameters.md lists all "
            "parameters."
        ]
        if settings.base != "fixed":
            comment.append("The feet and the IMU's link are guessed from their names. Check them.")
        if settings.joints:
            comment.append(
                "The friction is copied from the description. `coriolis calibrate` replaces it."
            )
        with replacing(options.out) as file:
            file.write(settings_text(settings, "\n".join([*comment, *guesses])))
        print(f"\nWrote '{options.out}'.")


def _tree_lines(tree: Tree) -> Iterator[str]:
    description = tree.description
    depth = {description.root: 0}

    def label(link: str) -> str:
        mass = description.links[link].inertia[3, 3]
        ground = ", on the ground" if mass and tree.frame(link).body == GROUND else ""
        return f"{link} ({mass:.4g} kg{ground})" if mass else link

    yield label(description.root)
    for joint in description.joints.values():
        depth[joint.child] = depth[joint.parent] + 1
        detail = joint.kind
        if joint.axes:
            detail += f" [{' '.join(f'{part + 0.0:.3g}' for part in joint.axes[0])}]"
        if joint.mimic:
            detail += f", {joint.mimic.multiplier:g} x {joint.mimic.leader} {joint.mimic.offset:+g}"
        indent = "  " * min(depth[joint.child], _DEEPEST_INDENT)
        yield f"{indent}{label(joint.child)} <- {joint.name}: {detail}"
