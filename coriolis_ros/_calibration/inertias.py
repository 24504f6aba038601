"""Link inertias that stay physically valid whatever numbers the fit tries.

A body's pseudo-inertia is L exp(S) L^T, where L L^T is the description's and S is any symmetric
matrix. That is always positive definite, and the size of S is a distance from the description
that does not depend on units or frames: 0.1 is a change of about 10%.
"""

from __future__ import annotations

import numpy as np

from .._model import inertia
from .._model.geometry import Array, transform
from .._model.inertia import PARAMETERS
from .._model.tree import Tree
from .regressor import BASIS, ENTRIES

_THINNEST = 0.003  # m: the least extent, as a standard deviation, that a link is given
_UNITS = BASIS / np.linalg.norm(BASIS, axis=(1, 2), keepdims=True)


def _possible(pseudo_inertia: Array) -> Array:
    """The nearest inertia of the same mass and centre that has some extent in every direction."""
    mass = pseudo_inertia[3, 3]
    centre = pseudo_inertia[:3, 3] / mass
    central = inertia.moved(pseudo_inertia, transform(None, -centre))
    moments, axes = np.linalg.eigh(central[:3, :3])
    central[:3, :3] = axes * np.maximum(moments, mass * _THINNEST**2) @ axes.T
    return inertia.moved(central, transform(None, centre))


class BodyInertias:
    """The free bodies are those of the `moved` joints that have mass, and the trunk if asked.

    `tree` is the robot with its payload, and `own` without.
    """

    def __init__(self, tree: Tree, own: Tree, moved: set[str], with_trunk: bool) -> None:
        self._frames, self.is_of_mjcf = tree.frames, not tree.description.text
        self.described = tree.bodies["inertia"][:, ENTRIES[0], ENTRIES[1]]
        self._payloads = (tree.bodies["inertia"] - own.bodies["inertia"])[:, ENTRIES[0], ENTRIES[1]]
        leaders = [tree.followers[n].leader if n in tree.followers else n for n in tree.body_names]
        trunk = tree.frame(tree.base_link).body if with_trunk else None
        self._links: dict[int, dict[str, Array]] = {}  # in their body's frame
        for name, (body, placement) in tree.frames.items():
            link = own.description.links[name].inertia
            if body >= 0 and (leaders[body] in moved or body == trunk) and link[3, 3] > 0.0:
                self._links.setdefault(body, {})[name] = inertia.moved(_possible(link), placement)
        self.free = list(self._links)
        ends = np.flatnonzero(tree.bodies["subtree_end"] == np.arange(len(tree.bodies)) + 1)
        self.carries = np.isin(self.free, ends if trunk is None else [trunk])  # maybe, a load
        self._roots = [np.linalg.cholesky(sum(links.values())) for links in self._links.values()]

    def values(self, x: Array) -> tuple[Array, Array]:
        """For x (free, 10): every body's ten entries, and the free ones' derivatives by x."""
        entries, slopes = self.described.copy(), np.zeros((len(self.free), PARAMETERS, PARAMETERS))
        for index, (body, L) in enumerate(zip(self.free, self._roots, strict=True)):
            logs, axes = np.linalg.eigh(np.tensordot(x[index], _UNITS, 1))
            M = L @ axes
            entries[body] = (M * np.exp(logs) @ M.T)[ENTRIES] + self._payloads[body]
            half_gap = np.maximum(0.5 * np.abs(logs[:, None] - logs), 1e-9)
            differences = np.exp(0.5 * (logs[:, None] + logs)) * np.sinh(half_gap) / half_gap
            changes = M @ (differences * (axes.T @ _UNITS @ axes)) @ M.T
            slopes[index] = changes[:, ENTRIES[0], ENTRIES[1]].T
        return entries, slopes

    def link_numbers(self, x: Array) -> dict[str, tuple[float, ...]]:
        """Each body's change, shared among the links that are welded into it."""
        numbers = {}
        for own, L, links in zip(x, self._roots, self._links.values(), strict=True):
            if not own.any():
                continue
            logs, axes = np.linalg.eigh(np.tensordot(own, _UNITS, 1))
            stretch = L @ (axes * np.exp(0.5 * logs) @ axes.T) @ np.linalg.inv(L)
            for name, part in links.items():
                to_link = np.linalg.inv(self._frames[name].placement)
                fitted = inertia.to_numbers(inertia.moved(part, to_link @ stretch))
                numbers[name] = tuple(float(f"{value:.9g}") for value in fitted)
        return numbers
