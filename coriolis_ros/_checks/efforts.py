"""Whether the efforts are measured at all. Their sign and scale are for `_explanations`."""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline
from .._compiler.state import Floats, Ints, State
from .._model.sizes import joint_sizes
from .._model.tree import Tree
from .._streams.faults import RESIDUAL, Cause, Tally, report, report_once
from .._streams.sample import Sample
from .doubts import Doubts, doubt
from .frozen import is_moving

_LOADED = 0.1  # of a joint's least threshold. Any drive that measures would show this load.


class Efforts(State):
    was_reported: Ints  # (joints,)
    least_load: Floats  # (joints,) N m or N
    slots: int  # that have an effort which counts
    has_measured: bool  # Some effort has been other than zero.

    def __init__(self, tree: Tree) -> None:
        self.was_reported = np.zeros(len(tree.joint_names), int)
        self.least_load = _LOADED * np.array([size.least_threshold for size in joint_sizes(tree)])
        self.slots = len(tree.joint_names) + len(tree.followers)


@inline
def has_efforts(efforts: Efforts, sample: Sample, is_wanted: Floats, tally: Tally) -> bool:
    """A joint that never had an effort is unobserved. One that has lost it is a fault."""
    lacking, present = -1, 0
    for j in range(len(is_wanted)):
        if not is_wanted[j]:
            continue
        if not math.isnan(sample.effort[j]):
            efforts.was_reported[j] = 1
            present += 1
        elif efforts.was_reported[j]:
            report(tally, Cause.NO_EFFORT, j, 0.0)
            return False
        else:
            lacking = j
    if not present:
        report(tally, Cause.NO_EFFORT, lacking, 0.0)
    elif lacking >= 0:
        report_once(tally, Cause.UNOBSERVED_JOINT, lacking, 0.0)
    return present > 0


@inline
def check_zero_efforts(efforts: Efforts, sample: Sample, weight: Floats, doubts: Doubts) -> None:
    """No contact makes every drive read exactly zero while gravity puts `weight` on the joints.

    The driver fills in zeros, or brakes hold the robot. But if drives that have measured go limp
    and the robot moves, then zero is true, and what it falls on is a collision.
    """
    for slot in range(efforts.slots):
        if abs(sample.effort[slot]) > 0.0:
            efforts.has_measured = True
            return
    if efforts.has_measured and is_moving(sample, len(weight)):
        return
    for j in range(len(weight)):
        if abs(weight[j]) > efforts.least_load[j]:
            doubt(doubts, Cause.ZERO_EFFORT, RESIDUAL, j, 0.0)
            return
