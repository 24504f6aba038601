"""Slotine and Li's regressor: H a_ref + C(q, v) v_ref + g, for a unit of each inertial parameter.

By equation (CGlobal), each body takes the force I a + B(v, I) u. Its twist is v; u is its twist at
the rates v_ref, and a is the derivative of u, less gravity. Lanes hold a body's ten parameters.
"""

from __future__ import annotations

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.lanes import WIDTH, align_stack, load, store
from .._compiler.state import Floats2
from .._compiler.table import Table, one
from .._compiler.vectors import Matrix, Vector, spatial, vector
from .._model.geometry import Array
from .._model.inertia import PARAMETERS
from .._model.tree import GROUND
from . import fields as f
from .frames import placed_link
from .kinematics import body_count, is_usable, read_state, sweep_forward
from .mimic import coordinate
from .spatial import (
    Force,
    Inertia,
    Motion,
    cross,
    cross_force,
    cross_motion,
    inertia_times,
    power,
    times,
    transposed,
)
from .workspace import Workspace

_U, _A = f.F1, f.F2
_UNITS = np.eye(PARAMETERS, PARAMETERS + WIDTH)


@inline
def _unit_inertias(first: int) -> Inertia:
    """In each lane, the inertia with a unit of one parameter, from that number on."""
    m, x, y, z = (
        load(_UNITS[0], first),
        load(_UNITS[1], first),
        load(_UNITS[2], first),
        load(_UNITS[3], first),
    )
    xx, xy, yy = load(_UNITS[4], first), load(_UNITS[5], first), load(_UNITS[6], first)
    xz, yz, zz = load(_UNITS[7], first), load(_UNITS[8], first), load(_UNITS[9], first)
    return m, vector(x, y, z), vector(vector(xx, xy, xz), vector(xy, yy, yz), vector(xz, yz, zz))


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
def _in_frame(v: Motion, R: Matrix, p: Vector) -> Motion:
    """Along the axes R, at the origin p."""
    back = transposed(R)
    return spatial(times(back, v.angular), times(back, v.linear + cross(v.angular, p)))


@inline
def _out_of_frame(force: Force, R: Matrix, p: Vector) -> Force:
    linear = times(R, force.linear)
    return spatial(times(R, force.angular) + cross(p, linear), linear)


@inline
def _add_columns(work: Workspace, link: int, Y: Array, start: int) -> None:
    """The ten of one body, in its link's frame."""
    table, j = work.table, work.link_bodies[link]
    body, (R, p) = one(table, j), placed_link(work, link)
    v, half_u = _in_frame(body[f.V], R, p), 0.5 * _in_frame(body[_U], R, p)
    a = _in_frame(body[_A], R, p) - cross_motion(v, half_u)  # with the last term of (GunterB)
    for first in range(0, PARAMETERS, WIDTH):
        I = _unit_inertias(first)
        force = inertia_times(I, a) + cross_force(v, inertia_times(I, half_u))
        force = _out_of_frame(force + cross_force(half_u, inertia_times(I, v)), R, p)
        i = j
        while i != GROUND:
            row, scale = coordinate(table, i)
            at = row * Y.shape[1] + start + first
            store(Y, at, load(Y, at) + scale * power(one(table, i)[f.PHI], force))
            i = one(table, i)[f.PARENT]


@kernel
def slotine_li(work: Workspace, q: Given, v: Given, v_ref: Given, a_ref: Given, Y: Floats2) -> bool:
    """Add to Y (nv + 1, 10 bodies). The last lanes add zeros past a row's end, hence a spare row.

    False if an argument is unusable.
    """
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
