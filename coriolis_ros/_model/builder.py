"""Builds a description link by link. Every reader goes through the same checks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .description import (
    SCALAR_KINDS,
    Description,
    Drive,
    Joint,
    Link,
    Mimic,
    ModelError,
    unknown_name,
)
from .geometry import Array, transform_from_xyz_rpy
from .inertia import pseudo_inertia
from .shapes import Shape

_AXIS_COUNTS = dict.fromkeys((*SCALAR_KINDS, "planar"), 1) | {
    "universal": 2,
    "spherical": 0,
    "floating": 0,
    "fixed": 0,
}
_LARGEST = 1e15  # keeps every product in the kernels finite
_ZERO = (0.0, 0.0, 0.0)


class DescriptionBuilder:
    """Collects links and joints, in any order, with URDF's conventions."""

    def __init__(self, name: str = "robot") -> None:
        self._name = name
        self._links: list[Link] = []
        self._joints: list[Joint] = []

    def add_link(
        self,
        name: str,
        mass: float = 0.0,
        com: ArrayLike = _ZERO,
        inertia: ArrayLike = _ZERO,
        rpy: ArrayLike = _ZERO,
    ) -> None:
        """Add a link with a mass in kg, and a centre of mass (3,) in m in the link's frame.

        `inertia` is the 3x3 tensor about the centre of mass, or its diagonal, in kg m^2, along the
        link's axes turned by `rpy`. Raises `ModelError` for an invalid value.
        """
        owner = f"Link '{name}'"
        if _finite(owner, "mass", mass, ()) < 0.0:
            raise ModelError(f"{owner} has the negative mass {mass}. Give zero or more.")
        tensor = _finite(owner, "inertia", inertia, (3, 3), (3,))
        if tensor.ndim == 1:
            tensor = np.diag(tensor)
        if np.abs(tensor - tensor.T).max() > 1e-9 * np.abs(tensor).max():
            raise ModelError(
                f"{owner} has an inertia tensor that is not symmetric. Give a symmetric one."
            )
        self._links.append(Link(name, pseudo_inertia(mass, tensor, _pose(owner, com, rpy))))

    def add_joint(
        self,
        name: str,
        kind: str,
        parent: str,
        child: str,
        *,
        xyz: ArrayLike = _ZERO,
        rpy: ArrayLike = _ZERO,
        axis: ArrayLike = (1.0, 0.0, 0.0),
        second_axis: ArrayLike = (0.0, 1.0, 0.0),
        pitch: float = 0.0,
        mimic: tuple[str, float, float] | None = None,
        effort_limit: float = 0.0,
    ) -> None:
        """Add a joint of one of URDF's kinds, or a spherical, universal or helical one.

        A universal joint turns about `axis`, then about `second_axis`. A helical one advances
        `pitch` metres a radian. `mimic` is (leader, multiplier, offset).
        """
        owner = f"Joint '{name}'"
        if kind not in _AXIS_COUNTS:
            raise ModelError(f"{owner}: {unknown_name('joint type', kind, _AXIS_COUNTS)}")
        if _finite(owner, "pitch", pitch, ()) != 0.0 and kind != "helical":
            raise ModelError(f"{owner} has a pitch but is {kind}. Make it helical.")
        if mimic is not None:
            _finite(owner, "mimic multiplier and offset", mimic[1:], (2,))
            if kind not in SCALAR_KINDS:
                raise ModelError(
                    f"{owner} is {kind}, but only a 1-DoF joint can mimic another. Remove the "
                    "mimic."
                )
        axes = tuple(_unit(owner, each) for each in (axis, second_axis)[: _AXIS_COUNTS[kind]])
        origin = _pose(owner, xyz, rpy)
        follows = Mimic(*mimic) if mimic else None
        self._joints.append(
            Joint(name, kind, parent, child, origin, axes, pitch, follows, Drive(effort_limit))
        )


class DetailedBuilder(DescriptionBuilder):
    """For readers of files, which know more of the last link or joint than users need give."""

    def set_shapes(self, shapes: Sequence[Shape]) -> None:
        self._links[-1] = replace(self._links[-1], shapes=tuple(shapes))

    def set_drive(self, drive: Drive) -> None:
        self._joints[-1] = replace(self._joints[-1], drive=drive)

    def describe(self, doubts: Sequence[str]) -> Description:
        return Description(self._name, self._links, self._joints, doubts)


def _finite(owner: str, what: str, value: ArrayLike, *shapes: tuple[int, ...]) -> Array:
    try:
        array = np.asarray(value, dtype=float)
        if array.shape in shapes and (np.abs(array) < _LARGEST).all():
            return array
    except (TypeError, ValueError):
        pass
    raise ModelError(
        f"{owner} has the {what} {value!r}. Give finite numbers below {_LARGEST:g}, "
        f"of shape {' or '.join(map(str, shapes))}."
    )


def _pose(owner: str, xyz: ArrayLike, rpy: ArrayLike) -> Array:
    position = _finite(owner, "position", xyz, (3,))
    return transform_from_xyz_rpy(position, _finite(owner, "rpy", rpy, (3,)))


def _unit(owner: str, axis: ArrayLike) -> Array:
    vector = _finite(owner, "axis", axis, (3,))
    length = float(np.linalg.norm(vector))
    if length < 1e-12:
        raise ModelError(
            f"{owner} moves but has a zero axis. Give it a direction, or make it a fixed joint."
        )
    return vector / length
