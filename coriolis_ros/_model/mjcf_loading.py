"""Has MuJoCo compile MJCF text that is already decoded and expanded."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np

from .description import ModelError
from .markup import without_declaration

STAND_IN = 1e-3  # m. No smaller shape is a part of the robot.


def compiled(mujoco: Any, text: str, path: Path | None) -> Any:
    """Includes and meshes are found from `path`."""
    text = without_declaration(text)
    try:
        if path is None:
            return mujoco.MjModel.from_xml_string(text)
        name = str(path.with_name(f"{path.name}.xml"))  # MuJoCo tells the format by the suffix.
        spec = mujoco.MjSpec.from_file(name, include={name: text.encode()})
        _drop_missing_looks(mujoco, spec, path.parent)
        return spec.compile()
    except (ValueError, mujoco.FatalError) as error:
        reason = " ".join(str(error).split())
        raise ModelError(f"MuJoCo cannot compile '{path or 'the text'}': {reason}") from None


def _drop_missing_looks(mujoco: Any, spec: Any, folder: Path) -> None:
    """A missing file matters only if a body's mass is taken from it."""
    for mesh in spec.meshes:
        if _is_missing(spec, folder / spec.meshdir, mesh.file):
            name = mesh.name or Path(mesh.file).stem
            geoms = [geom for geom in spec.geoms if geom.meshname == name]
            if not any(_gives_mass(mujoco, spec, geom) for geom in geoms):
                # Pairs, sensors and tendons may name its geoms, so a speck takes its place.
                mesh.name, mesh.file, mesh.scale = name, "", [1.0, 1.0, 1.0]
                mesh.uservert = (0.5 * STAND_IN * np.eye(4, 3)).ravel().tolist()
    for texture in spec.textures:
        if _is_missing(spec, folder / spec.texturedir, texture.file):
            texture.file, texture.builtin = "", mujoco.mjtBuiltin.mjBUILTIN_FLAT
            texture.width = texture.height = 1


def _is_missing(spec: Any, folder: Path, file: str) -> bool:
    return bool(file) and not (folder / (Path(file).name if spec.strippath else file)).is_file()


def _gives_mass(mujoco: Any, spec: Any, geom: Any) -> bool:
    rule, choices = spec.compiler.inertiafromgeom, mujoco.mjtInertiaFromGeom
    is_asked = rule == choices.mjINERTIAFROMGEOM_TRUE or (
        rule == choices.mjINERTIAFROMGEOM_AUTO and not geom.parent.explicitinertial
    )
    first, last = spec.compiler.inertiagrouprange
    has_mass = (geom.density if math.isnan(geom.mass) else geom.mass) > 0.0
    return bool(is_asked and has_mass and first <= geom.group <= last)
