"""The public, immutable face of a robot's tree."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._dynamics.manifold import Manifold, integrated, subtracted
from .._model.description import ModelWarning
from .._model.doubts import doubts
from .._model.edits import with_loops
from .._model.geometry import Array
from .._model.inertia import linear_parameters
from .._model.linkage import tree_of
from .._model.reading import Source, read_description
from .._model.tree import Tree
from .checks import checked, zero_quaternion


class Model:
    """A robot's links, joints and inertias. Make one with `from_urdf` or `ModelBuilder`."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._manifold = tree, Manifold(tree)

    @classmethod
    def from_urdf(
        cls,
        path_or_xml: Source,
        floating_base: bool = False,
        mimic: bool = True,
        *,
        xacro_args: Mapping[str, str] | None = None,
        independent_joints: Sequence[str] = (),
        loops: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> Model:
        """Read a URDF, xacro or MJCF file. Each suspicious part issues a `ModelWarning`.

        Args:
            path_or_xml: A path, a `package://` address, or the text of a URDF.
            floating_base: Whether the root link is free. With a floating joint it always is.
            mimic: With False, each mimic joint is a coordinate of its own.
            xacro_args: The arguments of a xacro file, by name.
            independent_joints: With closed loops, the joints that become the coordinates.
            loops: By name, a loop's two `links`, whose origins coincide or, with a `length` in m,
                are joined by a massless rod.

        Raises:
            ModelError: The description or one of these arguments cannot be used.
        """
        description = with_loops(read_description(path_or_xml, xacro_args), loops or {})
        return cls(warned(tree_of(description, floating_base, mimic, independent_joints)))

    @classmethod
    def from_mjcf(
        cls,
        path_or_xml: Source,
        floating_base: bool = False,
        mimic: bool = True,
        *,
        independent_joints: Sequence[str] = (),
    ) -> Model:
        """Read an MJCF file or text with MuJoCo's compiler. Its sites become massless links.

        The arguments and errors are those of `from_urdf`. The file's equalities are its loops.
        """
        description = read_description(path_or_xml, mjcf_text=True)
        return cls(warned(tree_of(description, floating_base, mimic, independent_joints)))

    @property
    def name(self) -> str:
        """The robot's name in its description."""
        return self._tree.description.name

    @property
    def nq(self) -> int:
        """The length of the position q."""
        return self._tree.nq

    @property
    def nv(self) -> int:
        """The length of the velocity v."""
        return self._tree.nv

    @property
    def floating_base(self) -> bool:
        """Whether q starts with the base's position and quaternion."""
        return self._tree.floating_base

    @property
    def base_link(self) -> str:
        """The root link, or the child of the root's floating joint."""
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
        """All links, including fixed ones. Each is a frame for `Dynamics`."""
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
        """(nq,): the zero position. With closed loops, it is the description's reference pose."""
        return self._tree.neutral()

    def integrate(self, q: ArrayLike, step: ArrayLike) -> Array:
        """(nq,): the position that is reached from q (nq,) by a step (nv,), such as `v * dt`.

        Raises `ValueError` for a wrong shape, a number that is not finite, or a zero quaternion.
        """
        result: Array | None = integrated.unchecked(self._manifold, q, step)
        if result is None:
            arrays = checked("q", q, self.nq), checked("step", step, self.nv)
            if (result := integrated.unchecked(self._manifold, *arrays)) is None:
                raise zero_quaternion("q")
        return result

    def difference(self, q0: ArrayLike, q1: ArrayLike) -> Array:
        """(nv,): the step from q0 (nq,) to q1. It inverts `integrate`, and has its errors."""
        result: Array | None = subtracted.unchecked(self._manifold, q0, q1)
        if result is None:
            arrays = checked("q0", q0, self.nq), checked("q1", q1, self.nq)
            if (result := subtracted.unchecked(self._manifold, *arrays)) is None:
                raise zero_quaternion("q0 or q1")
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._tree,)

    def __repr__(self) -> str:
        return f"<Model '{self.name}': nq={self.nq}, nv={self.nv}>"


def warned(tree: Tree) -> Tree:
    """Issues each doubt as a warning, at the line that called the caller."""
    for doubt in doubts(tree):
        warnings.warn(doubt, ModelWarning, stacklevel=3)
    return tree
