"""A CSV file as a recording: which columns are what, and how rows become samples."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._streams.pipeline import Pipeline
from .._streams.timeline import SECOND
from .csv_table import CsvTable, Rows
from .log import LogError
from .read_ahead import read_ahead

_QUANTITIES = ("position", "velocity", "effort")
_IMU = [
    f"imu.{kind}.{axis}" for kind in ("angular_velocity", "linear_acceleration") for axis in "xyz"
]
_SLOWEST = SECOND // 2


class CsvLog:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._table = CsvTable(path)

    def description(self) -> bytes | None:
        return None

    def feed(self, pipeline: Pipeline) -> Iterator[float]:
        followers = pipeline.model._tree.followers
        names = (*pipeline.joint_names, *(n for n in followers if self._has(f"{n}.effort")))
        wanted = [f"{name}.{quantity}" for quantity in _QUANTITIES for name in names]
        wanted += _IMU * (pipeline.settings.base == "imu")
        self._check_columns(pipeline)
        present = [index for index, name in enumerate(wanted) if self._has(name)]
        columns = [self._table.find(wanted[index]) or 0 for index in present]
        for rows in read_ahead(self._table.rows(columns)):
            values = np.full((len(rows.stamps), len(wanted)), np.nan)
            values[:, present] = rows.values
            blank = None
            if rows.blank is not None:
                blank = np.ones(values.shape, bool)
                blank[:, present] = rows.blank
            if len(rows.stamps) > 2 and np.median(np.diff(rows.stamps)) > _SLOWEST:
                raise LogError(
                    f"The rows of '{self.path}' are over half a second apart, too far to observe. "
                    "Is the time in seconds?"
                )
            _feed_rows(pipeline, names, Rows(rows.stamps, values, blank, rows.progress))
            yield rows.progress
        pipeline.flush()

    def _has(self, column: str) -> bool:
        return self._table.find(column) is not None

    def _check_columns(self, pipeline: Pipeline) -> None:
        settings = pipeline.settings
        if settings.base == "odometry":
            raise LogError("CSV has no columns for odometry. Replay a bag, or set 'base' to imu.")
        absent = [name for name in pipeline.joint_names if not self._has(f"{name}.position")]
        locked = ", ".join([*settings.locked_joints, *absent])
        needs = {
            "position": f"If those joints stood still, set locked_joints: [{locked}] in --params",
            "velocity": "Set 'velocity_filter' in --params, to differentiate position",
            "effort": "The observer needs effort: record it, or add the joints to locked_joints",
        }
        if len(absent) == len(pipeline.joint_names):
            needs["position"] = f"Is it of this robot? It has {', '.join(self._table.columns[:4])}"
        if settings.velocity_filter:
            del needs["velocity"]
        groups = [([f"{n}.{part}" for n in pipeline.joint_names], c) for part, c in needs.items()]
        if settings.base == "imu":
            groups.append((_IMU, "Record the IMU, or set 'base' to fixed"))
        for columns, cure in groups:
            if missing := [column for column in columns if not self._has(column)]:
                raise LogError(f"'{self.path}' lacks the columns {', '.join(missing)}. {cure}.")


def _feed_rows(pipeline: Pipeline, names: tuple[str, ...], rows: Rows) -> None:
    """A blank position means that the row does not hold that joint, as in merged topics."""
    split = 3 * len(names)
    joints, imu = rows.values[:, :split], rows.values[:, split:].tolist()
    for index, (stamp, values, reading) in enumerate(zip(rows.stamps, joints, imu, strict=True)):
        blank = None if rows.blank is None else rows.blank[index]
        if reading and (blank is None or not blank[split:].all()):
            pipeline.add_imu(stamp, "", reading)
        if blank is None:
            pipeline.add_joints(stamp, names, values)
            continue
        held = ~blank[: len(names)]
        held[len(pipeline.joint_names) :] = ~blank[
            2 * len(names) + len(pipeline.joint_names) : split
        ]
        if held.any():
            some = tuple(name for name, is_held in zip(names, held, strict=True) if is_held)
            pipeline.add_joints(stamp, some, values[np.tile(held, 3)])
