"""Publishes each estimate, as far as it is valid and wanted."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline
from .._settings.rules import SettingsError
from .._streams.faults import CONTACTS, CORIOLIS, GRAVITY, MASS, RESIDUAL, VERDICT
from . import messages
from .loop import Loop
from .outlets import Outlet, Outlets
from .visuals import Visuals

Sender = Callable[[int], None]  # of a stamp


def frame_tokens(frames: tuple[str, ...]) -> list[str]:
    tokens = [messages.topic_token(frame) for frame in frames]
    if len(set(tokens)) < len(tokens):
        raise SettingsError(
            f"The contact frames {frames} share a topic: {tokens}. Rename one link."
        )
    return tokens


class Outputs(Outlets):
    def __init__(self, loop: Loop, pipeline: Pipeline) -> None:
        super().__init__(loop)
        tree, core, work = pipeline.tree, pipeline.core, pipeline.core.work
        self._pipeline, self._flow, self._samples = pipeline, pipeline.flow, 0
        plain, image = messages.multi_array, partial(messages.image, tree.base_link)
        wrench = partial(messages.wrench, tree.base_link)
        # The most urgent first.
        self._verdicts = [(self._flag("~/collision", core.view("collision")), VERDICT)]
        for index, token in enumerate(frame_tokens(pipeline.settings.contact_frames)):
            frame, topic = pipeline.settings.contact_frames[index], f"~/contacts/{token}"
            at_the_link, contacts = partial(messages.wrench, frame), core.contacts
            self._verdicts += [
                (outlet, CONTACTS)
                for outlet in (
                    self._array(f"{topic}/wrench", wrench, contacts.wrenches[index]),
                    self._flag(f"{topic}/in_contact", contacts.in_contact[index, ...]),
                    self._array(f"{topic}/sensor", at_the_link, contacts.sensors[index]),
                    self._array(
                        f"{topic}/force_error", messages.number, contacts.force_errors[index, ...]
                    ),
                )
            ]
        self._verdicts += [
            (self._array("~/collision_margin", messages.number, core.view("margin")), VERDICT),
            (
                self._array(
                    "~/residual", partial(messages.efforts, tree.coordinates), core.reported
                ),
                RESIDUAL,
            ),
        ]
        self._terms = [
            (self._array(f"~/{topic}", build, array), level)
            for topic, build, array, level in (
                ("mass_matrix", plain, work.H, MASS),
                ("mass_matrix_stamped", image, work.H, MASS),
                ("gravity", plain, work.g, GRAVITY),
                ("coriolis_matrix", plain, work.C, CORIOLIS),
                ("coriolis_matrix_stamped", image, work.C, CORIOLIS),
                ("mass_matrix_dot", plain, work.Hdot, CORIOLIS),
            )
        ]
        self.visuals = Visuals(self, pipeline)
        self.poll()

    def poll(self) -> None:
        """Any thread may call this."""
        super().poll()
        kept = [(self.visuals.keep, RESIDUAL)] * self.visuals.are_wanted

        def by_level(*groups: list[tuple[tuple[Outlet, Sender], int]]) -> list[list[Sender]]:
            wanted = [
                (send, level)
                for group in groups
                for (outlet, send), level in group
                if outlet.wanted
            ]
            return [
                [send for send, needed in wanted + kept if needed <= level]
                for level in range(VERDICT + 1)
            ]

        self._without_terms, self._with_terms = (
            by_level(self._verdicts),
            by_level(self._verdicts, self._terms),
        )
        self._divisor = self._pipeline.settings.matrix_divisor

    def publish(self, skip_matrices: bool) -> None:
        stamp, is_due = self._flow.stamp, not (skip_matrices or self._samples % self._divisor)
        self._samples += 1
        for send in (self._with_terms if is_due else self._without_terms)[self._flow.level]:
            send(stamp)

    def _array(
        self, topic: str, build: Callable[..., object], array: Array
    ) -> tuple[Outlet, Sender]:
        outlet = self.numbers(topic, build, array.shape)
        return outlet, outlet.sender_of(array)

    def _flag(self, topic: str, value: Array) -> tuple[Outlet, Sender]:
        outlet, item = self.flag(topic), np.ndarray.item

        def send(_: int) -> None:
            state = item(value)
            if state == state:  # NaN where it cannot be told
                outlet.send(state > 0.0)

        return outlet, send
