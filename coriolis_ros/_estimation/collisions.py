"""Whether what the contact forces leave of the residual is a collision."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Floats2, Ints, State
from .._model.geometry import Array
from .._settings.settings import Settings
from .base_errors import BaseErrors, BaseModel
from .joint_errors import ABOVE, BELOW, JointErrors, JointModel, follow_peaks
from .limbs import Limbs
from .momentum import FILLED
from .noise import Noise, deviation, start_step
from .oblique import oblique_ratio

_LEGGED_FILTER = 50.0  # 1/s, which takes the edge off a footfall
_STEADY_FILTER = 15.0  # 1/s, twice over. Footfalls are brief, and a push that lasts gets through.
_LEAST_VARIANCE = 1e-12  # of a row without feet, which is divided by
_NOISE = 3.0  # standard deviations, in a default threshold
_JUMP = 2.0  # times a jump between two samples, which may have overshot in between
_LONGEST_DIP = 0.25  # s. A push goes on through a dip of half its own length, up to this.


class CollisionRule(State):
    filter: float  # 1/s
    lag: float  # s, of the residual behind that filter
    release: float  # of a threshold
    needs_two: Ints  # (nv,) 1 for a row whose threshold must be passed twice in a row
    limits: Floats  # (frames,) N, above which a contact is a collision; 0 for none
    bridges_dips: bool

    def __init__(
        self, settings: Settings, limbs: Limbs, joints: JointModel, base: BaseModel
    ) -> None:
        default = _LEGGED_FILTER if settings.is_legged else math.inf
        self.filter, self.release = settings.collision_filter or default, settings.release_ratio
        self.lag = 1.0 / settings.gain + 1.0 / self.filter
        self.limits = np.array([settings.contact(frame).limit for frame in limbs.frames], float)
        follows_state = np.r_[base.follows_state, joints.follows_state]
        self.needs_two = follows_state[-len(limbs.column) :].astype(int)
        for rows in limbs.rows.T:  # What is left of one row holds the errors of all.
            self.needs_two[rows[rows >= 0]] = self.needs_two[rows[rows >= 0]].any()
        self.bridges_dips = bool(self.needs_two.any())


class Collisions(State):
    filtered: Floats  # (nv,) through the collision filter: the residual, or on a base the push
    jump: Floats  # (nv,) the error of sampling a jump, through the same
    errors: Floats  # (nv,) a joint's bound on its larger side, without the least threshold
    thresholds: Floats2  # (2, nv): above and below
    unexplained: Floats  # (nv,) what is compared with them
    steady: Floats  # (6,) the push on the base, through the two slow filters
    halfway: Floats  # (6,) the same, after the first
    weights: Floats2  # (2, 6) of those two means; 0 before the first step
    is_struck: Ints  # (nv,) whether the row has passed its threshold in this collision
    noise: Noise  # of `filtered`
    system: Floats2  # for `oblique_ratio`
    filled: float  # as in `Observer`, but of `filtered`
    may_be_coming: bool  # Since the restart, only the filters' lag has kept a collision away.
    margin: float
    pending: float  # the largest ratio of this step that needs a second
    last_pending: float
    lingers: bool  # A struck row is still above its release.
    collision: bool
    lasted: float  # s of this collision
    quiet: float  # s at its end below the release

    def __init__(self, nv: int) -> None:
        self.jump, self.errors = np.zeros((2, nv))
        self.halfway, self.is_struck = np.zeros(6), np.zeros(nv, int)
        self.weights, self.noise, self.system = np.zeros((2, 6)), Noise(nv), np.zeros((6, 7))


@inline
def restart_collisions(own: Collisions) -> None:
    for i in range(len(own.filtered)):
        own.filtered[i], own.unexplained[i], own.is_struck[i] = 0.0, 0.0, 0
        own.thresholds[ABOVE, i] = own.thresholds[BELOW, i] = own.jump[i] = 0.0
    for i in range(6):
        own.steady[i] = own.halfway[i] = own.weights[0, i] = own.weights[1, i] = 0.0
    own.collision, own.margin, own.pending, own.lasted = False, 0.0, 0.0, 0.0
    own.filled, own.may_be_coming = 0.0, True


@inline
def start_judging(own: Collisions, filled: float, share: float, dt: float) -> None:
    own.filled += share * (filled - own.filled)
    start_step(own.noise, dt)
    own.last_pending, own.pending = own.pending, 0.0
    own.margin, own.lingers = 0.0, False


@inline
def _count(own: Collisions, ratio: float, needs_two: int) -> float:
    """Enter a ratio in the margin, and return it as it counts. No spike lasts for two steps."""
    if needs_two:
        own.pending = max(own.pending, ratio)
        ratio = min(ratio, own.last_pending)
    own.margin = max(own.margin, ratio)
    return ratio


@inline
def _judge_row(rule: CollisionRule, own: Collisions, i: int, ratio: float, release: float) -> None:
    own.is_struck[i] |= _count(own, ratio, rule.needs_two[i]) > 1.0
    own.lingers |= own.is_struck[i] > 0 and ratio > release


@inline
def judge_ratio(rule: CollisionRule, own: Collisions, ratio: float, needs_two: int) -> None:
    """Of a quantity that is no single row."""
    _count(own, ratio, needs_two)
    own.lingers |= ratio > rule.release


@inline
def filter_joints(
    model: JointModel,
    errors: JointErrors,
    own: Collisions,
    residual: Array,
    jump: Array,
    share: float,
) -> None:
    """Set their thresholds too. `share` is what the collision filter takes of this step."""
    first = len(residual) - len(model.least)
    for j in range(len(model.least)):
        i = first + j
        change = share * (residual[i] - own.filtered[i])
        own.filtered[i] += change
        own.unexplained[i] = own.filtered[i]
        own.jump[i] += share * (_JUMP * jump[i] - own.jump[i])
        # A calibrated threshold already holds the noise and the jumps of a limb that moves freely.
        is_default = model.least[j] > 0.0
        noise = _NOISE * deviation(own.noise, i, change) if is_default else 0.0
        larger = max(errors.expected[ABOVE, j], errors.expected[BELOW, j])
        own.errors[i] = larger + noise + own.jump[i]
        measured = noise + is_default * own.jump[i]
        for side in (ABOVE, BELOW):
            threshold = max(errors.expected[side, j] + measured, model.least[j])
            own.thresholds[side, i] = follow_peaks(own.thresholds[side, i], threshold, share)


@inline
def judge_joints(rule: CollisionRule, errors: JointErrors, own: Collisions) -> None:
    first = len(own.unexplained) - len(errors.static)
    for j in range(len(errors.static)):
        i = first + j
        scale = 1.0 / own.thresholds[ABOVE if own.unexplained[i] > 0.0 else BELOW, i]
        # Static friction can keep what a push left, so hysteresis does not reach into it.
        kept = scale * errors.static[j]
        release = kept + rule.release * (1.0 - kept)
        _judge_row(rule, own, i, scale * abs(own.unexplained[i]), release)


@inline
def _add_to_mean(
    means: Array, weights: Array, i: int, value: float, weight: float, share: float
) -> None:
    before = weights[i] or weight
    weights[i] = before + share * (weight - before)
    means[i] += share * weight / weights[i] * (value - means[i])


@inline
def follow_steady(own: Collisions, push: Array, variances: Array, dt: float) -> None:
    """Each step counts by one over its variance: a stumble little, and a constant push in full."""
    share, first, second = -math.expm1(-_STEADY_FILTER * dt), own.weights[0], own.weights[1]
    for i in range(6):
        weight = 1.0 / max(variances[i], _LEAST_VARIANCE)
        _add_to_mean(own.halfway, first, i, push[i], weight, share)
        _add_to_mean(own.steady, second, i, own.halfway[i], first[i], share)


@inline
def judge_base(
    rule: CollisionRule,
    model: BaseModel,
    errors: BaseErrors,
    own: Collisions,
    push: Array,
    share: float,
) -> None:
    needs_two = 0
    for i in range(6):
        own.filtered[i] += share * (push[i] - own.filtered[i])
        own.unexplained[i] = own.filtered[i]
        own.thresholds[ABOVE, i] = own.thresholds[BELOW, i] = errors.expected[i]
        sudden = abs(own.filtered[i]) / errors.expected[i]
        lasting = abs(own.steady[i]) / model.steady[i]
        _judge_row(rule, own, i, max(sudden, lasting), rule.release)
        needs_two |= rule.needs_two[i]
    judge_ratio(rule, own, oblique_ratio(model, errors, own.filtered, own.system), needs_two)


@inline
def decide_collision(rule: CollisionRule, own: Collisions, dt: float) -> None:
    own.may_be_coming &= own.filled < min(max(own.margin, own.pending), FILLED)
    if own.margin > 1.0 or (own.collision and own.lingers):
        own.collision, own.quiet = True, 0.0
        own.lasted += dt
    elif own.collision:
        own.quiet += dt
        if own.quiet > rule.bridges_dips * min(0.5 * own.lasted, _LONGEST_DIP):
            own.collision, own.lasted = False, 0.0
            for i in range(len(own.is_struck)):
                own.is_struck[i] = 0
