"""The loop: it takes samples, and between two of them it serves its node."""

from __future__ import annotations

import gc
import time
from typing import Any

from .._model.description import Description
from .._pipeline.pipeline import Pipeline
from .._ros.loop import Loop
from .._ros.outlets import Outlets
from .._ros.process import Stop
from .._settings.settings import Settings
from . import protocol
from .channel import Channel
from .contact_state import ContactState
from .inputs import Inputs
from .outputs import Outputs
from .protocol import Activity, Report, Silence, Snapshot
from .topics import Topics

_CHORES = 0.02  # s between two looks at the node's commands
_SLACK = 0.002  # s for which they wait for a sample, since just after one they delay nothing
_POLL = 0.08  # s between two looks at who subscribes
_PAUSE = 0.005  # s without input, after which there is time to look for subscribers at once
_REPORT = 0.5  # s between two reports, at most
_BLOCKS, _MOST_BLOCKS = 20, 50  # that are worth a report, and that one may hold


class NodeLost(RuntimeError):
    pass


class SampleLoop:
    def __init__(
        self, node: Any, channel: Channel, start: protocol.Start, notes: list[str]
    ) -> None:
        self._channel, self._notes, self._activity = channel, notes, Activity()
        self._loop = Loop(node, start.settings.stock_executor, start.qos)
        if not (self._loop.is_direct or start.settings.stock_executor):
            notes.append(
                "This version of rclpy lacks the fast path, so the loop uses the slower standard "
                "executor."
            )
        self._state = ContactState(self._loop, start.state_topic)
        self._pipeline: Pipeline | None = None
        self._inputs: Inputs | None = None
        self._outputs: Outputs | None = None
        self._names: dict[str, str] = {}
        self._types: dict[str, str] = {}
        self._told: set[str] = set()
        self._alive, self._silence = protocol.Alive(float("inf"), False), Silence()
        self._next_poll = self._next_report = 0.0
        self._reported = 0  # blocks
        self.has_quit = False

    def run(self, stop: Stop) -> None:
        activity, clock, due = self._activity, time.monotonic, 0.0
        now = clock()
        while not (stop.requested or self.has_quit):
            if inputs := self._inputs:
                inputs.wait(due + _SLACK - now)
                now = clock()
                if now - activity.last_joints > _PAUSE:
                    self._poll(now)
                inputs.process(now)
            else:
                self._loop.wait(due - now, [])
                now = clock()
            if now >= due:
                due = max(due + _CHORES, now)
                self._do_chores(now)

    def _do_chores(self, now: float) -> None:
        while (command := self._channel.receive()) is not None:
            self._silence.end()
            self._obey(command)
        if self._silence.exceeds(self._alive.patience):
            raise NodeLost(f"has not answered for {self._alive.patience:.0f} s")
        if now >= self._next_poll:
            self._poll(now)
        self._state.keep_alive()
        has_blocks = (
            self._pipeline and self._pipeline.core.recent.closed >= self._reported + _BLOCKS
        )
        is_due = has_blocks or now >= self._next_report or (self._outputs and self._outputs.records)
        if is_due and not self._channel.is_full:
            self._report()

    def _poll(self, now: float) -> None:
        self._next_poll = now + _POLL
        self._state.poll()
        if self._outputs:
            self._outputs.poll(self._alive.wants_records)

    def _obey(self, command: object) -> None:
        if isinstance(command, protocol.Alive):
            self._alive = command
        elif isinstance(command, protocol.Quit):
            self.has_quit = True
        else:
            try:
                self._carry_out(command)
            except Exception as error:  # rclpy has a class for each topic that it refuses.
                self._report(True, str(error) or repr(error))
            else:
                self._report(True)

    def _carry_out(self, command: object) -> None:
        pipeline, inputs, outputs = self._pipeline, self._inputs, self._outputs
        if isinstance(command, protocol.Load):
            self._load(*command)
        elif pipeline and inputs and outputs:
            match command:
                case protocol.Retune(tunables, max_backlog, divisor):
                    pipeline.retune(tunables)
                    inputs.max_backlog, outputs.divisor = max_backlog, divisor
                case protocol.Retype(topic, type_name):
                    self._subscribe(
                        pipeline, outputs, self._names, self._types | {topic: type_name}
                    )
                    if self._inputs:
                        self._inputs.max_backlog = inputs.max_backlog
                case protocol.Tare(bias):
                    pipeline.tare(bias)
                case protocol.Reset():
                    pipeline.reset()

    def _load(self, description: Description, settings: Settings, names: dict[str, str]) -> None:
        pipeline, outlets = Pipeline(description, settings), Outlets(self._loop)
        try:
            outputs = Outputs(outlets, names, pipeline, self._state, self._activity)
            self._subscribe(pipeline, outputs, names, self._types)
        except Exception:
            outlets.close()
            raise
        if self._pipeline and self._outputs:
            self._notes += filter(None, [pipeline.inherit_tare(self._pipeline)])
            self._outputs.outlets.close()
        self._pipeline, self._outputs, self._reported = pipeline, outputs, 0
        self._state.follow(pipeline)
        self._poll(time.monotonic())
        gc.unfreeze()
        gc.collect()
        gc.freeze()  # What exists now is never scanned again, so any later collection is short.

    def _subscribe(
        self, pipeline: Pipeline, outputs: Outputs, names: dict[str, str], types: dict[str, str]
    ) -> None:
        """The middleware allows only one type on a topic, so the old subscriptions go first."""
        old = self._inputs
        if old:
            old.topics.close()
        try:
            topics = Topics(self._loop, pipeline, names, types)
        except Exception:
            if old and self._pipeline:
                old.topics = Topics(self._loop, self._pipeline, self._names, self._types)
            raise
        self._inputs = Inputs(self._loop, pipeline, topics, self._activity, outputs.publish)
        self._names, self._types = names, types

    def _report(self, is_answer: bool = False, refusal: str = "") -> None:
        snapshot = self._snapshot()
        self._channel.send(Report(is_answer, refusal, self._notes, self._activity, snapshot))
        self._notes, self._activity.costs = [], []
        self._next_report = time.monotonic() + _REPORT

    def _snapshot(self) -> Snapshot | None:
        pipeline, inputs, outputs = self._pipeline, self._inputs, self._outputs
        if not (pipeline and inputs and outputs):
            return None
        topics, recent = inputs.topics.all, pipeline.core.recent
        for fields in filter(None, (topic.fields for topic in topics)):
            self._notes += fields.notes.keys() - self._told
            self._told.update(fields.notes)
        if inputs.has_imu_with_joints:
            self._activity.last_base = self._activity.last_joints
        rows = recent.rows_from(max(self._reported, recent.closed - _MOST_BLOCKS))
        records, self._reported = list(outputs.records), recent.closed
        outputs.records.clear()
        return Snapshot(
            status=pipeline.status.save(),
            faults=pipeline.faults.added,
            blocks=(recent.first, recent.closed, rows),
            subscriptions=[(topic.name, topic.type_name) for topic in topics],
            records=records,
        )
