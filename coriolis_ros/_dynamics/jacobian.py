"""Jacobians of points on bodies, from the poses that the last forward sweep left."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._api.model import Model
from .._compiler.jit import kernel
from .._compiler.table import Table, one
from .._compiler.vectors import vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .mimic import coordinate
from .spatial import cross, times, transposed


def link_points(model: Model, links: Sequence[str]) -> Array:
    """(len(links), 4): each link's body, and the link's origin in that body's frame."""
    frames = [model._tree.frame(link) for link in links]
    return np.array([[body, *placement[:3, 3]] for body, placement in frames]).reshape(-1, 4)


@kernel("void(f8[::1], f8[:, ::1], f8[:, :, ::1])")
def point_jacobians(table: Table, points: Array, J: Array) -> None:
    """J is (len(points), 6, nv): linear then angular velocity, along the base link's axes."""
    to_base = transposed(one(table, one(table, GROUND)[f.BASE])[f.R])
    for k in range(len(points)):
        for row in range(6):
            for column in range(J.shape[2]):
                J[k, row, column] = 0.0
        i = int(points[k, 0])
        local = vector(points[k, 1], points[k, 2], points[k, 3])
        point = one(table, i)[f.P] + times(one(table, i)[f.R], local)
        while i != GROUND:
            column, scale = coordinate(table, i)
            Phi = scale * one(table, i)[f.PHI]
            linear = times(to_base, Phi.linear + cross(Phi.angular, point))
            angular = times(to_base, Phi.angular)
            for row, value in enumerate(
                (linear.x, linear.y, linear.z, angular.x, angular.y, angular.z)
            ):
                J[k, row, column] += value
            i = one(table, i)[f.PARENT]
