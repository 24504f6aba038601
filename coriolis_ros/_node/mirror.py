"""The node's copy of the loop's pipeline. It never takes a sample, and follows the reports."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline
from .._realtime import protocol
from .._realtime.outputs import outputs_of
from .._realtime.protocol import Activity, Report
from .._realtime.topics import input_topics
from .loop_process import LoopProcess


class Mirror:
    def __init__(self, node: Any, process: LoopProcess) -> None:
        self._node, self._process = node, process
        self.pipeline: Pipeline | None = None
        self.activity = Activity()
        self.subscriptions: list[tuple[str, str]] = []  # the name and the type of each topic
        self.published: list[str] = []
        self._records: list[tuple[int, bytes]] = []

    def update(self) -> None:
        """From the reports that have arrived."""
        for report in self._process.reports():
            self._follow(report)

    def command(self, command: protocol.Command, then: Pipeline | None = None) -> None:
        """Wait until the loop has done it, and is like `then`. Raises ValueError if it refuses."""
        *earlier, answer = self._process.ask(command)
        for report in earlier:
            self._follow(report)
        if then and not answer.refusal:
            self.pipeline = then
        self._follow(answer)
        if answer.refusal:
            raise ValueError(answer.refusal)

    def retune(self, pipeline: Pipeline) -> None:
        settings = pipeline.settings
        tunables = pipeline.tunables.save()
        self.command(
            protocol.Retune(tunables, settings.max_backlog, settings.matrix_divisor), pipeline
        )

    def load(self, pipeline: Pipeline) -> None:
        outputs = {each.topic: self._resolved(each.topic) for each in outputs_of(pipeline)}
        names = outputs | {
            topic: self._resolved(topic) for topic in input_topics(pipeline.settings)
        }
        try:
            self.command(protocol.Load(pipeline.description, pipeline.settings, names), pipeline)
        except ValueError as error:
            raise ValueError(
                f"ROS rejects a topic name: {error}. Check 'joint_topics' and 'contact_frames'."
            ) from None
        self.published, self._records = list(outputs.values()), []

    def take_records(self) -> tuple[int, Array] | None:
        """The last stamp, and the start of each record since the last call."""
        if not self._records:
            return None
        (stamps, records), self._records = zip(*self._records, strict=True), []
        return stamps[-1], np.frombuffer(b"".join(records)).reshape(len(records), -1)

    def _resolved(self, topic: str) -> str:
        try:
            return str(self._node.resolve_topic_name(topic))
        except Exception as error:  # rclpy has a class for each kind of slip.
            raise ValueError(
                f"In 'joint_topics', '{topic}' is not a valid topic name: {error}"
            ) from None

    def _follow(self, report: Report) -> None:
        for note in report.notes:
            self._node.get_logger().warning(note)
        report.activity.costs += self.activity.costs
        self.activity = report.activity
        if self.pipeline and (snapshot := report.snapshot):
            self.pipeline.status.load(snapshot.status)
            self.pipeline.faults.added = snapshot.faults
            self.pipeline.core.recent.follow(*snapshot.blocks)
            self.subscriptions = snapshot.subscriptions
            self._records += snapshot.records
