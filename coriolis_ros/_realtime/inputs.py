"""Feeds the pipeline from the joints' topics, and from `imu` or `odom`."""

from __future__ import annotations

import time
from collections.abc import Callable

from .._pipeline.flow import FLUSH, NONE, READY, WAITING
from .._pipeline.pipeline import Pipeline
from .._ros.loop import Loop, Taken
from .._streams.periods import SECOND
from .._wire.feeding import OTHER_LAYOUT, Feeder, take_bytes
from .protocol import Activity
from .topics import Topic, Topics

_MOST_FEEDERS = 8  # of a topic
_KEPT_WHEN_SHEDDING = 0.2  # of `max_backlog`
_COST_MEMORY = 0.05  # of each new measurement, in the usual cost of a message
_RETRY = 0.1  # s after a message of another type that could not be read
_CURE = (
    "Raise 'matrix_divisor', stop any frozen subscriber, or give the node its own processor core."
)


class Inputs:
    """Calls `on_estimate` for each sample, in order, with whether it is part of a backlog."""

    def __init__(
        self,
        loop: Loop,
        pipeline: Pipeline,
        topics: Topics,
        activity: Activity,
        on_estimate: Callable[[bool], None],
    ) -> None:
        self._loop, self._pipeline, self.topics, self._activity = loop, pipeline, topics, activity
        self._flow, self._on_estimate, self._take = pipeline.flow, on_estimate, take_bytes.unchecked
        self._next, self._flush = Feeder.of_nothing(NONE), Feeder.of_nothing(FLUSH)
        self.max_backlog = pipeline.settings.max_backlog
        self.has_imu_with_joints = False
        self._cost = 0.0  # s of work for one message, lately
        self._is_waiting, self._give_up_at = False, 0.0

    def wait(self, seconds: float) -> None:
        """The base's sensor wakes the loop only when a joint sample is waiting for it."""
        if self._is_waiting:
            self._loop.wait(min(seconds, self._give_up_at - time.monotonic()), self.topics.inlets)
        else:
            self._loop.wait(seconds, self.topics.joint_inlets)

    def process(self, now: float) -> None:
        activity, topics = self._activity, self.topics
        if len(topics.joints) == 1:
            joints = topics.joint_inlets[0].take(topics.joints[0])
        else:
            joints = [each for topic in topics.joints for each in topic.inlet.take(topic)]
            joints.sort(key=lambda each: each[1])
        if base := topics.base:
            for taken in base.inlet.take(base):
                activity.last_base = now
                self._feed(*taken, False)
        if not joints:
            if self._is_waiting and now >= self._give_up_at:
                self._settle(self._take(self._flow, self._flush, b"", 0, 0), self._flush, False)
            return
        arrived = len(joints)
        if arrived > 1:
            is_behind = arrived * self._cost > 0.5 * self.max_backlog
            joints = self._shed(joints) if is_behind else joints
            for taken in joints[:-1]:
                self._feed(*taken, is_behind)
        self._feed(*joints[-1], False)
        end = activity.last_joints = time.monotonic()
        if self._is_waiting:
            self._give_up_at = end + self._flow.queue.wait / SECOND
        cost = (end - now) / len(joints)
        # A stall of the whole process is not work, so no one measurement may count for much.
        self._cost += _COST_MEMORY * (min(cost, 10.0 * self._cost + 1e-3) - self._cost)
        activity.received += arrived
        activity.costs.append(cost)

    def _feed(self, raw: bytes, sent: int, received: int, topic: Topic, is_behind: bool) -> None:
        for feeder in topic.feeders:
            if (status := self._take(self._flow, feeder, raw, sent, received)) != OTHER_LAYOUT:
                break
        else:
            status = self._learn(raw, sent, received, topic)
        if status == READY:
            self._is_waiting = False
            self._on_estimate(is_behind)
        else:
            self._settle(status, self._next, is_behind)

    def _settle(self, status: int, feeder: Feeder, is_behind: bool) -> None:
        while status & READY:
            self._on_estimate(is_behind)
            status = self._take(self._flow, feeder, b"", 0, 0) if status & WAITING else 0
        self._is_waiting = bool(status & WAITING)

    def _learn(self, raw: bytes, sent: int, received: int, topic: Topic) -> int:
        if time.monotonic() < topic.refused_until:
            return WAITING * self._is_waiting
        try:
            layout = topic.layout_of(raw)
        except ValueError as error:
            self._pipeline.faults.report("unreadable", str(error))
            topic.refused_until = time.monotonic() + _RETRY * bool(topic.fields)
            return WAITING * self._is_waiting
        if self._pipeline.forget_sources():
            for each in self.topics.all:
                each.feeders.clear()
        feeder = Feeder(self._pipeline, layout)
        if feeder.imu_values:  # It has the joints' clock, so its own topic is not read beside it.
            self.has_imu_with_joints = True
            self.topics.drop_base()
        if feeder.source != NONE:  # Else each such message is to be complained of.
            topic.feeders = [feeder, *topic.feeders[: _MOST_FEEDERS - 1]]
        return self._take(self._flow, feeder, layout.example, sent, received)

    def _shed(self, joints: list[Taken]) -> list[Taken]:
        """Old matrices are skipped first. Samples are dropped only if that is not enough."""
        faults, affordable = self._pipeline.faults, self.max_backlog / self._cost
        if len(joints) > affordable:
            kept = max(1, int(_KEPT_WHEN_SHEDDING * affordable))
            explanation = f"The node is overloaded, and drops old samples to stay current. {_CURE}"
            faults.report("overload", explanation, len(joints) - kept)
            joints = joints[-kept:]
        if len(joints) > 1:
            explanation = f"The node is behind, and skips the matrices of old samples. {_CURE}"
            faults.report("skipped matrices", explanation, len(joints) - 1)
        return joints
