"""Finds joints and an IMU in messages of any type, by the paths of their fields."""

from __future__ import annotations

from collections.abc import Sequence

from .._model.description import Description
from .._settings.settings import Settings
from . import makers
from .columns import IMU, QUANTITIES, TIME_UNITS, Column, factor, order_note, renames
from .layouts import Label, Layout, Place
from .structure import Definitions, Survey

_TIME = "time.given"
_MOST_PATHS_SHOWN = 30
_Paths = dict[str, tuple[str, str]]  # by our name: the path and the unit


class Fields:
    """For one topic. Without `joints`, only the IMU is read."""

    def __init__(
        self,
        kind: str,
        definitions: Definitions,
        description: Description,
        settings: Settings,
        joints: Sequence[str],
    ) -> None:
        self._kind, self._definitions, self._settings = kind, definitions, settings
        self._description, self._joints = description, joints
        entries = (*makers.FIELDS.get(kind, ()), *settings.message_fields)
        self._entries = [x for x in entries if joints or x.lstrip().startswith(("imu", "time"))]
        self.notes: dict[str, None] = {}  # what was assumed

    def layout_of(self, raw: bytes, is_cdr: bool = True) -> Layout:
        """Raises ValueError, with the cure, for a message that cannot be read."""
        try:
            survey = Survey(raw, self._kind, self._definitions, is_cdr)
        except (ValueError, RecursionError) as error:
            raise ValueError(f"A message is not a little-endian {self._kind}: {error}.") from None
        order = self._order()
        paths = self._paths(survey, order)
        parts = self._imu(survey, paths) | self._of_joints(survey, paths, order)
        if not parts:
            raise self._lacks(survey, "joints' positions" if self._joints else "IMU")
        fixed = survey.fixed + makers.mode_bytes(survey, raw, order)
        return Layout(raw, fixed, self._clock(survey, paths), parts, is_counted=_TIME in paths)

    def _order(self) -> Sequence[str]:
        if not self._joints:
            return ()
        given = self._settings.joint_order
        return given or makers.motor_order(self._kind, self._description) or self._joints

    def _paths(self, survey: Survey, order: Sequence[str]) -> _Paths:
        """A later entry wins."""
        paths = {}
        if self._kind == makers.DYNAMIC:
            paths = {f"{j}.{name}": (path, "") for j, name, path in makers.interfaces(survey)}
        for entry in self._entries:
            named = renames([entry], order)
            paths |= {column.name: (path, column.unit) for path, column in named.items()}
        return paths

    def _of_joints(
        self, survey: Survey, paths: _Paths, order: Sequence[str]
    ) -> dict[Label, list[Place | None]]:
        held = (name for name, (path, _) in paths.items() if survey.place(path))
        names = tuple(name.removesuffix(".position") for name in held if name.endswith(".position"))
        if not names:
            return {}
        self.notes |= dict.fromkeys(order_note(self._entries, self._settings, order))
        wanted = (f"{name}.{quantity}" for quantity in QUANTITIES for name in names)
        return {names: [self._value(survey, paths, name) for name in wanted]}

    def _imu(self, survey: Survey, paths: _Paths) -> dict[Label, list[Place | None]]:
        is_held = any(survey.place(paths[name][0]) for name in IMU if name in paths)
        if not (is_held and self._settings.base == "imu"):
            return {}
        if not paths.keys() >= set(IMU):
            raise self._lacks(survey, "second sensor of the IMU")
        return {"": [self._value(survey, paths, name) for name in IMU]}

    def _value(self, survey: Survey, paths: _Paths, name: str) -> Place | None:
        if name not in paths:
            return None
        path, unit = paths[name]
        if (size := factor(Column(name, unit))) is None:
            raise ValueError(f"The unit '{unit}' is not known for '{name}'. Give another.")
        return self._place(survey, path, size)

    def _clock(self, survey: Survey, paths: _Paths) -> list[Place]:
        if _TIME in paths:
            path, unit = paths[_TIME]
            if unit not in TIME_UNITS:
                raise ValueError(f"Give the unit of '{path}', as in 'time={path}[ms]'.")
            return [self._place(survey, path, 10 ** TIME_UNITS[unit])]
        for stamp in ("header.stamp", "stamp"):
            seconds, rest = survey.place(f"{stamp}.sec"), survey.place(f"{stamp}.nanosec")
            if seconds and rest:
                return [seconds._replace(factor=10 ** TIME_UNITS["s"]), rest]
        note = (
            f"{self._kind} has no timestamp, so the time of receipt is used, which has jitter. If "
            "the message has a counter, add an entry like 'time=tick[ms]' to 'message_fields'."
        )
        self.notes[note] = None
        return []

    def _place(self, survey: Survey, path: str, size: float) -> Place:
        if (place := survey.place(path)) is None:
            raise self._lacks(survey, f"number at '{path}'")
        return place._replace(factor=size)

    def _lacks(self, survey: Survey, what: str) -> ValueError:
        return ValueError(
            f"In {self._kind}, no {what} can be found. Give the paths in 'message_fields', as in "
            f"'position=motors[{{0}}].q'. It has {', '.join(survey.paths[:_MOST_PATHS_SHOWN])}."
        )
