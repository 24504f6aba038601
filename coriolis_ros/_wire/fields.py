"""Takes joints and an IMU from messages of any type, by the paths of their fields."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compiler.state import Bytes, Floats, Floats2, Ints
from .._settings.settings import Settings
from . import makers
from .columns import IMU, QUANTITIES, TIME_UNITS, Column, factor, order_note, renames
from .reader import at_each_byte, rows_by_size
from .structure import Definitions, Place, Survey

_TIME = "time.given"
_MOST_LAYOUTS = 8
_MOST_PATHS_SHOWN = 30


class Piece(NamedTuple):
    """What some messages of one layout hold of the joints, or of the IMU."""

    label: tuple[str, ...] | str  # the joints' names, or the IMU's frame
    which: Ints  # of the messages
    stamps: Ints
    values: Floats2


class _Block(NamedTuple):
    label: tuple[str, ...] | str
    factors: Floats  # by value
    sources: list[tuple[str, Ints, Ints]]  # by dtype: which values have it, and their offsets


class _Layout(NamedTuple):
    example: Bytes
    fixed: Ints
    clock: list[tuple[Place, int]]  # the stamp's parts, each with its unit in ns
    blocks: list[_Block]

    def fits(self, rows: Bytes) -> Any:
        if rows.shape[1] != len(self.example):
            return np.zeros(len(rows), bool)
        return (rows[:, self.fixed] == self.example[self.fixed]).all(axis=1)


class FieldReader:
    """For one topic. Raises ValueError, with the cure, for a message that it cannot read."""

    def __init__(
        self, kind: str, definitions: Definitions, settings: Settings, joints: Sequence[str]
    ) -> None:
        self._kind, self._definitions, self._settings = kind, definitions, settings
        self._order = settings.joint_order or makers.makers_order(kind, joints) or joints
        self._entries = (*makers.FIELDS.get(kind, ()), *settings.message_fields)
        self._layouts: list[_Layout] = []
        self.notes: dict[str, None] = {}  # what was assumed

    def read(self, messages: Sequence[bytes], received: Ints, is_cdr: bool) -> Iterator[Piece]:
        """The IMU comes first, so that the joints need not wait for it."""
        for which, rows in rows_by_size(messages):
            while len(rows):
                layout = self._layout_of(rows[:1], is_cdr)
                fits = layout.fits(rows)
                alike, these = rows[fits], which[fits]
                stamps = _stamps(alike, layout.clock) if layout.clock else received[these]
                for block in layout.blocks:
                    yield Piece(block.label, these, stamps, _values(alike, block))
                rows, which = rows[~fits], which[~fits]

    def _layout_of(self, row: Bytes, is_cdr: bool) -> _Layout:
        for layout in self._layouts:
            if layout.fits(row)[0]:
                return layout
        try:
            survey = Survey(row.tobytes(), self._kind, self._definitions, is_cdr)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"A message is no little-endian {self._kind}: {error}.") from None
        paths = self._paths(survey)
        blocks = [*self._imu(survey, paths), *self._joints(survey, paths)]
        if not blocks:
            raise self._lacks(survey, "joints' positions")
        layout = _Layout(row[0].copy(), survey.fixed, self._clock(survey, paths), blocks)
        self._layouts = [layout, *self._layouts[: _MOST_LAYOUTS - 1]]
        return layout

    def _paths(self, survey: Survey) -> dict[str, tuple[str, str]]:
        """By our name: the path and the unit. A later entry wins."""
        paths = {}
        if self._kind == makers.DYNAMIC:
            paths = {f"{j}.{name}": (path, "") for j, name, path in makers.interfaces(survey)}
        for entry in self._entries:
            named = renames([entry], self._order)
            paths |= {column.name: (path, column.unit) for path, column in named.items()}
        return paths

    def _joints(self, survey: Survey, paths: dict[str, tuple[str, str]]) -> Iterator[_Block]:
        held = (name for name, (path, _) in paths.items() if survey.place(path))
        names = tuple(name.removesuffix(".position") for name in held if name.endswith(".position"))
        if names:
            self.notes |= dict.fromkeys(order_note(self._entries, self._settings, self._order))
            wanted = [f"{name}.{quantity}" for quantity in QUANTITIES for name in names]
            yield self._block(names, wanted, survey, paths)

    def _imu(self, survey: Survey, paths: dict[str, tuple[str, str]]) -> Iterator[_Block]:
        is_held = any(survey.place(paths[name][0]) for name in IMU if name in paths)
        if is_held and self._settings.base == "imu":
            if not paths.keys() >= set(IMU):
                raise self._lacks(survey, "second sensor of the IMU")
            yield self._block("", IMU, survey, paths)

    def _block(
        self,
        label: tuple[str, ...] | str,
        names: list[str],
        survey: Survey,
        paths: dict[str, tuple[str, str]],
    ) -> _Block:
        """A value that has no path is NaN, as if it were not reported."""
        factors, places = np.ones(len(names)), {}
        for k, name in enumerate(names):
            if name in paths:
                path, unit = paths[name]
                places[k] = self._place(survey, path)
                if (size := factor(Column(name, unit))) is None:
                    raise ValueError(f"The unit '{unit}' is not known for '{name}'. Give another.")
                factors[k] = size
        sources = []
        for dtype in {place.dtype for place in places.values()}:
            own = {k: place.offset for k, place in places.items() if place.dtype == dtype}
            sources.append((dtype, np.array(list(own)), np.array(list(own.values()))))
        return _Block(label, factors, sources)

    def _clock(self, survey: Survey, paths: dict[str, tuple[str, str]]) -> list[tuple[Place, int]]:
        if _TIME in paths:
            path, unit = paths[_TIME]
            if unit not in TIME_UNITS:
                raise ValueError(f"Give the unit of '{path}', as in 'time={path}[ms]'.")
            return [(self._place(survey, path), 10 ** TIME_UNITS[unit])]
        for stamp in ("header.stamp", "stamp"):
            seconds, rest = survey.place(f"{stamp}.sec"), survey.place(f"{stamp}.nanosec")
            if seconds and rest:
                return [(seconds, 10**9), (rest, 1)]
        note = (
            f"{self._kind} has no stamp, so it is timed by its receipt, which jitters. If it has "
            "a counter, add an entry like 'time=tick[ms]' to 'message_fields'."
        )
        self.notes[note] = None
        return []

    def _place(self, survey: Survey, path: str) -> Place:
        if (place := survey.place(path)) is None:
            raise self._lacks(survey, f"number at '{path}'")
        return place

    def _lacks(self, survey: Survey, what: str) -> ValueError:
        return ValueError(
            f"In {self._kind}, no {what} can be found. Give the paths in 'message_fields', as in "
            f"'position=motors[{{0}}].q'. It has {', '.join(survey.paths[:_MOST_PATHS_SHOWN])}."
        )


def _values(rows: Bytes, block: _Block) -> Floats2:
    values = np.full((len(rows), len(block.factors)), np.nan)
    with np.errstate(invalid="ignore", over="ignore"):  # The checks see to absurd values.
        for dtype, columns, offsets in block.sources:
            values[:, columns] = at_each_byte(rows, dtype)[:, offsets]
        return values * block.factors


def _stamps(rows: Bytes, clock: list[tuple[Place, int]]) -> Ints:
    stamps = np.zeros(len(rows), int)
    for place, unit in clock:
        part = at_each_byte(rows, place.dtype)[:, place.offset]
        if part.dtype.kind == "f":
            stamps += np.rint(np.nan_to_num(part.astype(float)) * unit).astype(int)
        else:
            stamps += part.astype(int) * unit
    return stamps
