"""Feeds the pipeline from `joint_states`, and from `imu` or `odom`."""

from __future__ import annotations

import time
from functools import partial

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, JointState

from .._streams.pipeline import Pipeline
from .._wire.cdr import ImuReader, JointStateReader, OdometryReader
from .diagnostics import Activity
from .loop import Inlet, Loop, Taken

_KEPT_WHEN_SHEDDING = 0.2  # of `max_backlog`
_CURE = "Raise 'matrix_divisor', end any frozen subscriber, or give it a processor of its own."


class Inputs:
    def __init__(self, loop: Loop, pipeline: Pipeline, activity: Activity) -> None:
        self._loop, self._pipeline, self._activity = loop, pipeline, activity
        self._joints = loop.subscribe(JointState, "joint_states")
        self._read_joints = JointStateReader(partial(deserialize_message, message_type=JointState))
        self._base: Inlet | None = None
        if pipeline.settings.base != "fixed":
            kind, topic, reader, self._add_base = {
                "imu": (Imu, "imu", ImuReader, pipeline.add_imu),
                "odometry": (Odometry, "odom", OdometryReader, pipeline.add_odometry),
            }[pipeline.settings.base]
            self._base = loop.subscribe(kind, topic)
            self._read_base = reader(partial(deserialize_message, message_type=kind))
        self._inlets = list(filter(None, (self._joints, self._base)))
        self._cost = 0.0  # s of work for one message, lately
        self._give_up_at = 0.0
        self.is_behind = False  # while an old sample of a long backlog is being processed

    @property
    def topics(self) -> list[str]:
        return [inlet.subscription.topic_name for inlet in self._inlets]

    def wait(self, seconds: float) -> None:
        """The base's sensor wakes the loop only when a joint sample is waiting for it."""
        if self._pipeline.is_waiting:
            self._loop.wait(min(seconds, self._give_up_at - time.monotonic()), *self._inlets)
        else:
            self._loop.wait(seconds, self._joints)

    def process(self, now: float) -> None:
        pipeline, activity = self._pipeline, self._activity
        joints = self._joints.take()
        for raw, info in self._base.take() if self._base else ():
            activity.last_base = now
            try:
                stamp, frame, reading = self._read_base.read(raw)
            except (RuntimeError, ValueError) as error:
                self._report_unreadable(error)
                continue
            self._add_base(stamp, frame, reading, info["source_timestamp"])
        if not joints:
            if pipeline.is_waiting and now >= self._give_up_at:
                pipeline.flush()
            return
        arrived = len(joints)
        self.is_behind = arrived > 1 and arrived * self._cost > 0.5 * pipeline.settings.max_backlog
        if self.is_behind:
            joints = self._shed(joints)
        for taken in joints:
            raw, info = taken
            if taken is joints[-1]:
                self.is_behind = False
            try:
                stamp, names, values = self._read_joints.read(raw)
            except (RuntimeError, ValueError) as error:
                self._report_unreadable(error)
                continue
            pipeline.add_joints(stamp, names, values, info["source_timestamp"])
        end = time.monotonic()
        self._give_up_at = end + pipeline.settings.base_wait
        cost = (end - now) / len(joints)
        # A stall of the whole process is not work, so no one measurement may count for much.
        self._cost += 0.05 * (min(cost, 10.0 * self._cost + 1e-3) - self._cost)
        activity.note(end, arrived, len(joints), cost)

    def close(self) -> None:
        for inlet in self._inlets:
            self._loop.node.destroy_subscription(inlet.subscription)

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

    def _report_unreadable(self, error: Exception) -> None:
        self._pipeline.faults.report("unreadable", f"A message could not be read: {error}")
