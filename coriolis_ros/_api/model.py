"""The public, immutable face of a robot's tree."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

import numpy as np

from .._model.description import Description, ModelError, ModelWarning, unknown_name
from .._model.edits import resolve_mimics
from .._model.geometry import Array
from .._model.inertia import why_impossible
from .._model.source import Source
from .._model.tree import GROUND, Frame, Tree
from .._model.urdf import read_urdf


class Model:
    """A kinematic tree with inertias. Make one with `Model.from_urdf` or `ModelBuilder`."""

    def __init__(self, description: Description, floating_base: bool, mimic: bool) -> None:
        self._description = description
        self._floating_base = bool(floating_base) or description.base_joint is not None
        self._tree = Tree(description, floating_base, resolve_mimics(description) if mimic else {})

    @classmethod
    def from_urdf(
        cls,
        path_or_xml: Source,
        floating_base: bool = False,
        mimic: bool = True,
        *,
        xacro_args: Mapping[str, str] | None = None,
    ) -> Model:
        """Read a URDF or xacro file (a path or a `package://` address), or URDF text.

        `floating_base` frees the root link; a root with a floating joint floats in any case.
        With `mimic=False`, followers are coordinates of their own. Raises `ModelError` for an
        unusable description and issues a `ModelWarning` for each doubt.
        """
        return cls(read_urdf(path_or_xml, xacro_args), floating_base, mimic)._warned()

    @property
    def name(self) -> str:
        return self._description.name

    @property
    def nq(self) -> int:
        return self._tree.nq

    @property
    def nv(self) -> int:
        return len(self._tree.coordinates)

    @property
    def floating_base(self) -> bool:
        return self._floating_base

    @property
    def base_link(self) -> str:
        return self._description.base_link

    @property
    def joint_names(self) -> list[str]:
        """The 1-DoF coordinates, in order."""
        return [self._tree.body_names[body] for body in self._joint_bodies()]

    @property
    def coordinate_names(self) -> list[str]:
        """A name for each entry of v: the rows of every matrix."""
        return list(self._tree.coordinates)

    @property
    def link_names(self) -> list[str]:
        return list(self._tree.frames)

    @property
    def mass(self) -> float:
        """The mass of all links, moving or not, in kg."""
        return float(sum(link.inertia[3, 3] for link in self._description.links.values()))

    def neutral(self) -> Array:
        """The q with every joint at zero and every quaternion the identity."""
        q = np.zeros(self.nq)
        first = self._tree.bodies[self._tree.bodies["run"] > 0]
        q[first["q_index"] + first["run"]] = 1.0
        return q

    def __repr__(self) -> str:
        return f"<Model '{self.name}': nq={self.nq}, nv={self.nv}>"

    def _joint_bodies(self) -> list[int]:
        """The body of each of `joint_names`."""
        tree = self._tree
        scalar = np.flatnonzero(tree.bodies["scalar"]).tolist()
        return [body for body in scalar if tree.body_names[body] not in tree.followers]

    def _frame(self, link: str) -> Frame:
        if link not in self._tree.frames:
            raise ModelError(unknown_name("link", link, self._tree.frames))
        return self._tree.frames[link]

    def _doubts(self) -> list[str]:
        description, tree = self._description, self._tree
        doubts = list(description.doubts)
        for name, link in description.links.items():
            if reason := why_impossible(link.inertia):
                doubts.append(f"Link '{name}' has an impossible inertia: {reason}.")
        has_inertia = np.abs(tree.bodies["inertia"]).sum(axis=(1, 2))
        moves_inertia = {
            int(body["v_index"])
            for index, body in enumerate(tree.bodies)
            if has_inertia[index : body["subtree_end"]].any()
        }
        doubts += [
            f"Joint '{name}' moves no mass, so H is singular."
            for index, name in enumerate(tree.coordinates)
            if index not in moves_inertia
        ]
        if self.floating_base:
            doubts += [
                f"Joint '{tree.body_joints[index].name}' hangs on the ground, not on the "
                f"floating base '{self.base_link}'."
                for index in np.flatnonzero(tree.bodies["parent"] == GROUND)[1:]
            ]
        return doubts

    def _warned(self) -> Model:
        for doubt in self._doubts():
            warnings.warn(doubt, ModelWarning, stacklevel=3)
        return self
