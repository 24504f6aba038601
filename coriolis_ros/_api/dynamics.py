"""The checked Python face of the kernels."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from .._dynamics.calls import CALLS, Call
from .._dynamics.coriolis import algorithm_1
from .._dynamics.forward import SINGULAR, SOLVED, UNUSABLE, Elimination, accelerations
from .._dynamics.frames import BASE, LOCAL, WORLD
from .._dynamics.reduction import reduce_symbols
from .._dynamics.simple_factor import simple_coriolis
from .._dynamics.trajectory import run_states
from .._dynamics.workspace import Workspace
from .._model.description import ModelError, unknown_name
from .._model.geometry import Array
from .._model.inertia import PARAMETERS
from .checks import allocate, checked, is_output, refusal
from .model import Model

Factorization = Literal["christoffel", "simple"]
Axes = Literal["base", "world", "local"]
EARTH_GRAVITY = (0.0, 0.0, -9.81)
_SINGULAR = (
    "H is singular at this position, because a joint moves no mass. Give inertia to that joint's "
    "link."
)
_AXES = {"base": BASE, "world": WORLD, "local": LOCAL}
_POSE_AXES = {"base": BASE, "world": WORLD}


class Dynamics:
    """The terms of `H dv/dt + C v + g = tau + tau_ext` for one model, in SI units.

    `update` overwrites `H`, `Hdot`, `C` (nv, nv) and `g` (nv,) in place. No other method changes
    them. Use one instance in each thread.

    In every method, `q` has the shape (nq,), and each velocity, acceleration and force has the
    shape (nv,). A method raises `ValueError` for a wrong shape, a number that is not finite, a zero
    quaternion, an unknown name, or a position at which a loop cannot close.

    Args:
        model: The robot.
        gravity: (3,), along the world's axes, in m/s^2.
        armature: The rotor inertia that is added to H's diagonal, for each of `model.joint_names`,
            in kg m^2 or kg. The default is that of an MJCF file, and zero for a URDF.
        factorization: "christoffel" is the paper's equation (GunterB). "simple" is (simpleB),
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
                raise ValueError(
                    "armature has a negative entry. Give rotor inertias of zero or more."
                )

    def _show(self, model: Model, work: Workspace, factorization: Factorization) -> None:
        self.model, self._work, self._factorization = model, work, factorization
        self.H, self.C, self.g = work.H, work.C, work.g
        self._algorithm_1, self._calls = algorithm_1.unchecked, CALLS[work.has_loops]
        self._nv, self._links = model.nv, work.link_numbers
        self._regressor_shape = model.nv, PARAMETERS * len(work.moving_links)
        self._is_simple, self._is_plain = factorization == "simple", not len(work.halfway)
        self._has_mass = bool(work.tree.bodies["inertia"][:, 3, 3].any())

    @functools.cached_property
    def Hdot(self) -> Array:
        """(nv, nv): the time derivative of H. `update` is faster until it is first read."""
        work = self._work
        if not (work.fills_Hdot or np.isnan(work.last_q).any()):
            work.Hdot[:] = self._aside(work.last_q, work.last_v).Hdot
        work.fills_Hdot = True
        return work.Hdot

    @property
    def gravity(self) -> Array:
        """(3,), along the world's axes, in m/s^2. Assign a whole vector to change it."""
        gravity = self._work.gravity
        gravity.setflags(write=False)
        return gravity

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        self._work.gravity = checked("gravity", value, 3)

    # Each kernel checks types, lengths and values itself, far faster than Python can. Only what
    # it refuses is converted or explained here.

    def update(self, q: ArrayLike, v: ArrayLike) -> None:
        """Compute `H`, `Hdot`, `C` and `g` at the position q and the velocity v, by Algorithm 1."""
        kernel = self._algorithm_1  # Python calls a variable faster than an attribute.
        if not kernel(self._work, q, v):
            self._insist(kernel, q, {"v": v})
        if self._is_simple:
            simple_coriolis.unchecked(self._work)

    def christoffel(self, q: ArrayLike, out: Array | None = None) -> Array:
        """The Christoffel symbols of the first kind, (nv, nv, nv), with `C = Gamma @ v`.

        They are written into `out` if it is given. Raises `MemoryError` if they are too large.
        """
        if self._is_plain and self._calls.symbols(self._work, q, out, True):
            return out  # type: ignore[return-value]
        q, shape = checked("q", q, self.model.nq), (self._nv,) * 3
        if out is not None and not is_output(out, shape):
            raise ValueError(f"out must be a writable C-contiguous float64 array of shape {shape}.")
        Gamma = allocate("Gamma", *shape) if out is None else out
        has_followers = bool(self._work.tree.followers)
        by_body = self._full_symbols if has_followers else Gamma
        owner = self._twin if self._work.has_loops else self
        owner._insist(self._calls.symbols, q, {}, np.asarray(by_body), by_body is out)
        if has_followers:
            Gamma.fill(0.0)
            reduce_symbols.compiled(self._work.table, by_body, np.asarray(Gamma))
        return Gamma

    def christoffel_second_kind(self, q: ArrayLike) -> Array:
        """(nv, nv, nv): the symbols with the first index raised by the inverse of H."""
        Gamma = self.christoffel(q)
        H = self._aside(q, self._work.at_rest).H
        if np.linalg.matrix_rank(H, hermitian=True) < len(H):
            raise ValueError(_SINGULAR)
        return np.asarray(np.linalg.solve(H, Gamma.reshape(len(H), -1))).reshape(Gamma.shape)

    def dH_dq(self, q: ArrayLike) -> Array:
        """(nv, nv, nv): entry [i, j, k] is the derivative of H[i, j] along coordinate k."""
        Gamma = self.christoffel(q)
        return Gamma + Gamma.transpose(1, 0, 2)

    def dtau_dq(self, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> Array:
        """(nv, nv): column k is the derivative of `inverse_dynamics` along coordinate k.

        Raises `NotImplementedError` for a model with closed loops.
        """
        D: Array | None = self._calls.slopes(self._work, q, v, a)
        return self._insist(self._calls.slopes, q, {"v": v, "a": a}) if D is None else D

    def dtau_dv(self, q: ArrayLike, v: ArrayLike) -> Array:
        """(nv, nv): the derivative of `inverse_dynamics` by v. It is 2 C for 1-DoF joints."""
        v = checked("v", v, self.model.nv)
        if self.model.nq == self.model.nv and self._factorization == "christoffel":
            return 2.0 * self._aside(q, v).C
        Gamma = self.christoffel(q)
        return np.asarray(Gamma @ v + v @ Gamma)

    def inverse_dynamics(self, q: ArrayLike, v: ArrayLike, a: ArrayLike) -> Array:
        """(nv,): the generalized force `H a + C v + g`, in N m or N."""
        tau = np.zeros(self._nv)
        if not self._calls.inverse(self._work, q, v, a, tau):
            self._insist(self._calls.inverse, q, {"v": v, "a": a}, tau)
        return tau

    def forward_dynamics(self, q: ArrayLike, v: ArrayLike, tau: ArrayLike) -> Array:
        """(nv,): the a for which `H a + C v + g = tau`. Raises `ValueError` if H is singular."""
        a, solve = np.empty(self._nv), accelerations.unchecked
        status = solve(self._elimination, q, v, tau, a)
        if status == UNUSABLE:
            v, tau = checked("v", v, len(a)), checked("tau", tau, len(a))
            status = solve(self._elimination, checked("q", q, self.model.nq), v, tau, a)
        if status != SOLVED:
            raise ValueError(_SINGULAR) if status == SINGULAR else refusal(self._elimination.work)
        return a

    def regressor(self, q: ArrayLike, v: ArrayLike, v_ref: ArrayLike, a_ref: ArrayLike) -> Array:
        """(nv, 10 bodies): Y with `Y @ model.inertial_parameters = H a_ref + C(q, v) v_ref + g`.

        H is without armature, and C is the Christoffel-consistent one.
        """
        Y = np.zeros(self._regressor_shape)
        if not self._calls.regressor(self._work, q, v, v_ref, a_ref, Y):
            self._insist(self._calls.regressor, q, {"v": v, "v_ref": v_ref, "a_ref": a_ref}, Y)
        return Y

    def frame_jacobian(self, q: ArrayLike, link: str, axes: Axes = "base") -> Array:
        """(6, nv): J, for which `J v` is the velocity of the link's origin, then the angular one.

        `axes` chooses the base link's axes, the world's, or the link's own.
        """
        jacobian = self._calls.jacobian
        try:
            J: Array | None = jacobian(self._work, q, self._links[link], _AXES[axes])
        except KeyError:
            raise self._unknown(link, axes, _AXES) from None
        if J is None:
            return self._insist(jacobian, q, {}, self._links[link], _AXES[axes])
        return J

    def frame_jacobian_dot(
        self, q: ArrayLike, v: ArrayLike, link: str, axes: Axes = "base"
    ) -> Array:
        """(6, nv): the time derivative of `frame_jacobian`.

        `J a + Jdot v` is the link's acceleration only with `axes="world"`, since other axes turn.
        """
        try:
            number, code = self._links[link], _AXES[axes]
        except KeyError:
            raise self._unknown(link, axes, _AXES) from None
        J_dot: Array | None = self._calls.jacobian_rate(self._work, q, v, number, code)
        if J_dot is None:
            return self._insist(self._calls.jacobian_rate, q, {"v": v}, number, code)
        return J_dot

    def frame_pose(self, q: ArrayLike, link: str, axes: Literal["base", "world"] = "base") -> Array:
        """(4, 4): the link's homogeneous transform, in the base link's frame or in the world."""
        pose = self._calls.pose
        try:
            T: Array | None = pose(self._work, q, self._links[link], _POSE_AXES[axes])
        except KeyError:
            raise self._unknown(link, axes, _POSE_AXES) from None
        if T is None:
            return self._insist(pose, q, {}, self._links[link], _AXES[axes])
        return T

    def center_of_mass(self, q: ArrayLike) -> Array:
        """(3,): the centre of mass in the world, in m. Links fixed to the ground do not count."""
        centre: Array | None = self._calls.centre(self._work, q) if self._has_mass else None
        return self._insist_with_mass(self._calls.centre, q, {}) if centre is None else centre

    def centroidal_matrix(self, q: ArrayLike) -> Array:
        """(6, nv): A, for which `A v` is the linear momentum, then the angular one.

        Both are along the world's axes, and the angular momentum is about the centre of mass.
        """
        A: Array | None = self._calls.momentum(self._work, q) if self._has_mass else None
        return self._insist_with_mass(self._calls.momentum, q, {}) if A is None else A

    def centroidal_matrix_dot(self, q: ArrayLike, v: ArrayLike) -> Array:
        """(6, nv): the time derivative of `centroidal_matrix`."""
        A: Array | None = self._calls.momentum_rate(self._work, q, v) if self._has_mass else None
        return self._insist_with_mass(self._calls.momentum_rate, q, {"v": v}) if A is None else A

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
                raise refusal(own._work, f"q[{start + unusable}]")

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

    def _insist(self, call: Call, q: ArrayLike, rates: dict[str, ArrayLike], *more: Any) -> Array:
        """The kernel's result, of those that have one. They refuse with None, and others False."""
        arrays = [checked(name, values, self._nv) for name, values in rates.items()]
        result = call(self._work, checked("q", q, self.model.nq), *arrays, *more)
        if result is None or result is False:
            raise refusal(self._work)
        return cast(Array, result)

    def _insist_with_mass(self, call: Call, q: ArrayLike, rates: dict[str, ArrayLike]) -> Array:
        if not self._has_mass:
            raise ValueError("The model has no centre of mass. Give mass to a link that moves.")
        return self._insist(call, q, rates)

    def _unknown(self, link: str, axes: str, valid: dict[str, int]) -> ValueError:
        if link not in self._links:
            return ModelError(unknown_name("link", link, self._links))
        return ValueError(unknown_name("choice of axes", str(axes), valid))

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
