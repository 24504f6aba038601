"""Outputs for people, at a rate that rqt_plot and RViz can draw."""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from .._model.geometry import Array
from .._streams.pipeline import Pipeline
from . import messages
from .outlets import Outlets

PERIOD = 0.02  # s
_ARROW_LENGTH = 0.003  # m/N


class PeakPlot:
    """For each curve, the value of largest size in each period, so that short peaks show."""

    def __init__(self, outlets: Outlets, topic: str, names: Sequence[str]) -> None:
        self.outlet = outlets.numbers(topic, partial(messages.efforts, names), [len(names)])
        self._window: list[Array] = []
        self._due = 0.0

    def add(self, stamp: int, values: Array) -> None:
        now = time.monotonic()
        if now > self._due + 10 * PERIOD:  # What is left is from before a pause.
            self._window.clear()
        self._window.append(values.copy())
        if now >= self._due:
            self._due = max(self._due + PERIOD, now + 0.5 * PERIOD)
            window = np.array(self._window)
            self.outlet.send(stamp, window[np.abs(window).argmax(axis=0), range(len(values))])
            self._window.clear()


class Markers:
    """An arrow for the force at each contact frame, in the base link's frame."""

    def __init__(self, outlets: Outlets) -> None:
        self.outlet = outlets.add(MarkerArray, "~/markers")
        self._due = 0.0

    def add(self, pipeline: Pipeline) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 2 * PERIOD
        contacts, arrows = pipeline.contacts, []
        for index, frame in enumerate(contacts.frames):
            # Unstamped, so that RViz draws it at the latest transform.
            arrow = Marker(ns="contact_forces", id=index, type=Marker.ARROW)
            arrow.action = Marker.ADD if contacts.in_contact[index] else Marker.DELETE
            start = pipeline.dynamics.frame_pose(pipeline.q, frame)[:3, 3]
            end = start + _ARROW_LENGTH * contacts.wrenches[index, :3]
            arrow.points = [messages.xyz(Point, start), messages.xyz(Point, end)]
            arrow.scale.x, arrow.scale.y = 0.01, 0.02
            arrow.color.r, arrow.color.g, arrow.color.a = 0.9, 0.4, 1.0
            arrow.lifetime.nanosec = 500_000_000  # Arrows vanish when the observer stops.
            arrows.append(messages.in_frame(arrow, pipeline.model.base_link))
        self.outlet.send(MarkerArray(markers=arrows))
