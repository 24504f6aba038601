"""Which joints feel which contact frames, in the arrays that `contacts` works on."""

from __future__ import annotations

import numpy as np

from .._compiler.lanes import WIDTH
from .._compiler.state import Floats, Floats2, Ints, Ints2, State
from .._model.tree import Tree
from .._settings.settings import Settings

_DEFAULT_LENGTH = 0.3  # m, where no limb gives one


class Limbs(State):
    """Frames that share a joint make one limb, whose wrenches are solved for together.

    A limb's unknowns are its frames' forces and torques, and its columns are its joints. The limbs
    lie side by side in the last axis of every array, padded alike, so that lanes solve them all.
    """

    count: int
    unknowns: int  # of the limb with the most
    damping: Floats  # (padded limbs,)
    rows: Ints2  # (columns, padded limbs): the residual's row, or -1
    weights: Floats  # (nv,) they turn every row into a torque
    length: float  # of a typical limb, m
    # By frame.
    limb: Ints
    first_unknown: Ints
    components: Ints  # 3 or 6
    body: Ints
    point: Floats2  # in that body's frame
    lever: Floats  # the length by which its torques are scaled to forces
    column: Ints  # (nv,) each joint's place in its limb, or -1

    def __init__(self, tree: Tree, settings: Settings) -> None:
        frames = self.frames = settings.contact_frames
        placed = [tree.frame(frame) for frame in frames]
        self.offsets = [settings.offsets.get(frame, (0.0, 0.0, 0.0)) for frame in frames]
        points = [
            (f.placement @ [*at, 1.0])[:3] for f, at in zip(placed, self.offsets, strict=True)
        ]
        self.body = np.array([each.body for each in placed], int)
        self.point = np.reshape(points, (-1, 3))
        self.chains = [
            [b for b in tree.ancestors(i) if tree.bodies["scalar"][b]] for i in self.body
        ]
        lengths = [_length(tree, *each) for each in zip(self.chains, points, strict=True)]
        self.length = float(np.mean(lengths or _DEFAULT_LENGTH))
        self.lever = 0.5 * np.array(lengths)
        self.components = np.array([6 if n in settings.wrench_frames else 3 for n in frames], int)
        bodies = tree.bodies[tree.joint_bodies]
        self.weights = np.ones(tree.nv)
        self.weights[bodies["v_index"][bodies["turn"] == 0.0]] = self.length

        groups = _sharing([set(tree.bodies["v_index"][chain].tolist()) for chain in self.chains])
        self.count, padded = len(groups), -(-len(groups) // WIDTH) * WIDTH
        self.rows = np.full((max((len(rows) for _, rows in groups), default=0), padded), -1)
        self.damping, self.column = np.ones(padded), np.full(tree.nv, -1)
        self.limb, self.first_unknown = np.zeros((2, len(frames)), int)
        for limb, (members, rows) in enumerate(groups):
            self.rows[: len(rows), limb], self.column[sorted(rows)] = sorted(rows), range(len(rows))
            self.damping[limb] = settings.contact_damping * np.mean([lengths[k] for k in members])
            ends = np.cumsum(self.components[members])
            self.limb[members], self.first_unknown[members] = limb, ends - self.components[members]
            self.unknowns = max(self.unknowns, ends[-1])


def _sharing(rows_by_frame: list[set[int]]) -> list[tuple[list[int], set[int]]]:
    """The frames and the rows of each limb."""
    groups: list[tuple[list[int], set[int]]] = []
    for frame, rows in enumerate(rows_by_frame):
        joined = [group for group in groups if group[1] & rows]
        members = [*(member for others, _ in joined for member in others), frame]
        groups = [group for group in groups if group not in joined]
        groups.append((members, rows.union(*(others for _, others in joined))))
    return groups


def _length(tree: Tree, chain: list[int], point: Floats) -> float:
    if not chain:
        return _DEFAULT_LENGTH
    offsets = [point, *tree.bodies["placement"][chain[:-1], :3, 3]]
    return float(np.linalg.norm(offsets, axis=1).sum()) or _DEFAULT_LENGTH
