"""Says whether the node is observing and, if not, why: on `/diagnostics` and in the log."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from .._pipeline.pipeline import Pipeline
from .._realtime.protocol import Look
from .._ros import messages
from .._ros.loop import Loop
from .._streams.faults import CONTACTS
from .explanations import Explanations
from .mirror import Mirror

PERIOD = 1.0  # s
_LOG_EVERY = 10.0  # s, for each cause
# Every start passes through these, so they are news only if they last.
_TRANSIENT = ("missing joint", "no base state", "settling")
_OPTIONS = {"JointState": "joints_topic:=", "Imu": "imu_topic:=", "Odometry": "odom_topic:="}


def awaited_topics(node: Any, subscriptions: list[tuple[str, str]]) -> str:
    """Those that nothing publishes, or else all; each with those that might be meant."""
    silent = [each for each in subscriptions if not node.count_publishers(each[0])]
    own, parts = node.get_fully_qualified_name(), []
    for topic, kind in silent or subscriptions:
        seen = [
            name
            for name, kinds in sorted(node.get_topic_names_and_types())
            if kind in kinds and not name.startswith(f"{own}/") and node.count_publishers(name)
            if name not in dict(subscriptions)
        ]
        option = _OPTIONS.get(kind.rpartition("/")[2], _OPTIONS["JointState"])
        parts.append(
            topic
            + f" (topics of that type are {', '.join(seen[:8])}; choose one with {option})"
            * bool(seen)
        )
    return " and ".join(parts)


class Diagnostics:
    def __init__(self, loop: Loop, mirror: Mirror) -> None:
        self._node, self._mirror = loop.node, mirror
        self._publisher = loop.publisher(DiagnosticArray, "/diagnostics")
        self._logged: dict[str, float] = {}
        self._reported_at, self._received = time.monotonic(), 0
        self._counts: Counter[str] = Counter()
        self._explanations = Explanations()

    def report(self, awaited: Callable[[], str], complaint: str) -> None:
        """`complaint` is a standing problem of the node's own."""
        self._mirror.command(Look())
        now, pipeline, activity = time.monotonic(), self._mirror.pipeline, self._mirror.activity
        rate = (activity.received - self._received) / (now - self._reported_at)
        costs, activity.costs = activity.costs or [0.0], []
        values = {
            "input rate (Hz)": f"{rate:.1f}",
            "received": str(activity.received),
            "answered": str(activity.answered),
            "step time mean (us)": f"{1e6 * sum(costs) / len(costs):.1f}",
            "step time max (us)": f"{1e6 * max(costs):.1f}",
            "joint state age (s)": _age(now, activity.last_joints),
        }
        problems = {"node": complaint} if complaint else {}
        observing = False
        if pipeline is None or not activity.received:
            problems["waiting"] = f"Waiting for {awaited()}."
        else:
            observing = self._assess(pipeline, now, values, problems)
            if problems.keys() & {"no base state", "missing joint"}:
                problems["waiting"] = f"Waiting for {awaited()}."
        self._reported_at, self._received = now, activity.received

        level = DiagnosticStatus.WARN if problems else DiagnosticStatus.OK
        values = {"observing": str(observing).lower(), **values}
        status = DiagnosticStatus(
            level=level if observing else DiagnosticStatus.ERROR,
            name=f"{self._node.get_fully_qualified_name()}: observer",
            hardware_id=pipeline.tree.description.name if pipeline else "",
            message=" ".join(
                ["Observing." if observing else "The observer has no estimate.", *problems.values()]
            ),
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
        activity, counts, explanations = (
            self._mirror.activity,
            pipeline.faults.counts,
            pipeline.faults.explanations,
        )
        timeout = pipeline.settings.timeout
        observing = now - activity.last_observed <= timeout
        if now - activity.last_joints > timeout:
            problems["stopped"] = (
                "The joint states are stale, because the input has stopped. Check the driver."
            )
        for cause in counts - self._counts:
            if not (observing and cause in _TRANSIENT):
                problems[cause] = explanations[cause]
        self._counts = counts
        standing = self._explanations.standing(pipeline)
        if observing:
            problems |= standing
            counts = counts + Counter(standing.keys())
        if pipeline.tree.floating_base:
            values["base state age (s)"] = _age(now, activity.last_base)
        values["dropped"] = str(counts["overload"])
        values |= {f"fault: {cause}": str(count) for cause, count in counts.items()}
        if pipeline.flow.level >= CONTACTS:
            frames, sizes = pipeline.settings.contact_frames, pipeline.limbs.components
            ranks = list(zip(frames, pipeline.ranks(), sizes, strict=True))
            values |= {f"rank: {frame}": f"{seen} of {size}" for frame, (seen, _), size in ranks}
        return observing


def _age(now: float, last: float) -> str:
    return f"{now - last:.3f}" if math.isfinite(last) else "never"
