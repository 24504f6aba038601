"""The checked Python face of the kernels."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.jit import Kernel
from .._dynamics.christoffel import algorithm_2
from .._dynamics.coriolis import algorithm_1
from .._dynamics.forward import SINGULAR, SOLVED, UNUSABLE, Elimination, accelerations
from .._dynamics.frames import link_jacobian, link_jacobian_rate, link_pose
from .._dynamics.inverse import newton_euler
from .._dynamics.mimic import reduce_symbols
from .._dynamics.regressor import slotine_li
from .._dynamics.simple_factor import simple_coriolis
from .._dynamics.trajectory import run_states
from .._dynamics.workspace import Workspace
from .._model.description import ModelError, unknown_name
from .._model.geometry import Array
from .._model.inertia import PARAMETERS
from .checks import allocate, checked, is_output, zero_quaternion
from .model import Model

Factorization = Literal["christoffel", "simple"]
EARTH_GRAVITY = (0.0, 0.0, -9.81)
_SINGULAR = "H is singular here: some motion moves no mass. Give its link inertia."


class _LinkNumbers(dict[str, int]):
    def __missing__(self, link: str) -> int:
        raise ModelError(unknown_name("link", link, self))


class Dynamics:
    """The terms of `H dv/dt + C v + g = tau + tau_ext` for one model.

    `update` overwrites `H`, `Hdot`, `C` (nv, nv) and `g` (nv,) in place; no other method touches
    them. An instance serves one thread at a time.

    Args:
        gravity: along the world's axes, m/s^2.
        armature: rotor inertia added to H's diagonal, one for each of `model.joint_names`.
            By default that of an MJCF file, and none for a URDF.
        factorization: "christoffel" is the paper's equation (GunterB); "simple" is (simpleB),
            whose C is admissible but not Christoffel-consistent.
    """

    def __init__(
        self,
        model: Model,
        *,
        gravity: ArrayLike = EARTH_GRAVITY,
        armature: ArrayLike | None = None,
        factorization: Factorization = "christoffel",
    ) -> None:
        if factorization not in ("christoffel", "simple"):
            raise ValueError(
                unknown_name("factorization", factorization, ("christoffel", "simple"))
            )
        self._show(model, Workspace(model._tree), factorization)
        self.gravity, self._work.fills_Hdot = gravity, False
        if armature is not None:
            self._work.armature = checked("armature", armature, len(model.joint_names))
            if (self._work.armature < 0.0).any():
                raise ValueError("armature is an inertia, and cannot be negative.")

    def _show(self, model: Model, work: Workspace, factorization: Factorization) -> None:
        self.model, self._work, self._factorization = model, work, factorization
        self.H, self.C, self.g = work.H, work.C, work.g
        self._algorithm_1 = algorithm_1.unchecked
        self._nv, self._links = model.nv, _LinkNumbers(work.link_numbers)
        self._regressor_shape = model.nv, PARAMETERS * len(work.moving_links)
        self._is_simple, self._has_followers = factorization == "simple", work.has_followers

    @functools.cached_property
    def Hdot(self) -> Array:
        """`update` saves the time to fill it until it has been read once."""
        work = self._work
        if not (work.fills_Hdot or np.isnan(work.last_q).any()):
            work.Hdot[:] = self._aside(work.last_q, work.last_v).Hdot
        work.fills_Hdot = True
        return work.Hdot

    @property
    def gravity(self) -> Array:
        """Along the world's axes. Assign a whole vector to change it."""
        gravity = self._work.gravity
        gravity.setflags(write=False)
        return gravity

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        self._work.gravity = checked("gravity", value, 3)

    # Each kernel checks types, lengths and values itself, far faster than Python can. Only what
    # it refuses is converted or explained here.

    def update(self, q: ArrayLike, v: ArrayLike) -> None:
        """Algorithm 1: compute `H`, `Hdot`, `C` and `g` at position q and velocity v."""
        if not self._algorithm_1(self._work, q, v):
            self._insist(algorithm_1, q, checked("v", v, self._nv))
        if self._is_simple:
            simple_coriolis.unchecked(self._work)

    def christoffel(self, q: ArrayLike, out: Array | None = None) -> Array:
        """Algorithm 2: the symbols of the first kind, (nv, nv, nv), with `C = Gamma @ v`."""
        if not self._has_followers and algorithm_2.unchecked(self._work, q, out, True):
            return out  # type: ignore[return-value]
        q, shape = checked("q", q, self.model.nq), (self._nv,) * 3
        if out is not None and not is_output(out, shape):
            raise ValueError(f"out must be a writable C-contiguous float64 array of shape {shape}.")
        Gamma = allocate("Gamma", *shape) if out is None else out
        by_body = self._full_symbols if self._has_followers else Gamma
        self._insist(algorithm_2, q, np.asarray(by_body), by_body is out)
        if self._has_followers:
            Gamma.fill(0.0)
            reduce_symbols.compiled(self._work.table, by_body, np.asarray(Gamma))
        return Gamma

    def christoffel_second_kind(self, q: ArrayLike) -> Array:
        """The symbols with the first index raised by H^-1, (nv, nv, nv)."""
        Gamma = self.christoffel(q)
        H = self._aside(q, self._work.at_rest).H
        if np.linalg.matrix_rank(H, hermitian=True) < len(H):
            raise ValueError(_SINGULAR)
        return np.asarray(np.linalg.solve(H, Gamma.reshape(len(H), -1))).reshape(Gamma.shape)

    def dH_dq(self, q: ArrayLike) -> Array:
        """(nv, nv, nv): entry [i, j, k] is the derivative of H[i, j] along coordinate k."""
        Gamma = self.christoffel(q)
        return Gamma + Gamma.transpose(1, 0, 2)

    def dtau_dv(self, q: ArrayLike, v: ArrayLike) -> Array:
        """(nv, nv): the derivative of inverse dynamics by v. It is 2 C for 1-DoF joints."""
        v = checked("v", v, self.model.nv)
        if self.model.nq == self.model.nv and self._factorization == "christoffel":
            return 2.0 * self._aside(q, v).C
        Gamma = self.christoffel(q)
        return np.asarray(Gamma @ v + v @ Gamma)

    def inverse_dynamics(self, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> Array:
        """(nv,): the generalized force `H a + C v + g`."""
        tau = np.zeros(self._nv)
        if not newton_euler.unchecked(self._work, q, v, a, tau):
            self._insist(newton_euler, q, checked("v", v, len(tau)), checked("a", a, len(tau)), tau)
        return tau

    def forward_dynamics(self, q: ArrayLike, v: ArrayLike, tau: ArrayLike) -> Array:
        """(nv,): the acceleration a for which `H a + C v + g = tau`."""
        a, solve = np.empty(self._nv), accelerations.unchecked
        status = solve(self._elimination, q, v, tau, a)
        if status == UNUSABLE:
            v, tau = checked("v", v, len(a)), checked("tau", tau, len(a))
            status = solve(self._elimination, checked("q", q, self.model.nq), v, tau, a)
        if status != SOLVED:
            raise ValueError(_SINGULAR) if status == SINGULAR else zero_quaternion("q")
        return a

    def regressor(self, q: ArrayLike, v: ArrayLike, v_ref: ArrayLike, a_ref: ArrayLike) -> Array:
        """(nv, 10 bodies): Y with `Y @ model.inertial_parameters = H a_ref + C(q, v) v_ref + g`.

        H is without armature, and C is the Christoffel-consistent one.
        """
        Y = np.zeros(self._regressor_shape)
        if not slotine_li.unchecked(self._work, q, v, v_ref, a_ref, Y):
            rates = {"v": v, "v_ref": v_ref, "a_ref": a_ref}
            self._insist(slotine_li, q, *(checked(*each, self._nv) for each in rates.items()), Y)
        return Y

    def frame_jacobian(self, q: ArrayLike, link: str) -> Array:
        """(6, nv): linear velocity of the link's origin, then angular, along the base's axes."""
        J: Array | None = link_jacobian.unchecked(self._work, q, self._links[link])
        return self._insist(link_jacobian, q, self._links[link]) if J is None else J

    def frame_jacobian_dot(self, q: ArrayLike, v: ArrayLike, link: str) -> Array:
        """(6, nv): the time derivative of `frame_jacobian`."""
        J_dot: Array | None = link_jacobian_rate.unchecked(self._work, q, v, self._links[link])
        if J_dot is None:
            return self._insist(link_jacobian_rate, q, checked("v", v, self._nv), self._links[link])
        return J_dot

    def frame_pose(self, q: ArrayLike, link: str) -> Array:
        """(4, 4): the link's pose in the base link's frame."""
        T: Array | None = link_pose.unchecked(self._work, q, self._links[link])
        return self._insist(link_pose, q, self._links[link]) if T is None else T

    def trajectory(self, q: ArrayLike, v: ArrayLike) -> tuple[Array, Array]:
        """H and C, (n, nv, nv) each, for q (n, nq) and v (n, nv), computed on all cores."""
        nv = self.model.nv
        positions_ = checked("q", q, None, self.model.nq)
        count = len(positions_)
        velocities = checked("v", v, count, nv)
        H, C = allocate("H and C", 2, count, nv * nv)
        run = run_states.compiled

        def fill(start: int, stop: int) -> None:
            own, part = self._copy(), slice(start, stop)
            if self._is_simple:
                for state in range(start, stop):
                    own.update(positions_[state], velocities[state])
                    H[state], C[state] = own.H.ravel(), own.C.ravel()
                return
            states = positions_[part], velocities[part], H[part], C[part]
            if (unusable := run(own._work, *states)) >= 0:
                raise zero_quaternion(f"q[{start + unusable}]")

        workers = max(1, min(os.cpu_count() or 1, count // 256))
        edges = np.linspace(0, count, workers + 1).astype(int).tolist()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fill, edges[:-1], edges[1:]))
        return H.reshape(count, nv, nv), C.reshape(count, nv, nv)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and pickles are rebuilt, since H, Hdot, C and g are views of one array."""
        return self._maker(), (self.model,), (self.H, self.Hdot, self.C, self.g)

    def __setstate__(self, terms: tuple[Array, ...]) -> None:
        self.H[:], self.Hdot[:], self.C[:], self.g[:] = terms

    def _maker(self) -> Callable[[Model], Dynamics]:
        options: dict[str, Any] = {"gravity": self.gravity, "armature": self._work.armature}
        return functools.partial(Dynamics, factorization=self._factorization, **options)

    def _insist(self, kernel: Kernel, q: ArrayLike, *checked_already: Any) -> Array:
        """The kernel's result, of those that have one. They refuse with None, and others False."""
        result = kernel.unchecked(self._work, checked("q", q, self.model.nq), *checked_already)
        if result is None or result is False:
            raise zero_quaternion("q")
        return cast(Array, result)

    def _copy(self) -> Dynamics:
        return self._maker()(self.model)

    def _aside(self, q: ArrayLike, v: ArrayLike) -> Dynamics:
        """Algorithm 1 into other arrays than the caller's."""
        self._twin.update(q, v)
        return self._twin

    @functools.cached_property
    def _twin(self) -> Dynamics:
        return showing(self._work.twin(), self.model, self._factorization)

    @functools.cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._work)

    @functools.cached_property
    def _full_symbols(self) -> Array:
        return allocate("Gamma", *(len(self._work.tree.bodies),) * 3)


def showing(
    work: Workspace, model: Model | None = None, factorization: Factorization = "christoffel"
) -> Dynamics:
    """The face of a workspace that exists already."""
    dynamics = Dynamics.__new__(Dynamics)
    dynamics._show(model or Model(work.tree), work, factorization)
    return dynamics
