"""`~/contact_state`, which never falls silent: without an estimate, it says why there is none."""

from __future__ import annotations

import time
from collections import Counter
from functools import partial

import numpy as np
from rclpy.serialization import serialize_message

from .._pipeline.pipeline import Pipeline
from .._ros import messages
from .._ros.loop import Loop
from .._ros.outlets import Outlets, Sender, Template
from .._streams.faults import VERDICT
from .._streams.periods import SECOND, patience
from .._wire.layouts import AFTER_STAMP, STAMP, STAMP_AT

_NO_ROBOT = "The observer is waiting for a description of the robot."
_NO_INPUT = "No usable joint state is arriving."
_STARTING = "The observer has just started, and has too few samples."


class ContactState:
    """It does nothing where the interfaces package is not built."""

    def __init__(self, loop: Loop, topic: str) -> None:
        self._outlets, kind = Outlets(loop), messages.ContactState
        self._outlet = self._outlets.add(kind, topic) if kind else None
        self.is_wanted = False
        self.follow(None)

    def follow(self, pipeline: Pipeline | None) -> None:
        self._pipeline, self._counts = pipeline, Counter[str]()
        self._is_known, self._causes, self._unknown = False, set[str](), b""
        self._reason = ""
        # Of the last sample, so that later stamps go on from its clock.
        self._stamp, self._sampled_at = time.time_ns(), time.monotonic()
        self._has_sample = False

    def poll(self) -> None:
        self._outlets.poll()
        self.is_wanted = bool(self._outlet and self._outlet.wanted)

    def sender(self, pipeline: Pipeline) -> Sender:
        """For each sample of that pipeline."""
        if not self._outlet:
            return lambda _: None
        core, flow, kind = pipeline.core, pipeline.flow, messages.ContactState
        contacts, collision = core.contacts, core.view("collision").item
        arrays = core.view("margin"), core.reported, contacts.wrenches, contacts.force_errors
        clear, collided = (
            Template(_builder(pipeline, status), *arrays, contacts.touches).sender(
                self._outlet.send_raw, *arrays, contacts.touches
            )
            for status in (kind.CLEAR, kind.COLLISION)
        )

        def send(stamp: int) -> None:
            was_known, self._is_known = self._is_known, flow.level == VERDICT
            self._stamp, self._sampled_at, self._has_sample = stamp, time.monotonic(), True
            if self._is_known:
                (collided if collision() else clear)(stamp)
            elif was_known:
                self._send_unknown(stamp, is_stale=False)

        return send

    def keep_alive(self) -> None:
        """Call it at 50 Hz."""
        if not self.is_wanted:
            return
        age, pipeline = (time.monotonic() - self._sampled_at) * SECOND, self._pipeline
        is_stale = True
        if pipeline and self._has_sample:
            timeline = pipeline.flow.checks.timeline
            longest = patience.py_func(timeline.period, timeline.timeout)  # type: ignore[attr-defined]
            is_stale = age > longest
        if is_stale or not self._is_known:
            self._is_known = False
            self._send_unknown(self._stamp + round(age), is_stale)
        elif pipeline:
            self._counts, self._causes = pipeline.faults.counts, set()

    def _send_unknown(self, stamp: int, is_stale: bool) -> None:
        if (reason := self._find_reason(is_stale)) != self._reason:
            self._reason, self._unknown = reason, _unknown(self._pipeline, reason)
        raw = (
            self._unknown[:STAMP_AT],
            STAMP.pack(*divmod(stamp, SECOND)),
            self._unknown[AFTER_STAMP:],
        )
        if self._outlet:
            self._outlet.send_raw(b"".join(raw))

    def _find_reason(self, is_stale: bool) -> str:
        """The faults since the last estimate. Each is put in words only when it first occurs."""
        if not self._pipeline:
            return _NO_ROBOT
        faults = self._pipeline.faults
        counts, before = faults.counts, self._counts
        self._counts, causes = counts, set(counts - before)
        if causes - self._causes:
            self._causes |= causes
            explanations = faults.explanations
            return " ".join(explanations[cause] for cause in sorted(causes))
        if is_stale and not causes and self._pipeline.faults.added.keys().isdisjoint(self._causes):
            self._causes = set()
            return _NO_INPUT
        return self._reason if self._causes else _STARTING


def _builder(pipeline: Pipeline, status: int) -> partial[object]:
    base = pipeline.settings.frame_prefix + pipeline.tree.base_link
    return partial(messages.contact_state, base, pipeline.settings.contact_frames, status)


def _unknown(pipeline: Pipeline | None, reason: str) -> bytes:
    message = messages.ContactState(margin=np.nan)
    if pipeline:
        frames = len(pipeline.settings.contact_frames)
        numbers = (np.full(x, np.nan) for x in ((), pipeline.tree.nv, (frames, 6), frames))
        message = _builder(pipeline, message.UNKNOWN)(*numbers, np.zeros(frames))
    message.reason = reason
    return bytes(serialize_message(message))
