"""Whether what the contact forces leave of the residual is a collision."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Floats2, Ints, State
from .._model.geometry import Array
from .._settings.settings import Settings
from .base_errors import BaseErrors, BaseModel
from .joint_errors import ABOVE, BELOW, JointErrors, JointModel
from .noise import Noise, deviation, start_step

_LEGGED_FILTER = 50.0  # 1/s, which takes the edge off a footfall
STEADY_FILTER = 15.0  # 1/s, twice over. Footfalls are brief, and a push that lasts gets through.
_LEAST_VARIANCE = 1e-12  # of a row without feet, which is divided by
_NOISE = 3.0  # standard deviations, in a default threshold
_LONGEST_DIP = 0.25  # s. A push goes on through a dip of half its own length, up to this.


class CollisionRule(State):
    filter: float  # 1/s
    release: float  # of a threshold
    bridges_dips: bool

    def __init__(self, settings: Settings, joints: JointModel, base: BaseModel) -> None:
        default = _LEGGED_FILTER if settings.is_legged else math.inf
        self.filter, self.release = settings.collision_filter or default, settings.release_ratio
        on_base = settings.base != "fixed" and base.follows_state.any()
        self.bridges_dips = bool(joints.follows_state.any() or on_base)


class Collisions(State):
    unexplained: Floats  # (nv,) through the collision filter
    thresholds: Floats2  # (2, nv): above and below
    steady: Floats  # (6,) what is left on the base, through the two slow filters
    halfway: Floats  # (6,) the same, after the first
    weights: Floats2  # (2, 6) of those two means; 0 before the first step
    ratios: Floats  # (nv,) to the threshold, at the last step
    is_struck: Ints  # (nv,) whether the row has passed its threshold in this collision
    noise: Noise  # of `unexplained`
    margin: float
    lingers: bool  # A struck row is still above its release.
    collision: bool
    lasted: float  # s of this collision
    quiet: float  # s at its end below the release

    def __init__(self, nv: int) -> None:
        self.halfway, self.ratios, self.is_struck = np.zeros(6), np.zeros(nv), np.zeros(nv, int)
        self.weights, self.noise = np.zeros((2, 6)), Noise(nv)

    def clear(self) -> None:
        for values in (self.unexplained, self.steady, self.halfway, self.ratios, self.is_struck):
            values[:] = 0
        self.collision, self.margin, self.lasted = False, 0.0, 0.0


@inline
def restart_collisions(own: Collisions) -> None:
    for i in range(len(own.ratios)):
        own.unexplained[i], own.ratios[i], own.is_struck[i] = 0.0, 0.0, 0
    for i in range(6):
        own.steady[i] = own.halfway[i] = own.weights[0, i] = own.weights[1, i] = 0.0
    own.collision, own.margin, own.lasted = False, 0.0, 0.0


@inline
def start_judging(own: Collisions, dt: float) -> None:
    start_step(own.noise, dt)
    own.margin, own.lingers = 0.0, False


@inline
def _judge(own: Collisions, i: int, ratio: float, needs_two: float, release: float) -> None:
    """A threshold that follows the state must be passed twice in a row, which no spike does."""
    margin = min(ratio, own.ratios[i]) if needs_two else ratio
    own.ratios[i], own.margin = ratio, max(own.margin, margin)
    own.is_struck[i] |= margin > 1.0
    own.lingers |= own.is_struck[i] > 0 and ratio > release


@inline
def judge_joints(
    rule: CollisionRule,
    model: JointModel,
    errors: JointErrors,
    own: Collisions,
    rest: Array,
    share: float,
) -> None:
    """`share` is what the collision filter takes of this step."""
    first = len(rest) - len(model.least)
    for j in range(len(model.least)):
        i = first + j
        change = share * (rest[i] - own.unexplained[i])
        own.unexplained[i] += change
        noise = _NOISE * deviation(own.noise, i, change) if model.least[j] else 0.0
        for side in (ABOVE, BELOW):
            own.thresholds[side, i] = max(errors.expected[side, j] + noise, model.least[j])
        threshold = own.thresholds[ABOVE if own.unexplained[i] > 0.0 else BELOW, i]
        # Static friction can keep what a push left, so hysteresis does not reach into it.
        kept = model.at_rest[j] * errors.resting[j] / threshold
        release = kept + rule.release * (1.0 - kept)
        _judge(own, i, abs(own.unexplained[i]) / threshold, model.follows_state[j], release)


@inline
def _add_to_mean(
    means: Array, weights: Array, i: int, value: float, weight: float, share: float
) -> None:
    before = weights[i] or weight
    weights[i] = before + share * (weight - before)
    means[i] += share * weight / weights[i] * (value - means[i])


@inline
def follow_steady(own: Collisions, rest: Array, deviations: Array, dt: float) -> None:
    """Each step counts by one over its variance: a stumble little, and a constant push in full."""
    share, first, second = -math.expm1(-STEADY_FILTER * dt), own.weights[0], own.weights[1]
    for i in range(6):
        weight = 1.0 / (deviations[i] ** 2 + _LEAST_VARIANCE)
        _add_to_mean(own.halfway, first, i, rest[i], weight, share)
        _add_to_mean(own.steady, second, i, own.halfway[i], first[i], share)


@inline
def judge_base(
    rule: CollisionRule,
    model: BaseModel,
    errors: BaseErrors,
    own: Collisions,
    rest: Array,
    share: float,
) -> None:
    for i in range(6):
        own.unexplained[i] += share * (rest[i] - own.unexplained[i])
        own.thresholds[ABOVE, i] = own.thresholds[BELOW, i] = errors.expected[i]
        sudden = abs(own.unexplained[i]) / errors.expected[i]
        lasting = abs(own.steady[i]) / model.steady[i]
        _judge(own, i, max(sudden, lasting), model.follows_state[i], rule.release)


@inline
def judge_limit(rule: CollisionRule, own: Collisions, ratio: float) -> None:
    """`ratio` is the largest of a contact force over its frame's limit."""
    own.margin = max(own.margin, ratio)
    own.lingers |= ratio > rule.release


@inline
def decide_collision(rule: CollisionRule, own: Collisions, dt: float) -> None:
    if own.margin > 1.0 or (own.collision and own.lingers):
        own.collision, own.quiet = True, 0.0
        own.lasted += dt
    elif own.collision:
        own.quiet += dt
        if own.quiet > rule.bridges_dips * min(0.5 * own.lasted, _LONGEST_DIP):
            own.collision, own.lasted = False, 0.0
            for i in range(len(own.is_struck)):
                own.is_struck[i] = 0
