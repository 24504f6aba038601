"""Assembles the state of all joints from messages that may each hold any of them.

The messages of one publisher set the pace: each gives one sample. Those of the others only update
their joints.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._api.model import Model
from .._compiler.jit import kernel
from .._model.geometry import Array
from .._settings.settings import Settings
from .faults import Faults
from .timeline import SECOND, Cadence

POSITION, VELOCITY, EFFORT = range(3)
_QUANTITIES = ("position", "velocity", "effort")
_LARGEST = (1e9, 1e5, 1e8)  # Beyond any robot, and far from overflow.
_NO_POSITION, _ABSURD, _CONFLICT = 1, 2, 3
_OVERTAKE = 4  # messages without one from the pacer
_MOST_LAYOUTS = 256


def joint_values(count: int, *arrays: Sequence[float]) -> Array:
    """Position, velocity and effort end to end. An array of the wrong length becomes NaN."""
    values = np.full((3, count), np.nan)
    for row, array in zip(values, arrays, strict=True):
        if len(array) == count:
            row[:] = array
    return values.ravel()


@kernel("UniTuple(i8, 3)(f8[::1], i8[:, ::1], i8, f8[:, ::1])")
def absorb(
    values: Array, layout: NDArray[np.int64], joints: int, state: Array
) -> tuple[int, int, int]:
    """Copy a message into `state`, or return (fault, slot, quantity) and copy nothing.

    Each row of `layout` is an entry of the message, its slot, and the first entry of that name.
    Slots from `joints` on are followers, of which only the effort counts.
    """
    count = len(values) // 3
    for k in range(len(layout)):
        entry, slot, first = layout[k, 0], layout[k, 1], layout[k, 2]
        if slot < joints and math.isnan(values[entry]):
            return _NO_POSITION, slot, POSITION
        for quantity in range(POSITION if slot < joints else EFFORT, 3):
            value = values[quantity * count + entry]
            if abs(value) > _LARGEST[quantity]:
                return _ABSURD, slot, quantity
            if abs(value - values[quantity * count + first]) > 0.0:
                return _CONFLICT, slot, quantity
    for k in range(len(layout)):
        for quantity in range(3):
            state[quantity, layout[k, 1]] = values[quantity * count + layout[k, 2]]
    return 0, 0, 0


class _Publisher:
    """All messages that hold the same joints."""

    def __init__(self, slots: frozenset[int], timeout: float) -> None:
        self.slots = slots
        self.cadence = Cadence(timeout)
        self.stamp: int | None = None
        self.heard_at = 0.0  # on the assembler's clock
        self.lead = 0  # messages since the pacer's last
        self.lead_since = 0  # the assembler's count of samples


class JointAssembler:
    def __init__(self, model: Model, settings: Settings, faults: Faults) -> None:
        self.names = [*model.joint_names, *model._tree.followers]
        self._joints = len(model.joint_names)
        self._slot_of = {name: slot for slot, name in enumerate(self.names)}
        self._locked = list(settings.locked_joints)
        self._timeout = settings.timeout * SECOND
        self._faults, self._absorb = faults, absorb.compiled
        self._state = np.full((3, len(self.names)), np.nan)
        self._layouts: dict[tuple[str, ...], tuple[NDArray[np.int64], _Publisher]] = {}
        self._publishers: dict[frozenset[int], _Publisher] = {}
        self._owners: list[_Publisher | None] = [None] * len(self.names)  # of each slot's value
        self._others: set[_Publisher | None] = {None}  # the owners other than the pacer
        self._pacer: _Publisher | None = None
        self._samples = 0
        self._running = False
        self._clock = 0.0  # the pacer's time, without its jumps

    def take(self, stamp: int, names: tuple[str, ...], values: Array) -> tuple[bool, Array | None]:
        """Whether the message is a sample and, if that is usable, the (3, slots) state."""
        layout, publisher = self._layouts.get(names) or self._learn(names)
        if not publisher.slots:
            self._faults.report(
                "no known joint" if names else "empty message",
                f"A joint state named none of the robot's joints: {list(names[:12])}. "
                f"Expected: {self.names[: self._joints]}.",
            )
            return False, None
        fault, slot, quantity = self._absorb(values, layout, self._joints, self._state)
        if fault:
            self._reject(fault, self.names[slot], _QUANTITIES[quantity])
            return self._pacer in (None, publisher), None
        interval = 0 if publisher.stamp is None else stamp - publisher.stamp
        publisher.stamp = stamp
        if publisher is not self._pacer or self._others:
            return self._take_part(publisher, interval)
        self._samples += 1
        return True, self._state.copy()

    def _take_part(self, publisher: _Publisher, interval: int) -> tuple[bool, Array | None]:
        """The general case: several publishers share the joints."""
        if interval > 0:
            publisher.cadence.note(interval)
        publisher.lead = publisher.lead + 1 if publisher.lead_since == self._samples else 1
        publisher.lead_since = self._samples
        for slot in publisher.slots:
            self._owners[slot] = publisher
        if self._sets_pace(publisher):
            self._pacer = publisher
            self._clock += min(max(interval, 0), 2.0 * publisher.cadence.period)
        publisher.heard_at = self._clock
        owners = {*self._owners[: self._joints], *filter(None, self._owners[self._joints :])}
        self._others = owners - {self._pacer}
        if publisher is not self._pacer:
            return False, None
        self._samples += 1
        if not all(self._is_current(other) for other in self._others):
            return True, None
        self._running = True
        state = self._state.copy()
        for other in filter(None, self._others):
            if self._clock - other.heard_at > other.cadence.freshness:  # good enough for H and C
                late = [slot for slot in other.slots if self._owners[slot] is other]
                state[EFFORT, late] = np.nan
        return True, state

    def _sets_pace(self, publisher: _Publisher) -> bool:
        """The largest publisher starts with the pace, and a much faster one takes it over."""
        pacer = self._pacer
        if pacer is None or 2 * len(publisher.slots & pacer.slots) > len(pacer.slots):
            return True  # the same driver, with a joint more or less
        if min(publisher.slots) >= self._joints:
            return False
        is_larger = len(publisher.slots) > len(pacer.slots)
        return publisher.lead >= _OVERTAKE or (is_larger and not self._running)

    def _is_current(self, owner: _Publisher | None) -> bool:
        if owner and self._clock - owner.heard_at <= min(owner.cadence.patience, self._timeout):
            return True
        slots = [slot for slot, each in enumerate(self._owners) if each is owner]
        names = [self.names[slot] for slot in slots if slot < self._joints]
        if not names:  # Followers only: their efforts stop counting.
            self._state[EFFORT, slots] = np.nan
            return True
        if owner:
            self._faults.report(
                "stale joint", f"The joints {names} are stale: their publisher has gone silent."
            )
        else:
            self._faults.report(
                "missing joint",
                f"The joints {names} have never been reported. If nothing reports them, set "
                f"locked_joints: [{', '.join(self._locked + names)}]",
            )
        return False

    def _learn(self, names: tuple[str, ...]) -> tuple[NDArray[np.int64], _Publisher]:
        if len(self._layouts) >= _MOST_LAYOUTS:
            self._layouts.clear()
            self._publishers = {each.slots: each for each in filter(None, self._owners)}
        rows = [
            (entry, self._slot_of[name], names.index(name))
            for entry, name in enumerate(names)
            if name in self._slot_of
        ]
        slots = frozenset(slot for _, slot, _ in rows)
        publisher = self._publishers.setdefault(slots, _Publisher(slots, self._timeout))
        self._layouts[names] = np.array(rows, np.int64).reshape(-1, 3), publisher
        return self._layouts[names]

    def _reject(self, fault: int, joint: str, quantity: str) -> None:
        cause, why = {
            _NO_POSITION: (
                "no position",
                "is NaN, or the positions are not as many as the names. "
                "If the joint has no sensor, add it to locked_joints",
            ),
            _ABSURD: ("absurd value", "is infinite or absurdly large. Check the driver"),
            _CONFLICT: ("repeated name", "is given twice, with different values. Give it once"),
        }[fault]
        self._faults.report(cause, f"A sample was dropped: the {quantity} of '{joint}' {why}.")
