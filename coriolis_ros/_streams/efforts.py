"""Whether the efforts are there, and of the sign and scale that gravity needs.

A push and a wrong scale both leave a residual. But a scale is wrong from the first sample on, and
by one factor in every posture. So a joint that has once been right is not doubted again.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, stage
from .._compiler.state import Floats, Floats2, State
from .._estimation.errors import least_threshold
from .._estimation.momentum import GRAVITY
from .._estimation.step import Core
from .._model.tree import Tree
from .faults import CONTACTS, CORIOLIS, RESIDUAL, Cause, Tally, report

# By joint. X is what the model needs, and Y what is reported.
WAS_REPORTED, RIGHT_FOR, FLIPPED_FOR, FACTOR, REPORTED, LACKING = range(6)
TIME, X, Y, XX, XY, YY = range(6, 12)
_PROOF, _MEAN = 0.3, 20.0  # s, 1/s
_IDLE_WARNING = 0.5  # s


class Efforts(State):
    evidence: Floats2
    least_load: Floats  # below which a joint's effort says nothing of its scale
    idle_for: float
    loaded_for: float  # s for which gravity has loaded several joints
    common_for: float  # s of those for which all were wrong by one factor
    factor: float
    heaviest: int

    def __init__(self, tree: Tree, core: Core) -> None:
        drives = [tree.body_joints[body].drive for body in tree.joint_bodies]
        self.least_load = 0.5 * np.array([least_threshold(drive) for drive in drives])
        self.evidence = np.zeros((core.joints, 12))
        self.evidence[:, FACTOR] = 1.0
        if tree.floating_base or len(core.tuning.limbs.body) > 1:  # Legs bear more than themselves.
            self.evidence[core.tuning.limbs.column[-core.joints :] >= 0, RIGHT_FOR] = _PROOF


@inline
def check_presence(efforts: Efforts, core: Core, tally: Tally) -> int:
    """A joint that never had an effort is unobserved. One that has lost it is a fault."""
    first, lacking, observed = len(core.v) - core.joints, -1, 0
    for j in range(core.joints):
        is_wanted, is_there = core.tuning.observes[first + j], not math.isnan(core.sample.effort[j])
        if is_there:
            efforts.evidence[j, WAS_REPORTED] = 1.0
        core.observed[first + j] = is_wanted * is_there
        observed += is_wanted > 0.0 and is_there
        if is_wanted and not is_there:
            if efforts.evidence[j, WAS_REPORTED]:
                report(tally, Cause.NO_EFFORT, j, 0.0)
                return CORIOLIS
            lacking = j
    if lacking >= 0 and not observed:
        report(tally, Cause.NO_EFFORT, lacking, 0.0)
        return CORIOLIS
    if lacking >= 0 and not tally.counts[Cause.UNOBSERVED_JOINT.value]:
        report(tally, Cause.UNOBSERVED_JOINT, lacking, 0.0)
    return CONTACTS


@inline
def _is_idle(core: Core) -> bool:
    for slot in range(len(core.tuning.drives.leader)):
        if abs(core.sample.effort[slot]) > 0.0:
            return False
    return True


@inline
def _level_when_idle(efforts: Efforts, core: Core, dt: float, tally: Tally) -> int:
    """A driver that fills in zero efforts would make the robot's own weight a contact."""
    nv, is_loaded, is_touched = len(core.v), False, core.verdicts.collision
    for j in range(core.joints):
        weight = core.observer.now[GRAVITY, nv - core.joints + j]
        is_loaded |= abs(weight) > 0.2 * efforts.least_load[j]
    for frame in range(len(core.verdicts.in_contact)):
        is_touched |= core.verdicts.in_contact[frame] > 0.0
    efforts.idle_for = efforts.idle_for + dt if is_loaded else 0.0
    if (is_loaded and is_touched) or efforts.idle_for > _IDLE_WARNING:
        report(tally, Cause.ZERO_EFFORT, 0, 0.0)
    return RESIDUAL if is_loaded and is_touched else CONTACTS


@inline
def _follow_postures(evidence: Floats, x: float, y: float, dt: float) -> None:
    for item, value in ((TIME, 1.0), (X, x), (Y, y), (XX, x * x), (XY, x * y), (YY, y * y)):
        evidence[item] += dt * value


@inline
def _wrong_factor(evidence: Floats, least: float, margin: float) -> float:
    """Or 1. Where the need has varied, a line through zero shows a scale; a push shifts the line.

    Friction can draw such a line too, above all a steep one. So a doubt starts only with an error
    near or past the threshold, and it ends once the whole past speaks against it.
    """
    time, through_zero = evidence[TIME], evidence[XY] / evidence[XX]
    if 0.55 < through_zero < 3.0:
        return 1.0
    x, y = evidence[X] / time, evidence[Y] / time
    xx, xy = evidence[XX] / time - x * x, evidence[XY] / time - x * y
    has_varied = time > _PROOF and xx > max(0.5 * least, 0.1 * abs(x)) ** 2
    is_line = xy * xy > 0.95 * xx * (evidence[YY] / time - y * y)
    is_scale = has_varied and is_line and abs(xy - through_zero * xx) < 0.1 * abs(xy)
    is_doubted = margin > (0.5 if abs(through_zero) < 1.5 else 1.0) or evidence[FACTOR] != 1.0
    return float(through_zero if is_scale and is_doubted else evidence[FACTOR])


@stage
def check_efforts(efforts: Efforts, core: Core, dt: float, tally: Tally) -> int:
    """Follows a step."""
    if _is_idle(core):
        return _level_when_idle(efforts, core, dt, tally)
    efforts.idle_for = 0.0
    first, observer = len(core.v) - core.joints, core.observer
    xx, xy, yy, loaded, heaviest, is_any_right = 0.0, 0.0, 0.0, 0, 0, False
    # Means over a short past. The observer's own filter has started from zero.
    share = min(max(_MEAN * dt, dt / observer.age), 1.0)
    risen = -1.0 / math.expm1(-min(observer.gain * observer.age, 40.0))
    flipped, is_pushed, is_notable = -1, False, False
    for j in range(core.joints):
        evidence, least, row = efforts.evidence[j], efforts.least_load[j], first + j
        if evidence[RIGHT_FOR] >= _PROOF or not core.observed[row]:
            is_any_right |= evidence[TIME] > 0.0
            continue
        evidence[REPORTED] += share * (risen * observer.load[row] - evidence[REPORTED])
        evidence[LACKING] += share * (risen * observer.residual[row] - evidence[LACKING])
        y, x = evidence[REPORTED], evidence[REPORTED] + evidence[LACKING]
        weight = observer.now[GRAVITY, row]
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
        margin = abs(x - y) / core.verdicts.thresholds[int(x < y), row]
        is_large = margin > 0.5
        is_notable |= is_large
        # Friction and unknown rotors blur whatever gravity does not dominate.
        if abs(weight) < least or abs(x - weight) > abs(weight):
            is_pushed |= is_large and abs(x + y) > least
            continue
        loaded, heaviest = loaded + 1, j if x * x > 0.5 * xx else heaviest
        _follow_postures(evidence, x, y, dt)
        evidence[FACTOR] = _wrong_factor(evidence, least, margin)
        evidence[RIGHT_FOR] = evidence[RIGHT_FOR] + dt if 0.7 < y / x < 1.4 else 0.0
        if abs(x + y) < 0.15 * abs(x):
            evidence[FLIPPED_FOR] += dt
            flipped = j if is_large and evidence[FLIPPED_FOR] > 0.75 * evidence[TIME] else flipped
        else:
            is_pushed |= is_large
        if evidence[RIGHT_FOR] >= _PROOF:
            evidence[FACTOR] = 1.0

    factor = xy / xx if xx else 1.0
    if loaded > 1 and not is_any_right:
        is_common = yy - factor * xy < (0.03 + 0.2 * abs(factor)) ** 2 * xx
        efforts.loaded_for += dt
        # A load in the hand can come near a modest factor, but not on all joints so exactly.
        is_exact = yy - factor * xy < (0.02 * factor) ** 2 * xx and not 0.7 < factor < 1.4
        if is_notable and (is_exact or (is_common and not 0.35 < factor < 3.0)):
            efforts.common_for, efforts.factor = efforts.common_for + dt, factor
            efforts.heaviest = heaviest
    if efforts.common_for > 0.5 * efforts.loaded_for and not is_any_right:
        report(tally, Cause.WRONG_EFFORT, efforts.heaviest, efforts.factor)
        return CORIOLIS
    for j in range(core.joints):
        if efforts.evidence[j, FACTOR] != 1.0 or (j == flipped and not is_pushed):
            factor = efforts.evidence[j, FACTOR]
            report(tally, Cause.WRONG_EFFORT, j, -1.0 if factor == 1.0 else factor)
            return CORIOLIS
    return CONTACTS
