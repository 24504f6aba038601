"""The change of coordinates from the model's rates to its bodies': the paper's A, called G here.

It is the identity for a plain tree, constant for mimic joints, and follows the pose for loops.
"""

from __future__ import annotations

import numpy as np

from .._compiler.state import Floats, Ints, State
from .._model.geometry import Array
from .._model.tree import Tree


class Change(State):
    """The entries that are not zero by structure, body by body."""

    starts: Ints  # (bodies + 1,) each body's first entry
    bodies: Ints
    columns: Ints
    values: Floats
    rates: Floats  # of Gdot

    def __init__(self, tree: Tree) -> None:
        counts, self._shape = list(map(len, tree.columns)), (len(tree.bodies), tree.nv)
        self.starts, self.bodies = np.cumsum([0, *counts]), np.repeat(range(len(counts)), counts)
        self.columns = np.array([column for row in tree.columns for column in row], int)
        self.values = tree.bodies["multiplier"][self.bodies]
        self.rates = np.zeros_like(self.values)

    def dense(self) -> Array:
        """(2, bodies, nv): G and Gdot."""
        matrices = np.zeros((2, *self._shape))
        matrices[:, self.bodies, self.columns] = self.values, self.rates
        return matrices
