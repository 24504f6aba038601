"""What closes a loop: the equations among a description's joints, beyond its tree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from numpy.polynomial import Polynomial

from .geometry import Array


@dataclass(frozen=True, eq=False)
class Pin:
    """Two points that coincide or, with a length, are joined by a massless rod."""

    name: str
    links: tuple[str, ...]
    points: Array  # (2, 3), each in its link's frame
    length: float = 0.0


@dataclass(frozen=True, eq=False)
class Gearing:
    """left . q = polynomial(right . q), where each side has a factor for some joints."""

    name: str
    left: Mapping[str, float]
    right: Mapping[str, float]
    polynomial: Polynomial

    def shifted(self, left: float, right: float) -> Gearing:
        """With those constants added to the two sums."""
        return replace(self, polynomial=self.polynomial(Polynomial([right, 1.0])) - left)

    def holding(self, positions: Mapping[str, float]) -> Gearing:
        sides = self.left, self.right
        held = (sum(x * positions.get(name, 0.0) for name, x in side.items()) for side in sides)
        left, right = ({n: x for n, x in side.items() if n not in positions} for side in sides)
        return replace(self.shifted(*held), left=left, right=right)
