"""Sorts out joint messages, which may each hold any of the joints.

The messages of one publisher set the pace: each gives one sample. The others' joints go on tracks,
and are read at its stamps. Where two report the same joint, the one that measures more counts.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiler.jit import inline, part
from .._compiler.state import Floats, Floats2, Ints, Ints2, State
from .._model.geometry import Array
from .._model.tree import Tree
from .._settings.settings import Settings
from .faults import Cause, Tally, is_on, report
from .periods import LEARNING, SECOND
from .sample import EFFORT, POSITION, VELOCITY, wrapped
from .tracks import Tracks, append

NO_SAMPLE, BAD_SAMPLE, SAMPLE = range(3)
LARGEST = (1e9, 1e5, 1e8)  # Beyond any robot, and far from overflow.
_OVERTAKE = 4  # messages without one from the pacer
_CLASHES = 2  # after which a lesser publisher is never followed
_LIGHT = 0.02  # of the robot's mass. Joints that carry less are not worth a wait.
_FAR = 0.1  # rad or m between one driver's consecutive positions
_JITTER = 0.25  # of a period, within which a driver's message is due
_ONE_BEAT = 1.5  # periods: less than two, with jitter


class Joints(State):
    """By slot: see `Sample`. `absent` marks the stale joints, and in its second row the missing."""

    count: int  # of coordinates
    with_effort: int  # of those and the followers
    message: Floats2  # (3, slots): the message at hand; NaN for the positions that it lacks
    held: Ints  # 1 where it holds the slot
    paced: Ints  # 1 for the slots of the pacer
    pacer_size: int
    awaited: Ints  # 1 where a sample waits for that slot's track
    wraps: Ints  # 1 for a joint that turns
    absent: Ints2
    tracks: Tracks
    samples: int
    is_running: bool
    lead: Ints  # messages since the pacer's last, kept at each message's first slot
    lead_since: Ints
    rank: Ints  # of the publisher that is followed
    heard_at: Ints  # its last stamp
    period: Floats
    position: Floats
    lesser: Ints  # messages of lower rank since then
    clashes: Ints

    def __init__(self, tree: Tree, settings: Settings) -> None:
        described = tree.description.joints
        watched = [name for name in settings.locked_joints if name in described]
        self.names = [*tree.joint_names, *tree.followers, *watched]
        self.count, slots = len(tree.joint_names), len(self.names)
        self.with_effort = slots - len(watched)
        self.slot_of = {name: slot for slot, name in enumerate(self.names)}
        for name in ("held", "paced", "awaited", "wraps", "lead", "lead_since"):
            setattr(self, name, np.zeros(slots, int))
        self.rank, self.heard_at, self.lesser, self.clashes = np.zeros((4, slots), int)
        self.message, self.absent = np.zeros((3, slots)), np.zeros((2, slots), int)
        self.period, self.position = np.zeros((2, slots))
        self.tracks = Tracks(slots, 256, 3, settings.timeout * SECOND)
        masses = tree.bodies["inertia"][:, 3, 3]
        for slot, body in enumerate(tree.joint_bodies):
            own = tree.bodies[body]
            is_heavy = masses[body : own["subtree_end"]].sum() > _LIGHT * masses.sum()
            self.awaited[slot] = is_heavy or tree.has_loops  # A light crank may move a whole limb.
            self.wraps[slot] = own["turn"] != 0.0 and own["slide"] == 0.0

    def layout(self, names: tuple[str, ...]) -> list[int]:
        """The slot of each entry of a message, or -1."""
        return [self.slot_of.get(name, -1) for name in names]


@inline
def _unpack(joints: Joints, layout: Ints, values: Array, tally: Tally) -> bool:
    """Put the message in slots. False, with the fault reported, if it cannot be used."""
    message, held, slots, usable = joints.message, joints.held, len(joints.held), True
    for slot in range(slots):
        held[slot] = 0
    for entry in range(len(layout)):
        slot = layout[entry]
        for quantity in range(3 if slot >= 0 else 0):
            value, channel = values[quantity * len(layout) + entry], quantity * slots + slot
            counts = slot < joints.count or (slot < joints.with_effort and quantity == EFFORT)
            if usable and counts:
                usable = False
                if quantity == POSITION and math.isnan(value):
                    report(tally, Cause.NO_POSITION, channel, 0.0)
                elif abs(value) > LARGEST[quantity]:
                    report(tally, Cause.ABSURD_VALUE, channel, 0.0)
                elif held[slot] and abs(value - message[quantity, slot]) > 0.0:
                    report(tally, Cause.REPEATED_NAME, channel, 0.0)
                else:
                    usable = True
            if not held[slot]:
                message[quantity, slot] = value
        if slot >= 0:
            held[slot] = 1
    return usable


@inline
def _rank(joints: Joints) -> int:
    """2 for a message that measures effort, 1 for one with velocity, 0 for positions alone."""
    rank = 0
    for slot in range(joints.with_effort):
        if joints.held[slot]:
            if abs(joints.message[EFFORT, slot]) > 0.0:
                return 2
            rank = rank if math.isnan(joints.message[VELOCITY, slot]) else 1
    return rank


@inline
def _pass_over_lesser(joints: Joints, stamp: int, tally: Tally) -> None:
    """Take out of the message the joints for which a better publisher is alive."""
    rank, clash = _rank(joints), -1
    for slot in range(len(joints.held)):
        if not joints.held[slot]:
            continue
        since, period = stamp - joints.heard_at[slot], joints.period[slot]
        is_recent = abs(since) <= joints.tracks.timeout
        if rank < joints.rank[slot]:
            joints.lesser[slot] += 1
            due = since - joints.lesser[slot] * period
            is_near = not abs(joints.message[POSITION, slot] - joints.position[slot]) > _FAR
            # The driver's own message, with something missing, comes when that is due.
            is_own = abs(due) < _JITTER * period and is_near
            if joints.clashes[slot] >= _CLASHES or (is_recent and not is_own):
                joints.held[slot], clash = 0, slot
            elif is_recent and joints.lesser[slot] == 1:
                joints.message[EFFORT, slot] = math.nan
            elif joints.lesser[slot] > 1:
                joints.rank[slot] = rank
            if joints.held[slot] == 0 or rank < joints.rank[slot]:
                continue
        elif joints.lesser[slot] and rank == joints.rank[slot]:
            # No beat was missed, so the lesser message was another's.
            is_extra = 0 < since < _ONE_BEAT * period
            joints.clashes[slot] += is_extra
        if rank > joints.rank[slot]:
            joints.period[slot] = 0.0
        elif is_recent and since > 0 and not joints.lesser[slot]:
            joints.period[slot] += (LEARNING if period else 1.0) * (since - period)
        joints.rank[slot], joints.heard_at[slot], joints.lesser[slot] = rank, stamp, 0
        joints.position[slot] = joints.message[POSITION, slot]
    if clash >= 0:
        report(tally, Cause.TWO_PUBLISHERS, clash, 0.0)


@inline
def _sets_pace(joints: Joints, size: int, shared: int, first: int) -> bool:
    """The largest publisher starts with the pace, and a much faster one takes it over."""
    joints.lead[first] = joints.lead[first] + 1 if joints.lead_since[first] == joints.samples else 1
    joints.lead_since[first] = joints.samples
    if joints.pacer_size == 0 or 2 * shared > joints.pacer_size:
        return True  # the same driver, with a joint more or less
    return joints.lead[first] >= _OVERTAKE or (size > joints.pacer_size and not joints.is_running)


@inline
def _keep(joints: Joints, slot: int, stamp: int) -> None:
    """Positions are unwrapped, so that a line between two of them is the way that was taken."""
    tracks, position = joints.tracks, joints.message[POSITION, slot]
    if tracks.newest[slot] >= 0:
        last = tracks.values[slot, tracks.newest[slot] & (tracks.stamps.shape[1] - 1), POSITION]
        if joints.wraps[slot] and abs(position - last) > math.pi:
            position = last + wrapped(position - last, 1)
    row = tracks.values[slot, append(tracks, slot, stamp)]
    row[POSITION], row[VELOCITY] = position, joints.message[VELOCITY, slot]
    row[EFFORT] = joints.message[EFFORT, slot]


@part
def take_joints(joints: Joints, layout: Ints, stamp: int, values: Floats, tally: Tally) -> int:
    """Whether the message is a sample. If so, `message` and `held` have it."""
    usable = _unpack(joints, layout, values, tally)
    if usable and is_on(tally, Cause.TWO_PUBLISHERS):
        _pass_over_lesser(joints, stamp, tally)
    size, shared, first = 0, 0, 0
    for slot in range(joints.count - 1, -1, -1):
        if joints.held[slot]:
            size, shared, first = size + 1, shared + joints.paced[slot], slot
    if not usable:
        return BAD_SAMPLE if size and (shared or not joints.pacer_size) else NO_SAMPLE
    is_sample = size > 0 and _sets_pace(joints, size, shared, first)
    for slot in range(len(joints.held)):
        if joints.held[slot]:
            _keep(joints, slot, stamp)
    if not is_sample:
        return NO_SAMPLE
    for slot in range(joints.count):
        joints.paced[slot] = joints.held[slot]
    joints.pacer_size, joints.samples = size, joints.samples + 1
    return SAMPLE
