"""Which joints feel which contact frames, in the arrays that `forces` works on."""

from __future__ import annotations

import numpy as np

from .._compiler.lanes import padded
from .._compiler.state import Floats, Floats2, Floats3, Ints, Ints2, State
from .._model.geometry import rotation_about, transform
from .._model.sizes import EARTH_GRAVITY, moving_mass
from .._model.tree import Tree
from .._settings.settings import Settings

_DEFAULT_LENGTH = 0.3  # m, where no limb gives one
_ANY_WEIGHT = 100.0  # N, for a description without mass
_Z, _ANY_ANGLE, _NO_LEVER = np.array([0.0, 0.0, 1.0]), 0.7, 1e-3  # rad, m
# The prior, as standard deviations.
_FORCE = 5.0  # of the robot's weight: so wide that it decides only what no row can
_WIDE_LEVER = 0.5  # of a limb's length, at which such a force gives a torque
_SOLE_LEVER = 0.01  # the same for a leg with too few joints, where the size of a sole must decide
_PUSH = 2.0  # of the weight, on the trunk; and at a limb's length, for its torque


class Limbs(State):
    """Frames that share a joint make one limb, whose wrenches are solved for together.

    A limb's unknowns are its frames' forces and torques, and its columns are its joints. The limbs
    lie side by side in the last axis of every array, padded alike, so that lanes solve them all.
    """

    count: int
    unknowns: int  # of the limb with the most
    rows: Ints2  # (columns, padded limbs): the residual's row, or -1
    column: Ints  # (nv,) each joint's place in its limb, or -1
    inverse_spread: Floats3  # (unknowns, 1, padded limbs): one over the prior's deviation
    push_variance: Floats  # (6,)
    bear_the_base: bool
    length: float  # of a typical limb, m
    weight: float  # of the robot, N
    # By frame.
    limb: Ints
    first_unknown: Ints
    components: Ints  # 3 or 6
    link: Ints  # its number in the workspace
    body: Ints
    point: Floats2  # (frames, 3) in that body's frame
    radius: Floats  # of a wheel, else 0

    def __init__(self, tree: Tree, settings: Settings) -> None:
        frames = self.frames = settings.contact_frames
        placed, terms = list(map(tree.frame, frames)), list(map(settings.contact, frames))
        points = [
            x.placement[:3] @ [*each.offset, 1.0] for x, each in zip(placed, terms, strict=True)
        ]
        self.link = np.array([list(tree.frames).index(frame) for frame in frames], int)
        self.body = np.array([each.body for each in placed], int)
        self.point, self.radius = np.reshape(points, (-1, 3)), np.array([x.radius for x in terms])
        self.components = np.array([6 if n in settings.wrench_frames else 3 for n in frames], int)
        self.chains = [
            [b for b in tree.ancestors(i) if tree.bodies["scalar"][b]] for i in self.body
        ]
        self.joint_rows = list(map(tree.rows, self.chains))
        lengths = [_length(tree, *each) for each in zip(self.chains, points, strict=True)]
        self.lengths, self.length = lengths, float(np.mean(lengths or _DEFAULT_LENGTH))
        self.seen = [
            min(directions_seen(tree, chain, point), len(rows))
            for chain, point, rows in zip(self.chains, points, self.joint_rows, strict=True)
        ]
        self.weight = EARTH_GRAVITY * moving_mass(tree) or _ANY_WEIGHT
        self.force_spread = _FORCE * self.weight
        self.bear_the_base = settings.is_legged
        self.push_variance = (_PUSH * self.weight * np.repeat([1.0, self.length], 3)) ** 2
        self._group(tree)
        self._set_prior()

    def spreads(self, frame: int) -> Floats:
        """The prior's standard deviation for each component of that frame's wrench."""
        has_blind_sole = (
            self.bear_the_base and 0 < len(self.joint_rows[frame]) < self.components[frame]
        )
        lever = (_SOLE_LEVER if has_blind_sole else _WIDE_LEVER) * self.lengths[frame]
        return self.force_spread * np.repeat([1.0, lever], 3)[: self.components[frame]]

    def _group(self, tree: Tree) -> None:
        groups = _sharing(list(map(set, self.joint_rows)))
        self.count, lanes = len(groups), padded(len(groups))
        self.rows = np.full((max((len(rows) for _, rows in groups), default=0), lanes), -1)
        self.column = np.full(tree.nv, -1)
        self.limb, self.first_unknown = np.zeros((2, len(self.frames)), int)
        for limb, (members, rows) in enumerate(groups):
            self.rows[: len(rows), limb] = sorted(rows)
            self.column[sorted(rows)] = range(len(rows))
            ends = np.cumsum(self.components[members])
            self.limb[members], self.first_unknown[members] = limb, ends - self.components[members]
            self.unknowns = max(self.unknowns, ends[-1])

    def _set_prior(self) -> None:
        self.inverse_spread = np.ones((self.unknowns, 1, self.rows.shape[1]))
        for frame, (limb, start) in enumerate(zip(self.limb, self.first_unknown, strict=True)):
            spreads = self.spreads(frame)
            self.inverse_spread[start : start + len(spreads), 0, limb] = 1.0 / spreads


def _sharing(rows_by_frame: list[set[int]]) -> list[tuple[list[int], set[int]]]:
    """The frames and the rows of each limb."""
    groups: list[tuple[list[int], set[int]]] = []
    for frame, rows in enumerate(rows_by_frame):
        joined = [group for group in groups if group[1] & rows]
        members = [*(member for others, _ in joined for member in others), frame]
        groups = [group for group in groups if group not in joined]
        groups.append((members, rows.union(*(others for _, others in joined))))
    return groups


def directions_seen(tree: Tree, chain: list[int], point: Floats) -> int:
    """How many directions of a force at that point these joints can feel, in a general posture."""
    pose, axes = np.eye(4), []
    for body in tree.bodies[chain[::-1]]:
        pose = pose @ body["placement"] @ transform(rotation_about(_Z, _ANY_ANGLE * body["turn"]))
        axes.append((pose[:3, 2], pose[:3, 3], body["turn"], body["slide"]))
    place = pose[:3] @ [*point, 1.0]
    levers = [turn * np.cross(z, place - origin) + slide * z for z, origin, turn, slide in axes]
    return int(np.linalg.matrix_rank(np.reshape(levers, (-1, 3)), _NO_LEVER)) if chain else 0


def _length(tree: Tree, chain: list[int], point: Floats) -> float:
    if not chain:
        return _DEFAULT_LENGTH
    offsets = [point, *tree.bodies["placement"][chain[:-1], :3, 3]]
    return float(np.linalg.norm(offsets, axis=1).sum()) or _DEFAULT_LENGTH
