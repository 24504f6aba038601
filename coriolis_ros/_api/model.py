"""The public, immutable face of a robot's tree."""

from __future__ import annotations

import warnings
from collections.abc import Mapping

from .._model.description import ModelWarning
from .._model.doubts import doubts
from .._model.geometry import Array
from .._model.inertia import linear_parameters
from .._model.reading import Source, read_description
from .._model.tree import Tree


class Model:
    """A kinematic tree with inertias. Make one with `Model.from_urdf` or `ModelBuilder`."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    @classmethod
    def from_urdf(
        cls,
        path_or_xml: Source,
        floating_base: bool = False,
        mimic: bool = True,
        *,
        xacro_args: Mapping[str, str] | None = None,
    ) -> Model:
        """Read a URDF, xacro or MJCF file (a path or a `package://` address), or URDF text.

        `floating_base` frees the root link; a root with a floating joint floats in any case.
        With `mimic=False`, followers are coordinates of their own. Raises `ModelError` for an
        unusable description and issues a `ModelWarning` for each doubt.
        """
        return cls(warned(Tree(read_description(path_or_xml, xacro_args), floating_base, mimic)))

    @classmethod
    def from_mjcf(
        cls, path_or_xml: Source, floating_base: bool = False, mimic: bool = True
    ) -> Model:
        """Read an MJCF file or text with MuJoCo's compiler. Its sites become massless links."""
        description = read_description(path_or_xml, mjcf_text=True)
        return cls(warned(Tree(description, floating_base, mimic)))

    @property
    def name(self) -> str:
        return self._tree.description.name

    @property
    def nq(self) -> int:
        return self._tree.nq

    @property
    def nv(self) -> int:
        return self._tree.nv

    @property
    def floating_base(self) -> bool:
        return self._tree.floating_base

    @property
    def base_link(self) -> str:
        return self._tree.base_link

    @property
    def joint_names(self) -> list[str]:
        """The 1-DoF coordinates, in order."""
        return list(self._tree.joint_names)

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
        return self._tree.mass

    @property
    def body_names(self) -> list[str]:
        """The child link of each joint that moves. Its body includes all that is fixed to it."""
        return list(self._tree.moving_links)

    @property
    def inertial_parameters(self) -> Array:
        """(10 bodies,): m, m c, and xx xy yy xz yz zz about the origin of each body's link."""
        return linear_parameters(self._tree.link_inertias()).ravel()

    def neutral(self) -> Array:
        """The q with every joint at zero and every quaternion the identity."""
        return self._tree.neutral()

    def __repr__(self) -> str:
        return f"<Model '{self.name}': nq={self.nq}, nv={self.nv}>"


def warned(tree: Tree) -> Tree:
    """Issues each doubt as a warning, at the line that called the caller."""
    for doubt in doubts(tree):
        warnings.warn(doubt, ModelWarning, stacklevel=3)
    return tree
