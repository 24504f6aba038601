"""Steps between positions. A floating or spherical joint moves at a constant twist of its child."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.given import Given, floats
from .._compiler.jit import inline, kernel
from .._compiler.results import new_vector, refusal
from .._compiler.state import Ints2, State
from .._compiler.vectors import Vector
from .._model.geometry import Array
from .._model.tree import Tree
from .kinematics import SHORTEST_QUATERNION, is_usable
from .spatial import cross, dot, length, put, vector_at

_SMALL = 1e-3  # rad, below which a series is exact to rounding and the closed forms lose digits
_Quaternion = tuple[Vector, float]


class Manifold(State):
    nq: int
    nv: int
    runs: Ints2  # for each floating or spherical joint: its start in q and in v, and its size in v

    def __init__(self, tree: Tree) -> None:
        first = tree.bodies[tree.bodies["run"] > 0]
        self.nq, self.nv = tree.nq, tree.nv
        self.runs = np.column_stack([first["q_index"], first["v_index"], first["run"]])


@inline
def _is_usable(own: Manifold, q: Array) -> bool:
    if not is_usable(q, own.nq):
        return False
    for k in range(len(own.runs)):
        at = own.runs[k, 0] + own.runs[k, 2] - 3
        if not dot(vector_at(q, at), vector_at(q, at)) + q[at + 3] ** 2 > SHORTEST_QUATERNION**2:
            return False
    return True


@inline
def _unit_quaternion(q: Array, at: int) -> _Quaternion:
    u, w = vector_at(q, at), q[at + 3]
    scale = 1.0 / math.sqrt(dot(u, u) + w * w)
    return scale * u, scale * w


@inline
def _product(a: _Quaternion, b: _Quaternion) -> _Quaternion:
    return a[1] * b[0] + b[1] * a[0] + cross(a[0], b[0]), a[1] * b[1] - dot(a[0], b[0])


@inline
def _rotated(turn: _Quaternion, u: Vector) -> Vector:
    return u + 2.0 * cross(turn[0], turn[1] * u + cross(turn[0], u))


@inline
def _integrate_run(q: Array, step: Array, out: Array, slides: int) -> None:
    """`slides` is 3 for a floating joint, else 0."""
    start, turn = _unit_quaternion(q, slides), vector_at(step, slides)
    angle = length(turn)
    cosine, sinc, cubic = math.cos(0.5 * angle), 0.5 - angle**2 / 48.0, 1.0 / 6.0 - angle**2 / 120.0
    if angle > _SMALL:
        sinc = math.sin(0.5 * angle) / angle
        cubic = (1.0 - 2.0 * sinc * cosine) / angle**2
    axis, out[slides + 3] = _product(start, (sinc * turn, cosine))
    put(out, slides, axis)
    if slides:
        shift = vector_at(step, 0)
        shift += cross(turn, 2.0 * sinc**2 * shift + cubic * cross(turn, shift))
        put(out, 0, vector_at(q, 0) + _rotated(start, shift))


@inline
def _subtract_run(q0: Array, q1: Array, out: Array, slides: int) -> None:
    start = _unit_quaternion(q0, slides)
    back = -start[0], start[1]
    axis, w = _product(back, _unit_quaternion(q1, slides))
    sine = length(axis)
    angle = 2.0 * math.atan2(sine, abs(w))  # the shorter way
    turn = math.copysign(angle / sine if sine else 2.0, w) * axis
    put(out, slides, turn)
    if slides:
        shift = _rotated(back, vector_at(q1, 0) - vector_at(q0, 0))
        square = 1.0 / 12.0 + angle**2 / 720.0
        if angle > _SMALL:
            square = (1.0 - 0.5 * angle * abs(w) / sine) / angle**2
        put(out, 0, shift + cross(turn, square * cross(turn, shift) - 0.5 * shift))


@inline
def _single_joints(own: Manifold, k: int) -> tuple[int, int]:
    """Where those after k runs start and end in v. In q, they lie k further on."""
    start = own.runs[k - 1, 1] + own.runs[k - 1, 2] if k else 0
    return start, own.runs[k, 1] if k < len(own.runs) else own.nv


@kernel
def integrated(own: Manifold, q: Given, step: Given) -> Given:
    """(nq,). None if an argument is unusable."""
    start, rates = floats(q), floats(step)
    if not (_is_usable(own, start) and is_usable(rates, own.nv)):
        return refusal()
    result = new_vector(own.nq)
    out = floats(result)
    for k in range(len(own.runs) + 1):
        first, end = _single_joints(own, k)
        for i in range(first, end):
            out[i + k] = start[i + k] + rates[i]
        if k < len(own.runs):
            _integrate_run(start[end + k :], rates[end:], out[end + k :], own.runs[k, 2] - 3)
    return result


@kernel
def subtracted(own: Manifold, q0: Given, q1: Given) -> Given:
    """(nv,). None if an argument is unusable."""
    start, goal = floats(q0), floats(q1)
    if not (_is_usable(own, start) and _is_usable(own, goal)):
        return refusal()
    result = new_vector(own.nv)
    out = floats(result)
    for k in range(len(own.runs) + 1):
        first, end = _single_joints(own, k)
        for i in range(first, end):
            out[i] = goal[i + k] - start[i + k]
        if k < len(own.runs):
            _subtract_run(start[end + k :], goal[end + k :], out[end:], own.runs[k, 2] - 3)
    return result
