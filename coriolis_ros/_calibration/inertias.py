"""Link inertias that stay physically valid whatever numbers the fit tries.

A body's pseudo-inertia is L exp(S) L^T, where L L^T is the description's and S is any symmetric
matrix. That is always positive definite, and the size of S is a distance from the description
that does not depend on units or frames: 0.1 is a change of about 10%.
"""

from __future__ import annotations

import numpy as np

from .._api.model import Model
from .._model import inertia
from .._model.geometry import Array, transform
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
    """The free bodies are those of the `moved` joints that have mass."""

    def __init__(self, model: Model, moved: set[str]) -> None:
        tree = model._tree
        self._frames = tree.frames
        self.described = tree.bodies["inertia"][:, ENTRIES[0], ENTRIES[1]]
        leaders = [tree.followers[n].leader if n in tree.followers else n for n in tree.body_names]
        self._links: dict[int, dict[str, Array]] = {}  # in their body's frame
        for name, (body, placement) in tree.frames.items():
            own = model._tree.description.links[name].inertia
            if body >= 0 and leaders[body] in moved and own[3, 3] > 0.0:
                self._links.setdefault(body, {})[name] = inertia.moved(_possible(own), placement)
        self.free = list(self._links)
        self._roots = [np.linalg.cholesky(sum(links.values())) for links in self._links.values()]

    def values(self, x: Array) -> tuple[Array, Array]:
        """For x (free, 10): every body's ten entries, and the free ones' derivatives by x."""
        entries, slopes = self.described.copy(), np.zeros((len(self.free), 10, 10))
        for index, (body, L) in enumerate(zip(self.free, self._roots, strict=True)):
            logs, axes = np.linalg.eigh(np.tensordot(x[index], _UNITS, 1))
            M = L @ axes
            entries[body] = (M * np.exp(logs) @ M.T)[ENTRIES]
            half_gap = np.maximum(0.5 * np.abs(logs[:, None] - logs), 1e-9)
            differences = np.exp(0.5 * (logs[:, None] + logs)) * np.sinh(half_gap) / half_gap
            changes = M @ (differences * (axes.T @ _UNITS @ axes)) @ M.T
            slopes[index] = changes[:, ENTRIES[0], ENTRIES[1]].T
        return entries, slopes

    def link_numbers(self, x: Array) -> dict[str, tuple[float, ...]]:
        """Each body's change, shared among the links that are welded into it."""
        numbers = {}
        for own, L, links in zip(x, self._roots, self._links.values(), strict=True):
            logs, axes = np.linalg.eigh(np.tensordot(own, _UNITS, 1))
            stretch = L @ (axes * np.exp(0.5 * logs) @ axes.T) @ np.linalg.inv(L)
            for name, part in links.items():
                to_link = np.linalg.inv(self._frames[name].placement)
                fitted = inertia.to_numbers(inertia.moved(part, to_link @ stretch))
                numbers[name] = tuple(float(f"{value:.9g}") for value in fitted)
        return numbers
