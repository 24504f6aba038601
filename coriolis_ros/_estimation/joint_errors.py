"""How wrong each joint's residual may be at this state, with nothing touching the robot.

Friction and rotors that the model lacks can only oppose the motion. So each joint has an error on
either side, and a push that speeds it up is noticed sooner.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats2, Ints2, State
from .._model.geometry import Array
from .._model.sizes import EARTH_GRAVITY, JointSize, joint_sizes, plain_threshold, reaches
from .._model.tree import Tree
from .._settings.settings import JointSettings, Settings
from .drive import coupling_arrays
from .limbs import Limbs
from .momentum import Observer

ABOVE, BELOW = range(2)  # the sides: a positive and a negative residual
DEVIATION = 0.25  # of an expected error, which is a bound: its standard deviation
_PRESLIDING = 0.003  # rad or m, over which static friction lets go
STICTION = 1.5  # times the sliding friction, which a joint may hold at a stop or a reversal
_BEYOND_SPEED = 0.5  # of a calibration's error for a unit of speed, added beyond its top speed
_NEAR_STOP, _PAST_STOP = 0.01, 0.1  # rad from a limit. Further out, there is evidently no stop.
_STOP_LOAD = 5.0  # times the robot's weight, at the end of what hangs on the joint
# What gears usually have. A slow joint has a high ratio, and so more of each.
_FRICTION = 0.12  # of the strength, at a top speed of 1 rad/s
_SLIDING = 1.25  # times that friction, which grows under load
_DRAG = 4.0  # times that friction, at the top speed
_ROTOR = 0.02  # s in which the full strength brings the rotor alone to the top speed
_LOAD_ERROR = 0.15  # of the effort


class JointError(NamedTuple):
    """N m or N, for a unit of what each is per."""

    least: float
    constant: float
    at_rest: float
    at_rest_per_weight: float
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


def given_error(terms: JointSettings) -> JointError:
    top_speed = terms.calibrated_speed or math.inf
    slope = terms.viscous + (terms.threshold + terms.error_in_motion) / top_speed
    return JointError(
        least=0.0,
        constant=terms.threshold,
        at_rest=terms.error_at_rest,
        at_rest_per_weight=STICTION * terms.load_friction,
        in_motion=terms.error_in_motion,
        per_load=terms.error_per_load,
        per_speed=terms.error_per_speed,
        per_acceleration=terms.error_per_acceleration,
        calibrated_speed=top_speed,
        per_excess_speed=_BEYOND_SPEED * slope,
    )


def usual_error(terms: JointSettings, size: JointSize) -> JointError:
    """Friction that was typed in, or copied from a URDF, may be wholly wrong."""
    friction = _FRICTION * size.strength / math.sqrt(size.top_speed)
    return JointError(
        least=size.least_threshold,
        constant=0.0,
        at_rest=max(terms.error_at_rest, friction, terms.coulomb),
        at_rest_per_weight=STICTION * terms.load_friction,
        in_motion=max(terms.error_in_motion, terms.coulomb),
        per_load=max(terms.error_per_load, _LOAD_ERROR),
        per_speed=max(terms.error_per_speed, terms.viscous),
        per_acceleration=terms.error_per_acceleration,
        friction=_SLIDING * friction,
        drag=_DRAG * friction / size.top_speed,
        rotor=max(_ROTOR * size.strength / size.top_speed - terms.armature, 0.0),
    )


def joint_errors(tree: Tree, settings: Settings) -> list[JointError]:
    errors, sizes = [], joint_sizes(tree)
    link = settings.payload_link
    carriers = tree.rows(tree.ancestors(tree.frame(link).body) if link else [])
    unknown_moment = EARTH_GRAVITY * settings.payload_mass * settings.payload_com_error
    for name, body, size in zip(tree.joint_names, tree.joint_bodies, sizes, strict=True):
        terms = settings.joint(name)
        if settings.has_plain_defaults and not terms.threshold:
            limit = tree.body_joints[body].drive.effort_limit
            terms = replace(terms, threshold=plain_threshold(limit))
        error = given_error(terms) if terms.threshold else usual_error(terms, size)
        if tree.columns[body][0] in carriers and tree.bodies["turn"][body]:
            error = error._replace(constant=error.constant + unknown_moment)
        errors.append(error)
    return errors


def steady_thresholds(
    errors: list[JointError], load: Array, velocity: Array, direction: Array
) -> Array:
    """(n, joints): where `expect_joints` settles at constant speed, against the motion."""
    terms, speed, sliding = JointError(*np.array(errors).T), np.abs(velocity), np.abs(direction)
    static = terms.at_rest + terms.at_rest_per_weight * np.abs(load)
    friction = static * (1.0 - sliding) + (terms.in_motion + terms.friction) * sliding
    drag = (terms.per_speed + terms.drag) * speed
    drag += terms.per_excess_speed * np.maximum(speed - terms.calibrated_speed, 0.0)
    return np.maximum(terms.constant + friction + drag + terms.per_load * np.abs(load), terms.least)


class JointModel(State):
    """The fields of `JointError`, and then some more, (joints,) each."""

    least: Floats
    constant: Floats
    at_rest: Floats
    at_rest_per_weight: Floats
    in_motion: Floats
    per_load: Floats
    per_speed: Floats
    per_acceleration: Floats
    calibrated_speed: Floats
    per_excess_speed: Floats
    friction: Floats
    drag: Floats
    rotor: Floats
    follows_state: Floats  # 0 for a threshold that is a plain number, else 1
    bears_contacts: Floats  # 1 for a joint that feels a contact frame, else 0
    lower: Floats  # the limits
    upper: Floats
    stop_load: Floats  # 0 but for a leg's joints: an arm that meets a stop has collided
    couplings: Ints2  # as in `Drives`, as is the next
    ratios: Floats
    stillness: float  # one over the speed below which a joint may stick

    def __init__(self, tree: Tree, settings: Settings, limbs: Limbs) -> None:
        columns = np.array(joint_errors(tree, settings)).T.copy()
        for name, column in zip(JointError._fields, columns, strict=True):
            setattr(self, name, column)
        varying = self.at_rest, self.in_motion, self.per_load, self.per_speed, self.per_acceleration
        self.follows_state = np.any(varying, axis=0).astype(float)
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        self.lower, self.upper = np.array([(each.lower, each.upper) for each in drives]).T.copy()
        self.bears_contacts = (limbs.column[-len(drives) :] >= 0).astype(float)
        levers = np.where(tree.bodies["turn"] != 0.0, reaches(tree), 1.0)[tree.joint_bodies]
        self.stop_load = (
            _STOP_LOAD * limbs.weight * levers * self.bears_contacts * settings.is_legged
        )
        self.couplings, self.ratios = coupling_arrays(tree)
        self.stillness = 1.0 / settings.coulomb_velocity


class JointErrors(State):
    """(joints,) each. What the errors follow rises at once, and falls as the residual does."""

    resting: Floats  # 0 to 1
    moving: Floats  # 0 to 1
    static: Floats  # the friction that rest may hold
    load: Floats
    speed: Floats
    jolt: Floats  # the size of the acceleration
    against: Floats2  # (2, joints): friction and stops, on either side
    expected: Floats2  # (2, joints): the result, without the least threshold
    but_for_rotors: Floats  # the larger side's, without what unknown rotors add
    velocity: Floats  # of the last step
    acceleration: Floats  # through the residual's filter
    sticking: Floats  # 0 to 1

    def __init__(self, joints: int) -> None:
        self.static = np.zeros(joints)
        self.against, self.expected = np.zeros((2, 2, joints))
        self.velocity, self.acceleration, self.sticking, self.but_for_rotors = np.zeros((4, joints))


@inline
def follow_peaks(held: float, now: float, share: float) -> float:
    return max(now, held + share * (now - held))


@inline
def restart_joint_errors(errors: JointErrors) -> None:
    for j in range(len(errors.velocity)):
        errors.resting[j] = errors.moving[j] = errors.speed[j] = errors.jolt[j] = 0.0
        errors.against[ABOVE, j] = errors.against[BELOW, j] = 0.0
        errors.acceleration[j] = errors.sticking[j] = 0.0


@inline
def _follow_motion(
    model: JointModel, errors: JointErrors, j: int, velocity: float, dt: float, share: float
) -> None:
    speed = abs(velocity)
    acceleration = (velocity - errors.velocity[j]) / dt
    errors.acceleration[j] += share * (acceleration - errors.acceleration[j])
    slowness = 1.0 / (1.0 + ((speed * model.stillness) ** 2) ** 2)
    slid = min(speed * dt * (1.0 / _PRESLIDING), 1.0)
    has_reversed = velocity * errors.velocity[j] < 0.0
    errors.sticking[j] = 1.0 if has_reversed else max(errors.sticking[j] * (1.0 - slid), slowness)
    errors.velocity[j] = velocity
    errors.resting[j] = follow_peaks(errors.resting[j], errors.sticking[j], share)
    errors.moving[j] = follow_peaks(errors.moving[j], 1.0 - slowness, share)
    errors.speed[j] = follow_peaks(errors.speed[j], speed, share)
    errors.jolt[j] = follow_peaks(errors.jolt[j], abs(errors.acceleration[j]), share)


@inline
def _either_way(model: JointModel, errors: JointErrors, j: int) -> float:
    friction = max(errors.static[j], model.in_motion[j] * errors.moving[j])
    excess_speed = max(errors.speed[j] - model.calibrated_speed[j], 0.0)
    drag = model.per_speed[j] * errors.speed[j] + model.per_excess_speed[j] * excess_speed
    inertia = model.per_acceleration[j] * errors.jolt[j]
    return model.constant[j] + friction + drag + inertia + model.per_load[j] * errors.load[j]


@part
def expect_joints(
    model: JointModel,
    errors: JointErrors,
    q: Floats,
    v: Floats,
    g: Floats,
    observer: Observer,
    dt: float,
    share: float,
) -> None:
    """`v` has the motors' speeds. `share` is what the residual's filter took of this step."""
    first = len(observer.load) - len(v)
    for j in range(len(v)):
        _follow_motion(model, errors, j, v[j], dt, share)
        # The torque that the model needs, which no contact changes. Where one is expected, the
        # effort that bears it has an error too.
        effort = observer.load[first + j]
        needed = effort + observer.residual[first + j]
        errors.load[j] = max(abs(needed), model.bears_contacts[j] * abs(effort))
        static = model.at_rest[j] + model.at_rest_per_weight[j] * abs(g[j])
        errors.static[j] = static * errors.resting[j]
        either = _either_way(model, errors, j)
        friction = model.friction[j] * (1.0 - errors.sticking[j]) + model.drag[j] * abs(v[j])
        # What opposes motion towards the lower limit gives a positive residual.
        for side, towards, limit in ((ABOVE, -1.0, model.lower[j]), (BELOW, 1.0, model.upper[j])):
            against = friction if towards * v[j] > 0.0 else 0.0
            if -_NEAR_STOP < towards * (q[j] - limit) < _PAST_STOP:
                against += model.stop_load[j]
            errors.against[side, j] = follow_peaks(errors.against[side, j], against, share)
            rotor = model.rotor[j] * max(towards * errors.acceleration[j], 0.0)
            errors.expected[side, j] = either + errors.against[side, j] + rotor
        errors.but_for_rotors[j] = either + max(errors.against[ABOVE, j], errors.against[BELOW, j])
    for k in range(
        len(model.ratios)
    ):  # A motor's static friction acts on each joint that turns it.
        motor, j = model.couplings[k, 0], model.couplings[k, 1]
        static = abs(model.ratios[k]) * errors.static[motor]
        errors.expected[ABOVE, j] += static
        errors.expected[BELOW, j] += static
        errors.but_for_rotors[j] += static
