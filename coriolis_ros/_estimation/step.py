"""One step: from a sample to H, C and g, the residual, contact forces and the verdicts."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part, stage
from .._compiler.loops import clear, copy
from .._compiler.state import Floats, State
from .._compiler.table import one, write
from .._dynamics import fields as f
from .._dynamics.coriolis import finish_terms, read_coordinates
from .._dynamics.kinematics import sweep_forward
from .._dynamics.spatial import cross, length, put, vector_at
from .._dynamics.workspace import Workspace
from .._model.sizes import EARTH_GRAVITY
from .._model.tree import GROUND, Tree
from .._settings.settings import Settings
from .._streams.sample import RESTART, Sample
from .base_errors import BaseErrors, BaseModel, expect_base, restart_base_errors
from .carried import Carried, carry_to_base
from .collisions import (
    CollisionRule,
    Collisions,
    decide_collision,
    filter_joints,
    follow_steady,
    judge_base,
    judge_joints,
    judge_ratio,
    restart_collisions,
    start_judging,
)
from .contacts import ContactRule, Contacts, decide_contacts, restart_contacts
from .drive import Drives, add_passive_forces, move_with_sensor, set_efforts, set_motor_speeds
from .forces import Forces, solve_forces
from .joint_errors import JointErrors, JointModel, expect_joints, restart_joint_errors
from .leftover import Leftover, over_limit, take_out_contacts
from .limbs import Limbs
from .momentum import GRAVITY, Observer, observe, restart_observer
from .recent import Recent, add_step, mark_gap
from .record import COLLISION, MARGIN, Record
from .rotors import Rotors, take_out_rotors
from .variances import Variances, follow_jumps, set_variances

_UP_FILTER = 2.0  # 1/s, at which "up" follows the accelerometer
_INSTANT = 1e-9  # time constants of the residual's filter


class Tuning(State):
    """All that may change between two steps."""

    drives: Drives
    limbs: Limbs
    joints: JointModel
    base: BaseModel
    contacts: ContactRule
    collisions: CollisionRule
    observes: Floats  # (nv,) 0 or 1
    gravity: Floats
    gain: float
    lags: Floats
    armature: Floats
    inertias: Floats

    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.drives, self.limbs = Drives(tree, settings), Limbs(tree, settings)
        self.joints = JointModel(tree, settings, self.limbs)
        self.base = BaseModel(tree, settings, self.limbs.length)
        self.contacts = ContactRule(settings, self.limbs)
        self.collisions = CollisionRule(settings, self.limbs, self.joints, self.base)
        joints = [name not in settings.unobserved_joints for name in tree.joint_names]
        self.observes = np.array([settings.observe_base] * 6 * tree.floating_base + joints, float)
        self.gravity = np.array(settings.gravity)
        self.gain, self.lags = settings.gain, np.array([0.0, settings.imu_lag, settings.effort_lag])
        bodies = zip(tree.body_names, tree.bodies["armature"], strict=True)
        self.armature = np.array([settings.joint(name).armature or own for name, own in bodies])
        self.inertia_places, self.inertias = f.own_inertias(tree)


class Core(State):
    """The estimator's model and memory. Its results are views of `record`."""

    work: Workspace
    tuning: Tuning
    sample: Sample
    observer: Observer
    joint_errors: JointErrors
    base_errors: BaseErrors
    variances: Variances
    rotors: Rotors
    forces: Forces
    leftover: Leftover
    carried: Carried
    contacts: Contacts
    collisions: Collisions
    recent: Recent
    joints: int
    record: Floats
    results: int  # where the results end in it, and their reasons start
    q: Floats
    v: Floats
    weights: Floats  # the joints' rows of g
    gravity: Floats  # along the base's axes
    up: Floats  # (3,) a unit vector
    observed: Floats  # (nv,) 1 for the rows that have a residual
    reported: Floats  # the residual, with NaN in the other rows
    speeds: Floats  # (joints,) of the motors
    tare: Floats
    rest: Floats  # the residual, less the rotors that have been learned

    def __init__(self, tree: Tree, settings: Settings, slots: int) -> None:
        self.parts = Record(tree, len(settings.contact_frames), slots)
        self.record, self.results = np.zeros(self.parts.size), self.parts.results
        self.work, self.joints = Workspace(tree), len(tree.joint_names)
        self.weights = self.work.g[-self.joints :]
        self.sample = Sample(self.view("sample"))
        self.observer = Observer(tree.nv, self.view("residual"), self.view("tau"))
        self.recent = Recent(self.parts, tree.nv)
        self._share(self, "q", "v", "gravity", "up", "observed")
        self.reported, self.tare, self.rest = np.zeros((3, tree.nv))
        self.q[:], self.speeds = tree.neutral(), np.zeros(self.joints)
        self.tuning = Tuning(tree, settings)
        self.retune()

        frames, limbs = len(settings.contact_frames), self.tuning.limbs
        self.joint_errors, self.base_errors = JointErrors(self.joints), BaseErrors()
        self.variances, self.forces = Variances(tree.nv, limbs), Forces(limbs, tree.nv)
        self.rotors = Rotors(self.joints)
        self.leftover, self.carried = Leftover(self.forces), Carried(self.forces)
        self.contacts, self.collisions = Contacts(frames), Collisions(tree.nv)
        self._share(self.joint_errors, "resting", "moving", "load", "speed", "jolt")
        self._share(self.base_errors, "base_load", "impact", "carried")
        self._share(self.forces, "points")
        self._share(self.contacts, "wrenches", "in_contact", "force_errors")
        self._share(self.collisions, "filtered", "unexplained", "thresholds", "steady")

    def _share(self, state: State, *names: str) -> None:
        for name in names:
            setattr(state, name, self.view(name))

    def view(self, name: str) -> Floats:
        return self.parts(self.record, name)

    def retune(self) -> None:
        """Follow a change within `tuning`."""
        tuning = self.tuning
        self.observer.gain, self.observer.lags[:] = tuning.gain, tuning.lags
        self.work.gravity, self.work.table[tuning.inertia_places] = tuning.gravity, tuning.inertias
        write(self.work.table, f.ARMATURE, range(len(tuning.armature)), tuning.armature)
        self.observed[:] = tuning.observes
        self.recent.forget()


@stage
def compute_terms(core: Core) -> int:
    """H, C and g at the sample, unless a loop cannot be closed. Returns 1 if they were computed.

    A velocity that is not known counts as zero.
    """
    work, sample, q, v = core.work, core.sample, core.q, core.v
    ground, first = one(work.table, GROUND), len(v) - core.joints
    for i in range(first):
        v[i] = 0.0
    for j in range(core.joints):
        q[len(q) - core.joints + j] = sample.position[j] + core.tuning.drives.position_offset[j]
        v[first + j] = 0.0 if math.isnan(sample.velocity[j]) else sample.velocity[j]
    set_motor_speeds(core.tuning.drives, v[first:], core.speeds)
    if not read_coordinates(work, q, v):
        return 0
    sweep_forward(work.table)
    if first:
        move_with_sensor(work, sample, v)
    else:
        ground[f.GRAVITY] = vector_at(core.tuning.gravity, 0)
    put(core.gravity, 0, ground[f.GRAVITY])
    finish_terms(work)
    return 1


@inline
def _find_observed(core: Core) -> None:
    first = len(core.v) - core.joints
    for j in range(core.joints):
        has_effort = not math.isnan(core.sample.effort[j])
        core.observed[first + j] = core.tuning.observes[first + j] * has_effort


@inline
def _restart(core: Core) -> None:
    restart_observer(core.observer)
    restart_joint_errors(core.joint_errors)
    restart_base_errors(core.base_errors)
    restart_contacts(core.contacts)
    restart_collisions(core.collisions)
    clear(core.up)


@inline
def _follow_up(core: Core, dt: float) -> None:
    """The direction against gravity: turned by the gyro, and drawn to the accelerometer."""
    up = vector_at(core.up, 0)
    if len(core.v) > core.joints:
        up = up - dt * cross(vector_at(core.v, 3), up)
    up = up - (min(_UP_FILTER * dt, 1.0) / EARTH_GRAVITY) * vector_at(core.gravity, 0)
    put(core.up, 0, (1.0 / (length(up) or 1.0)) * up)


@part
def _observe(core: Core, dt: float) -> float:
    """Returns the share that the residual's filter took of this step."""
    observer, first = core.observer, len(core.v) - core.joints
    _find_observed(core)
    set_efforts(core.tuning.drives, core.sample, core.speeds, core.weights, observer)
    add_passive_forces(core.tuning.drives, core.work, observer)
    for i in range(len(core.v)):
        observer.friction[i] = (observer.friction[i] if i >= first else 0.0) - core.tare[i]
    share = observe(core.work, observer, dt)
    for i in range(len(core.v)):
        observer.residual[i] *= core.observed[i]
    return share


@stage
def _explain_by_contacts(core: Core, dt: float) -> None:
    tuning, forces, residual = core.tuning, core.forces, core.observer.residual
    _follow_up(core, dt)
    copy(residual, core.rest)
    errors, rotors = core.joint_errors, tuning.joints.rotor
    if tuning.limbs.bear_the_base:
        take_out_rotors(
            core.rotors, tuning.limbs, core.contacts, tuning.joints, errors, core.rest, dt
        )
        rotors = core.rotors.inertia
    set_variances(core.variances, errors, rotors, residual, core.observed, dt, forces.variances)
    solve_forces(core.work, tuning.limbs, forces, core.up, core.rest)
    rule, filled = tuning.contacts, core.observer.filled
    decide_contacts(core.work, rule, tuning.limbs, forces, core.contacts, core.up, filled, dt)


@inline
def _judge_limbs(core: Core, dt: float) -> None:
    rule, limbs, collisions = core.tuning.collisions, core.tuning.limbs, core.collisions
    rows, thresholds = collisions.unexplained, collisions.thresholds
    lag = rule.lag / dt + 0.5  # The residual is a mean over the step, so half one later still.
    take_out_contacts(core.leftover, limbs, core.forces, rows, thresholds, lag)
    for frame in range(len(rule.limits)):
        if rule.limits[frame]:
            ratio = over_limit(core.leftover, limbs, core.forces, frame, rule.limits[frame])
            judge_ratio(rule, collisions, ratio, rule.bridges_dips)


@inline
def _judge_base(core: Core, share: float, dt: float) -> None:
    tuning, forces, residual = core.tuning, core.forces, core.observer.residual
    left = push = residual
    if tuning.limbs.count and tuning.limbs.bear_the_base:
        errors, from_joints = core.collisions.errors, tuning.base.from_joints
        carry_to_base(core.carried, tuning.limbs, forces, errors, from_joints)
        left, push = forces.n, forces.push
    expect_base(tuning.base, core.base_errors, residual, core.carried.covariance, share)
    follow_steady(core.collisions, push, forces.push_variance, dt)
    judge_base(tuning.collisions, tuning.base, core.base_errors, core.collisions, left, share)


@stage
def _judge(core: Core, dt: float) -> None:
    rule, collisions, errors = core.tuning.collisions, core.collisions, core.joint_errors
    share, residual = -math.expm1(-rule.filter * dt), core.observer.residual
    start_judging(collisions, core.observer.filled, share, dt)
    filter_joints(core.tuning.joints, errors, collisions, residual, core.variances.jump, share)
    if core.tuning.limbs.count:
        _judge_limbs(core, dt)
    judge_joints(rule, errors, collisions)
    if len(core.v) > core.joints:
        _judge_base(core, share, dt)
    decide_collision(rule, collisions, dt)
    core.record[COLLISION], core.record[MARGIN] = collisions.collision, collisions.margin


@stage
def step(core: Core, dt: float) -> None:
    """Follows `compute_terms`. dt is in seconds, or RESEED or RESTART."""
    errors = core.joint_errors
    if dt == RESTART:
        _restart(core)
    if dt <= 0.0:
        _observe(core, 0.0)
        copy(core.speeds, errors.velocity)
        mark_gap(core.recent)
        core.leftover.has_before = False
    # One sample shows no acceleration. A restart assumes none, for so short a step that the next
    # sample outweighs it. Forces and margins are taken relative to how full the filters are.
    seconds = _INSTANT / core.observer.gain if dt == RESTART else dt
    share = _observe(core, seconds) if seconds > 0.0 else 0.0
    follow_jumps(core.variances, core.observer.effort, core.observer.now[GRAVITY], share)
    if seconds > 0.0:
        q, v = core.q[len(core.q) - core.joints :], core.speeds
        expect_joints(core.tuning.joints, errors, q, v, core.weights, core.observer, seconds, share)
        if core.tuning.limbs.count:
            _explain_by_contacts(core, seconds)
        _judge(core, seconds)
    if dt == RESTART:
        core.observer.period = 0.0
    elif dt > 0.0:
        add_step(core.recent, core.observer, core.record, dt)
