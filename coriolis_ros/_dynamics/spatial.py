"""Spatial vector algebra (the paper's Appendix A), for one body or for a block of them.

An inertia is (m, h, I): mass, first moment m c, and the tensor about the origin.
"""

from __future__ import annotations

import math
from typing import TypeAlias

from .._compiler.jit import inline
from .._compiler.lanes import Real
from .._compiler.vectors import Matrix, Vector, spatial, vector
from .._model.geometry import Array

Motion: TypeAlias = Vector
Force: TypeAlias = Vector
Inertia: TypeAlias = tuple[Real, Vector, Matrix]
Factor: TypeAlias = tuple[Matrix, Force]


@inline
def vector_at(values: Array, start: int) -> Vector:
    return vector(values[start], values[start + 1], values[start + 2])


@inline
def put(values: Array, start: int, u: Vector) -> None:
    values[start], values[start + 1], values[start + 2] = u.x, u.y, u.z


@inline
def dot(a: Vector, b: Vector) -> Real:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inline
def length(u: Vector) -> float:
    """Of one body's vector only."""
    return math.sqrt(dot(u, u))


@inline
def dot_onto(total: Real, a: Vector, b: Vector) -> Real:
    """total + a . b, in three fused multiply-adds."""
    return total + a.x * b.x + a.y * b.y + a.z * b.z


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return vector(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inline
def times(A: Matrix, u: Vector) -> Vector:
    """A u."""
    return u.x * A.x + u.y * A.y + u.z * A.z


@inline
def compose(A: Matrix, B: Matrix) -> Matrix:
    """A B."""
    return vector(times(A, B.x), times(A, B.y), times(A, B.z))


@inline
def transposed(A: Matrix) -> Matrix:
    return vector(
        vector(A.x.x, A.y.x, A.z.x), vector(A.x.y, A.y.y, A.z.y), vector(A.x.z, A.y.z, A.z.z)
    )


@inline
def steiner(a: Vector, b: Vector) -> Matrix:
    """-S(a) S(b) - S(b) S(a): the symmetric term of the parallel-axis theorem."""
    xx, yy, zz = 2.0 * a.x * b.x, 2.0 * a.y * b.y, 2.0 * a.z * b.z
    xy, xz, yz = -a.x * b.y - a.y * b.x, -a.x * b.z - a.z * b.x, -a.y * b.z - a.z * b.y
    return vector(vector(yy + zz, xy, xz), vector(xy, xx + zz, yz), vector(xz, yz, xx + yy))


@inline
def power(v: Motion, f: Force) -> Real:
    """v . f."""
    return dot_onto(dot(v.angular, f.angular), v.linear, f.linear)


@inline
def velocity_at(v: Motion, point: Vector) -> Vector:
    return v.linear + cross(v.angular, point)


@inline
def cross_motion(v: Motion, u: Motion) -> Motion:
    """v x u."""
    linear = cross(v.angular, u.linear) + cross(v.linear, u.angular)
    return spatial(cross(v.angular, u.angular), linear)


@inline
def cross_force(v: Motion, f: Force) -> Force:
    """v x* f."""
    angular = cross(v.angular, f.angular) + cross(v.linear, f.linear)
    return spatial(angular, cross(v.angular, f.linear))


@inline
def inertia_times(inertia: Inertia, v: Motion) -> Force:
    """I v."""
    m, h, I = inertia
    return spatial(times(I, v.angular) + cross(h, v.linear), m * v.linear + cross(v.angular, h))


@inline
def placed(inertia: Inertia, R: Matrix, p: Vector) -> Inertia:
    """The inertia of a body whose frame has the axes R and the origin p."""
    m, h, I = inertia
    turned = times(R, h)
    tensor = compose(compose(R, I), transposed(R)) + steiner(p, turned + 0.5 * m * p)
    return m, turned + m * p, tensor


@inline
def body_factor(v: Motion, inertia: Inertia) -> Factor:
    """B(v, I) = ((v x*) I + (I v xbar*) - I (v x)) / 2, equation (GunterB).

    With the momentum I v = (n, f) and the rate Idot of the 3x3 tensor, B is
    [[(Idot - S(n)) / 2, 0], [-S(f), 0]]. Those twelve numbers are returned.
    """
    _, h, I = inertia
    turning = vector(cross(v.angular, I.x), cross(v.angular, I.y), cross(v.angular, I.z))
    return turning + transposed(turning) + steiner(v.linear, h), inertia_times(inertia, v)


@inline
def factor_times(B: Factor, u: Motion) -> Force:
    """B u."""
    Idot, momentum = B
    angular = 0.5 * (times(Idot, u.angular) + cross(u.angular, momentum.angular))
    return spatial(angular, cross(u.angular, momentum.linear))


@inline
def factor_transposed_times(B: Factor, u: Motion) -> Vector:
    """The angular part of B^T u. The linear part is zero."""
    Idot, momentum = B
    angular = 0.5 * (times(Idot, u.angular) - cross(u.angular, momentum.angular))
    return angular + cross(momentum.linear, u.linear)
