"""`coriolis inspect`: what was understood of a description, and what is doubtful."""

from __future__ import annotations

import re
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace

from .._api.model import Model
from .._logs.files import replacing
from .._model.doubts import doubts
from .._model.source import portable_path
from .._model.tree import GROUND, Tree
from .._model.urdf import read_urdf
from .._settings.parameter_file import settings_text
from .._settings.robot import xacro_arguments
from .._settings.settings import Settings

_FOOT = re.compile(r"foot|feet|sole|toe|paw|ankle", re.IGNORECASE)
_LEG = re.compile(r"leg|knee|calf|shank|shin|hip|thigh", re.IGNORECASE)
_SENSOR = re.compile(r"imu|sensor", re.IGNORECASE)
_DEEPEST_INDENT = 30


def run(options: Namespace) -> None:
    model = Model(Tree(read_urdf(options.urdf, xacro_arguments(options.xacro_arg)), False, True))
    feet = likely_feet(model)
    base = "floating" if model.floating_base else "fixed unless you set `base`"
    print(f"Robot '{model.name}': total mass {model.mass:.6g} kg")
    print(f"Base link '{model.base_link}': {base}")
    print("\nTree:", *_tree_lines(model), sep="\n  ")
    coordinates = (f"{index:3} {name}" for index, name in enumerate(model.coordinate_names))
    print(f"\nCoordinates (nq = {model.nq}, nv = {model.nv}):", *coordinates, sep="\n  ")
    print(f"\nLikely feet: {', '.join(feet) or 'none'}")
    print("\nDoubts:", *(doubts(model._tree) or ["none"]), sep="\n  ")
    if options.out:
        if options.out.is_file():
            raise ValueError(f"'{options.out}' exists, and may hold tuning. Choose another path.")
        settings = Settings(urdf=portable_path(options.urdf), xacro_args=tuple(options.xacro_arg))
        comment = f"A start for '{model.name}'. docs/ros-interface.md lists all parameters."
        if feet or model.floating_base:
            settings = _for_legs(settings, model, feet)
            comment += "\nThe feet and the IMU's link are guessed from their names: check them."
        with replacing(options.out) as file:
            file.write(settings_text(settings, comment))
        print(f"\nWrote '{options.out}'.")


def likely_feet(model: Model) -> list[str]:
    """One link at the end of each limb whose names sound like a leg's."""
    tree = model._tree
    limb_ends = {body for body, end in enumerate(tree.bodies["subtree_end"]) if end == body + 1}
    feet = []
    for body in sorted(limb_ends):
        links = [name for name, frame in tree.frames.items() if frame.body == body]
        named = [name for name in links if _FOOT.search(name) and not _SENSOR.search(name)]
        if named or any(map(_LEG.search, [*links, tree.body_names[body]])):
            reach = {name: float((tree.frames[name].placement[:3, 3] ** 2).sum()) for name in links}
            feet.append(max(named or links, key=reach.__getitem__))
    return feet if len(feet) > 1 else []


def _for_legs(settings: Settings, model: Model, feet: list[str]) -> Settings:
    tree, base = model._tree, model._tree.frame(model.base_link).body
    imus = [n for n, frame in tree.frames.items() if frame.body == base and "imu" in n.lower()]
    first = 6 * model.floating_base
    flat = [foot for foot in feet if len(tree.ancestors(tree.frames[foot].body)) - first >= 5]
    return replace(
        settings,
        base="imu",
        imu_frame=imus[0] if len(imus) == 1 else "",
        gain=300.0,
        contact_frames=tuple(feet),
        wrench_frames=tuple(flat),
    )


def _tree_lines(model: Model) -> Iterator[str]:
    description = model._tree.description
    depth = {description.root: 0}

    def label(link: str) -> str:
        mass = description.links[link].inertia[3, 3]
        ground = ", on the ground" if mass and model._tree.frame(link).body == GROUND else ""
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
