"""Splits the residual into forces at the contact frames and a rest, which may be a collision."""

from __future__ import annotations

import math

import numpy as np

from .._api.dynamics import Dynamics
from .._api.model import Model
from .._compiler.jit import kernel
from .._dynamics.jacobian import link_points, point_jacobians
from .._model.geometry import Array
from .._settings.settings import Settings
from .contact_solve import DAMPING, FRAME, START, STOP, solve_contacts

_DEFAULT_LENGTH = 0.3  # m, where no limb gives one
_BASE_WEIGHT = 0.1  # Small, so that the base's rows explain only what the joints cannot see.
_WEIGHT_PER_KG = 9.81
_THRESHOLD, _FILTERED = range(2)


@kernel("b1(f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8, f8, f8, b1)")
def decide(
    wrenches: Array,
    in_contact: Array,
    unexplained: Array,
    watch: Array,
    contact_threshold: float,
    release: float,
    share: float,
    collided: bool,
) -> bool:
    """Update the contact states, with hysteresis, and return the state of collision."""
    for k in range(len(wrenches)):
        force = math.sqrt(wrenches[k, 0] ** 2 + wrenches[k, 1] ** 2 + wrenches[k, 2] ** 2)
        in_contact[k] = force > contact_threshold * (release if in_contact[k] else 1.0)
    worst = 0.0
    for k in range(len(unexplained)):
        watch[_FILTERED, k] += share * (unexplained[k] - watch[_FILTERED, k])
        worst = max(worst, abs(watch[_FILTERED, k]) / watch[_THRESHOLD, k])
    return worst > (release if collided else 1.0)


class Contacts:
    """Holds the latest `wrenches` (force, then torque), `in_contact` (0 or 1) and `collision`."""

    def __init__(self, dynamics: Dynamics, settings: Settings) -> None:
        model = self._model = dynamics.model
        self.frames = settings.contact_frames
        self._table = dynamics._table
        self._points = link_points(model, self.frames)
        self._first_joint = 6 * model.floating_base
        self._limbs = [_limb(model, frame) for frame in self.frames]
        self._lengths = [_limb_length(model, frame) for frame in self.frames]
        self.length = float(np.mean(self._lengths or _DEFAULT_LENGTH))
        self.components = [6 if frame in settings.wrench_frames else 3 for frame in self.frames]
        self.weights = np.ones(model.nv)  # They turn every row into a torque.
        bodies = model._tree.bodies[model._tree.joint_bodies]
        self.weights[bodies["v_index"][bodies["turn"] == 0.0]] = self.length
        if model.floating_base:
            self.weights[:6] = _BASE_WEIGHT * np.repeat([self.length, 1.0], 3)

        count = sum(self.components)
        self.jacobians = np.zeros((len(self.frames), 6, model.nv))
        self.wrenches = np.zeros((len(self.frames), 6))
        self.in_contact = np.zeros(len(self.frames))
        self.collision = False
        self._A, self._L = np.zeros((count + 1, model.nv)), np.zeros((count + 1, count))
        self._watch = np.zeros((2, model.nv))
        self.thresholds, self.unexplained = self._watch
        self._kernels = point_jacobians.unchecked, solve_contacts.unchecked, decide.unchecked
        self.tune(settings)

    def tune(self, settings: Settings) -> None:
        model = self._model
        weight = _WEIGHT_PER_KG * model.mass if model.floating_base else 0.0
        self.threshold = settings.contact_threshold or 0.06 * weight or 10.0
        self._release = settings.release_ratio
        self._filter = settings.collision_filter or (50.0 if model.floating_base else math.inf)
        for row, body in enumerate(model._tree.joint_bodies, self._first_joint):
            default = min(max(0.05 * model._tree.body_joints[body].effort_limit, 1.0), 10.0)
            self.thresholds[row] = settings.joint(model._tree.body_names[body]).threshold or default
        if model.floating_base:
            force = settings.base_force_threshold or 0.15 * weight or 10.0
            self.thresholds[:3] = 0.5 * force, 0.5 * force, force  # Errors in mass act along z.
            self.thresholds[3:6] = settings.base_torque_threshold or 0.25 * self.length * force
        self._unknowns = self._list_unknowns(settings.contact_damping)

    def _list_unknowns(self, relative_damping: float) -> Array:
        unknowns: list[tuple[float, ...]] = []
        for frame, (limb, length) in enumerate(zip(self._limbs, self._lengths, strict=True)):
            damping = relative_damping * length * (1.0 if limb else _BASE_WEIGHT)
            columns = self._model._tree.bodies["v_index"][limb]
            start, stop = (columns.min(), columns.max() + 1) if limb else (0, 0)
            peers = (
                i for i, each in enumerate(unknowns) if each[START] < stop and start < each[STOP]
            )
            peer = next(peers, len(unknowns))
            for part in range(self.components[frame]):
                unit = 1.0 if part < 3 else 0.5 * length
                unknowns.append((frame, part, unit, damping, start, stop, peer))
        return np.array(unknowns, dtype=float).reshape(-1, 7)

    def reset(self) -> None:
        self.wrenches[:], self.in_contact[:], self.unexplained[:] = 0.0, 0.0, 0.0
        self.collision = False

    def update(self, residual: Array, dt: float) -> None:
        """Follows `dynamics.update`, whose poses it uses."""
        jacobians, solve, decide = self._kernels
        if self.frames:
            J, A, floating = self.jacobians, self._A, self._first_joint > 0
            jacobians(self._table, self._points, J)
            solve(J, self._unknowns, self.weights, floating, residual, A, self._L, self.wrenches)
            residual = A[-1]
        share = -math.expm1(-self._filter * dt)
        self.collision = decide(
            self.wrenches,
            self.in_contact,
            residual,
            self._watch,
            self.threshold,
            self._release,
            share,
            self.collision,
        )

    def ranks(self) -> list[int]:
        """For each frame, how many components of its wrench the last solve could see."""
        ranks = []
        for frame in range(len(self.frames)):
            own = np.flatnonzero(self._unknowns[:, FRAME] == frame)
            first = self._first_joint if self._limbs[frame] else 0
            strengths = np.linalg.svd(self._A[own, first:], compute_uv=False)
            ranks.append(int((strengths > self._unknowns[own[0], DAMPING]).sum()))
        return ranks

    def singular_frames(self) -> list[str]:
        """Those whose joints see fewer components now than they could in another posture."""
        counts = zip(self.frames, self.ranks(), self.components, self._limbs, strict=True)
        return [frame for frame, rank, full, limb in counts if rank < min(full, len(limb))]


def _limb(model: Model, link: str) -> list[int]:
    """The bodies of the joints between the link and the base, last joint first."""
    tree = model._tree
    return [
        body for body in tree.ancestors(model._tree.frame(link).body) if tree.bodies["scalar"][body]
    ]


def _limb_length(model: Model, link: str) -> float:
    tree, frame, chain = model._tree, model._tree.frame(link), _limb(model, link)
    if not chain:
        return _DEFAULT_LENGTH
    offsets = [frame.placement[:3, 3], *tree.bodies["placement"][chain[:-1], :3, 3]]
    return float(np.linalg.norm(offsets, axis=1).sum()) or _DEFAULT_LENGTH
