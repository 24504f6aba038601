"""The outlines of links, to find feet and to locate hits. No dynamics depend on them."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .geometry import Array

_LARGEST_MESH = 64 * 2**20
_STL_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Shape:
    kind: str  # box, cylinder, capsule, sphere or mesh. Round ones have z as their axis.
    placement: Array  # (4, 4) in the link's frame
    size: Array  # (3,) half the extents or, of a mesh, its scale
    file: str = ""  # of a mesh, as the description gives it
    collides: bool = True  # False for one that is only drawn

    def corners(self) -> Array:
        """(8, 3): of the box around it, in the link's frame."""
        return self.placed(_CORNERS * self.size)

    def placed(self, points: Array) -> Array:
        return np.asarray(points @ self.placement[:3, :3].T + self.placement[:3, 3])


def read_vertices(path: Path) -> Array | None:
    """Of an STL or OBJ file. None for any other, and for one that cannot be read."""
    try:
        if path.suffix.lower() not in (".stl", ".obj") or path.stat().st_size > _LARGEST_MESH:
            return None
        data = path.read_bytes()
        if len(data) > 84 and len(data) == 84 + 50 * int.from_bytes(data[80:84], "little"):
            vertices = np.frombuffer(data, _STL_TRIANGLE, offset=84)["corners"].astype(float)
        else:
            found = re.findall(rb"(?m)^[ \t]*v(?:ertex)?[ \t]+(\S+)[ \t]+(\S+)[ \t]+(\S+)", data)
            vertices = np.array(found).astype(float)
    except (OSError, ValueError):
        return None
    return vertices.reshape(-1, 3) if vertices.size and np.isfinite(vertices).all() else None
