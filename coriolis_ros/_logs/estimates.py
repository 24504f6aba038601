"""The pipeline's records as the rows of a CSV file."""

from __future__ import annotations

import csv
import io
from typing import IO

import numpy as np

from .._pipeline.pipeline import Pipeline, Records
from .csv_text import csv_rows


class EstimateWriter:
    """Cells stay empty where a sample gave no estimate."""

    def __init__(self, pipeline: Pipeline, file: IO[bytes]) -> None:
        places = np.arange(float(pipeline.parts.size))
        residual, wrenches, in_contact = (
            pipeline.parts(places, name) for name in ("residual", "wrenches", "in_contact")
        )
        names, frames = pipeline.tree.coordinates, list(enumerate(pipeline.settings.contact_frames))
        rows = [(f"{name}.residual", place) for name, place in zip(names, residual, strict=True)]
        on_base = len(names) - len(pipeline.joint_names)
        columns = [*rows[on_base:], ("collision", pipeline.parts.start("collision"))]
        for k, frame in frames:
            columns += [(f"{frame}.force.{axis}", wrenches[k, i]) for i, axis in enumerate("xyz")]
            columns.append((f"{frame}.contact", in_contact[k]))
        columns.append(("margin", pipeline.parts.start("margin")))
        for k, frame in frames:
            columns += [(f"{frame}.torque.{a}", wrenches[k, 3 + i]) for i, a in enumerate("xyz")]
        columns += rows[:on_base]
        errors = pipeline.parts(places, "force_errors")
        columns += [(f"{frame}.force_error", errors[k]) for k, frame in frames]
        self._file, self._places = file, np.array([place for _, place in columns], int)
        header = io.StringIO()
        csv.writer(header, lineterminator="\n").writerow(
            ["time", *(_as_text(n) for n, _ in columns)]
        )
        file.write(header.getvalue().encode())

    def write(self, records: Records) -> None:
        self._file.write(csv_rows(records.times, records.rows, self._places))


def _as_text(name: str) -> str:
    """A spreadsheet would take these for a formula."""
    return f"'{name}" if name.lstrip()[:1] in tuple("=+-@") else name
