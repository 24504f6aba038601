"""Records the observer's outputs beside the simulator's truth, for `coriolis demo`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import WrenchStamped
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from .._model.geometry import Array
from .._ros.loop import Loop
from .._sim.hardships import chosen
from .._sim.robots import bundled_robot
from .._sim.scores import score_contacts
from .._streams.periods import SECOND
from .._wire.layouts import STAMP, STAMP_AT

_PLOTTED = 3.0  # s of walking
_AFTERMATH = 0.3  # s after a bump in which a collision is still its own


class _Stream:
    """The raw messages of one topic."""

    def __init__(self, loop: Loop, kind: Any, topic: str) -> None:
        self.inlet = loop.subscribe(kind, topic)
        self.raw: list[bytes] = []
        self.sent: list[int] = []

    def collect(self) -> None:
        for raw, sent, *_ in self.inlet.take():
            self.raw.append(raw)
            self.sent.append(sent)

    def stamp(self, index: int) -> int:
        seconds, fraction = STAMP.unpack_from(self.raw[index], STAMP_AT)
        return int(seconds * SECOND + fraction)

    def stamps(self) -> Array:
        return np.array([self.stamp(index) for index in range(len(self.raw))])

    def flag(self, index: int) -> bool:
        return bool(self.raw[index][STAMP_AT])

    def forces(self, indices: Any) -> Array:
        forces = (deserialize_message(self.raw[i], WrenchStamped).wrench.force for i in indices)
        return np.array([(force.x, force.y, force.z) for force in forces])

    def at(self, stamps: Array) -> Any:
        return np.searchsorted(self.stamps(), stamps)


class Monitor:
    def __init__(self, node: Any, robot: str, realistic: bool) -> None:
        self._loop = loop = Loop(node)
        self._robot, self._feet = robot, bundled_robot(robot).settings.contact_frames
        self._rate = chosen(realistic, len(self._feet), {}).rate

        def per_foot(kind: Any, node: str, topic: str) -> list[_Stream]:
            return [_Stream(loop, kind, f"{node}/contacts/{foot}/{topic}") for foot in self._feet]

        self._residual = _Stream(loop, JointState, "coriolis_observer/residual")
        self._collision = _Stream(loop, Bool, "coriolis_observer/collision")
        self._estimated = per_foot(WrenchStamped, "coriolis_observer", "wrench")
        self._in_contact = per_foot(Bool, "coriolis_observer", "in_contact")
        self._true = per_foot(WrenchStamped, "coriolis_simulator", "wrench")
        self._true = self._true or [_Stream(loop, WrenchStamped, "coriolis_simulator/push")]
        self._streams = [
            self._residual,
            self._collision,
            *self._estimated,
            *self._in_contact,
            *self._true,
        ]
        self._started: float | None = None
        self._elapsed = 0.0

    @property
    def duration(self) -> float:
        """Simulated seconds recorded."""
        residual = self._residual
        if self._started is None or not residual.raw:
            return 0.0
        return (residual.stamp(-1) - residual.stamp(0)) / SECOND

    def collect(self) -> None:
        self._loop.serve()
        for stream in self._streams:
            stream.collect()
        if self._started is not None:
            self._elapsed = time.monotonic() - self._started
        elif all(len(stream.raw) > 200 for stream in self._streams):  # All have connected.
            self._started = time.monotonic()
            for stream in self._streams:
                stream.raw.clear()
                stream.sent.clear()

    def status(self) -> str:
        feet = " ".join("#" if each.raw and each.flag(-1) else "." for each in self._in_contact)
        collision = (
            "COLLISION" if self._collision.raw and self._collision.flag(-1) else "no collision"
        )
        rate = len(self._residual.raw) / self._elapsed
        return f"{self.duration:5.1f} s  {rate:5.0f} Hz  {f'feet {feet}  ' * bool(feet)}{collision}"

    def summary(self) -> list[str]:
        answered, expected = len(self._residual.raw), round(self._rate * self.duration) + 1
        lines = [
            f"Rate: {answered / self._elapsed:.0f} Hz; {answered} of {expected} samples answered."
        ]
        if self._feet:
            collisions = sum(map(self._collision.flag, range(len(self._collision.raw))))
            lines.append(f"Contact accuracy: {score_contacts(*self._foot_forces())}.")
            return [*lines, f"Samples with a collision: {collisions}."]
        times, pushed, collided = self._bumps()
        starts = times[1:][pushed[1:] & ~pushed[:-1]]
        alarms = np.append(times[collided], np.inf)
        delays = alarms[np.searchsorted(alarms, starts)] - starts
        found = ", ".join(f"{1e3 * delay:.0f} ms" for delay in delays if delay < _AFTERMATH)
        since_push = times - np.maximum.accumulate(np.where(pushed, times, times[0]))
        false = np.sum(collided & (since_push > _AFTERMATH))
        return [
            *lines,
            f"Contact accuracy: {np.sum(delays < _AFTERMATH)} of {len(starts)} bumps found "
            f"(delays: {found or 'none'}); {false} samples with a false collision.",
        ]

    def plot(self, path: Path) -> None:
        from .._logs.plots import plot_against_truth

        if self._feet:
            times, true, estimated, _ = self._foot_forces()
            shown = times > times[-1] - _PLOTTED
            sizes = (np.linalg.norm(forces[shown], axis=2) for forces in (true, estimated))
            title = f"Foot forces (N) of the {self._robot}, from joints and IMU alone"
            plot_against_truth(path, title, self._feet, times[shown], *sizes)
        else:
            times, pushed, collided = self._bumps()
            flags = (each[:, None].astype(float) for each in (pushed, collided))
            plot_against_truth(path, "Bumps of the arm", ["collision"], times, *flags)

    def _foot_forces(self) -> tuple[Array, Array, Array, Array]:
        stamps = _shared_stamps([*self._true, *self._estimated])
        true, estimated = (
            np.stack([stream.forces(stream.at(stamps)) for stream in streams], axis=1)
            for streams in (self._true, self._estimated)
        )
        # A Bool has no stamp, but each is sent just after its wrench.
        flags = [
            _flags_sent(flag, np.array(wrench.sent)[wrench.at(stamps)], 0)
            for flag, wrench in zip(self._in_contact, self._estimated, strict=True)
        ]
        return (stamps - stamps[0]) / SECOND, true, estimated, np.column_stack(flags)

    def _bumps(self) -> tuple[Array, Any, Any]:
        """Times, and whether at each the arm was pushed, and a collision reported."""
        push, residual = self._true[0], self._residual
        stamps = _shared_stamps([push, residual])
        # The collision flag is sent just before the residual.
        collided = _flags_sent(self._collision, np.array(residual.sent)[residual.at(stamps)], -1)
        return (stamps - stamps[0]) / SECOND, push.forces(push.at(stamps)).any(axis=1), collided


def _shared_stamps(streams: list[_Stream]) -> Array:
    shared = set.intersection(*(set(stream.stamps().tolist()) for stream in streams))
    return np.array(sorted(shared)[1:-1])


def _flags_sent(flags: _Stream, times: Array, offset: int) -> Array:
    """The first flag sent after each time or, with the offset -1, the last before it."""
    indices = np.clip(np.searchsorted(flags.sent, times) + offset, 0, len(flags.sent) - 1)
    return np.array([flags.flag(index) for index in indices])
