"""Changes of coordinates and of generalized speeds (the paper's section of that name)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._model.geometry import Array, rotation_from_quaternion, skew
from .checks import checked
from .dynamics import Dynamics


class Terms(NamedTuple):
    """The equations of motion in other speeds u: `H du/dt + C u + g = tau`."""

    H: Array
    Hdot: Array
    C: Array
    g: Array
    tau: Array | None


def change_coordinates(
    dynamics: Dynamics, A: ArrayLike, Adot: ArrayLike, tau: ArrayLike | None = None
) -> Terms:
    """The terms of the last `dynamics.update`, in the speeds u for which `v = A u`.

    A and its time derivative are (nv, m); m < nv constrains the system. By the paper's Theorem 1,
    a Christoffel-consistent C stays so.
    """
    nv = dynamics.model.nv
    A = checked("A", A, nv, None)
    Adot = checked("Adot", Adot, *A.shape)
    if not dynamics.H.any():
        raise ValueError("H is zero. Call dynamics.update(q, v) first.")
    from_rate = A.T @ dynamics.H @ Adot
    return Terms(
        H=A.T @ dynamics.H @ A,  # (Htransform)
        Hdot=A.T @ dynamics.Hdot @ A + from_rate + from_rate.T,
        C=A.T @ dynamics.C @ A + from_rate,  # (Ctransform)
        g=A.T @ dynamics.g,  # (gtransform)
        tau=None if tau is None else A.T @ checked("tau", tau, nv),  # (tautransform)
    )


def center_of_mass_coordinates(
    dynamics: Dynamics, q: ArrayLike, v: ArrayLike
) -> tuple[Array, Array]:
    """A and Adot that replace v[:3] by the centre of mass's velocity along the world's axes.

    They make H and C block-diagonal, equation (sparseC). This updates `dynamics` at (q, v), ready
    for `change_coordinates`.
    """
    model = dynamics.model
    if not model.floating_base:
        raise ValueError(
            "Centre-of-mass coordinates need a floating base. Load the model with "
            "floating_base=True."
        )
    v = checked("v", v, model.nv)
    dynamics.update(q, v)
    mass = dynamics.H[0, 0]
    if mass <= 0.0:
        raise ValueError(
            f"The floating base '{model.base_link}' carries no mass, so it has no centre of mass. "
            "Give mass to a link."
        )
    to_base = rotation_from_quaternion(checked("q", q, model.nq)[3:7])
    to_base = (model._tree.body_joints[0].origin[:3, :3] @ to_base).T
    # The first three rows of H v are the linear momentum, along the base's axes.
    A, Adot = np.eye(model.nv), np.zeros((model.nv, model.nv))
    A[:3, :3], A[:3, 3:] = to_base, -dynamics.H[:3, 3:] / mass
    Adot[:3, :3], Adot[:3, 3:] = -skew(v[3:6]) @ to_base, -dynamics.Hdot[:3, 3:] / mass
    return A, Adot
