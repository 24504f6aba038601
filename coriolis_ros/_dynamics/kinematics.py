"""The forward sweep: from q and v to each body's pose, axis Phi and velocity."""

from __future__ import annotations

import math

from .._compiler.jit import inline
from .._compiler.lanes import WIDTH, Real
from .._compiler.table import Bodies, Table, block, one
from .._compiler.vectors import Matrix, Vector, spatial, vector
from .._model.geometry import Array
from .._model.tree import GROUND
from . import fields as f
from .spatial import compose, cross, times
from .trigonometry import LARGEST_ANGLE, sine_and_cosine

LARGEST_INPUT = 1e50
SHORTEST_QUATERNION = 1e-6


@inline
def body_count(table: Table) -> int:
    return int(one(table, GROUND)[f.COUNT])


@inline
def is_usable(values: Array, size: int) -> bool:
    """Of the right length, and neither NaN nor large enough to overflow."""
    usable = len(values) == size
    for i in range(len(values)):
        usable &= abs(values[i]) < LARGEST_INPUT
    return usable


@inline
def rotation(x: float, y: float, z: float, w: float) -> Matrix:
    """Of a quaternion of any non-zero length."""
    s = 2.0 / (x * x + y * y + z * z + w * w)
    return vector(
        vector(1.0 - s * (y * y + z * z), s * (x * y + z * w), s * (x * z - y * w)),
        vector(s * (x * y - z * w), 1.0 - s * (x * x + z * z), s * (y * z + x * w)),
        vector(s * (x * z + y * w), s * (y * z - x * w), 1.0 - s * (x * x + y * y)),
    )


@inline
def _pose_from_quaternion(body: Bodies, q: Array) -> bool:
    """The first body of a run has the joint's x as its z, so it sees (x, y, z) as (y, z, x)."""
    at = body[f.Q_INDEX]
    if body[f.RUN] == 6:
        shift = vector(q[at + 1], q[at + 2], q[at])
        body[f.LOCAL_P] = body[f.TREE_P] + times(body[f.TREE_R], shift)
        at += 3
    x, y, z, w = q[at], q[at + 1], q[at + 2], q[at + 3]
    body[f.LOCAL_R] = compose(body[f.TREE_R], rotation(y, z, x, w))
    return bool(x * x + y * y + z * z + w * w > SHORTEST_QUATERNION**2)


@inline
def joint_motion(body: Bodies, q: Array) -> tuple[float, float]:
    """The angle about the body's z axis, and the travel along it."""
    position = body[f.Q_SCALE] * q[body[f.Q_INDEX]] + body[f.OFFSET]
    angle = body[f.TURN] * position
    if abs(angle) > LARGEST_ANGLE:
        angle = math.atan2(math.sin(angle), math.cos(angle))
    return angle, body[f.SLIDE] * position


@inline
def local_pose(bodies: Bodies, angle: Real, travel: Real) -> tuple[Matrix, Vector]:
    (sine, cosine), E = sine_and_cosine(angle), bodies[f.TREE_R]
    R = vector(cosine * E.x + sine * E.y, cosine * E.y - sine * E.x, E.z)
    return R, bodies[f.TREE_P] + travel * E.z


@inline
def read_quaternions(table: Table, q: Array) -> bool:
    """Sets the poses of floating and spherical joints. False if one is zero."""
    for i in range(one(table, GROUND)[f.RUNS]):
        if one(table, i)[f.RUN] > 0 and not _pose_from_quaternion(one(table, i), q):
            return False
    return True


@inline
def read_state(table: Table, q: Array, v: Array) -> bool:
    """Set each body's pose in its parent, and its rate. False if q or v is unusable."""
    ground = one(table, GROUND)
    if not (is_usable(q, ground[f.NQ]) and is_usable(v, ground[f.NV])):
        return False
    floating = ground[f.FLOATING]
    for i in range(floating):
        one(table, i)[f.RATE] = v[i]
    for i in range(floating, body_count(table)):
        body = one(table, i)
        body[f.ANGLE], body[f.TRAVEL] = joint_motion(body, q)
        body[f.RATE] = body[f.V_SCALE] * v[body[f.V_INDEX]]
    for first in range(floating // WIDTH * WIDTH, body_count(table), WIDTH):
        bodies = block(table, first)
        bodies[f.LOCAL_R], bodies[f.LOCAL_P] = local_pose(bodies, bodies[f.ANGLE], bodies[f.TRAVEL])
    return read_quaternions(table, q)


@inline
def base_axes(table: Table) -> Matrix:
    """Of a floating base, whose first body has the base's x as its z."""
    A = one(table, 0)[f.LOCAL_R]
    return vector(A.z, A.x, A.y)


@inline
def place_base(table: Table) -> None:
    """The six bodies of a floating base share a pose, but for the order of their axes."""
    first, R, origin = one(table, 0), base_axes(table), vector(0.0, 0.0, 0.0)
    linear = vector(first[f.RATE], one(table, 1)[f.RATE], one(table, 2)[f.RATE])
    angular = vector(one(table, 3)[f.RATE], one(table, 4)[f.RATE], one(table, 5)[f.RATE])
    v = spatial(times(R, angular), times(R, linear))
    for i, axis in enumerate((R.x, R.y, R.z)):
        slide, turn = one(table, i), one(table, 3 + i)
        slide[f.PHI], turn[f.PHI] = spatial(origin, axis), spatial(axis, origin)
        slide[f.V], turn[f.V] = v, v
    one(table, 5)[f.R] = R


@inline
def place_body(table: Table, i: int, attached: float) -> None:
    """Line 3 of Algorithm 1, with the pose that puts everything in one frame."""
    body = one(table, i)
    parent = one(table, body[f.PARENT])
    R = compose(parent[f.R], body[f.LOCAL_R])
    p = attached * (parent[f.P] + times(parent[f.R], body[f.LOCAL_P]))
    turn = body[f.TURN] * R.z
    Phi = spatial(turn, cross(p, turn) + body[f.SLIDE] * R.z)
    v = parent[f.V] + body[f.RATE] * Phi
    body[f.R], body[f.P], body[f.PHI], body[f.V] = R, p, Phi, v


@inline
def move_axes_with_children(table: Table) -> None:
    """All axes of a floating or spherical joint are fixed in its child."""
    ground = one(table, GROUND)
    for i in range(ground[f.FLOATING], ground[f.RUNS]):
        last = i + one(table, i)[f.RUN] - 1
        for j in range(i, last):
            one(table, j)[f.V] = one(table, last)[f.V]


@inline
def sweep_forward(table: Table) -> None:
    floating = one(table, GROUND)[f.FLOATING]
    if floating:
        place_base(table)
    for i in range(floating, body_count(table)):
        place_body(table, i, one(table, i)[f.ATTACHED])
    move_axes_with_children(table)
