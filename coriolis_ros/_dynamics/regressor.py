"""Slotine and Li's regressor: H a_ref + C(q, v) v_ref + g, for a unit of each inertial parameter.

By equation (CGlobal), each body takes the force I a + B(v, I) u. Its twist is v; u is its twist at
the rates v_ref, and a is the derivative of u, less gravity. Lanes hold a body's ten parameters.
"""

from __future__ import annotations

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, Real, align_stack, load, store
from .._compiler.state import Floats2
from .._compiler.table import Bodies, Table, one
from .._compiler.vectors import Matrix, Vector, spatial, vector
from .._model.geometry import Array
from .._model.inertia import PARAMETERS
from .._model.tree import GROUND
from . import fields as f
from .frames import placed_link
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .reduction import coordinate
from .spatial import Force, Motion, cross, cross_motion, dot, power, times, transposed, velocity_at
from .workspace import Workspace

_U, _A = f.F1, f.F2
_UNITS = np.eye(PARAMETERS)
_M, _HX, _HY, _HZ, _XX, _XY, _YY, _XZ, _YZ, _ZZ = range(PARAMETERS)


@inline
def _unit(parameter: int, first: int) -> Real:
    """1 in that parameter's lane, of those from `first` on."""
    return load(_UNITS, parameter * PARAMETERS + first)


@inline
def _sweep_references(table: Table, v_ref: Array, a_ref: Array) -> None:
    ground = one(table, GROUND)
    none = 0.0 * ground[f.GRAVITY]
    ground[_U], ground[_A] = spatial(none, none), spatial(none, -ground[f.GRAVITY])
    for i in range(body_count(table)):
        body, (row, scale) = one(table, i), coordinate(table, i)
        parent, Phi = one(table, body[f.PARENT]), scale * body[f.PHI]
        body[_U] = parent[_U] + v_ref[row] * Phi
        body[_A] = parent[_A] + a_ref[row] * Phi + v_ref[row] * cross_motion(body[f.V], Phi)


@inline
def _motions(body: Bodies) -> tuple[Motion, Motion, Motion]:
    """By (GunterB), the force is I a + v x* I half_u + half_u x* I v with these v, half_u and a."""
    v, half_u = body[f.V], 0.5 * body[_U]
    return v, half_u, body[_A] - cross_motion(v, half_u)


@inline
def _mass_force(body: Bodies, R: Matrix, p: Vector, first: int) -> Force:
    """Its terms in m and h, for a link with the axes R and the origin p."""
    m = _unit(_M, first)
    h = times(R, vector(_unit(_HX, first), _unit(_HY, first), _unit(_HZ, first)))
    v, half_u, a = _motions(body)
    turning = cross(v.angular, velocity_at(half_u, p)) + cross(half_u.angular, velocity_at(v, p))
    at_origin = velocity_at(a, p) + turning
    whirl = cross(v.angular, cross(half_u.angular, h)) + cross(half_u.angular, cross(v.angular, h))
    linear = m * at_origin + cross(a.angular, h) + whirl
    return spatial(cross(h, at_origin) + cross(p, linear), linear)


@inline
def _tensor_torque(body: Bodies, R: Matrix, first: int) -> Vector:
    """Its terms in the tensor, which are a pure torque."""
    xx, xy, yy = _unit(_XX, first), _unit(_XY, first), _unit(_YY, first)
    xz, yz, zz = _unit(_XZ, first), _unit(_YZ, first), _unit(_ZZ, first)
    I, back = vector(vector(xx, xy, xz), vector(xy, yy, yz), vector(xz, yz, zz)), transposed(R)
    v, half_u, a = _motions(body)
    w, half_z = times(back, v.angular), times(back, half_u.angular)
    gyroscopic = cross(w, times(I, half_z)) + cross(half_z, times(I, w))
    return times(R, times(I, times(back, a.angular)) + gyroscopic)


@inline
def _add(Y: Array, table: Table, i: int, column: int, entries: Real) -> None:
    row, scale = coordinate(table, i)
    at = row * Y.shape[1] + column
    store(Y, at, load(Y, at) + scale * entries)


@inline
def _add_columns(work: Workspace, link: int, Y: Array, start: int) -> None:
    """The ten of one body, in the row of every joint that carries it."""
    table, j = work.table, work.link_bodies[link]
    R, p = placed_link(work, link)
    for first in range(0, _XX, WIDTH):
        force, i = _mass_force(one(table, j), R, p, first), j
        while i != GROUND:
            _add(Y, table, i, start + first, power(one(table, i)[f.PHI], force))
            i = one(table, i)[f.PARENT]
    slides = min(one(table, GROUND)[f.FLOATING], f.BASE_SLIDES)  # They feel no torque.
    # From the last lanes back, so that no store reaches past this body's columns.
    for first in range(PARAMETERS - WIDTH, _XX - WIDTH, -WIDTH):
        torque, i = _tensor_torque(one(table, j), R, first), j
        while i >= slides:
            _add(Y, table, i, start + first, dot(one(table, i)[f.PHI].angular, torque))
            i = one(table, i)[f.PARENT]


@kernel
def slotine_li(work: Workspace, q: Given, v: Given, v_ref: Given, a_ref: Given, Y: Floats2) -> bool:
    """Add to Y (nv, 10 bodies). False if an argument is unusable."""
    align_stack()
    table, nv = work.table, len(work.at_rest)
    if not (is_usable(floats(v_ref), nv) and is_usable(floats(a_ref), nv)):
        return False
    if not read_state(table, floats(q), floats(v)):
        return False
    sweep_forward(table)
    _sweep_references(table, floats(v_ref), floats(a_ref))
    for number in range(len(work.moving_links)):
        _add_columns(work, work.moving_links[number], Y, PARAMETERS * number)
    return True
