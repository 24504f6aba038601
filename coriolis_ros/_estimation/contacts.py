"""Each frame's wrench, its expected error, and whether the frame is in contact."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Bytes, Floats, Floats2, Ints, State
from .._compiler.vectors import Matrix, Vector
from .._dynamics.frames import placed_link
from .._dynamics.spatial import compose, cross, dot, length, put, times, transposed, vector_at
from .._dynamics.workspace import Workspace
from .._settings.settings import Settings
from .forces import Forces, certain_part, covariance_at, deviation_along, force_at, torque_at
from .limbs import Limbs
from .momentum import FILLED
from .noise import Noise, deviation, start_step

# The default thresholds, and the standard deviations of the force that are added to them.
_TOUCH, _TOUCH_ERRORS = 10.0, 2.0  # N in any direction, or the robot's weight if that is less
_LEG_TOUCH, _LEG_TOUCH_ERRORS = 0.06, 6.0  # of a legged robot's weight
_SUPPORT, _SUPPORT_ERRORS = 0.05, 0.75  # of its weight, upwards
_CERTAIN = 3.0  # standard deviations that an arm's force must pass, whatever its threshold
_EVIDENCE = 4.0  # standard deviations of the force's noise, which its excess must sum to
_BRIEFEST = 0.02  # s of a stance or a flight. A sample that spans as much cannot wait for the next.
_LONGEST_LEAD = 0.005  # s, beyond which a force on a foot does not follow its line
_DIRECTIONS = 3  # of a force
_UNSEEN = 0.04  # of the prior's variance. With more left, the error is beyond the robot's weight.


class ContactRule(State):
    """(frames,) each, in N."""

    touch: Floats  # in any direction
    touch_errors: Floats
    support: Floats  # upwards; infinite where the direction does not count
    support_release: Floats
    least_errors: float  # standard deviations that a force must pass in any case
    damping: Floats  # m², by which `contact_damping` shortens the levers
    never_seen: Floats  # how many of a force's directions its joints are too few for
    prior: float  # a force's variance
    release: float
    evidence: Floats  # standard deviations of the noise; 0 for a plain threshold

    def __init__(self, settings: Settings, limbs: Limbs) -> None:
        terms = list(map(settings.contact, settings.contact_frames))
        given = np.array([each.threshold or settings.contact_threshold for each in terms])
        is_plain = (given > 0.0) | (settings.has_plain_defaults and not settings.support_threshold)
        touch, errors = min(_TOUCH, limbs.weight), _TOUCH_ERRORS
        if settings.is_legged:
            touch, errors = _LEG_TOUCH * limbs.weight, _LEG_TOUCH_ERRORS
        elif settings.has_plain_defaults:
            touch = _TOUCH
        self.touch = np.where(given > 0.0, given, touch)
        self.touch_errors = np.where(is_plain, 0.0, errors)
        support = settings.support_threshold or _SUPPORT * limbs.weight
        release = settings.support_release or settings.release_ratio * support
        stands = settings.is_legged & ~is_plain
        self.support = np.where(stands, support, np.inf)
        self.support_release = np.where(stands, release, np.inf)
        self.least_errors = _SUPPORT_ERRORS if settings.is_legged else _CERTAIN
        self.damping = np.square(_shortening(settings.contact_damping) * np.array(limbs.lengths))
        self.never_seen = np.zeros(len(terms))
        if not limbs.bear_the_base:  # The base's rows see every direction.
            self.never_seen += _DIRECTIONS - np.array(limbs.seen)
        self.prior, self.release = limbs.force_spread**2, settings.release_ratio
        self.evidence = np.where(is_plain, 0.0, _EVIDENCE)


def _shortening(damping: float) -> float:
    """The joints' errors already damp the force as the default does. More sets in smoothly."""
    return max(damping - Settings.contact_damping**2 / damping, 0.0)


class Contacts(State):
    """By frame."""

    wrenches: Floats2  # (frames, 6): force, then torque about the contact point
    in_contact: Floats  # 0, 1, or NaN where it cannot be told
    force_errors: Floats  # N
    sensors: Floats2  # (frames, 6): along the link's own axes, and about its origin
    touches: Bytes  # the state, which goes on while it cannot be told
    is_unseen: Ints  # whether some direction of the force is beyond all rows
    evidence: Floats  # N, summed over the samples that speak for the other state
    upward: Floats  # N, of the last step
    noise: Noise  # of `upward`

    def __init__(self, frames: int) -> None:
        self.touches, self.is_unseen = np.zeros(frames, np.uint8), np.zeros(frames, int)
        self.evidence, self.upward = np.zeros((2, frames))
        self.sensors, self.noise = np.zeros((frames, 6)), Noise(frames)


@inline
def restart_contacts(contacts: Contacts) -> None:
    for frame in range(len(contacts.touches)):
        contacts.touches[frame] = contacts.is_unseen[frame] = 0
        contacts.in_contact[frame] = contacts.evidence[frame] = contacts.upward[frame] = 0.0
        for k in range(6):
            contacts.wrenches[frame, k] = contacts.sensors[frame, k] = 0.0


@inline
def _largest_deviation(P: Matrix) -> float:
    """By the eighth root of the trace of P^4, which is at most 15% too large."""
    square = compose(P, P)
    total = dot(square.x, square.x) + dot(square.y, square.y) + dot(square.z, square.z)
    return math.sqrt(math.sqrt(math.sqrt(total)))


@inline
def _damped_force(rule: ContactRule, limbs: Limbs, forces: Forces, frame: int) -> Vector:
    force = force_at(limbs, forces, frame)
    if not rule.damping[frame]:
        return force
    mean_weight = 0.0
    for k in range(len(forces.W)):
        mean_weight += forces.W[k, 0, limbs.limb[frame]] / len(forces.W)
    variance = 1.0 / (rule.damping[frame] * mean_weight)
    return certain_part(force, covariance_at(limbs, forces, frame), variance)


@inline
def _set_wrench(
    work: Workspace,
    link: int,
    point: Floats,
    contacts: Contacts,
    frame: int,
    force: Vector,
    torque: Vector,
) -> None:
    put(contacts.wrenches[frame], 0, force)
    put(contacts.wrenches[frame], 3, torque)
    axes, origin = placed_link(work, link)
    moment = torque + cross(vector_at(point, 0) - origin, force)
    put(contacts.sensors[frame], 0, times(transposed(axes), force))
    put(contacts.sensors[frame], 3, times(transposed(axes), moment))


@inline
def _excess(
    rule: ContactRule,
    contacts: Contacts,
    frame: int,
    force: Vector,
    P: Matrix,
    up: Vector,
    lead: float,
) -> float:
    """N by which the force is above what starts a contact or, in one, what ends it.

    The upward force is continued by `lead` steps.
    """
    touches = contacts.touches[frame]
    share = rule.release if touches else 1.0
    size = length(force)
    error = deviation_along(P, force) / (size or 1.0)
    touch = max(rule.touch[frame] + rule.touch_errors[frame] * error, rule.least_errors * error)
    support = rule.support_release[frame] if touches else rule.support[frame]
    support += share * _SUPPORT_ERRORS * deviation_along(P, up)
    upward = dot(force, up) + lead * (dot(force, up) - contacts.upward[frame])
    return max(size - share * touch, upward - support)


@part
def decide_contacts(
    work: Workspace,
    rule: ContactRule,
    limbs: Limbs,
    forces: Forces,
    contacts: Contacts,
    up: Floats,
    filled: float,
    dt: float,
) -> None:
    """By evidence that accumulates, so a clean signal switches at once and a noisy one waits."""
    start_step(contacts.noise, dt)
    patience = max(1.0 - dt / _BRIEFEST, 0.0)
    lead = min(0.5, _LONGEST_LEAD / dt)  # The residual is a mean over the step, so half one late.
    scale = 1.0 / filled  # After a restart, the residual is only this share of the true one.
    for frame in range(len(limbs.body)):
        force = scale * _damped_force(rule, limbs, forces, frame)
        torque = scale * torque_at(limbs, forces, frame)
        P = scale**2 * covariance_at(limbs, forces, frame)
        _set_wrench(work, limbs.link[frame], forces.points[frame], contacts, frame, force, torque)
        contacts.force_errors[frame] = min(_largest_deviation(P), math.sqrt(rule.prior))
        excess = _excess(rule, contacts, frame, force, P, vector_at(up, 0), lead)
        upward = dot(force, vector_at(up, 0))
        noise = deviation(contacts.noise, frame, upward - contacts.upward[frame])
        contacts.upward[frame] = upward

        against = -excess if contacts.touches[frame] else excess
        contacts.evidence[frame] = max(contacts.evidence[frame] + against, 0.0)
        if contacts.evidence[frame] > patience * rule.evidence[frame] * noise:
            contacts.touches[frame], contacts.evidence[frame] = 1 - contacts.touches[frame], 0.0

        unseen = (P.x.x + P.y.y + P.z.z) / (scale**2 * rule.prior)
        contacts.is_unseen[frame] = unseen > _UNSEEN
        may_hide = unseen > rule.never_seen[frame] + _UNSEEN or filled < FILLED
        is_known = contacts.touches[frame] or not may_hide
        contacts.in_contact[frame] = contacts.touches[frame] if is_known else math.nan
