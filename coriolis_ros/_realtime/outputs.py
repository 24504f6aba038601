"""Publishes each estimate, as far as it is valid and wanted."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from rclpy.serialization import serialize_message
from std_msgs.msg import Bool

from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline
from .._ros import messages
from .._ros.outlets import Outlet, Outlets, Sender, Template
from .._settings.rules import SettingsError
from .._streams.faults import CONTACTS, CORIOLIS, GRAVITY, MASS, RESIDUAL, VERDICT
from .contact_state import ContactState
from .protocol import Activity

_MOST_KEPT = 200  # records, for a node that is slow to take them


class Output(NamedTuple):
    topic: str
    level: int  # from which it is known
    build: Callable[..., Any] | None  # None for a flag
    arrays: tuple[Array, ...]
    is_term: bool = False  # of the dynamics, which are skipped first


def outputs_of(pipeline: Pipeline) -> list[Output]:
    """The most urgent first."""
    core, names, prefix = pipeline.core, pipeline.tree.coordinates, pipeline.settings.frame_prefix
    base, work, contacts = prefix + pipeline.tree.base_link, core.work, core.contacts
    outputs = [Output("~/collision", VERDICT, None, (core.view("collision"),))]
    frames = pipeline.settings.contact_frames
    for k, token in enumerate(_frame_tokens(frames)):
        outputs += [
            Output(f"~/contacts/{token}/{topic}", CONTACTS, build, (array[k, ...],))
            for topic, build, array in (
                ("wrench", partial(messages.wrench, base), contacts.wrenches),
                ("in_contact", None, contacts.in_contact),
                ("sensor", partial(messages.wrench, prefix + frames[k]), contacts.sensors),
                ("force_error", messages.number, contacts.force_errors),
            )
        ]
    outputs += [
        Output("~/collision_margin", VERDICT, messages.number, (core.view("margin"),)),
        Output("~/residual", RESIDUAL, partial(messages.efforts, names), (core.reported,)),
    ]
    if messages.Dynamics:
        terms, build = (work.H, work.C, work.g), partial(messages.dynamics, base, names)
        outputs.append(Output("~/dynamics", CORIOLIS, build, (core.q, core.v, *terms), True))
    plain, image = messages.multi_array, partial(messages.image, base)
    return [
        *outputs,
        Output("~/mass_matrix", MASS, plain, (work.H,), True),
        Output("~/mass_matrix_stamped", MASS, image, (work.H,), True),
        Output("~/gravity", GRAVITY, plain, (work.g,), True),
        Output("~/gravity_stamped", GRAVITY, image, (work.g[:, None],), True),
        Output("~/coriolis_matrix", CORIOLIS, plain, (work.C,), True),
        Output("~/coriolis_matrix_stamped", CORIOLIS, image, (work.C,), True),
        Output("~/mass_matrix_dot", CORIOLIS, plain, (work.Hdot,), True),
    ]


def _frame_tokens(frames: tuple[str, ...]) -> list[str]:
    tokens = [messages.topic_token(frame) for frame in frames]
    if len(set(tokens)) < len(tokens):
        raise SettingsError(
            f"The contact frames {frames} share a topic: {tokens}. Rename one link."
        )
    return tokens


class Outputs:
    """`names` has each topic's full name."""

    def __init__(
        self,
        outlets: Outlets,
        names: Mapping[str, str],
        pipeline: Pipeline,
        state: ContactState,
        activity: Activity,
    ) -> None:
        self.outlets, self._flow, self._activity = outlets, pipeline.flow, activity
        self._state, self._send_state = state, state.sender(pipeline)
        self.divisor, self._samples = pipeline.settings.matrix_divisor, 0
        self.records: deque[tuple[int, bytes]] = deque(maxlen=_MOST_KEPT)
        self._record = pipeline.core.record[: pipeline.parts.brief]
        self._senders = [
            (each, *_sender(outlets, names[each.topic], each)) for each in outputs_of(pipeline)
        ]
        self._plan(False)

    def poll(self, wants_records: bool) -> None:
        if self.outlets.poll() or self._planned_for != (wants_records, self._state.is_wanted):
            self._plan(wants_records)

    def publish(self, skip_terms: bool) -> None:
        stamp, level = self._flow.stamp, self._flow.level
        is_due = not (skip_terms or self._samples % self.divisor)
        self._samples += 1
        for send in (self._with_terms if is_due else self._without_terms)[level]:
            send(stamp)
        if level == VERDICT:
            self._activity.answered += 1
            self._activity.last_observed = time.monotonic()

    def _plan(self, wants_records: bool) -> None:
        self._planned_for = wants_records, self._state.is_wanted

        def senders(level: int, with_terms: bool) -> list[Sender]:
            plain = [
                send
                for output, outlet, send in self._senders
                if outlet.wanted and output.level <= level and output.is_term <= with_terms
            ]
            keeps = wants_records and level >= RESIDUAL
            return [self._send_state] * self._state.is_wanted + plain + [self._keep] * keeps

        self._without_terms = [senders(level, False) for level in range(VERDICT + 1)]
        self._with_terms = [senders(level, True) for level in range(VERDICT + 1)]

    def _keep(self, stamp: int) -> None:
        self.records.append((stamp, self._record.tobytes()))


def _sender(outlets: Outlets, topic: str, output: Output) -> tuple[Outlet, Sender]:
    if output.build:
        template = Template(output.build, *output.arrays)
        outlet = outlets.add(template.kind, topic)
        return outlet, template.sender(outlet.send_raw, *output.arrays)
    outlet, (value,), item = outlets.add(Bool, topic), output.arrays, np.ndarray.item
    no, yes = (serialize_message(Bool(data=each)) for each in (False, True))

    def send(_: int) -> None:
        state = item(value)
        if state == state:  # NaN where it cannot be told
            outlet.send_raw(yes if state else no)

    return outlet, send
