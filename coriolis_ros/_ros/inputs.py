"""Feeds the pipeline from the joints' topics, and from `imu` or `odom`."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from .._compiler.given import Given
from .._compiler.jit import kernel
from .._pipeline.flow import FLUSH, NONE, READY, WAITING, Flow, take, take_message
from .._pipeline.pipeline import Pipeline
from .._wire import layouts
from .._wire.fields import FieldReader
from .._wire.reader import Decoder, decode
from .diagnostics import Activity
from .loop import Loop, Taken
from .topics import Topic, Topics

_OTHER_LAYOUT = -1
_MOST_DECODERS = 8  # of a topic
_KEPT_WHEN_SHEDDING = 0.2  # of `max_backlog`
_CURE = "Raise 'matrix_divisor', end any frozen subscriber, or give it a processor of its own."
_NO_VALUES = np.zeros(0)


@kernel
def take_bytes(flow: Flow, decoder: Decoder, raw: Given, sent: int) -> int:
    if not decode(decoder, raw):
        return _OTHER_LAYOUT
    return take_message(flow, decoder.source, decoder.stamp, sent, decoder.values)


class Inputs:
    """Calls `on_estimate` for each sample, in order, with whether it is part of a backlog."""

    def __init__(
        self,
        loop: Loop,
        pipeline: Pipeline,
        activity: Activity,
        on_estimate: Callable[[bool], None],
    ) -> None:
        self._loop, self._pipeline, self._activity = loop, pipeline, activity
        self._flow, self._on_estimate, self._take = pipeline.flow, on_estimate, take_bytes.unchecked
        self.topics = Topics(loop, pipeline)
        self._told: set[str] = set()
        self._cost = 0.0  # s of work for one message, lately
        self._is_waiting, self._give_up_at = False, 0.0

    def wait(self, seconds: float) -> None:
        """The base's sensor wakes the loop only when a joint sample is waiting for it."""
        if self._is_waiting:
            self._loop.wait(min(seconds, self._give_up_at - time.monotonic()), self.topics.inlets)
        else:
            self._loop.wait(seconds, self.topics.joint_inlets)

    def process(self, now: float) -> None:
        activity, base = self._activity, self.topics.base
        if len(self.topics.joints) == 1:
            joints = self.topics.joint_inlets[0].take(self.topics.joints[0])
        else:
            joints = [each for topic in self.topics.joints for each in topic.inlet.take(topic)]
            joints.sort(key=lambda each: each[1])
        if base:
            for taken in base.inlet.take(base):
                activity.last_base = now
                self._feed(*taken, False)
        if not joints:
            if self._is_waiting and now >= self._give_up_at:
                self._settle(take.unchecked(self._flow, FLUSH, 0, 0, _NO_VALUES), FLUSH, False)
            return
        arrived = len(joints)
        if arrived > 1:
            is_behind = arrived * self._cost > 0.5 * self._pipeline.settings.max_backlog
            joints = self._shed(joints) if is_behind else joints
            for taken in joints[:-1]:
                self._feed(*taken, is_behind)
        self._feed(*joints[-1], False)
        end = activity.last_joints = time.monotonic()
        if self._is_waiting:
            self._give_up_at = end + self._pipeline.settings.base_wait
        cost = (end - now) / len(joints)
        # A stall of the whole process is not work, so no one measurement may count for much.
        self._cost += 0.05 * (min(cost, 10.0 * self._cost + 1e-3) - self._cost)
        activity.received += arrived
        activity.costs.append(cost)

    def _feed(self, raw: bytes, sent: int, topic: Topic, is_behind: bool) -> None:
        for decoder in topic.decoders:
            if (status := self._take(self._flow, decoder, raw, sent)) != _OTHER_LAYOUT:
                break
        else:
            if topic.fields:
                self._feed_fields(raw, sent, topic, topic.fields, is_behind)
                return
            status = self._learn(raw, sent, topic)
        if status == READY:
            self._is_waiting = False
            self._on_estimate(is_behind)
        else:
            self._settle(status, NONE, is_behind)

    def _feed_fields(
        self, raw: bytes, sent: int, topic: Topic, fields: FieldReader, is_behind: bool
    ) -> None:
        try:
            pieces = list(fields.read([raw], np.array([sent]), is_cdr=True))
        except ValueError as error:
            self._pipeline.faults.report("unreadable", str(error))
            return
        for note in fields.notes.keys() - self._told:
            self._told.add(note)
            self._loop.node.get_logger().warning(note)
        for label, _, (stamp,), (values,) in pieces:
            if isinstance(label, str) and topic is not self.topics.base:
                self._take_over_the_imu()
            status = take.compiled(
                self._flow, self._pipeline.source(label), int(stamp), sent, values
            )
            self._settle(status, NONE, is_behind)

    def _take_over_the_imu(self) -> None:
        """It comes with the joints, on their clock, so its own topic is not read beside it."""
        self._activity.last_base = time.monotonic()
        self.topics.drop_base()

    def _settle(self, status: int, source: int, is_behind: bool) -> None:
        while status & READY:
            self._on_estimate(is_behind)
            status = take.unchecked(self._flow, source, 0, 0, _NO_VALUES) if status & WAITING else 0
        self._is_waiting = bool(status & WAITING)

    def _learn(self, raw: bytes, sent: int, topic: Topic) -> int:
        try:
            if not raw.startswith(layouts.PLAIN_CDR):
                raw = serialize_message(deserialize_message(raw, topic.kind))
            layout = layouts.parse(raw, topic.type_name)
        except (RuntimeError, ValueError) as error:
            self._pipeline.faults.report("unreadable", f"A message could not be read: {error}")
            return WAITING * self._is_waiting
        if self._pipeline.forget_sources():
            for each in filter(None, (*self.topics.joints, self.topics.base)):
                each.decoders.clear()
        decoder = Decoder(layout, self._pipeline.source(layout.label))
        if decoder.source != NONE:  # Else each such message is to be complained of.
            topic.decoders = [decoder, *topic.decoders[: _MOST_DECODERS - 1]]
        return self._take(self._flow, decoder, raw, sent)

    def _shed(self, joints: list[Taken]) -> list[Taken]:
        """Old matrices are skipped first. Samples are dropped only if that is not enough."""
        faults, affordable = self._pipeline.faults, self._pipeline.settings.max_backlog / self._cost
        if len(joints) > affordable:
            kept = max(1, int(_KEPT_WHEN_SHEDDING * affordable))
            explanation = f"The node is overloaded, and drops old samples to stay current. {_CURE}"
            faults.report("overload", explanation, len(joints) - kept)
            joints = joints[-kept:]
        if len(joints) > 1:
            explanation = f"The node is behind, and skips the matrices of old samples. {_CURE}"
            faults.report("skipped matrices", explanation, len(joints) - 1)
        return joints
