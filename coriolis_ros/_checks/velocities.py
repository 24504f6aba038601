"""Whether the path that the velocities claim is the one that the positions take."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, State
from .._streams.faults import GRAVITY, Cause
from .._streams.sample import Sample
from .doubts import Doubts, doubt
from .motion import Motion, mean_velocity, travel

_WINDOW, _FEWEST_SAMPLES = 0.05, 4  # s and samples, over which an encoder's ticks even out
_MEMORY = 0.95  # of the evidence outlasts each window of motion: about a second
_SLOWEST = 0.1  # rad/s or m/s. Slower motion is lost in ticks and offsets.
_ONE_WAY = 0.8  # of a window's path. Filters treat a vibration unlike in the two signals.
_TOLERANCE = 0.3  # of the path. A wrong unit or gear ratio is further off.
_BACKLASH = 0.02  # rad or m between the places where the two are measured
_LONGEST_LAG = 0.05  # s, of a filtered velocity


class Velocities(State):
    """(joints,) each, in rad or m."""

    # Of the present window.
    moved: Floats
    claimed: Floats
    wiggle: Floats  # the claimed path, both ways counted
    unsure: Floats  # how far the claim may be off, since the velocity changes between samples
    seconds: float
    samples: int
    # Of the recent windows with motion.
    path: Floats
    claimed_path: Floats
    agreement: Floats  # the path on which both agree; negative where they go opposite ways
    unsure_path: Floats
    top_speed: Floats

    def __init__(self, joints: int) -> None:
        self.moved, self.claimed, self.wiggle, self.unsure, self.unsure_path = np.zeros((5, joints))
        self.path, self.claimed_path, self.agreement, self.top_speed = np.zeros((4, joints))


@inline
def _shows_motion(own: Velocities, j: int) -> bool:
    longer = max(abs(own.moved[j]), abs(own.claimed[j]))
    return longer > max(_SLOWEST * own.seconds, _ONE_WAY * own.wiggle[j])


@inline
def _add_evidence(own: Velocities, j: int) -> None:
    moved, claimed = abs(own.moved[j]), abs(own.claimed[j])
    shared = math.copysign(min(moved, claimed), own.moved[j] * own.claimed[j])
    own.path[j] = _MEMORY * own.path[j] + moved
    own.claimed_path[j] = _MEMORY * own.claimed_path[j] + claimed
    own.agreement[j] = _MEMORY * own.agreement[j] + shared
    own.unsure_path[j] = _MEMORY * own.unsure_path[j] + own.unsure[j]
    own.top_speed[j] = max(_MEMORY * own.top_speed[j], moved / own.seconds)


@inline
def _has_disagreed(own: Velocities, j: int) -> bool:
    """By more than a lag could explain, even if an impact stopped the joint dead."""
    slack = _BACKLASH + _LONGEST_LAG * own.top_speed[j] + own.unsure_path[j]
    longer = max(own.path[j], own.claimed_path[j])
    is_too_far = abs(own.path[j] - own.claimed_path[j]) > _TOLERANCE * longer + slack
    return is_too_far or own.agreement[j] < -0.5 * slack


@inline
def _still_disagrees(own: Velocities, j: int) -> bool:
    longer = max(abs(own.moved[j]), abs(own.claimed[j]))
    return abs(own.moved[j] - own.claimed[j]) > _TOLERANCE * longer


@inline
def _close_window(own: Velocities, doubts: Doubts) -> None:
    worst = -1
    for j in range(len(own.moved)):
        if _shows_motion(own, j):
            _add_evidence(own, j)
            is_wrong = _has_disagreed(own, j) and _still_disagrees(own, j)
            if is_wrong and (worst < 0 or own.path[j] > own.path[worst]):
                worst = j
        own.moved[j] = own.claimed[j] = own.wiggle[j] = own.unsure[j] = 0.0
    own.seconds, own.samples = 0.0, 0
    if worst >= 0:
        factor = math.copysign(own.claimed_path[worst] / own.path[worst], own.agreement[worst])
        doubt(doubts, Cause.WRONG_VELOCITY, GRAVITY, worst, factor)


@inline
def check_velocities(
    own: Velocities, motion: Motion, sample: Sample, dt: float, doubts: Doubts
) -> None:
    for j in range(len(own.moved)):
        claimed = dt * mean_velocity(motion, sample, j)
        if not math.isnan(claimed):
            own.moved[j] += travel(motion, sample, j)
            own.claimed[j] += claimed
            own.wiggle[j] += abs(claimed)
            own.unsure[j] += dt * abs(sample.velocity[j] - motion.velocity[j])
    own.seconds += dt
    own.samples += 1
    if own.seconds >= _WINDOW and own.samples >= _FEWEST_SAMPLES:
        _close_window(own, doubts)
