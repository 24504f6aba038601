"""The checked Python face of the kernels."""

from __future__ import annotations

import functools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._compiler.table import aligned_zeros, positions
from .._dynamics import fields
from .._dynamics.christoffel import algorithm_2
from .._dynamics.coriolis import algorithm_1, output_starts
from .._dynamics.jacobian import link_points, point_jacobians
from .._dynamics.kinematics import place_bodies
from .._dynamics.mimic import reduce_matrices, reduce_symbols
from .._dynamics.simple_factor import simple_coriolis
from .._dynamics.trajectory import run_states
from .._model.description import unknown_name
from .._model.geometry import Array, transform
from .._model.tree import GROUND
from .checks import allocate, checked, is_output, zero_quaternion
from .model import Model

Factorization = Literal["christoffel", "simple"]
EARTH_GRAVITY = (0.0, 0.0, -9.81)


class Dynamics:
    """The terms of `H dv/dt + C v + g = tau + tau_ext` for one model.

    `update` overwrites `H`, `Hdot`, `C` (nv, nv) and `g` (nv,) in place; no other method touches
    them. An instance serves one thread at a time.

    Args:
        gravity: along the world's axes, m/s^2.
        armature: rotor inertia added to H's diagonal, one for each of `model.joint_names`.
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
        self.model = model
        self._factorization = factorization
        self._table = fields.fill_table(model)
        self._gravity_at = positions(fields.GRAVITY, GROUND)
        self.gravity = gravity
        joints = np.array(model._tree.joint_bodies, dtype=int)
        armature = np.zeros(len(joints)) if armature is None else armature
        self._armature = checked("armature", armature, len(joints)).copy()
        if (self._armature < 0.0).any():
            raise ValueError("armature is an inertia, and cannot be negative.")
        self._table[positions(fields.ARMATURE, joints)] = self._armature

        # The kernels give one row for each body. Mimic joints leave fewer coordinates.
        self._bodies = len(model._tree.bodies)
        self._has_followers = self._bodies > model.nv
        self._full = aligned_zeros(output_starts(self._bodies)[-1])
        self._reduced = self._full
        if self._has_followers:
            self._reduced = aligned_zeros(output_starts(model.nv)[-1])
        self.H, self.Hdot, self.C, self.g = _views(self._reduced, model.nv)
        self._full_C = _views(self._full, self._bodies)[2]
        self._needs_second_pass = self._has_followers or factorization == "simple"
        self._at_rest = np.zeros(model.nv)
        self._algorithm_1 = algorithm_1.compiled

    @property
    def gravity(self) -> Array:
        """Along the world's axes. Assign a whole vector to change it."""
        gravity: Array = self._table[self._gravity_at]
        gravity.setflags(write=False)
        return gravity

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        self._table[self._gravity_at] = checked("gravity", value, 3)

    def update(self, q: ArrayLike, v: ArrayLike) -> None:
        """Algorithm 1: compute `H`, `Hdot`, `C` and `g` at position q and velocity v."""
        # The kernel checks types, lengths and values itself, far faster than Python can.
        try:
            done = type(q) is type(v) is _ndarray and self._algorithm_1(
                self._table, self._full, q, v
            )
        except Exception:  # Numba's refusal of an argument comes in several classes.
            done = False
        if not done:
            q, v = checked("q", q, self.model.nq), checked("v", v, self.model.nv)
            if not self._algorithm_1(self._table, self._full, q, v):
                raise zero_quaternion("q")
        if self._needs_second_pass:
            self._second_pass()

    def christoffel(self, q: ArrayLike, out: Array | None = None) -> Array:
        """Algorithm 2: the symbols of the first kind, (nv, nv, nv), with `C = Gamma @ v`."""
        if type(q) is type(out) is _ndarray and not self._has_followers:
            try:
                if algorithm_2.compiled(self._table, out, q, self._at_rest, True):
                    return out
            except Exception:  # As in `update`.
                pass
        q, shape = checked("q", q, self.model.nq), (self.model.nv,) * 3
        if out is not None and not is_output(out, shape):
            raise ValueError(f"out must be a writable C-contiguous float64 array of shape {shape}.")
        Gamma = allocate("Gamma", *shape) if out is None else out
        by_body = self._full_symbols if self._has_followers else Gamma
        if not algorithm_2.compiled(self._table, by_body, q, self._at_rest, by_body is out):
            raise zero_quaternion("q")
        if self._has_followers:
            Gamma.fill(0.0)
            reduce_symbols.compiled(self._table, by_body, Gamma)
        return Gamma

    def christoffel_second_kind(self, q: ArrayLike) -> Array:
        """The symbols with the first index raised by H^-1, (nv, nv, nv)."""
        Gamma = self.christoffel(q)
        H = self._aside(q, self._at_rest).H
        if np.linalg.matrix_rank(H, hermitian=True) < len(H):
            raise ValueError(
                "H is singular here: some motion moves no mass. Give its link inertia."
            )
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
        v, a = checked("v", v, self.model.nv), checked("a", a, self.model.nv)
        terms = self._aside(q, v)
        return terms.H @ a + terms.C @ v + terms.g

    def frame_jacobian(self, q: ArrayLike, link: str) -> Array:
        """(6, nv): linear velocity of the link's origin, then angular, along the base's axes."""
        points, J = link_points(self.model, [link]), np.empty((1, 6, self.model.nv))
        self._place(q)
        point_jacobians.compiled(self._table, points, J)
        return np.asarray(J[0])

    def frame_pose(self, q: ArrayLike, link: str) -> Array:
        """(4, 4): the link's pose in the base link's frame."""
        q = checked("q", q, self.model.nq).copy()
        if self.model.floating_base and self.model._tree.frame(link).body in self._on_base:
            q[:3] = 0.0  # It cancels, but would cost digits.
        self._place(q, from_world_origin=True)
        return np.linalg.inv(self._placed(self.model.base_link)) @ self._placed(link)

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
            if self._factorization == "simple":
                for state in range(start, stop):
                    own.update(positions_[state], velocities[state])
                    H[state], C[state] = own.H.ravel(), own.C.ravel()
                return
            states = positions_[part], velocities[part], H[part], C[part]
            if (unusable := run(own._table, own._full, own._reduced, *states)) >= 0:
                raise zero_quaternion(f"q[{start + unusable}]")

        workers = max(1, min(os.cpu_count() or 1, count // 256))
        edges = np.linspace(0, count, workers + 1).astype(int).tolist()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(fill, edges[:-1], edges[1:]))
        return H.reshape(count, nv, nv), C.reshape(count, nv, nv)

    def __reduce__(self) -> tuple[Any, ...]:
        """Copies and pickles are rebuilt, since H, Hdot, C and g are views of one array."""
        options: dict[str, Any] = {"gravity": self.gravity, "armature": self._armature}
        make = functools.partial(Dynamics, factorization=self._factorization, **options)
        return make, (self.model,), self._reduced.copy()

    def __setstate__(self, outputs: Array) -> None:
        self._reduced[:] = outputs

    def _second_pass(self) -> None:
        if self._factorization == "simple":
            simple_coriolis.compiled(self._table, self._full_C)
        if self._has_followers:
            reduce_matrices.compiled(self._table, self._full, self._reduced)

    def _place(self, q: ArrayLike, from_world_origin: bool = False) -> None:
        q = checked("q", q, self.model.nq)
        if not place_bodies.compiled(self._table, q, self._at_rest, from_world_origin):
            raise zero_quaternion("q")

    def _placed(self, link: str) -> Array:
        """The link's pose as the last forward sweep left it."""
        body, placement = self.model._tree.frame(link)
        columns, origin = (self._table[positions(field, body)] for field in (fields.R, fields.P))
        return transform(columns.T, origin) @ placement

    def _copy(self) -> Dynamics:
        make, arguments, _ = self.__reduce__()
        twin: Dynamics = make(*arguments)
        return twin

    def _aside(self, q: ArrayLike, v: ArrayLike) -> Dynamics:
        """Algorithm 1 into other arrays than the caller's."""
        self._twin.gravity = self.gravity
        self._twin.update(q, v)
        return self._twin

    @functools.cached_property
    def _twin(self) -> Dynamics:
        return self._copy()

    @functools.cached_property
    def _on_base(self) -> range:
        return range(self.model._tree.bodies["subtree_end"][0])

    @functools.cached_property
    def _full_symbols(self) -> Array:
        return allocate("Gamma", *(self._bodies,) * 3)


_ndarray = np.ndarray


def _views(outputs: Array, n: int) -> tuple[Array, Array, Array, Array]:
    *matrices, g, _ = output_starts(n)
    H, Hdot, C = (outputs[start : start + n * n].reshape(n, n) for start in matrices)
    return H, Hdot, C, outputs[g : g + n]
