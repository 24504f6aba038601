"""A tree whose loops are closed. Its coordinates are the independent joints."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from .assembly import Assembly, Equation, determined, free_among
from .constraints import Gearing
from .description import SCALAR_KINDS, Description, ModelError, unknown_name
from .edits import resolve_mimics
from .geometry import Array
from .hinges import reference_of, with_hinges
from .tree import Tree


class Cluster(NamedTuple):
    """Equations that share dependent joints, and so are solved together."""

    equations: list[Equation]
    dependent: list[int]  # bodies
    independent: list[int]


class Linkage(Tree):
    """`open` is its spanning tree, which has the same bodies, each with a coordinate."""

    has_loops = True

    def __init__(
        self, description: Description, floating_base: bool, mimic: bool, independent: Sequence[str]
    ) -> None:
        self.assembly = _assembly(description, floating_base, mimic)
        self.open = self.assembly.tree
        vars(self).update(copy.copy(vars(self.open)))
        first, names = 6 * self.floating_base, self.open.joint_names
        for name in independent:
            if name not in names:
                raise ModelError(f"In 'independent_joints': {unknown_name('joint', name, names)}")
        if len(set(independent)) < len(independent):
            raise ModelError(f"'independent_joints' repeats a name: {independent}. Give each once.")
        self.joint_names = list(independent)
        self.joint_bodies = [self.body_names.index(name) for name in independent]
        self.coordinates = self.coordinates[:first] + self.joint_names
        self.nv = len(self.coordinates)
        self.nq = self.nv + self.floating_base
        self.dependent = [i for i in range(first, len(self.bodies)) if i not in self.joint_bodies]
        self.reference = self._regular_pose()
        self.clusters = self._clusters()
        self.columns = [[body] for body in range(first)] + [[] for _ in self.bodies[first:]]
        for row, body in enumerate(self.joint_bodies, first):
            self.columns[body] = [row]
        for _, dependent, drivers in self.clusters:
            for body in dependent:
                self.columns[body] = [self.columns[driver][0] for driver in drivers]

    def neutral(self) -> Array:
        """The reference pose, since the loops may not close at zero."""
        return np.r_[
            self.open.neutral()[: self.nq - len(self.joint_bodies)],
            self.reference[self.joint_bodies],
        ]

    def loop_failure(self, cluster: int) -> str:
        equations, _, drivers = self.clusters[cluster]
        names = " and ".join(dict.fromkeys(f"'{each.constraint.name}'" for each in equations))
        return (
            f"The loop {names} cannot close, or is singular, at this position of "
            f"{[self.body_names[body] for body in drivers]}. Check the zero and the sign of those "
            "joints, and keep them away from the mechanism's dead points."
        )

    def _regular_pose(self) -> Array:
        """By body: the reference pose or, if that is singular, one beside it."""
        x = self.assembly.assembled(reference_of(self))
        if self._problem(x) and (problem := self._problem(x := self.assembly.nudged(x))):
            raise ModelError(f"{problem} A list that works is {_proposal(self.assembly)}.")
        return x

    def _problem(self, x: Array) -> str:
        _, K = self.assembly.linearized(x)
        solved = determined(K, [*self.dependent, *self.joint_bodies])
        if set(self.dependent) - set(solved):
            names = dict.fromkeys(self.body_joints[i].name for i in free_among(K, self.dependent))
            return (
                f"'independent_joints' leaves the joints {list(names)} undetermined. Add those "
                "that the driver reports, and lock any that never moves."
            )
        if extra := [self.body_names[body] for body in solved if body in self.joint_bodies]:
            return (
                f"The joints {extra} of 'independent_joints' are not independent, because the "
                "loops determine them from the others. Remove them."
            )
        return ""

    def _clusters(self) -> list[Cluster]:
        groups: list[tuple[list[Equation], set[int]]] = []
        for equation in self.assembly.equations:
            if own := equation.bodies.intersection(self.dependent):
                joined = [group for group in groups if group[1] & own]
                groups = [group for group in groups if not group[1] & own]
                equations = [each for others, _ in joined for each in others]
                groups.append(([*equations, equation], own.union(*(x for _, x in joined))))
        return [
            Cluster(
                equations,
                sorted(own),
                sorted(set[int]().union(*(x.bodies for x in equations)) - own),
            )
            for equations, own in groups
        ]


def tree_of(
    description: Description, floating_base: bool, mimic: bool, independent: Sequence[str]
) -> Tree:
    if isinstance(independent, str):
        raise ModelError(f"'independent_joints' is '{independent}'. Give a list of joints' names.")
    if len(independent):
        return Linkage(description, floating_base, mimic, list(independent))
    return Tree(description, floating_base, mimic)


def likely_independent(description: Description) -> list[str]:
    """The joints that a driver probably reports. Raises ModelError if the loops cannot close."""
    return _proposal(_assembly(description, False, mimic=True))


def _proposal(assembly: Assembly) -> list[str]:
    tree = assembly.tree
    instrumented, masses = tree.description.instrumented, tree.bodies["inertia"][:, 3, 3]

    def likelihood(body: int) -> tuple[bool, int, bool, bool, float, int]:
        joint = tree.body_joints[body]
        rank = instrumented[::-1].index(joint.name) if joint.name in instrumented else -1
        carried = masses[body : tree.bodies["subtree_end"][body]].sum()
        is_single = joint.kind in SCALAR_KINDS and not joint.mimic
        drive = joint.drive
        return is_single, rank, bool(drive.stiffness), bool(drive.effort_limit), carried, -body

    _, K = assembly.linearized(assembly.nudged(assembly.assembled(reference_of(tree))))
    dependent = determined(K, sorted(assembly.bodies, key=likelihood))
    return [tree.body_names[body] for body in tree.joint_bodies if body not in dependent]


def _assembly(description: Description, floating_base: bool, mimic: bool) -> Assembly:
    """A mimic joint becomes one more equation."""
    gearings = [
        Gearing(name, {name: 1.0}, {x.leader: 1.0}, Polynomial([x.offset, x.multiplier]))
        for name, x in (resolve_mimics(description) if mimic else {}).items()
    ]
    tree = Tree(with_hinges(description, floating_base), floating_base, mimic=False)
    assembly = Assembly(tree, [*description.gearings, *gearings])
    for constraint, _, sides in assembly.equations:
        if (free := np.flatnonzero(sides.any(axis=0) & ~tree.bodies["scalar"])).size:
            raise ModelError(
                f"The loop '{constraint.name}' passes through the floating joint "
                f"'{tree.body_joints[free[0]].name}', which is not supported. Attach that body "
                "with another kind of joint."
            )
    return assembly
