"""What a column or a field means: our own names, PlotJuggler's, and any that the user maps."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._settings.settings import Settings

QUANTITIES = ("position", "velocity", "effort")
IMU = [f"imu.{kind}.{a}" for kind in ("angular_velocity", "linear_acceleration") for a in "xyz"]
TIME_UNITS = {"s": 9, "ms": 6, "us": 3, "ns": 0}  # powers of ten to nanoseconds
_DEGREE = math.pi / 180.0
_LENGTHS = {
    "rad": 1.0,
    "deg": _DEGREE,
    "rev": math.tau,
    "mrad": 1e-3,
    "m": 1.0,
    "cm": 0.01,
    "mm": 1e-3,
}
_RATES = {f"{unit}/s": size for unit, size in _LENGTHS.items()} | {
    "rpm": math.tau / 60.0,
    "dps": _DEGREE,
}
_FACTORS = {
    "position": _LENGTHS,
    "velocity": _RATES,
    # A current is left to `effort_scale`.
    "effort": {"nm": 1.0, "n": 1.0, "mnm": 1e-3, "nmm": 1e-3, "ncm": 0.01, "knm": 1e3, "a": 1.0},
    "angular_velocity": _RATES,
    "linear_acceleration": {"m/s2": 1.0, "m/s/s": 1.0, "g": 9.80665, "mg": 9.80665e-3},
}
_SPELLINGS = (
    (r"[\s*·.^]", ""),
    (r"²", "2"),
    (r"°|º|degrees?", "deg"),
    (r"radians?", "rad"),
    (r"milli(?=sec)", "m"),
    (r"micro|µ|μ", "u"),
    (r"nano", "n"),
    (r"sec(ond)?s?", "s"),
)
_WITH_UNIT = re.compile(r"(.*?\S)\s*[\[({]([^\[\](){}]*[^\d\[\](){}][^\[\](){}]*)[\])}]")
_TIMES = (
    "time",
    "__time",
    "timestamp",
    "time_stamp",
    "stamp",
    "t",
    "datetime",
    "date_time",
    "elapsed",
)
_TIME = re.compile(rf"({'|'.join(_TIMES)}|elapsed_time|seconds|secs?)(?:[_/](\w+))?")
_OF_A_TOPIC = re.compile(
    r"(?P<topic>/.*?)/(?:(?P<joint>[^/]+)/(?P<quantity>position|velocity|effort)"
    r"|(?P<imu>(?:angular_velocity|linear_acceleration)/[xyz])|header/(?P<stamp>stamp(?:/\w+)?))"
)


class Column(NamedTuple):
    name: str  # as we would call it; empty for a column that says nothing
    unit: str = ""
    topic: str = ""


def plain_unit(text: str) -> str:
    text = text.strip("[](){} ").lower()
    for spelling, plain in _SPELLINGS:
        text = re.sub(spelling, plain, text)
    return "" if text == "-" else text


def factor(column: Column) -> float | None:
    """To SI, or None for a unit that is not known."""
    parts = column.name.lower().split(".")
    known = _FACTORS.get(parts[-1]) or _FACTORS[parts[-2]]
    return known.get(column.unit) if column.unit else 1.0


def understood(cell: str) -> Column:
    name, unit = (
        (found[1], plain_unit(found[2])) if (found := _WITH_UNIT.fullmatch(cell)) else (cell, "")
    )
    if found := _OF_A_TOPIC.fullmatch(name):
        if found["joint"]:
            return Column(f"{found['joint']}.{found['quantity']}", unit, found["topic"])
        name = f"imu.{found['imu']}" if found["imu"] else f"header.{found['stamp']}"
        return Column(name.replace("/", "."), unit, found["topic"])
    if found := _TIME.fullmatch(name.lower().replace(" ", "_")):
        suffix = plain_unit(found[2] or "")
        if suffix in ("", *TIME_UNITS):
            return Column(f"time.{found[1]}", unit or suffix)
    return Column(name, unit)


def with_whole_name(column: Column, joints: Collection[str]) -> Column:
    """A joint's name may hold slashes, and what comes before them is no part of the topic."""
    joint, _, quantity = column.name.rpartition(".")
    parts = f"{column.topic}/{joint}".split("/")
    for start in range(2, len(parts) - 1):
        if (name := "/".join(parts[start:])) in joints:
            return Column(f"{name}.{quantity}", column.unit, "/".join(parts[:start]))
    return column


def time_rank(column: Column) -> int | None:
    """Lower for the likelier of several time columns."""
    kind = column.name.removeprefix("time.")
    if kind == column.name or not (kind == "given" or _TIME.fullmatch(kind)):
        return None
    return -1 if kind == "given" else _TIMES.index(kind) if kind in _TIMES else len(_TIMES)


def renames(options: Sequence[str], joints: Sequence[str]) -> dict[str, Column]:
    """For each of their names, ours. See the manual for the patterns."""
    result = {}
    for option in options:
        ours, _, theirs = (part.strip() for part in option.partition("="))
        found = _WITH_UNIT.fullmatch(
            re.sub(r"\{(0|1|joint|axis)\}", lambda m: "0" * len(m[0]), theirs)
        )
        theirs, unit = (theirs[: found.end(1)], plain_unit(found[2])) if found else (theirs, "")
        if ours in QUANTITIES:
            places = [(f"{name}.{ours}", k, name) for k, name in enumerate(joints)]
        elif f"{ours}.x" in IMU:
            places = [(f"{ours}.{axis}", k, axis) for k, axis in enumerate("xyz")]
        else:
            places = [("time.given" if ours == "time" else ours, 0, "")]
        is_ours = ours in ("time", *IMU) or len(places) > 1 or ours.endswith(QUANTITIES)
        if not (theirs and is_ours) or (len(places) > 1 and "{" not in theirs):
            raise ValueError(
                f"The mapping {option} is not understood. Give ours=theirs, as in time=t[ms], "
                "'position=actual_q_{0}', 'effort=tau_J{1}', 'velocity={joint}_vel[deg/s]' or "
                "'imu.angular_velocity=gyro_{axis}'."
            )
        for name, k, word in places:
            fills = {"0": str(k), "1": str(k + 1), "joint": word, "axis": word}
            their_name = re.sub(r"\{(0|1|joint|axis)\}", lambda m, fills=fills: fills[m[1]], theirs)  # type: ignore[misc]
            result[their_name.lower()] = Column(name, unit)
    return result


def order_note(options: Sequence[str], settings: Settings, order: Sequence[str]) -> list[str]:
    """A wrong order swaps legs in silence, so one that was not given is always told."""
    of_joints = (option for option in options if option.partition("=")[0].strip() in QUANTITIES)
    if settings.joint_order or not any(re.search(r"\{[01]\}", option) for option in of_joints):
        return []
    return [
        f"The joints are only numbered, and are assumed to be in the order {', '.join(order)}. If "
        "the order is different, set 'joint_order'."
    ]


def mapped(cell: str, by_their_name: dict[str, Column]) -> Column:
    own, bare = understood(cell), (_WITH_UNIT.fullmatch(cell) or (cell, cell))[1]
    ours = by_their_name.get(cell.lower()) or by_their_name.get(bare.lower())
    return Column(ours.name, ours.unit or own.unit) if ours else own
