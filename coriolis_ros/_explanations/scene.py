"""Some readings of a robot, and the effort that a guess at its true model would report for them."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import SupportsIndex

import numpy as np

from .._dynamics.workspace import Workspace
from .._model.geometry import Array, Mask
from .._model.inertia import point_mass
from .._model.sizes import joint_sizes, moving_mass, reaches
from .._model.tree import Tree
from .._settings.settings import Settings
from .readings import Readings, novelty
from .stance import without_feet
from .states import States, times_inertias

TERMS = (
    *("armature", "viscous", "coulomb", "load_friction"),  # None of these can be negative.
    *("bias", "stiffness", "ripple_sin", "ripple_cos"),
)
# What is left after a fit is error of the model, which more of the same motion does not average.
_MOST_STATES = 20.0  # of a row
_OWN_ERROR, _SHARED_ERROR = 0.02, 0.001  # of a row's RMS effort, and of the largest row's
_LEAST_TRAVEL = 0.1, 0.01  # rad and m, below which a joint has stayed where it was
_LEAST_SWING = 0.2  # of that, for a leg in the air


@dataclass(frozen=True, eq=False)
class Guess:
    """Arrays by row follow the residual, so they start with any floating base."""

    gain: Array  # (nv,): the reported effort for a unit of the true one
    offset: Array  # (nq,), added to the position
    gravity: Array  # (n, 3)
    holds_gravity: bool  # The effort does.
    inertias: Array  # (moving links, 4, 4)
    picked_up: Array  # the same, added during the episode
    terms: Array  # (nv, TERMS)
    lags: Array  # s: of the effort, and of the accelerometer
    external: Array  # (n, nv) torques of contacts
    is_braked: bool = False  # during the episode


class Scene:
    """`readings` were taken under these settings, which give the first guess."""

    def __init__(self, tree: Tree, settings: Settings, readings: Readings) -> None:
        self.tree, self.settings, self.readings = tree, settings, readings
        self.first = tree.nv - len(tree.joint_names)  # the first joint's row
        self.mass, self.reach = moving_mass(tree), float(reaches(tree).max())
        self._work = Workspace(tree)
        self._regressors_for = functools.lru_cache(maxsize=4)(self._new_regressors)
        self.states = States(self._work, readings.q)
        self.place = functools.cache(self.states.place)
        self.given = self._first_guess()
        self._rigid = self._model(self.given)
        self.features = self._features()
        is_of_motor = np.arange(len(TERMS))[:, None] < TERMS.index("bias")
        # (nv, TERMS, nv): the rows on which each joint's terms act
        self.to_rows = np.where(is_of_motor, tree.to_motors()[:, None], np.eye(tree.nv)[:, None])

        # A joint that reports zero throughout says nothing, unless all do.
        is_reported = np.asarray(readings.effort.any(axis=0) | (not readings.effort.any()))
        is_reported[: self.first] = True
        self.is_known, self._keep = readings.is_observed & is_reported, None
        if settings.is_legged:
            self._keep, is_known = without_feet(tree, settings, readings, self.states)
            self.is_known &= is_known
            weights = 1.0 * self.is_known  # Its postures repeat, but no two footfalls are alike.
        else:
            weights = novelty(readings, self._rigid, self.is_known)
        self.weights = weights * _MOST_STATES / np.maximum(weights.sum(axis=0), _MOST_STATES)
        self.rows = np.flatnonzero(self.is_known.any(axis=0))
        self.moved = self._moved()

        self.strength = np.r_[np.ones(self.first), [x.strength for x in joint_sizes(tree)]]
        self.effort_size = self.rms(readings.effort)
        largest = self.effort_size.max() or 1.0
        self.usual_error = _OWN_ERROR * self.effort_size + _SHARED_ERROR * largest
        self.floor = self.usual_error.copy()  # the least noise that a fit may assume

    def rms(self, values: Array) -> Array:
        """(nv,) over the readings, with each state counted once."""
        counts = np.maximum(self.weights.sum(axis=0), 1.0)
        return np.asarray(np.sqrt((self.weights * values**2).sum(axis=0) / counts))

    def friction(self, guess: Guess) -> Array:
        """(nv,) Coulomb friction. A joint that did not move has gears like those that did."""
        own = guess.terms[:, TERMS.index("coulomb")]
        share = np.median((own / self.strength)[self.moved]) if self.moved.any() else 0.0
        is_unseen = ~self.moved & (np.arange(len(own)) >= self.first)
        return np.maximum(own, is_unseen * share * self.strength)

    def name(self, row: SupportsIndex) -> str:
        return self.tree.coordinates[row]

    def carrier(self, link: str) -> tuple[int, Array]:
        """The number of the moving link that this one is fixed to, and its placement there."""
        body, placement = self.tree.frame(link)
        name = self.tree.body_joints[body].child
        return self.tree.moving_links.index(name), self.tree.frame(name).placement.T @ placement

    def own_inertia(self, link: str) -> Array:
        """Without the payload, which stays apart so that it can be changed."""
        settings, whole = self.settings, self.tree.description.links[link].inertia
        mass = settings.payload_mass * (link == settings.payload_link)
        return whole - point_mass(mass, settings.payload_com)

    def regressors(self, guess: Guess) -> Array:
        gravity = guess.gravity * guess.holds_gravity
        return self._regressors_for(guess.offset.tobytes(), gravity.tobytes())

    def needed(self, guess: Guess) -> Array:
        """(n, nv): the true effort. The observer has measured it for the settings' own model."""
        torques = self.readings.effort + self.readings.residual + self._model(guess) - self._rigid
        of_terms = (self.features * (guess.terms - self.given.terms)).reshape(len(torques), -1)
        torques += of_terms @ self.to_rows.reshape(-1, self.tree.nv)
        if guess.lags.any():
            torques += self._by_lags @ guess.lags
        return np.asarray(torques - guess.external)

    def reported(self, guess: Guess, torques: Array) -> Array:
        """What the drives report for true torques (n, nv, ...)."""
        factors = np.outer(1.0 - guess.is_braked * self.readings.episode, guess.gain)
        return np.asarray((torques.T * factors.T).T)

    def errors(self, guess: Guess) -> Array:
        """(n, nv): the reported effort less the guess's."""
        return self.kept(self.readings.effort - self.reported(guess, self.needed(guess)))

    def kept(self, torques: Array) -> Array:
        """(n, nv, ...) without the forces on standing feet."""
        if self._keep is None:
            return torques
        return (self._keep @ torques.reshape(*torques.shape[:2], -1)).reshape(torques.shape)

    def _first_guess(self) -> Guess:
        tree, inertias = self.tree, self.tree.link_inertias()
        joints = map(self.settings.joint, tree.coordinates)
        return Guess(
            gain=np.ones(tree.nv),
            offset=np.zeros(tree.nq),
            gravity=self.readings.gravity,
            holds_gravity=self.settings.effort_includes_gravity,
            inertias=inertias,
            picked_up=np.zeros_like(inertias),
            terms=np.array([[getattr(each, term) for term in TERMS] for each in joints]),
            lags=np.zeros(2),
            external=np.zeros_like(self.readings.effort),
        )

    def _new_regressors(self, offset: bytes, gravity: bytes) -> Array:
        readings = self.readings
        states = States(self._work, readings.q + np.frombuffer(offset))
        return states.regressors(
            np.frombuffer(gravity).reshape(-1, 3), readings.v, readings.acceleration
        )

    def _model(self, guess: Guess) -> Array:
        Y = self.regressors(guess)
        torques = times_inertias(Y, guess.inertias)
        if guess.picked_up.any():
            torques += self.readings.episode[:, None] * times_inertias(Y, guess.picked_up)
        return torques

    def _features(self) -> Array:
        """(n, nv, TERMS): the effort for a unit of each term."""
        readings, position = self.readings, self.readings.q[:, -self.tree.nv :]
        load = np.abs(self.states.torques(readings.gravity))
        to_motors = self.tree.to_motors().T
        friction = readings.v @ to_motors, readings.direction, readings.direction * load
        of_posture = -np.ones_like(load), position, np.sin(2.0 * position), np.cos(2.0 * position)
        return np.stack([readings.acceleration @ to_motors, *friction, *of_posture], axis=2)

    @functools.cached_property
    def _by_lags(self) -> Array:
        by_gravity = self.states.torques(self.readings.gravity_rate)
        return np.stack([-self.readings.effort_rate, by_gravity], axis=2)

    def _moved(self) -> Mask:
        """(nv,): the joints that went some way while their rows were known."""
        positions = np.ma.masked_array(self.readings.q[:, -self.tree.nv :], ~self.is_known)
        travel = (positions.max(axis=0) - positions.min(axis=0)).filled(0.0)
        least = np.where(self.tree.bodies["turn"][self.tree.joint_bodies] != 0.0, *_LEAST_TRAVEL)
        least *= _LEAST_SWING if self.settings.is_legged else 1.0
        return np.r_[np.zeros(self.first, bool), travel[self.first :] >= least]
