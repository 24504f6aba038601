"""Small matrices side by side, (rows, columns, padded count), worked on WIDTH at a time."""

from __future__ import annotations

from .._compiler.jit import inline
from .._compiler.lanes import Real, load, reciprocal, spread, store, where
from .._compiler.state import Ints2
from .._compiler.vectors import Vector, vector
from .._model.geometry import Array


@inline
def larger(a: Real, b: Real) -> Real:
    return where(a - b < 0.0, b, a)


@inline
def magnitude(a: Real) -> Real:
    return where(a < 0.0, -a, a)


@inline
def gather(values: Array, places: Ints2, count: int, M: Array) -> None:
    """Fill the first column of so many matrices. An entry whose place is -1 stays as it is."""
    for i in range(len(places)):
        for which in range(count):
            if places[i, which] >= 0:
                M[i, 0, which] = values[places[i, which]]


@inline
def get(M: Array, i: int, j: int, first: int) -> Real:
    return load(M, (i * M.shape[1] + j) * M.shape[2] + first)


@inline
def put_lanes(M: Array, i: int, j: int, first: int, value: Real) -> None:
    store(M, (i * M.shape[1] + j) * M.shape[2] + first, value)


@inline
def get_three(M: Array, start: int, j: int, first: int) -> Vector:
    """Three entries of a column."""
    return vector(get(M, start, j, first), get(M, start + 1, j, first), get(M, start + 2, j, first))


@inline
def put_three(M: Array, start: int, j: int, first: int, u: Vector) -> None:
    put_lanes(M, start, j, first, u.x)
    put_lanes(M, start + 1, j, first, u.y)
    put_lanes(M, start + 2, j, first, u.z)


@inline
def row_times_column(M: Array, i: int, N: Array, j: int, first: int) -> Real:
    """(M N)[i, j]."""
    total = spread(0.0)
    for k in range(len(N)):
        total += get(M, i, k, first) * get(N, k, j, first)
    return total


@inline
def column_times_column(M: Array, i: int, N: Array, j: int, first: int) -> Real:
    """(M^T N)[i, j]."""
    total = spread(0.0)
    for k in range(len(N)):
        total += get(M, k, i, first) * get(N, k, j, first)
    return total


@inline
def invert(M: Array, size: int, first: int) -> None:
    """Gauss-Jordan in place. M is positive definite, so it needs no pivoting."""
    for pivot in range(size):
        scale = reciprocal(get(M, pivot, pivot, first))
        put_lanes(M, pivot, pivot, first, spread(1.0))
        for j in range(size):
            put_lanes(M, pivot, j, first, scale * get(M, pivot, j, first))
        for i in range(size):
            if i != pivot:
                factor = get(M, i, pivot, first)
                put_lanes(M, i, pivot, first, spread(0.0))
                for j in range(size):
                    less = get(M, i, j, first) - factor * get(M, pivot, j, first)
                    put_lanes(M, i, j, first, less)


@inline
def get_three_of_one(M: Array, start: int, j: int, which: int) -> Vector:
    """Three entries of a column of one matrix."""
    return vector(M[start, j, which], M[start + 1, j, which], M[start + 2, j, which])


@inline
def put_three_of_one(M: Array, start: int, j: int, which: int, u: Vector) -> None:
    M[start, j, which], M[start + 1, j, which], M[start + 2, j, which] = u.x, u.y, u.z
