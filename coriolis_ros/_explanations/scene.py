"""The readings beside a guess at the robot's true set-up, which the candidates refine."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._model.geometry import Array
from .._model.sizes import joint_sizes, moving_mass, reaches
from .._model.tree import Tree
from .._settings.settings import Settings
from .chain import Chain, mass_moments, under
from .readings import Readings, novelty

# How far these usually are from the description, as standard deviations. They are in every fit.
_MASS_ERROR = 0.15  # of each body's
_CENTRE_ERROR = 0.02  # of the reach beyond each body
_FRICTION = 0.5  # of the joint's RMS effort, for each kind of friction and for its rotor
_LOAD_FRICTION = 0.15  # of its load
_SLOW, _GENTLE = 0.3, 1.0  # rad/s and rad/s², below which drag and rotors cannot be that large
_OWN_BIAS, _SHARED_BIAS = 0.02, 0.01  # of the joint's RMS effort, and of the largest joint's
_OWN_FLOOR, _SHARED_FLOOR = 0.02, 0.001  # the same, for the error that no fit removes
_STRONGER = 2.0  # times its limit, beyond which a drive's true effort is hard to believe
_TRAVEL = 0.05  # rad or m RMS, below which a joint has stayed where it was


class Columns(NamedTuple):
    values: Array  # (n, joints, k), in units of the reported effort
    spreads: Array  # (k,): the size that each coefficient may be expected to have


@dataclass(frozen=True, eq=False)
class SetUp:
    """As it differs from the settings."""

    gain: Array  # (joints,): the reported effort for a unit of the true one
    offset: Array  # (joints,), added to the position
    holds_gravity: bool
    gravity: Array | None = None  # (3,), in place of the readings'
    is_braked: bool = False  # during the episode
    # By candidate: the coefficients of those whose columns are all there is to them.
    linear: dict[object, Array] = field(default_factory=dict)


class Scene:
    """`is_observed` (joints,) marks the rows that have a residual."""

    def __init__(
        self, tree: Tree, settings: Settings, readings: Readings, is_observed: Array
    ) -> None:
        self.tree, self.settings, self.readings = tree, settings, readings
        joints = len(tree.joint_names)
        self.given = SetUp(np.ones(joints), np.zeros(joints), settings.effort_includes_gravity)
        self._chain_at = functools.lru_cache(maxsize=8)(self._new_chain)
        self._needed = self._without_friction() - self._model(self.given)
        self._reaches, bodies = reaches(tree), range(len(tree.bodies))
        at_origins = [self.chain(self.given).by_mass(body, np.zeros(3)) for body in bodies]
        self._by_bodies = np.stack(at_origins, axis=2)
        self.weights = novelty(readings, self._model(self.given))
        self.mass, self.reach = moving_mass(tree), float(self._reaches.max())
        self.strength = np.array([size.strength for size in joint_sizes(tree)])
        # A joint that reports zero throughout says nothing, unless all do.
        is_reported = readings.effort.any(axis=0) | (not readings.effort.any())
        self.rows = np.flatnonzero((is_observed > 0.0) & is_reported)
        self.effort_size = self.rms(readings.effort)
        limits = [tree.body_joints[body].drive.effort_limit for body in tree.joint_bodies]
        loads = self.rms(self.needed(self.given))
        self._strongest = np.maximum(np.maximum(limits, self.strength), loads)
        self._largest = self.effort_size[self.rows].max(initial=0.0) or 1.0
        self.floor = _OWN_FLOOR * self.effort_size + _SHARED_FLOOR * self._largest
        self.states = float(self.weights.sum(axis=0)[self.rows].mean())

    def rms(self, values: Array) -> Array:
        """Over the readings, each state counted once."""
        return np.asarray(np.sqrt(np.average(values**2, axis=0, weights=self.weights)))

    def moved_joints(self) -> list[int]:
        return np.flatnonzero(self.readings.position.std(axis=0) > _TRAVEL).tolist()

    def chain(self, setup: SetUp) -> Chain:
        return self._chain_at(tuple(setup.offset))

    def gravity(self, setup: SetUp) -> Array:
        """(n, 3): that which the effort holds."""
        true = self.readings.gravity if setup.gravity is None else setup.gravity
        return np.broadcast_to(true, self.readings.gravity.shape) * setup.holds_gravity

    def needed(self, setup: SetUp) -> Array:
        """(n, joints): the true torque that the description's bodies need."""
        return self._needed + self._model(setup)

    def reported(self, setup: SetUp, torques: Array) -> Array:
        """What the drives report for true torques (n, joints, ...)."""
        share = 1.0 - setup.is_braked * self.readings.episode
        return np.einsum("n,j,nj...->nj...", share, setup.gain, torques)

    def mass_errors(self, setup: SetUp) -> Columns:
        by_bodies = under(self.gravity(setup), self._by_bodies)
        moments = mass_moments(self.tree)
        heavier = _MASS_ERROR * np.einsum("njbk,bk->njb", by_bodies, moments)
        shifts = _CENTRE_ERROR * self._reaches * moments[:, 0]
        shifted = (by_bodies[..., 1:] * shifts[:, None]).reshape(*heavier.shape[:2], -1)
        values = np.concatenate([heavier, shifted], axis=2)
        return Columns(self.reported(setup, values), np.ones(values.shape[2]))

    def friction(self, setup: SetUp) -> Array:
        """(n, joints, 4) of each joint's own, at their usual sizes. None can be negative."""
        readings, size = self.readings, _FRICTION * self.effort_size
        load = np.abs(setup.gain * self.needed(setup))
        columns = (
            size * readings.direction,
            size * readings.velocity / np.maximum(self.rms(readings.velocity), _SLOW),
            size * readings.acceleration / np.maximum(self.rms(readings.acceleration), _GENTLE),
            _LOAD_FRICTION * load * readings.direction,
        )
        return np.stack(columns, axis=2) * np.sign(setup.gain)[:, None]

    def overload(self, setup: SetUp) -> float:
        """The cost of believing that the drives are far stronger than their description."""
        ratios = self.effort_size / np.abs(setup.gain) / (_STRONGER * self._strongest)
        return float(np.sum(np.log1p(ratios[self.rows] ** 4)))

    @functools.cached_property
    def bias(self) -> Array:
        """(joints,): the usual size of a sensor's offset, and of what static friction holds."""
        readings, moved = self.readings, self.moved_joints()
        sliding = np.abs(np.mean(readings.effort * readings.direction, axis=0))
        sticks = np.ones(len(sliding))
        sticks[moved] = 0.0
        static = sticks * _FRICTION * np.median(sliding[moved] if moved else 0.0)
        return _OWN_BIAS * self.effort_size + _SHARED_BIAS * self._largest + static

    def _model(self, setup: SetUp) -> Array:
        return under(self.gravity(setup), self.chain(setup).torques)

    def _new_chain(self, offset: tuple[float, ...]) -> Chain:
        readings = self.readings
        position = readings.position + offset
        return Chain(self.tree, position, readings.velocity, readings.acceleration)

    def _without_friction(self) -> Array:
        """What the observer has needed, less the settings' friction, which is fitted anew."""
        readings, terms = self.readings, list(map(self.settings.joint, self.tree.joint_names))
        lost = readings.direction * [each.coulomb for each in terms]
        lost += readings.velocity * [each.viscous for each in terms]
        lost += readings.acceleration * [each.armature for each in terms]
        return np.asarray(readings.effort + readings.residual - lost)
