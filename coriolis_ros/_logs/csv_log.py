"""A CSV table as a recording: which columns are what, and how rows become messages."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._compiler.state import Ints
from .._model.geometry import Array
from .._wire.columns import (
    IMU,
    QUANTITIES,
    Column,
    factor,
    mapped,
    order_note,
    renames,
    with_whole_name,
)
from .csv_table import CsvTable, Rows
from .log import Batch, Group, LogError, Wanted

_SLOWEST = 5e8  # ns
_STAMPS = {"header.stamp": 1e9, "header.stamp.sec": 1e9, "header.stamp.nanosec": 1.0}


class CsvLog:
    def __init__(self, table: CsvTable) -> None:
        self.path, self._table = table.lines.name, table
        self._columns: list[Column] = []
        self._by_name: dict[str, list[int]] = {}

    def description(self) -> bytes | None:
        return None

    def batches(self, wanted: Wanted) -> Iterator[Batch]:
        self._read_header(wanted)
        others = (n for n in wanted.others if any(self._has(f"{n}.{q}") for q in QUANTITIES))
        names = (*wanted.joints, *others)
        headings = [f"{name}.{quantity}" for quantity in QUANTITIES for name in names]
        headings += IMU * (wanted.settings.base == "imu")
        found = {k: at for k, name in enumerate(headings) if (at := self._find(name)) is not None}
        factors = np.array([self._factor(at) for at in found.values()])
        topic_of = np.array(
            [self._columns[found[k]].topic if k in found else None for k in range(len(headings))]
        )
        topics = list(dict.fromkeys(self._columns[at].topic for at in found.values()))
        stamps = [k for k, c in enumerate(self._columns) if c.topic in topics and c.name in _STAMPS]
        for rows in self._table.rows([*found.values(), *stamps]):
            values = np.full((len(rows.stamps), len(headings)), np.nan)
            values[:, list(found)] = rows.values[:, : len(found)] * factors
            is_blank = np.ones(values.shape, bool)
            is_blank[:, list(found)] = False if rows.blank is None else rows.blank[:, : len(found)]
            if len(rows.stamps) > 2 and np.median(np.diff(rows.stamps)) > _SLOWEST:
                raise LogError(
                    f"The rows of '{self.path}' are more than half a second apart, which is too "
                    "slow for the observer. If the time is not in seconds, give its unit: "
                    "--column 'time=time[ms]'."
                )
            groups: list[Group] = []
            for topic in topics:  # Two may share a row, each with its own stamp.
                times = self._header_stamps(rows, stamps, topic)
                is_foreign = topic_of != topic
                own = np.where(is_foreign, np.nan, values) if topics[1:] else values
                groups += _groups(names, len(wanted.joints), times, own, is_blank | is_foreign)
            yield Batch(groups, rows.progress, [])
        yield Batch([], 1.0, list(dict.fromkeys(self._table.notes)))

    def _read_header(self, wanted: Wanted) -> None:
        table, choices = self._table, self._table.choices
        order = wanted.settings.joint_order or wanted.joints
        theirs = renames(choices.columns, order)
        table.notes += order_note(choices.columns, wanted.settings, order)
        names = {*wanted.joints, *wanted.others}
        columns = (with_whole_name(mapped(cell, theirs), names) for cell in table.cells)
        self._columns = [
            c._replace(unit=c.unit or u) for c, u in zip(columns, table.units, strict=True)
        ]
        chosen = {f"/{topic.strip('/')}" for topic in (*choices.joints, choices.imu) if topic}
        if unknown := chosen - {column.topic for column in self._columns}:
            raise LogError(
                f"'{self.path}' has no columns for {sorted(unknown)}. Remove that option."
            )
        self._by_name = {}
        for at, column in enumerate(self._columns):
            has_choice = choices.imu if column.name.startswith("imu.") else choices.joints
            if column.topic in chosen or not has_choice:
                self._by_name.setdefault(column.name.lower(), []).append(at)
        self._check_columns(wanted)

    def _find(self, name: str) -> int | None:
        """The column of that name, in any letter case unless the case tells two apart."""
        matches = self._by_name.get(name.lower(), [])
        matches = [at for at in matches if self._columns[at].name == name] or matches
        if len(matches) > 1:
            topics = sorted({self._columns[at].topic for at in matches})
            cure = "Choose with --joints-topic or --imu-topic" if topics[1:] else "Remove one"
            where = f" (under {topics})" * bool(topics[1:])
            raise LogError(f"In '{self.path}', the column '{name}' occurs twice{where}. {cure}.")
        return matches[0] if matches else None

    def _has(self, name: str) -> bool:
        return self._find(name) is not None

    def _factor(self, at: int) -> float:
        if (size := factor(self._columns[at])) is None:
            raise LogError(
                f"In '{self.path}', the unit '{self._columns[at].unit}' of "
                f"'{self._table.cells[at]}' is not known for that quantity. Convert the column to "
                "SI units, or correct the header."
            )
        return size

    def _header_stamps(self, rows: Rows, columns: list[int], topic: str) -> Ints:
        """PlotJuggler's own time may be that of receipt, which jitters."""
        times = rows.stamps.copy()
        parts = {
            self._columns[at].name: rows.values[:, k - len(columns)]
            for k, at in enumerate(columns)
            if self._columns[at].topic == topic
        }
        if "header.stamp" in parts:
            parts = {"header.stamp": parts["header.stamp"]}
        elif len(parts) < 2:
            return times
        is_given = (sum(parts.values()) > 0.0) & (sum(parts.values()) < 2.0**33)
        exact = (np.rint(x[is_given] * _STAMPS[name]).astype(int) for name, x in parts.items())
        times[is_given] = sum(exact)
        return times

    def _check_columns(self, wanted: Wanted) -> None:
        settings, joints = wanted.settings, wanted.joints
        if settings.base == "odometry":
            raise LogError(
                "A CSV file has no columns for odometry. Replay a bag, or set 'base' to imu."
            )
        absent = [name for name in joints if not self._has(f"{name}.position")]
        locked = ", ".join([*settings.locked_joints, *absent])
        needs = {
            "position": f"If those joints stood still, set locked_joints: [{locked}] in --params"
        }
        if len(absent) == len(joints):
            some = ", ".join(self._table.cells[:6])[:300]
            needs["position"] = (
                f"It has the columns {some}. If the log is from this robot, map them with --column"
            )
        if not settings.velocity_filter:
            needs["velocity"] = "Set 'velocity_filter' in --params, to differentiate position"
        if not any(self._has(f"{name}.effort") for name in joints):
            needs["effort"] = (
                "The observer needs the joint effort. Record it, or map its columns with --column"
            )
        groups = [([f"{name}.{part}" for name in joints], cure) for part, cure in needs.items()]
        if settings.base == "imu":
            groups.append((IMU, "Record the IMU, or set 'base' to fixed"))
        for columns, cure in groups:
            if missing := [column for column in columns if not self._has(column)]:
                raise LogError(f"'{self.path}' lacks the columns {', '.join(missing)}. {cure}.")


def _groups(
    names: tuple[str, ...], joints: int, stamps: Ints, values: Array, is_blank: Any
) -> Iterator[Group]:
    """A blank position means that the row does not hold that joint, as in merged topics."""
    split, order = 3 * len(names), np.arange(len(stamps))
    if (rows := ~is_blank[:, split:].all(axis=1)).any():
        yield Group("", order[rows], stamps[rows], 0 * order[rows], values[rows, split:])
    held = ~is_blank[:, : len(names)]
    held[:, joints:] |= ~is_blank[:, split - len(names) + joints : split]
    if held.all():
        yield Group(names, order, stamps, 0 * order, values[:, :split])
        return
    patterns, which = np.unique(held, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        if pattern.any():
            rows = which.ravel() == number
            some = tuple(name for name, is_held in zip(names, pattern, strict=True) if is_held)
            numbers = values[rows, :split][:, np.tile(pattern, 3)]
            yield Group(some, order[rows], stamps[rows], 0 * order[rows], numbers)
