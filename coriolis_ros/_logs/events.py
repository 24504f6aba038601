"""Follows contacts and collisions from their start to their end, in constant memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._explanations.hit import HitLocator
from .._model.geometry import Array
from .._pipeline.pipeline import Pipeline

COLLISION = "collision"


class Event(NamedTuple):
    start: float  # s from the first sample
    end: float
    frame: int | None  # None for a collision
    peak: float  # the force, or the margin
    records: Array  # around the peak of a collision


class Events:
    def __init__(self, pipeline: Pipeline, on_event: Callable[[Event], None]) -> None:
        self._parts, self._on_event = pipeline.parts, on_event
        self._frames = pipeline.settings.contact_frames
        self._locator = HitLocator(pipeline.tree, pipeline.limbs, pipeline.parts)
        self._open: dict[int | None, Event] = {}
        self.counts: Counter[int | None] = Counter()

    def add(self, times: Array, rows: Array) -> None:
        parts = self._parts
        self._follow(None, times, parts(rows, "collision") > 0.0, parts(rows, "margin"), rows)
        forces = parts(rows, "wrenches")[:, :, :3]
        sizes = np.sqrt(np.einsum("ijk,ijk->ij", forces, forces))
        for frame, touches in enumerate(parts(rows, "in_contact").T > 0.0):
            self._follow(frame, times, touches, sizes[:, frame], rows[:0])

    def finish(self, time: float) -> None:
        for frame in list(self._open):
            self._end(frame, time)

    def words(self, event: Event) -> str:
        if event.frame is not None:
            return f"{self._frames[event.frame]}: peak {event.peak:.1f} N"
        hit = self._locator.locate(event.records)
        force = "" if hit.force is None else f", {np.linalg.norm(hit.force):.0f} N"
        others = f" (or {', '.join(hit.others)})" * bool(hit.others)
        return f"{COLLISION}: on {hit.link}{others}{force}, margin {event.peak:.1f}"

    def _follow(
        self, frame: int | None, times: Array, flags: Any, sizes: Array, rows: Array
    ) -> None:
        for span in _spans(flags):
            if flags[span.start]:
                event = self._open.get(frame) or Event(times[span.start], 0.0, frame, -1.0, rows)
                if (peak := sizes[span].max()) > event.peak:
                    event = event._replace(peak=peak, records=rows[span])
                self._open[frame] = event
            elif frame in self._open:
                self._end(frame, times[span.start])

    def _end(self, frame: int | None, time: float) -> None:
        self.counts[frame] += 1
        self._on_event(self._open.pop(frame)._replace(end=time))


def _spans(flags: Any) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(flags[1:] != flags[:-1]) + 1).tolist(), len(flags)]
    return (slice(*pair) for pair in pairwise(edges))
