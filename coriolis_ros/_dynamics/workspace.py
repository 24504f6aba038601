"""A tree in the form that the kernels take, with room for their work and their results."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.jit import inline
from .._compiler.lanes import WIDTH, padded
from .._compiler.state import Floats, Floats3, Ints, Ints2, State
from .._compiler.table import Table, aligned_zeros, positions
from .._model.geometry import Array
from .._model.linkage import Linkage
from .._model.tree import GROUND, Tree
from . import fields
from .change import Change
from .loops import Loops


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
    terms: Floats  # the same for each coordinate; another array only where G is not 1
    G: Change
    halfway: Floats3  # (2, nv, padded bodies): for `reduce_matrices`
    has_loops: bool
    loops: Loops  # only with those
    # A coupled motor adds its armature, times a factor, to H's entry of two bodies.
    rotor_bodies: Ints2  # (entries, 3): the motor's, and those two
    rotor_factors: Floats
    fills_Hdot: bool
    last_q: Floats  # of the terms, kept while Hdot is not filled. NaN before the first.
    last_v: Floats
    at_rest: Floats  # (nv,) zeros
    link_bodies: Ints  # (links,)
    moving_links: Ints  # the child of each joint that moves
    link_placements: Floats3  # (links, 4, 4)

    def __init__(self, tree: Tree, table: Table | None = None) -> None:
        self.tree, self.has_loops, self.G = tree, tree.has_loops, Change(tree)
        self.table = fields.fill_table(tree) if table is None else table
        self.terms = self.by_body = aligned_zeros(output_starts(len(tree.bodies)).end)
        self.halfway = np.zeros((0, tree.nv, 0))
        if tree.followers or tree.has_loops:
            self.terms = aligned_zeros(output_starts(tree.nv).end)
            self.halfway = np.zeros((2, tree.nv, padded(len(tree.bodies))))
        self.rotor_bodies, self.rotor_factors = _coupled_rotors(tree)
        if isinstance(tree, Linkage):
            self.loops, self.open = (
                Loops(tree, self.table, self.G),
                Workspace(tree.open, self.table),
            )
            self.open.rotor_bodies, self.open.rotor_factors = self.rotor_bodies, self.rotor_factors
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
        return Workspace(self.tree, self.table)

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


def _coupled_rotors(tree: Tree) -> tuple[Ints2, Floats]:
    """A motor whose speed is t . v adds armature * t t^T, of which the table has the 1."""
    bodies, factors, first = [], [], tree.nv - len(tree.joint_names)
    for motor in sorted({motor for motor, _, _ in tree.couplings}):
        t = tree.to_motors()[first + motor, first:]
        for a, b in itertools.product(np.flatnonzero(t), repeat=2):
            bodies.append([tree.joint_bodies[joint] for joint in (motor, a, b)])
            factors.append(t[a] * t[b] - (a == b == motor))
    return np.array(bodies, int).reshape(-1, 3), np.array(factors, float)


def views(outputs: Array, n: int) -> tuple[Array, Array, Array, Array]:
    at = output_starts(n)
    H, Hdot, C = (outputs[start : start + n * n].reshape(n, n) for start in (at.H, at.Hdot, at.C))
    return H, Hdot, C, outputs[at.g : at.g + n]
