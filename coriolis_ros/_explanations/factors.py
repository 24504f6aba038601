"""What differs a little from the description on every robot: masses, drives and lags."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._model import inertia
from .._model.geometry import Array, Mask
from .._model.hands import tip_bodies
from .._model.inertia import PARAMETERS, linear_parameters
from .._model.sizes import reaches
from .fitting import Factor, Fit
from .scene import TERMS, Guess, Scene

# What may be expected, as standard deviations.
MASS_ERROR = 0.15  # of a body's mass, and of its extent
_CENTRE_ERROR = 0.15  # of the reach beyond a body, for a unit of that
_FRICTION = 0.5  # of the joint's RMS effort, for each kind of friction and for its rotor
_LOAD_FRICTION = 0.15  # of its load
_SLOW, _GENTLE = 0.3, 1.0  # rad/s and rad/s², below which drag and rotors cannot be that large
_BIAS = 0.01  # of the joint's strength, as a sensor's offset is of its range
_LAG = 0.01  # s
# s of a leg's late velocity, which is fitted but not corrected. Without it, friction comes out far
# too low. With more, the other values would suit a model that never runs.
_UNCORRECTED = 0.5 * _LAG
_NUMBERS, _BIAS_TERM = np.arange(len(TERMS)), TERMS.index("bias")
_ROWS, _COLUMNS = np.triu_indices(3)


@dataclass(frozen=True)
class Masses(Factor):
    """Each body is made heavier, shifted, and stretched about its centre.

    That leaves an inertia that a real body could have, whatever the values, so H stays positive
    definite. A body's ten values are the log of its mass's factor, the shift, and the strain.
    """

    spread: float = MASS_ERROR
    carried: float = MASS_ERROR

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        bodies, tree = _bodies(scene), scene.tree
        carriers = [tree.frame(tree.base_link).body] if scene.first else tip_bodies(tree)
        numbers = [tree.frame(tree.moving_links[link]).body for link in bodies.links]
        lengths = np.maximum(_CENTRE_ERROR * reaches(tree)[numbers], bodies.extents)
        shapes = np.ones((len(numbers), PARAMETERS))
        shapes[:, 1:4] = lengths[:, None]
        return np.ravel(
            np.where(np.isin(numbers, carriers), self.carried, self.spread) * shapes.T, "F"
        )

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        bodies, inertias = _bodies(scene), guess.inertias.copy()
        inertias[bodies.links] += bodies.changed(values) - bodies.inertias
        return replace(guess, inertias=inertias)

    def columns(self, scene: Scene, others: Guess, values: Array, spreads: Array) -> Array:
        bodies, steps = _bodies(scene), spreads.reshape(-1, PARAMETERS)
        nudges = 1e-6 * steps * np.eye(PARAMETERS)[:, None]
        ends = bodies.changed(values.reshape(steps.shape) + nudges) - bodies.changed(values)
        slopes = 1e6 * linear_parameters(ends).transpose(1, 2, 0)
        Y = scene.regressors(others)[:, :, bodies.links]
        torques = (Y.transpose(2, 0, 1, 3) @ slopes[:, None]).transpose(1, 2, 0, 3)
        return scene.reported(others, torques.reshape(*Y.shape[:2], -1))

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        """Each body's change is shared among the links that are welded into it."""
        bodies, tree, found = _bodies(scene), scene.tree, {}
        for link, warp in zip(bodies.links, bodies.warps(fit.values[self]), strict=True):
            body, turn = tree.frame(tree.moving_links[link])
            for name, (own_body, placement) in tree.frames.items():
                own = scene.own_inertia(name)
                if own_body == body and own[3, 3] > 0.0:
                    to_body = turn.T @ placement
                    moved = inertia.moved(own, np.linalg.inv(to_body) @ warp @ to_body)
                    numbers = inertia.to_numbers(inertia.nearest_possible(moved))
                    found[f"links.{name}.inertia"] = tuple(float(f"{x:.9g}") for x in numbers)
        return found


class _Bodies:
    """Those that have mass, without the payload, which stays apart so that it can be changed."""

    def __init__(self, scene: Scene) -> None:
        tree, settings = scene.tree, scene.settings
        inertias = tree.link_inertias()
        if link := settings.payload_link:
            number, placement = scene.carrier(link)
            load = inertia.point_mass(settings.payload_mass, settings.payload_com)
            inertias[number] -= inertia.moved(load, placement)
        self.links = np.flatnonzero(inertias[:, 3, 3] > 1e-9 * scene.mass)
        self.inertias = inertias[self.links]
        masses = self.inertias[:, 3, 3]
        self._centres = self.inertias[:, :3, 3] / masses[:, None]
        squares = np.trace(self.inertias[:, :3, :3], axis1=1, axis2=2) / masses
        self.extents = np.sqrt(np.maximum(squares - np.sum(self._centres**2, axis=1), 1e-6))

    def warps(self, values: Array) -> Array:
        """(..., bodies, 4, 4): T, such that an inertia J becomes T J T^T."""
        values = values.reshape(*values.shape[:-2], len(self.links), PARAMETERS)
        warps = np.zeros((*values.shape[:-1], 4, 4))
        warps[..., _ROWS, _COLUMNS] = warps[..., _COLUMNS, _ROWS] = values[..., 4:]
        warps[..., :3, 3] = (
            values[..., 1:4] - (warps[..., :3, :3] @ self._centres[..., None])[..., 0]
        )
        return np.asarray(np.exp(0.5 * values[..., :1, None]) * (np.eye(4) + warps))

    def changed(self, values: Array) -> Array:
        warps = self.warps(values)
        return np.asarray(warps @ self.inertias @ warps.swapaxes(-1, -2))


_bodies = functools.lru_cache(maxsize=1)(_Bodies)


@dataclass(frozen=True)
class Drives(Factor):
    """Rotors, friction, bias and ripple. The first two are fitted afresh for a joint that moved."""

    @functools.lru_cache(maxsize=1)  # noqa: B019 (all instances are equal)
    def chosen(self, scene: Scene) -> Mask:
        """(nv, TERMS): those that are fitted."""
        is_free = np.outer(scene.moved, _NUMBERS < _BIAS_TERM)
        is_free[scene.rows[scene.rows >= scene.first], _BIAS_TERM] = True
        # Over less than its period, a ripple would stand in for wrong masses.
        travel = np.ptp(scene.readings.q[:, -scene.tree.nv :], axis=0)
        is_free[:, _BIAS_TERM + 1 :] = (scene.moved & (travel > np.pi))[:, None]
        if scene.settings.is_legged:  # A leg in the air bears too little to show it.
            is_free[:, TERMS.index("load_friction")] = False
        return is_free

    def start(self, scene: Scene, guess: Guess) -> Guess:
        is_cleared = self.chosen(scene) & (_NUMBERS < _BIAS_TERM)
        return replace(guess, terms=np.where(is_cleared, 0.0, guess.terms))

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        readings, bias = scene.readings, _BIAS * scene.strength
        friction = (
            _FRICTION * np.minimum(scene.effort_size / np.abs(guess.gain), scene.strength) + bias
        )
        spreads = {
            "armature": friction / np.maximum(scene.rms(readings.acceleration), _GENTLE),
            "viscous": friction / np.maximum(scene.rms(readings.v), _SLOW),
            "coulomb": friction,
            "load_friction": np.full_like(bias, _LOAD_FRICTION),
        }
        return np.column_stack([spreads.get(term, bias) for term in TERMS])[self.chosen(scene)]

    def lowest(self, scene: Scene) -> Array:
        return np.where(np.nonzero(self.chosen(scene))[1] < _BIAS_TERM, 0.0, -np.inf)

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        terms = guess.terms.copy()
        terms[self.chosen(scene)] += values
        return replace(guess, terms=terms)

    def columns(self, scene: Scene, others: Guess, values: Array, spreads: Array) -> Array:
        rows, terms = np.nonzero(self.chosen(scene))
        of_motors = scene.features[:, None, rows, terms] * spreads
        return scene.reported(others, of_motors * scene.to_rows[rows, terms].T)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        is_written = self.chosen(scene) & scene.moved[:, None]
        return {
            f"joints.{scene.name(row)}.{TERMS[term]}": float(f"{fit.guess.terms[row, term]:.6g}")
            for row, term in np.argwhere(is_written).tolist()
        }


@dataclass(frozen=True)
class Lags(Factor):
    """Of the effort and of the accelerometer, behind the velocity."""

    def spreads(self, scene: Scene, guess: Guess) -> Array:
        return np.full(2, _LAG)

    def lowest(self, scene: Scene) -> Array:
        return np.array([-_UNCORRECTED if scene.settings.contact_frames else -np.inf, -np.inf])

    def applied(self, scene: Scene, guess: Guess, values: Array) -> Guess:
        return replace(guess, lags=values)

    def parameters(self, scene: Scene, fit: Fit) -> dict[str, Any]:
        effort_lag, imu_lag = np.round(fit.guess.lags, 5).tolist()
        if scene.settings.contact_frames:  # Waiting for a late velocity would delay every lift-off.
            effort_lag = max(effort_lag, 0.0)
        return {"effort_lag": effort_lag, "imu_lag": imu_lag}
