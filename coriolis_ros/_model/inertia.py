"""Rigid-body inertia as the 4x4 pseudo-inertia: the integral of [r; 1] [r; 1]^T over the mass.

In this form a change of frame is T J T^T, welding is a sum, and a body can exist exactly when
the matrix is positive semidefinite.
"""

from __future__ import annotations

import numpy as np

from .geometry import Array, Numbers, transform

UPPER = np.triu_indices(3)  # URDF's order: xx, xy, xz, yy, yz, zz
_LOWER = np.tril_indices(3)
PARAMETERS = 10  # of a body
_THINNEST = 0.003  # m: the least extent, as a standard deviation, that a fitted link is given


def pseudo_inertia(mass: float, tensor: Array, frame: Array) -> Array:
    """From a mass and its inertia tensor about `frame`, whose origin is the centre of mass."""
    central = np.zeros((4, 4))
    central[:3, :3] = 0.5 * np.trace(tensor) * np.eye(3) - tensor
    central[3, 3] = mass
    return moved(central, frame)


def moved(inertia: Array, frame: Array) -> Array:
    """An inertia given in `frame`, seen from the frame in which that pose is given."""
    return frame @ inertia @ frame.T


def tensor_about_origin(inertia: Array) -> Array:
    """The 3x3 inertia tensor, for one pseudo-inertia or a stack of them."""
    second_moment = inertia[..., :3, :3]
    trace = np.trace(second_moment, axis1=-2, axis2=-1)[..., None, None]
    return np.asarray(trace * np.eye(3) - second_moment)


def symmetric(upper: Numbers) -> Array:
    xx, xy, xz, yy, yz, zz = upper
    return np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], dtype=float)


def from_numbers(numbers: Numbers) -> Array:
    """From mass, centre of mass (3) and the tensor about it (6), along the link's axes."""
    return pseudo_inertia(numbers[0], symmetric(numbers[4:]), transform(None, numbers[1:4]))


def point_mass(mass: float, point: Numbers) -> Array:
    return mass * np.outer([*point, 1.0], [*point, 1.0])


def to_numbers(inertia: Array) -> Array:
    """The inverse of `from_numbers`."""
    mass = inertia[3, 3]
    centre = inertia[:3, 3] / mass if mass > 0.0 else np.zeros(3)
    tensor = tensor_about_origin(moved(inertia, transform(None, -centre)))
    return np.concatenate([[mass], centre, tensor[UPPER]])


def linear_parameters(inertia: Array) -> Array:
    """Mass, first moment, and xx xy yy xz yz zz about the origin, which is Pinocchio's order."""
    tensor = tensor_about_origin(inertia)[..., _LOWER[0], _LOWER[1]]
    return np.concatenate([inertia[..., 3, 3:], inertia[..., :3, 3], tensor], axis=-1)


def nearest_possible(inertia: Array) -> Array:
    """With the same mass and centre, and some extent in every direction."""
    mass = inertia[3, 3]
    centre = inertia[:3, 3] / mass
    central = moved(inertia, transform(None, -centre))
    moments, axes = np.linalg.eigh(central[:3, :3])
    central[:3, :3] = axes * np.maximum(moments, mass * _THINNEST**2) @ axes.T
    return moved(central, transform(None, centre))


def why_impossible(inertia: Array) -> str | None:
    """Why no real body has this inertia, or None if one does."""
    numbers = to_numbers(inertia)
    small, middle, large = np.linalg.eigvalsh(symmetric(numbers[4:]))
    tolerance = 1e-6 * abs(large) + 1e-14 * np.abs(inertia).max()
    moments = f"{small:.4g}, {middle:.4g}, {large:.4g}"
    if small < -tolerance:
        return f"a principal moment is negative ({moments})"
    if small + middle < large - tolerance:
        return f"its principal moments ({moments}) break the triangle inequality"
    if numbers[0] == 0.0 and large > 0.0:
        return "it has rotational inertia but no mass"
    return None
