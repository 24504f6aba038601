"""CSV with a joint state on each row, from `rostopic echo -p` or `ros2 topic echo --csv`."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .lines import Lines
from .log import Batch, Group, LogError, Wanted

_ROS_1 = "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.name0"
_ROS_2 = re.compile(r"-?\d{1,10},\d{1,9},([A-Za-z/_][^,]*)?,[^-+.\d,][^,]*,.*\d")


def is_echo(lines: Lines) -> bool:
    start = next(lines.blocks(), None)
    return start is not None and any(
        line.startswith(_ROS_1) or (_ROS_2.match(line) and "," not in "".join(start.lines[:number]))
        for number, line in enumerate(start.lines[:5])
    )


class EchoLog:
    def __init__(self, lines: Lines) -> None:
        self.path, self._lines = lines.name, lines

    def description(self) -> bytes | None:
        return None

    def batches(self, wanted: Wanted) -> Iterator[Batch]:
        if wanted.settings.base != "fixed":
            raise LogError(
                f"'{self.path}' contains only joint states. Replay a bag, or set 'base' to fixed."
            )
        header: list[str] = []
        for first, lines, is_open, progress in self._lines.blocks():
            by_names = defaultdict(list)
            for number, line in enumerate(lines[:-1] if is_open else lines, first):
                if line.startswith("%"):
                    header = line.split(",")
                elif "," in line:  # The tools also print warnings.
                    names, *row = self._message(line.strip().split(","), header, number, wanted)
                    by_names[names].append((number, *row))
            groups = []
            for names, rows in by_names.items():
                order, stamps, sent, values = map(np.array, zip(*rows, strict=True))
                groups.append(Group(names, order, stamps, sent, values))
            last = f"'{self.path}' ends within line {first + len(lines) - 1}, which is dropped."
            yield Batch(groups, progress, [last] * is_open)

    def _message(
        self, cells: list[str], header: list[str], line: int, wanted: Wanted
    ) -> tuple[tuple[str, ...], int, int, list[float]]:
        """The names, the stamp, the time of receipt or 0, and the values."""
        rest, count = cells[3 + bool(header) :], 0
        while count < len(rest) and (rest[count] in wanted.joints or not _is_number(rest[count])):
            count += 1
        try:
            stamp = int(cells[2]) if header else int(cells[0]) * 10**9 + int(cells[1])
            received, values = int(cells[0]) * bool(header), [float(cell) for cell in rest[count:]]
        except (ValueError, IndexError):
            stamp, received, values = 0, 0, []
        is_plain = count and len(values) in (count, 2 * count, 3 * count)
        if not (is_plain and max(abs(stamp), abs(received)) < 2**63):
            raise self._lines.error(
                line,
                "this is not a complete joint state. Remove it. For long arrays, echo with "
                "--full-length",
            )
        lacking = [math.nan] * (3 * count - len(values))
        if (
            len(values) == 2 * count
            and "field.effort0" in header
            and "field.velocity0" not in header
        ):
            return tuple(rest[:count]), stamp, received, values[:count] + lacking + values[count:]
        return tuple(rest[:count]), stamp, received, values + lacking


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
