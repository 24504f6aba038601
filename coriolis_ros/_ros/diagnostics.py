"""Says whether the node is observing and, if not, why: on `/diagnostics` and in the log."""

from __future__ import annotations

import math
import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from .._streams.pipeline import CONTACTS, Pipeline
from . import messages
from .loop import Loop

PERIOD = 1.0  # s
_LOG_EVERY = 10.0  # s, for each cause
# Every start passes through these, so they are news only if they last.
_TRANSIENT = ("missing joint", "no base state", "settling")


class Activity:
    """What the loop has done. Times are monotonic seconds."""

    def __init__(self) -> None:
        self.last_joints = self.last_base = self.last_observed = -math.inf
        self.received = self.answered = 0
        self.steps, self.busy, self.slowest = 0, 0.0, 0.0  # since the last report

    def note(self, now: float, arrived: int, processed: int, cost: float) -> None:
        self.last_joints = now
        self.received += arrived
        self.steps += processed
        self.busy += cost * processed
        self.slowest = max(self.slowest, cost)


class Diagnostics:
    def __init__(self, loop: Loop, activity: Activity) -> None:
        self._node, self._activity = loop.node, activity
        self._publisher = loop.publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: dict[str, float] = {}
        self._reported_at, self._received = time.monotonic(), 0
        self._counts: Counter[str] = Counter()

    def report(self, pipeline: Pipeline | None, waiting_for: str, complaint: str) -> None:
        """`complaint` is a standing problem of the node's own."""
        now, activity = time.monotonic(), self._activity
        rate = (activity.received - self._received) / (now - self._reported_at)
        values = {
            "input rate (Hz)": f"{rate:.1f}",
            "received": str(activity.received),
            "answered": str(activity.answered),
            "step time mean (us)": f"{1e6 * activity.busy / max(activity.steps, 1):.1f}",
            "step time max (us)": f"{1e6 * activity.slowest:.1f}",
            "joint state age (s)": _age(now, activity.last_joints),
        }
        problems = {"node": complaint} if complaint else {}
        observing = False
        if pipeline is None or not activity.received:
            problems["waiting"] = f"Waiting for {waiting_for}."
        else:
            observing = self._assess(pipeline, now, values, problems)
        self._reported_at, self._received = now, activity.received
        activity.steps, activity.busy, activity.slowest = 0, 0.0, 0.0

        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        values = {"observing": str(observing).lower(), **values}
        status = DiagnosticStatus(
            level=level if observing else DiagnosticStatus.ERROR,
            name=f"{self._node.get_fully_qualified_name()}: observer",
            hardware_id=pipeline.model.name if pipeline else "",
            message=" ".join(["Observing." if observing else "Not observing.", *problems.values()]),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._publisher.publish(messages.stamped(DiagnosticArray(status=[status]), time.time_ns()))
        for cause, explanation in problems.items():
            if now - self._logged.get(cause, -math.inf) >= _LOG_EVERY:
                self._logged[cause] = now
                self._node.get_logger().warning(explanation)

    def forget_counts(self) -> None:
        self._counts.clear()

    def _assess(
        self, pipeline: Pipeline, now: float, values: dict[str, str], problems: dict[str, str]
    ) -> bool:
        activity, faults, contacts = self._activity, pipeline.faults, pipeline.contacts
        timeout = pipeline.settings.timeout
        observing = now - activity.last_observed <= timeout
        if now - activity.last_joints > timeout:
            problems["stopped"] = "The joint states are stale: input has stopped."
        for cause in faults.counts - self._counts:
            if not (observing and cause in _TRANSIENT):
                problems[cause] = faults.explanations[cause]
        self._counts = faults.counts.copy()
        if pipeline.model.floating_base:
            values["base state age (s)"] = _age(now, activity.last_base)
        values["dropped"] = str(faults.counts["overload"])
        values |= {f"fault: {cause}": str(count) for cause, count in faults.counts.items()}
        if pipeline.level >= CONTACTS:
            ranks = zip(contacts.frames, contacts.ranks(), contacts.components, strict=True)
            values |= {f"rank: {frame}": f"{rank} of {full}" for frame, rank, full in ranks}
            if singular := contacts.singular_frames():
                problems["singular"] = (
                    f"The limbs of {singular} are near a singular posture, such as a straight "
                    "knee. Their joints cannot feel a force along them, so it is left out."
                )
        return observing


def _age(now: float, last: float) -> str:
    return f"{now - last:.3f}" if math.isfinite(last) else "never"
