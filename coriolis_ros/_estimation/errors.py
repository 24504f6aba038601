"""How wrong each row of the residual may be at this state, with nothing touching the robot.

Friction and rotors that the model lacks can only oppose the motion. So each joint has an error on
either side, and a push that speeds it up is noticed sooner.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats2, State
from .._model.geometry import Array
from .._model.sizes import JointSize, joint_sizes, plain_threshold
from .._model.tree import Tree
from .._settings.settings import JointSettings, Settings
from .limbs import Limbs

ABOVE, BELOW = range(2)
# The rows of `causes`, for a joint and for a floating base. Each passes through the residual's
# filter on its way down, and at once on its way up.
REST, MOVING, LOAD, SPEED, ACCELERATION = range(5)
CARRIED, IMPACT = SPEED, ACCELERATION
_PRESLIDING = 0.003  # rad or m, over which static friction lets go
_STOP = 0.01  # rad from a limit. Whatever a stop bears is missing from the force on that foot.
_LOAD_ERROR = 0.15
_BASE_DEFAULTS = (0.06, 0.3, 0.3, 1.2)  # of the weight, then as `base_error` has them


class JointError(NamedTuple):
    least: float
    constant: float
    at_rest: float
    in_motion: float
    per_load: float
    per_speed: float
    per_acceleration: float
    calibrated_speed: float = math.inf
    per_excess_speed: float = 0.0
    # Against the motion only.
    friction: float = 0.0
    drag: float = 0.0
    rotor: float = 0.0


def joint_error(terms: JointSettings, size: JointSize) -> JointError:
    """With a threshold, as the settings give it. Else what gears with these limits usually have."""
    given = (
        terms.error_at_rest,
        terms.error_in_motion,
        terms.error_per_load,
        terms.error_per_speed,
        terms.error_per_acceleration,
    )
    if terms.threshold:
        top = terms.calibrated_speed or math.inf
        excess = 0.5 * (terms.viscous + (terms.threshold + terms.error_in_motion) / top)
        return JointError(0.0, terms.threshold, *given, top, excess)
    strength, top_speed = size.strength, size.top_speed  # Slow joints have high gear ratios.
    friction = 0.12 * strength / math.sqrt(top_speed)
    # Friction that was typed in or copied from a URDF may be wholly wrong.
    usual = max(friction, terms.coulomb), terms.coulomb, _LOAD_ERROR, terms.viscous, 0.0
    rest, motion, load, speed, acceleration = (a or b for a, b in zip(given, usual, strict=True))
    return JointError(
        *(size.least_threshold, 0.0, rest, motion, load, speed, acceleration),
        friction=1.25 * friction,
        drag=4.0 * friction / top_speed,
        rotor=0.0 if terms.armature else 0.02 * strength / top_speed,
    )


def joint_errors(tree: Tree, settings: Settings) -> list[JointError]:
    errors, sizes = [], joint_sizes(tree)
    for name, body, size in zip(tree.joint_names, tree.joint_bodies, sizes, strict=True):
        terms = settings.joint(name)
        if settings.has_plain_defaults and not terms.threshold:
            limit = tree.body_joints[body].drive.effort_limit
            terms = replace(terms, threshold=plain_threshold(limit))
        errors.append(joint_error(terms, size))
    return errors


def steady_thresholds(
    errors: list[JointError], load: Array, velocity: Array, direction: Array
) -> Array:
    """(n, joints): where `expect_joints` settles at constant speed, against the motion."""
    terms, speed, sliding = JointError(*np.array(errors).T), np.abs(velocity), np.abs(direction)
    friction = terms.at_rest * (1.0 - sliding) + (terms.in_motion + terms.friction) * sliding
    drag = (terms.per_speed + terms.drag) * speed
    drag += terms.per_excess_speed * np.maximum(speed - terms.calibrated_speed, 0.0)
    return np.maximum(terms.constant + friction + drag + terms.per_load * np.abs(load), terms.least)


def base_thresholds(tree: Tree, settings: Settings) -> Array:
    return _base_errors(settings, 9.81 * tree.mass, Limbs(tree, settings).length)[0]


class ErrorModel(State):
    """The fields of `JointError` by joint, and `base_error` as (4, 6)."""

    least: Floats
    constant: Floats
    at_rest: Floats
    in_motion: Floats
    per_load: Floats
    per_speed: Floats
    per_acceleration: Floats
    calibrated_speed: Floats
    per_excess_speed: Floats
    friction: Floats
    drag: Floats
    rotor: Floats
    stops: Floats2  # (joints, 3): the positions at which a leg meets its stops, and their force
    base: Floats2
    stillness: float  # one over the speed below which a joint may stick
    follows_state: Floats  # (nv,) 0 for a row whose threshold is a plain number, else 1

    def __init__(self, tree: Tree, settings: Settings, limbs: Limbs) -> None:
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        errors = joint_errors(tree, settings)
        self.stops = np.array([(d.lower + _STOP, d.upper - _STOP, d.effort_limit) for d in drives])
        self.stops[:, 2] *= settings.is_legged * (limbs.column[-len(drives) :] >= 0)
        columns = np.array(errors).T.copy()
        for name, column in zip(JointError._fields, columns, strict=True):
            setattr(self, name, column)
        self.base = _base_errors(settings, 9.81 * tree.mass, limbs.length)
        self.stillness = 1.0 / (1.5 * settings.coulomb_velocity)
        varies = np.r_[self.base[1:].any(axis=0), columns[2:7].any(axis=0)]
        self.follows_state = varies[-tree.nv :].astype(float)


def _base_errors(settings: Settings, weight: float, length: float) -> Array:
    errors = np.outer(_BASE_DEFAULTS, np.ones(6))
    errors[0] *= (weight or 100.0) * np.repeat([1.0, 0.5 * length], 3)
    if settings.base_constant:
        parts = settings.base_per_load, settings.base_per_impact, settings.base_from_joints
        errors = np.array([settings.base_constant, *(part or (0.0,) * 6 for part in parts)])
    force = settings.base_force_threshold
    if settings.has_plain_defaults and not (force or settings.base_constant):
        force = 0.15 * weight or 10.0
    torque = settings.base_torque_threshold or 0.25 * length * force
    for row, plain in enumerate((0.5 * force, 0.5 * force, force, torque, torque, torque)):
        if plain:
            errors[:, row] = plain, 0.0, 0.0, 0.0
    return errors


class Errors(State):
    """What the errors remember, and what they are now."""

    causes: Floats2  # (5, nv)
    expected: Floats2  # (2, nv): above and below, without the least threshold
    against: Floats2  # (2, nv): the part of that which opposes the motion
    velocity: Floats  # of the last step
    acceleration: Floats
    sticking: Floats
    base_load: Floats  # (6,) through the collision filter

    def __init__(self, nv: int, causes: Array) -> None:
        self.causes, (self.expected, self.against) = causes, np.zeros((2, 2, nv))
        self.velocity, self.acceleration, self.sticking = np.zeros((3, nv))
        self.base_load = np.zeros(6)


@inline
def _follow(held: float, now: float, share: float) -> float:
    return max(now, held + share * (now - held))


@part
def expect_joints(
    model: ErrorModel, errors: Errors, q: Floats, v: Floats, load: Floats, dt: float, share: float
) -> None:
    causes, against, expected = errors.causes, errors.against, errors.expected
    first, rate = len(v) - len(model.least), 1.0 / dt
    for j in range(len(model.least)):
        i, speed = first + j, abs(v[first + j])
        a = errors.acceleration[i]
        a += share * (rate * (v[i] - errors.velocity[i]) - a)
        slowness = 1.0 / (1.0 + ((speed * model.stillness) ** 2) ** 2)
        slid = min(speed * dt * (1.0 / _PRESLIDING), 1.0)
        sticking = 1.0 if v[i] * errors.velocity[i] < 0.0 else errors.sticking[i] * (1.0 - slid)
        sticking = max(sticking, slowness)
        errors.velocity[i], errors.acceleration[i], errors.sticking[i] = v[i], a, sticking

        rest = causes[REST, i] = _follow(causes[REST, i], sticking, share)
        moving = causes[MOVING, i] = _follow(causes[MOVING, i], 1.0 - slowness, share)
        causes[LOAD, i] = abs(load[i])
        causes[SPEED, i] = _follow(causes[SPEED, i], speed, share)
        causes[ACCELERATION, i] = _follow(causes[ACCELERATION, i], abs(a), share)
        either = model.constant[j] + max(model.at_rest[j] * rest, model.in_motion[j] * moving)
        either += model.per_load[j] * causes[LOAD, i] + model.per_speed[j] * causes[SPEED, i]
        either += model.per_acceleration[j] * causes[ACCELERATION, i]
        either += model.per_excess_speed[j] * max(causes[SPEED, i] - model.calibrated_speed[j], 0.0)

        drag = model.friction[j] * (1.0 - sticking) + model.drag[j] * speed
        for side, sign in ((ABOVE, -1.0), (BELOW, 1.0)):
            now = drag if sign * v[i] > 0.0 else 0.0
            now += model.stops[j, 2] if sign * (q[j] - model.stops[j, side]) > 0.0 else 0.0
            against[side, i] = _follow(against[side, i], now, share)
            expected[side, i] = either + against[side, i] + model.rotor[j] * max(sign * a, 0.0)


@inline
def expect_base(
    model: ErrorModel, errors: Errors, needed: Array, carried: Array, share: float
) -> None:
    """`needed` is the force that the base's motion takes, and `share` the collision filter's."""
    causes, terms = errors.causes, model.base
    for i in range(6):
        sudden = abs(needed[i] - errors.base_load[i])
        errors.base_load[i] += share * (needed[i] - errors.base_load[i])
        causes[LOAD, i] = abs(errors.base_load[i])
        causes[IMPACT, i] = _follow(causes[IMPACT, i], sudden, 0.5 * share)
        causes[CARRIED, i] += share * (carried[i] - causes[CARRIED, i])
        error = terms[0, i] + terms[1, i] * causes[LOAD, i] + terms[2, i] * causes[IMPACT, i]
        error += terms[3, i] * causes[CARRIED, i]
        errors.expected[ABOVE, i] = errors.expected[BELOW, i] = max(error, 1e-9)
