"""One step: from a sample to H, C and g, the residual, contact forces and the verdicts."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, stage
from .._compiler.state import Floats, State
from .._compiler.table import one
from .._compiler.vectors import vector
from .._dynamics import fields as f
from .._dynamics.coriolis import finish_terms
from .._dynamics.frames import put, vector_at
from .._dynamics.kinematics import read_state, sweep_forward
from .._dynamics.spatial import cross, dot
from .._dynamics.workspace import Workspace
from .._model.tree import GROUND, Tree
from .._settings.settings import Settings
from .._streams.sample import RESTART, Sample
from .contacts import Contacts, explain
from .drive import Drives, move_with_sensor, set_efforts
from .errors import ErrorModel, Errors, expect_base, expect_joints
from .limbs import Limbs
from .momentum import Observer, clear, observe, restart_observer
from .recent import Recent, add_step, close_block, open_place
from .record import Record
from .verdicts import Criteria, Verdicts, carry_to_base, decide_collision, decide_contacts

_UP_FILTER = 2.0  # 1/s, at which "up" follows the accelerometer


class Tuning(State):
    """All that may change between two steps."""

    drives: Drives
    limbs: Limbs
    errors: ErrorModel
    criteria: Criteria
    observes: Floats  # (nv,) 0 or 1
    gravity: Floats

    def __init__(self, tree: Tree, settings: Settings) -> None:
        self.drives, self.limbs = Drives(tree, settings), Limbs(tree, settings)
        self.errors = ErrorModel(tree, settings, self.limbs)
        self.criteria = Criteria(tree, settings, self.errors)
        joints = [name not in settings.unobserved_joints for name in tree.joint_names]
        self.observes = np.array([settings.observe_base] * 6 * tree.floating_base + joints, float)
        self.gravity = np.array(settings.gravity)
        self.gain, self.lags = settings.gain, np.array([0.0, settings.imu_lag, settings.effort_lag])
        self.armature = np.array([settings.joint(name).armature for name in tree.joint_names])
        self.inertias = f.own_inertias(tree)


class Core(State):
    """The estimator's model and memory. Its results are views of `record`."""

    work: Workspace
    tuning: Tuning
    sample: Sample
    observer: Observer
    errors: Errors
    contacts: Contacts
    verdicts: Verdicts
    recent: Recent
    joints: int
    record: Floats
    results: int  # where the results end in it, and their reasons start
    q: Floats
    v: Floats
    weights: Floats  # the joints' rows of g
    gravity: Floats  # along the base's axes
    observed: Floats  # (nv,) 1 for the rows that have a residual
    reported: Floats  # the residual, with NaN in the other rows
    tare: Floats
    rest: Floats  # what the contacts leave of the residual

    def __init__(self, tree: Tree, settings: Settings, slots: int) -> None:
        self.parts = Record(tree, len(settings.contact_frames), slots)
        self.record, self.results = np.zeros(self.parts.size), self.parts.results
        self.work, self.joints = Workspace(tree), len(tree.joint_names)
        self.weights = self.work.g[-self.joints :]
        self.sample = Sample(self.view("sample"))
        self.verdicts = Verdicts(tree.nv, len(settings.contact_frames))
        self.observer = Observer(tree.nv, self.view("residual"), self.view("tau"))
        self.recent = Recent(tree.nv, self.joints)
        self.errors = Errors(tree.nv, self.view("causes"))
        for name in ("q", "v", "gravity", "observed"):
            setattr(self, name, self.view(name))
        for name in ("in_contact", "support", "up", "unexplained", "thresholds"):
            setattr(self.verdicts, name, self.view(name))
        self.reported, self.tare, self.rest = np.zeros((3, tree.nv))
        self.q[:] = tree.neutral()
        self.retune(Tuning(tree, settings))
        self.contacts = Contacts(self.tuning.limbs, self.view("wrenches"))

    def view(self, name: str) -> Floats:
        return self.parts(self.record, name)

    def retune(self, tuning: Tuning) -> None:
        """If inertias have changed, the next step must be a RESEED."""
        self.tuning, self.observer.gain, self.observer.lags = tuning, tuning.gain, tuning.lags
        self.work.armature, self.work.gravity = tuning.armature, tuning.gravity
        places, numbers = tuning.inertias
        self.work.table[places] = numbers
        self.observed[:] = tuning.observes
        self.recent.forget()


@stage
def compute_terms(core: Core) -> None:
    """H, C and g at the sample. A velocity that is not known counts as zero."""
    work, sample, q, v = core.work, core.sample, core.q, core.v
    ground, first = one(work.table, GROUND), len(v) - core.joints
    for i in range(first):
        v[i] = 0.0
    for j in range(core.joints):
        q[len(q) - core.joints + j] = sample.position[j] + core.tuning.drives.position_offset[j]
        v[first + j] = 0.0 if math.isnan(sample.velocity[j]) else sample.velocity[j]
    read_state(work.table, q, v)
    sweep_forward(work.table)
    if first:
        move_with_sensor(work, sample, v)
    else:
        ground[f.GRAVITY] = vector_at(core.tuning.gravity, 0)
    put(core.gravity, 0, ground[f.GRAVITY])
    finish_terms(work)


@inline
def _find_observed(core: Core) -> None:
    first = len(core.v) - core.joints
    for j in range(core.joints):
        has_effort = not math.isnan(core.sample.effort[j])
        core.observed[first + j] = core.tuning.observes[first + j] * has_effort


@inline
def _remember(core: Core, dt: float) -> None:
    recent, place = core.recent, open_place(core.recent)
    if not add_step(recent, core.observer, dt):
        return
    for j in range(core.joints):
        recent.position[place, j] = core.q[len(core.q) - core.joints + j]
        recent.velocity[place, j] = core.v[len(core.v) - core.joints + j]
    support = vector(0.0, 0.0, 0.0)
    for frame in range(len(core.contacts.wrenches)):
        support += vector_at(core.contacts.wrenches[frame], 0)
    put(recent.support[place], 0, support)
    put(recent.gravity[place], 0, vector_at(core.gravity, 0))
    recent.margin[place], recent.collision[place] = core.verdicts.margin, core.verdicts.collision
    close_block(recent)


@inline
def _restart(core: Core) -> None:
    errors, verdicts = core.errors, core.verdicts
    restart_observer(core.observer)
    for values in (errors.acceleration, errors.sticking, errors.base_load, verdicts.in_contact):
        clear(values)
    for values in (verdicts.unexplained, verdicts.ratios, verdicts.up, verdicts.last_upward):
        clear(values)
    for matrix in (errors.causes, errors.against, core.contacts.wrenches, verdicts.support):
        clear(matrix)
    verdicts.collision, verdicts.margin, verdicts.lasted = False, 0.0, 0.0


@inline
def _follow_up(core: Core, dt: float) -> None:
    """The direction against gravity: turned by the gyro, and drawn to the accelerometer."""
    up = vector_at(core.verdicts.up, 0)
    up = up - dt * cross(vector_at(core.v, 3), up)
    up = up - (min(_UP_FILTER * dt, 1.0) / 9.81) * vector_at(core.gravity, 0)
    put(core.verdicts.up, 0, (1.0 / math.sqrt(dot(up, up) + 1e-30)) * up)


@stage
def step(core: Core, dt: float) -> None:
    """Follows `compute_terms`. dt is in seconds, or RESEED or RESTART."""
    tuning, observer, errors, verdicts = core.tuning, core.observer, core.errors, core.verdicts
    residual, rest, floats = observer.residual, core.rest, len(core.v) > core.joints
    if dt == RESTART:
        _restart(core)
    _find_observed(core)
    set_efforts(tuning.drives, core.sample, core.weights, observer)
    for i in range(len(rest)):
        observer.friction[i] = (observer.friction[i] if i >= 6 * floats else 0.0) - core.tare[i]
    share = observe(core.work, observer, max(dt, 0.0))
    if dt <= 0.0:
        for i in range(len(rest)):
            errors.velocity[i] = core.v[i]
        core.recent.is_joined[open_place(core.recent)] = 0.0
        return

    for i in range(len(rest)):
        rest[i] = residual[i] = core.observed[i] * residual[i]
    positions = core.q[len(core.q) - core.joints :]
    expect_joints(tuning.errors, errors, positions, core.v, observer.load, dt, share)
    if floats:
        _follow_up(core, dt)
    if tuning.limbs.count:
        explain(core.work.table, tuning.limbs, core.contacts, core.observed, rest)
        decide_contacts(
            tuning.criteria, tuning.errors, tuning.limbs, core.contacts, errors, verdicts, dt
        )
    if floats:
        carry_to_base(tuning.limbs, core.contacts, errors, verdicts.carried)
        for i in range(6):
            rest[i] *= core.observed[i]
        filtered = -math.expm1(-tuning.criteria.filter * dt)
        expect_base(tuning.errors, errors, residual, verdicts.carried, filtered)
    decide_collision(tuning.criteria, tuning.errors, errors, rest, verdicts, dt)
    _remember(core, dt)
