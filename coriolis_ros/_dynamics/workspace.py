"""A tree in the form that the kernels take, with room for their work and their results."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.jit import inline
from .._compiler.lanes import WIDTH
from .._compiler.state import Floats, Floats3, Ints, State
from .._compiler.table import Table, aligned_zeros, positions
from .._model.geometry import Array
from .._model.tree import GROUND, Tree
from . import fields


class Starts(NamedTuple):
    """Of the outputs in their one array. Each has whole blocks."""

    H: int
    Hdot: int
    C: int
    g: int
    spare_tile: int
    end: int


def output_starts(n: int) -> Starts:
    blocks = (n + WIDTH - 1) // WIDTH
    matrix = (blocks * n + 1) * WIDTH
    spare = 3 * matrix + blocks * WIDTH
    return Starts(0, matrix, 2 * matrix, 3 * matrix, spare, spare + WIDTH * WIDTH)


starts = inline(output_starts)


class Workspace(State):
    """`H`, `Hdot`, `C` and `g` are views of `terms`. It serves one thread at a time."""

    table: Table
    by_body: Floats  # Algorithm 1's output, with a row for each body
    terms: Floats  # the same for each coordinate; another array only where joints mimic
    fills_Hdot: bool
    last_q: Floats  # of the terms, kept while Hdot is not filled. NaN before the first.
    last_v: Floats
    at_rest: Floats  # (nv,) zeros
    link_bodies: Ints  # (links,)
    moving_links: Ints  # the child of each joint that moves
    link_placements: Floats3  # (links, 4, 4)

    def __init__(self, tree: Tree) -> None:
        self.tree, self.has_followers = tree, len(tree.bodies) > tree.nv
        self.table = fields.fill_table(tree)
        self.terms = self.by_body = aligned_zeros(output_starts(len(tree.bodies)).end)
        if self.has_followers:
            self.terms = aligned_zeros(output_starts(tree.nv).end)
        self.H, self.Hdot, self.C, self.g = views(self.terms, tree.nv)
        self.fills_Hdot, self.last_q = True, np.full(tree.nq, np.nan)
        self.last_v, self.at_rest = np.zeros((2, tree.nv))
        self.link_numbers = {link: number for number, link in enumerate(tree.frames)}
        self.link_bodies = np.array([frame.body for frame in tree.frames.values()])
        self.moving_links = np.array([self.link_numbers[link] for link in tree.moving_links])
        self.link_placements = np.array([frame.placement for frame in tree.frames.values()])
        self._gravity_at = positions(fields.GRAVITY, GROUND)
        self._armature_at = positions(fields.ARMATURE, np.array(tree.joint_bodies, int))

    def twin(self) -> Workspace:
        """With other outputs. It shares the table, so it follows gravity and the inertias."""
        twin = Workspace(self.tree)
        twin.table = self.table
        return twin

    @property
    def gravity(self) -> Array:
        return self.table[self._gravity_at]

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        self.table[self._gravity_at] = value

    @property
    def armature(self) -> Array:
        return self.table[self._armature_at]

    @armature.setter
    def armature(self, values: ArrayLike) -> None:
        self.table[self._armature_at] = values


def views(outputs: Array, n: int) -> tuple[Array, Array, Array, Array]:
    at = output_starts(n)
    H, Hdot, C = (outputs[start : start + n * n].reshape(n, n) for start in (at.H, at.Hdot, at.C))
    return H, Hdot, C, outputs[at.g : at.g + n]
