"""Collects the pipeline's estimates into CSV rows and contact events, in constant memory."""

from __future__ import annotations

import csv
import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from .._model.geometry import Array
from .._streams.pipeline import CONTACTS, RESIDUAL, Pipeline
from .._streams.timeline import SECOND
from .csv_text import csv_rows

_ROWS_AT_ONCE = 2048


class Event(NamedTuple):
    start: float  # s from the first sample
    end: float
    what: str  # a contact frame, or "collision"
    detail: str


class EstimateWriter:
    """The pipeline's sink. Cells stay empty where a sample gave no estimate."""

    def __init__(
        self,
        pipeline: Pipeline,
        file: IO[str],
        on_event: Callable[[Event], None],
        on_rows: Callable[[Array, Array, Array], None],
    ) -> None:
        self._file, self._on_event, self._on_rows = file, on_event, on_rows
        self._frames, joints = pipeline.contacts.frames, pipeline.joint_names
        header = ["time", *(f"{joint}.residual" for joint in joints), "collision"]
        for frame in self._frames:
            header += [*(f"{frame}.force.{axis}" for axis in "xyz"), f"{frame}.contact"]
        csv.writer(file, lineterminator="\n").writerow(header)
        self._residual = pipeline.residual[-len(joints) :]
        # Flat, and in bytes, since storing rows in arrays takes several times as long.
        self._marks: list[int] = []  # time, level and collision of each sample
        self._numbers: list[bytes] = []  # its residual, wrenches and contact states
        self._first: int | None = None
        self._open: dict[str, tuple[float, float]] = {}  # contacts under way: start and peak
        self._hit, self._hit_size, self._hit_start = "", 0.0, 0.0
        self.samples = self.estimated = 0
        self.duration = 0.0
        self.events: Counter[str] = Counter()

    def __call__(self, pipeline: Pipeline) -> None:
        contacts = pipeline.contacts
        collision = contacts.collision and pipeline.level == CONTACTS
        if self._first is None:
            self._first = pipeline.time
        self._marks += pipeline.time, pipeline.level, collision
        wrenches, in_contact = contacts.wrenches.tobytes(), contacts.in_contact.tobytes()
        self._numbers += self._residual.tobytes(), wrenches, in_contact
        if collision or self._hit:
            self._follow_collision(pipeline, collision, (pipeline.time - self._first) / SECOND)
        if len(self._marks) == 3 * _ROWS_AT_ONCE:
            self._write()

    def finish(self) -> None:
        self._write()
        for frame in list(self._open):
            self._end_contact(frame, self.duration)
        if self._hit:
            self._emit(Event(self._hit_start, self.duration, "collision", self._hit))

    def _write(self) -> None:
        if not self._marks:
            return
        stamps, levels, collisions = np.array(self._marks).reshape(-1, 3).T
        count, joints, frames = len(stamps), len(self._residual), len(self._frames)
        numbers = np.frombuffer(bytearray().join(self._numbers)).reshape(count, -1)
        residuals, wrenches, in_contact = np.hsplit(numbers, [joints, joints + 6 * frames])
        forces = wrenches.reshape(count, frames, 6)[:, :, :3]
        per_frame = np.concatenate([forces, in_contact[:, :, None]], axis=2)
        contacts = np.column_stack([collisions, per_frame.reshape(count, -1)])
        residuals[levels < RESIDUAL], contacts[levels < CONTACTS] = np.nan, np.nan
        self._file.write(csv_rows(stamps, np.hstack([residuals, contacts])))

        times, valid = (stamps - self._first) / SECOND, levels == CONTACTS
        sizes = np.where(valid[:, None], np.linalg.norm(forces, axis=2), np.nan)
        for index, frame in enumerate(self._frames):
            touching = valid & (in_contact[:, index] > 0.0)
            self._follow_contact(frame, times, touching, sizes[:, index])
        self._on_rows(times, residuals, sizes)
        self.samples += count
        self.estimated += int(valid.sum())
        self.duration = max(self.duration, float(times.max()))
        self._marks.clear()
        self._numbers.clear()

    def _follow_contact(self, frame: str, times: Array, touching: Array, sizes: Array) -> None:
        edges = [0, *(np.flatnonzero(np.diff(touching)) + 1), len(times)]
        for begin, end in pairwise(edges):
            if touching[begin]:
                start, peak = self._open.get(frame, (times[begin], 0.0))
                self._open[frame] = start, max(peak, sizes[begin:end].max())
            elif frame in self._open:
                self._end_contact(frame, times[begin])

    def _end_contact(self, frame: str, time: float) -> None:
        start, peak = self._open.pop(frame)
        self._emit(Event(start, time, frame, f"peak {peak:.1f} N"))

    def _follow_collision(self, pipeline: Pipeline, collision: bool, time: float) -> None:
        if not collision:
            self._emit(Event(self._hit_start, time, "collision", self._hit))
            self._hit, self._hit_size = "", 0.0
            return
        if not self._hit:
            self._hit_start = time
        unexplained = pipeline.contacts.unexplained
        size = math.sqrt(unexplained @ unexplained)
        if size > 1.25 * self._hit_size:  # The link is clearest near the peak.
            hit = pipeline.locate_hit()
            force = "" if hit.force is None else f", {np.linalg.norm(hit.force):.0f} N"
            self._hit, self._hit_size = f"on {hit.link}{force}", size

    def _emit(self, event: Event) -> None:
        self.events[event.what] += 1
        self._on_event(event)
