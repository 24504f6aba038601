"""Publishes each estimate, as far as it is valid and wanted."""

from __future__ import annotations

import time
from functools import partial

import numpy as np
from geometry_msgs.msg import Point, PointStamped, WrenchStamped
from std_msgs.msg import String

from .._settings.settings import SettingsError
from .._streams import pipeline as levels
from .._streams.pipeline import Pipeline
from . import messages
from .loop import Loop
from .outlets import Outlets
from .visuals import PERIOD, Markers, PeakPlot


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
        model, dynamics, contacts = pipeline.model, pipeline.dynamics, pipeline.contacts
        base, names = model.base_link, model.coordinate_names
        plain, image = messages.multi_array, partial(messages.image, base)
        self._terms = [
            (self.numbers(f"~/{topic}", build, array.shape), array, level)
            for topic, build, array, level in (
                ("mass_matrix", plain, dynamics.H, levels.MASS),
                ("mass_matrix_stamped", image, dynamics.H, levels.MASS),
                ("gravity", plain, dynamics.g, levels.GRAVITY),
                ("coriolis_matrix", plain, dynamics.C, levels.CORIOLIS),
                ("coriolis_matrix_stamped", image, dynamics.C, levels.CORIOLIS),
                ("mass_matrix_dot", plain, dynamics.Hdot, levels.CORIOLIS),
            )
        ]
        self._residual = self.numbers("~/residual", partial(messages.efforts, names), [model.nv])
        self._collision = self.flag("~/collision")
        self._contacts = [
            (
                index,
                self.numbers(f"~/contacts/{token}/wrench", partial(messages.wrench, base), [6]),
                self.flag(f"~/contacts/{token}/in_contact"),
            )
            for index, token in enumerate(frame_tokens(contacts.frames))
        ]
        self._hit_link = self.add(String, "~/hit/link")
        self._hit_wrench = self.add(WrenchStamped, "~/hit/wrench")
        self._hit_point = self.add(PointStamped, "~/hit/point")
        self._residual_plot = PeakPlot(self, "~/plot/residual", names)
        self._force_plot = (
            PeakPlot(self, "~/plot/forces", contacts.frames) if self._contacts else None
        )
        self._markers = Markers(self) if pipeline.settings.publish_markers else None
        self._samples = 0
        self._next_hit = 0.0
        self.poll()

    def poll(self) -> None:
        super().poll()
        self._wanted_terms = [term for term in self._terms if term[0].wanted]
        self._wanted_contacts = [
            each for each in self._contacts if each[1].wanted or each[2].wanted
        ]
        self._hit_wanted = (
            self._hit_link.wanted or self._hit_wrench.wanted or self._hit_point.wanted
        )

    def publish(self, pipeline: Pipeline, skip_matrices: bool) -> None:
        """The most urgent first."""
        level, stamp, contacts = pipeline.level, pipeline.stamp, pipeline.contacts
        if level >= levels.CONTACTS:
            if self._collision.wanted:
                self._collision.send(contacts.collision)
            for index, wrench, in_contact in self._wanted_contacts:
                if wrench.wanted:
                    wrench.send(stamp, contacts.wrenches[index])
                if in_contact.wanted:
                    in_contact.send(bool(contacts.in_contact[index]))
        if level >= levels.RESIDUAL and self._residual.wanted:
            self._residual.send(stamp, pipeline.residual)
        if self._samples % pipeline.settings.matrix_divisor == 0 and not skip_matrices:
            for outlet, array, needed in self._wanted_terms:
                if level >= needed:
                    outlet.send(stamp, array)
        self._samples += 1
        if level >= levels.RESIDUAL and self._residual_plot.outlet.wanted:
            self._residual_plot.add(pipeline.time, pipeline.residual)
        if level >= levels.CONTACTS:
            self._publish_slow(pipeline)

    def _publish_slow(self, pipeline: Pipeline) -> None:
        contacts = pipeline.contacts
        if self._force_plot and self._force_plot.outlet.wanted:
            forces = contacts.wrenches[:, :3]
            self._force_plot.add(pipeline.time, np.sqrt((forces * forces).sum(axis=1)))
        if contacts.collision and self._hit_wanted and time.monotonic() >= self._next_hit:
            self._next_hit = time.monotonic() + PERIOD
            self._publish_hit(pipeline)
        if self._markers and self._markers.outlet.wanted:
            self._markers.add(pipeline)

    def _publish_hit(self, pipeline: Pipeline) -> None:
        link, force, point = pipeline.locate_hit()
        self._hit_link.send(String(data=link))
        if force is not None and point is not None:
            base, stamp = pipeline.model.base_link, pipeline.stamp
            wrench = messages.wrench(base, np.concatenate([force, np.cross(point, force)]))
            self._hit_wrench.send(messages.stamped(wrench, stamp))
            place = messages.in_frame(PointStamped(point=messages.xyz(Point, point)), base)
            self._hit_point.send(messages.stamped(place, stamp))
