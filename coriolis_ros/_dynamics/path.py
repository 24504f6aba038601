"""The walk from one link to the ground, which touches only the bodies that carry the link.

All is along the link's axes. A `View` of a body holds that body's axes, and the vector from its
origin to the link's.
"""

from __future__ import annotations

from typing import TypeAlias

from .._compiler.jit import inline
from .._compiler.table import Table, one
from .._compiler.vectors import Matrix, Vector, spatial, vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .kinematics import base_axes, is_usable, joint_motion, local_pose, read_quaternions
from .reduction import coordinate
from .spatial import Motion, compose, cross, cross_motion, times, transposed

View: TypeAlias = tuple[Matrix, Vector]


@inline
def begin_walks(table: Table, q: Array) -> bool:
    """False if q is unusable."""
    return is_usable(q, one(table, GROUND)[f.NQ]) and read_quaternions(table, q)


@inline
def _step(table: Table, q: Array, i: int, view: View) -> tuple[int, View]:
    """To the body's parent. A floating base is one step."""
    body = one(table, i)
    parent = body[f.PARENT]
    if i < one(table, GROUND)[f.FLOATING]:
        parent, R, p = GROUND, base_axes(table), one(table, 0)[f.LOCAL_P]
    elif body[f.RUN]:
        R, p = body[f.LOCAL_R], body[f.LOCAL_P]
    else:
        angle, travel = joint_motion(body, q)
        R, p = local_pose(body, angle, travel)
    axes = compose(view[0], transposed(R))
    return parent, (axes, view[1] + times(axes, p))


@inline
def view_of(table: Table, q: Array, i: int, view: View, end: int) -> View:
    """From the view of body i: that of its ancestor `end`, or else of the ground."""
    while i != end and i != GROUND:
        i, view = _step(table, q, i, view)
    return view


@inline
def set_axes(table: Table, q: Array, i: int, view: View) -> Matrix:
    """Each carrier's Phi, about the link's origin. Returns the world's axes."""
    while i != GROUND:
        body, (axes, lever) = one(table, i), view
        if i < one(table, GROUND)[f.FLOATING]:
            for k, axis in enumerate((axes.x, axes.y, axes.z)):
                one(table, k)[f.PHI] = spatial(vector(0.0, 0.0, 0.0), axis)
                one(table, f.BASE_SLIDES + k)[f.PHI] = spatial(axis, cross(axis, lever))
        else:
            turn = body[f.TURN] * axes.z
            body[f.PHI] = spatial(turn, cross(turn, lever) + body[f.SLIDE] * axes.z)
        i, view = _step(table, q, i, view)
    return view[0]


@inline
def set_axis_rates(table: Table, v: Array, i: int) -> Motion:
    """Each carrier's Phidot as the link sees it, after `set_axes`. Returns the link's twist."""
    twist = beyond = spatial(vector(0.0, 0.0, 0.0), vector(0.0, 0.0, 0.0))
    while i != GROUND:
        body, (column, scale) = one(table, i), coordinate(table, i)
        if body[f.JOINT_LAST] == body[f.INDEX]:  # All axes of a joint are fixed in its child.
            beyond = twist
        body[f.PHI_DOT] = cross_motion(body[f.PHI], beyond)
        twist += scale * v[column] * body[f.PHI]
        i = body[f.PARENT]
    return twist
