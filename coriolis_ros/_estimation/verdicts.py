"""Yes or no: contact at each frame, and collision anywhere else."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats2, State
from .._dynamics.frames import vector_at
from .._dynamics.spatial import dot
from .._model.geometry import Array
from .._model.sizes import moving_mass
from .._model.tree import Tree
from .._settings.settings import Settings
from .contacts import Contacts, on_base, part_of
from .errors import ABOVE, BELOW, REST, ErrorModel, Errors
from .limbs import Limbs

# The joints' errors are bounds that a collision must clear. A foot that is called wrongly for a
# moment costs far less, and they seldom all peak together.
SUPPORT_ERROR = 0.1
_ROTOR_MEMORY, _ROTOR_PRIOR = 5.0, 0.1  # s of swing, and the weight of a first guess
_NOISE = 6.0  # zigzags in a default threshold: over three standard deviations of white noise
_LONGEST_DIP = 0.25  # s. A push goes on through a dip of half its own length, up to this.


class Criteria(State):
    force: float  # N in any direction that starts a contact
    force_error: float  # the share of the force's expected error that is added
    support: float  # upward N that start one; infinite where the direction does not count
    support_release: float
    release: float
    filter: float  # 1/s
    bridges_dips: bool

    def __init__(self, tree: Tree, settings: Settings, errors: ErrorModel) -> None:
        weight = 9.81 * tree.mass * settings.is_legged
        self.force = (
            settings.contact_threshold
            or 0.06 * weight
            or min(10.0, 9.81 * moving_mass(tree))
            or 10.0
        )
        is_plain = settings.contact_threshold or (
            settings.has_plain_defaults and not settings.support_threshold
        )
        self.force_error = 0.0 if is_plain else 1.5 if weight else 0.5
        self.support = settings.support_threshold or 0.07 * weight
        if is_plain or not weight:
            self.support = math.inf
        self.release = settings.release_ratio
        is_given = settings.support_release and math.isfinite(self.support)
        self.support_release = settings.support_release if is_given else self.release * self.support
        self.filter = settings.collision_filter or (50.0 if weight else math.inf)
        self.bridges_dips = bool(errors.follows_state.any())


class Verdicts(State):
    in_contact: Floats  # (frames,) 0 or 1
    support: Floats2  # (frames, 2)
    last_upward: Floats  # (frames,)
    up: Floats  # (3,) a unit vector
    unexplained: Floats  # (nv,) through the collision filter
    thresholds: Floats2  # (2, nv)
    ratios: Floats  # (nv,) of the last step
    changes: Floats
    noise: Floats
    steps: int
    carried: Floats  # (6,) the joints' errors, as the base feels them
    rotor_seen: float  # mean products over feet in the air
    rotor_expected: float
    margin: float
    collision: bool
    lasted: float  # s of this collision
    quiet: float  # s at its end below the release

    def __init__(self, nv: int, frames: int) -> None:
        self.last_upward = np.zeros(frames)
        (self.ratios, self.changes, self.noise), self.carried = np.zeros((3, nv)), np.zeros(6)


@inline
def _rotor_share(verdicts: Verdicts) -> float:
    share = (verdicts.rotor_seen + _ROTOR_PRIOR * 0.4) / (verdicts.rotor_expected + _ROTOR_PRIOR)
    return min(max(share, 0.0), 2.0)


@part
def decide_contacts(
    criteria: Criteria,
    model: ErrorModel,
    limbs: Limbs,
    contacts: Contacts,
    errors: Errors,
    verdicts: Verdicts,
    dt: float,
) -> None:
    """Rotors that the model lacks put a force on a swinging foot, as large as a light touch.

    Its direction is known, so feet in the air show its size, and the decision allows for it.
    """
    up, expected, rotors = vector_at(verdicts.up, 0), errors.expected, _rotor_share(verdicts)
    first = len(errors.acceleration) - len(model.rotor)
    for frame in range(len(limbs.body)):
        limb, upward_error, variance, of_rotors = limbs.limb[frame], 0.0, 0.0, 0.0 * up
        for column in range(len(limbs.rows)):
            row = limbs.rows[column, limb]
            if row >= 0:
                gain = part_of(contacts.G, limbs.first_unknown[frame], column, limb)
                gain, above, below = (
                    limbs.weights[row] * gain,
                    expected[ABOVE, row],
                    expected[BELOW, row],
                )
                upward_error += max(dot(gain, up) * above, -dot(gain, up) * below)
                variance += dot(gain, gain) * max(above, below) ** 2
                of_rotors -= model.rotor[row - first] * errors.acceleration[row] * gain
        force = vector_at(contacts.wrenches[frame], 0)
        # The residual is a mean over the step. At a low rate, half a step is much of a swing.
        mean = dot(force - rotors * of_rotors, up)
        upward, verdicts.last_upward[frame] = 1.5 * mean - 0.5 * verdicts.last_upward[frame], mean
        verdicts.support[frame, 0], verdicts.support[frame, 1] = upward, upward_error
        share = criteria.release if verdicts.in_contact[frame] else 1.0
        least = criteria.force + criteria.force_error * math.sqrt(variance)
        support = criteria.support_release if verdicts.in_contact[frame] else criteria.support
        stands = upward > support + share * SUPPORT_ERROR * upward_error
        verdicts.in_contact[frame] = stands or dot(force, force) > (share * least) ** 2
        if not verdicts.in_contact[frame]:
            weight, scale = min(dt / _ROTOR_MEMORY, 1.0), 1.0 / criteria.support**2
            verdicts.rotor_seen += weight * (scale * dot(force, of_rotors) - verdicts.rotor_seen)
            size = scale * dot(of_rotors, of_rotors)
            verdicts.rotor_expected += weight * (size - verdicts.rotor_expected)


@part
def carry_to_base(limbs: Limbs, contacts: Contacts, errors: Errors, carried: Floats) -> None:
    unit = contacts.unit[0]
    for i in range(6):
        carried[i] = 0.0
    for limb in range(limbs.count):
        for column in range(len(limbs.rows)):
            row = limbs.rows[column, limb]
            if row >= 0:
                on_base(limbs, contacts, limb, contacts.G, column, unit)
                error = max(errors.expected[ABOVE, row], errors.expected[BELOW, row])
                for i in range(6):
                    carried[i] += (unit[i] * limbs.weights[row] * error) ** 2
    for i in range(6):
        carried[i] = math.sqrt(carried[i])


@inline
def _follow_noise(verdicts: Verdicts, i: int, change: float, share: float) -> float:
    """The mean size of a row's zigzag, to which no push adds."""
    last, verdicts.changes[i] = verdicts.changes[i], change
    zigzag = min(abs(change), abs(last)) if change * last < 0.0 else 0.0
    verdicts.noise[i] += share * (zigzag - verdicts.noise[i])
    return verdicts.noise[i]


@inline
def decide_collision(
    criteria: Criteria,
    model: ErrorModel,
    errors: Errors,
    rest: Array,
    verdicts: Verdicts,
    dt: float,
) -> None:
    """A threshold that follows the state must be passed twice in a row, which no spike does."""
    share, first = -math.expm1(-criteria.filter * dt), len(rest) - len(model.least)
    verdicts.steps += 1
    margin, lingers, learnt = 0.0, False, max(min(dt, 1.0), 1.0 / verdicts.steps)
    for i in range(len(rest)):
        change = share * (rest[i] - verdicts.unexplained[i])
        value, least, noise = verdicts.unexplained[i] + change, 0.0, 0.0
        if i >= first and model.least[i - first]:
            least, noise = (
                model.least[i - first],
                _NOISE * _follow_noise(verdicts, i, change, learnt),
            )
        above = verdicts.thresholds[ABOVE, i] = max(errors.expected[ABOVE, i] + noise, least)
        below = verdicts.thresholds[BELOW, i] = max(errors.expected[BELOW, i] + noise, least)
        threshold = above if value > 0.0 else below
        ratio = abs(value) / threshold
        margin = max(margin, min(ratio, verdicts.ratios[i]) if model.follows_state[i] else ratio)
        verdicts.unexplained[i], verdicts.ratios[i] = value, ratio
        # Static friction can keep what a push left, so hysteresis does not reach into it.
        kept = model.at_rest[i - first] * errors.causes[REST, i] if i >= first else 0.0
        lingers |= abs(value) > kept + criteria.release * (threshold - kept)
    verdicts.margin = margin
    if margin > 1.0 or (verdicts.collision and lingers):
        verdicts.collision, verdicts.quiet = True, 0.0
        verdicts.lasted += dt
    elif verdicts.collision:
        verdicts.quiet += dt
        if verdicts.quiet > criteria.bridges_dips * min(0.5 * verdicts.lasted, _LONGEST_DIP):
            verdicts.collision, verdicts.lasted = False, 0.0
