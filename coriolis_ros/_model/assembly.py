"""The loop equations of a tree in NumPy, to assemble it and to find its freedom at load time.

x has a position for each body, and K is the equations' derivative by x.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .constraints import Gearing, Pin
from .description import ModelError
from .geometry import Array, rotation_about, transform
from .tree import GROUND, Tree

CLOSED = 5e-4  # m by which a loop may stay open, as the rounded numbers of a description leave it
LEVER = 0.1  # m at which an angle counts as much as a length
_NEGLIGIBLE = 1e-4  # m/rad, below which a joint does nothing to close a loop
_REDUNDANT = 2.0 * CLOSED  # m/rad, below which an equation is one only by rounding
_LONGEST_STEP, _MOST_STEPS, _SETTLED = 0.3, 100, 1e-12  # rad, and rad
_NUDGE = 0.1  # rad away from a pose that may be singular


class Equation(NamedTuple):
    constraint: Pin | Gearing
    rows: range
    sides: Array  # (2, bodies): for a pin, 1 on the way to each end; for a gearing, the factors

    @property
    def bodies(self) -> set[int]:
        return set(np.flatnonzero(self.sides.any(axis=0)).tolist())


class Assembly:
    def __init__(self, tree: Tree, gearings: Iterable[Gearing]) -> None:
        self.tree, self.equations, self.count = tree, list[Equation](), 0
        for pin in tree.description.pins:
            ends = (tree.ancestors(tree.frames[link].body) for link in pin.links)
            sides = np.array([np.isin(range(len(tree.bodies)), path) for path in ends])
            self._add(pin, 1 if pin.length else 3, 1.0 * (sides & ~sides.all(axis=0)))
        for gearing in gearings:
            sums = gearing.left, gearing.right
            self._add(
                gearing, 1, np.array([[x.get(n, 0.0) for n in tree.body_names] for x in sums])
            )
        self.bodies = sorted(set[int]().union(*(each.bodies for each in self.equations)))
        self.units = np.where(tree.bodies["turn"] != 0.0, 1.0, LEVER)  # of x, for one radian

    def poses(self, x: Array) -> Array:
        """(bodies + 1, 4, 4). The last is the ground's."""
        poses, z = np.tile(np.eye(4), (len(x) + 1, 1, 1)), np.eye(3)[2]
        for i, body in enumerate(self.tree.bodies):
            motion = transform(rotation_about(z, body["turn"] * x[i]), body["slide"] * x[i] * z)
            poses[i] = poses[body["parent"]] @ body["placement"] @ motion
        return poses

    def ends(self, pin: Pin) -> list[tuple[int, Array]]:
        """The body of each, and the point in that body's frame."""
        frames = zip(map(self.tree.frame, pin.links), pin.points, strict=True)
        return [(body, placement[:3] @ [*point, 1.0]) for (body, placement), point in frames]

    def linearized(self, x: Array) -> tuple[Array, Array]:
        """The gaps in metres, and K."""
        gaps, K, poses = np.zeros(self.count), np.zeros((self.count, len(x))), self.poses(x)
        axes, origins, bodies = poses[:GROUND, :3, 2], poses[:GROUND, :3, 3], self.tree.bodies
        for constraint, rows, sides in self.equations:
            if isinstance(constraint, Gearing):
                (left, right), curve = sides @ x, constraint.polynomial
                gaps[rows] = LEVER * (left - curve(right))
                K[rows] = LEVER * (sides[0] - curve.deriv()(right) * sides[1])
                continue
            points = np.array([poses[i, :3] @ [*point, 1.0] for i, point in self.ends(constraint)])
            turning = np.cross(axes, points[:, None] - origins).transpose(0, 2, 1)
            J = sides[:, None] * (bodies["turn"] * turning + bodies["slide"] * axes.T)
            gap, slope = points[0] - points[1], J[0] - J[1]
            if length := constraint.length:
                gap, slope = (gap @ gap - length**2) / (2.0 * length), gap @ slope / length
            gaps[rows], K[rows] = gap, slope
        return gaps, K

    def assembled(self, x: Array) -> Array:
        """The nearest pose in which the loops are closed."""
        for _ in range(_MOST_STEPS):
            gaps, K = self.linearized(x)
            K *= self.units
            step = np.linalg.solve(K.T @ K + _NEGLIGIBLE**2 * np.eye(len(x)), K.T @ gaps)
            size = np.abs(step).max()
            x = x - self.units * step * _LONGEST_STEP / max(size, _LONGEST_STEP)
            if size < _SETTLED:
                break
        for constraint, rows, _ in self.equations:
            if not (gap := np.abs(gaps[rows]).max()) < CLOSED:
                raise ModelError(
                    f"The loop '{constraint.name}' cannot be closed near the description's "
                    f"reference pose: a gap of {gap:.3g} m remains. Check its links and its "
                    "length, and that no joint in it is locked."
                )
        return x

    def nudged(self, x: Array) -> Array:
        """A closed pose nearby, inside the joints' ranges and towards their middle."""
        lower, upper = np.array([(j.drive.lower, j.drive.upper) for j in self.tree.body_joints]).T
        with np.errstate(invalid="ignore"):
            middles = np.nan_to_num(0.5 * (lower + upper))
        sizes = _NUDGE * self.units * np.random.default_rng(0).uniform(0.5, 1.0, len(x))
        moved = np.clip(x + np.copysign(sizes, middles - x), lower, upper)
        return self.assembled(np.where(np.isin(range(len(x)), self.bodies), moved, x))

    def _add(self, constraint: Pin | Gearing, count: int, sides: Array) -> None:
        self.equations.append(Equation(constraint, range(self.count, self.count + count), sides))
        self.count += count


def determined(K: Array, bodies: Iterable[int]) -> list[int]:
    """Those that the equations can be solved for, with a preference for the first."""
    _, sizes, directions = np.linalg.svd(K, full_matrices=False)
    K = (sizes[:, None] * directions)[sizes > _REDUNDANT]
    basis, chosen = np.zeros((len(K), 0)), []
    for body in bodies:
        new = K[:, body] - basis @ (basis.T @ K[:, body])
        if np.linalg.norm(new) > _NEGLIGIBLE:
            basis = np.column_stack([basis, new / np.linalg.norm(new)])
            chosen.append(body)
    return chosen


def free_among(K: Array, bodies: list[int]) -> list[int]:
    """Those that can move while all other bodies' joints are held."""
    last_of = (determined(K, [*(each for each in bodies if each != body), body]) for body in bodies)
    return [body for body, chosen in zip(bodies, last_of, strict=True) if body not in chosen]
