"""Reads numbers from CSV as people save it, a few thousand rows at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compiler.state import Ints
from .._model.geometry import Array
from .._wire.columns import TIME_UNITS, mapped, plain_unit, renames, time_rank
from .lines import Block, Lines
from .log import Choices, LogError
from .times import LATEST, likely_unit, nanoseconds

MAX_COLUMNS = 200_000
_LINES_BEFORE_HEADER = 100
_DELIMITERS = ",;\t| "
_EXACT_BELOW = 1e14  # ns; later times have more digits than a float
_BLANKS = ("", "NA", "<NA>", "null", "NULL", "None")
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d")


class NoHeaderError(LogError):
    pass


class Rows(NamedTuple):
    stamps: Ints  # ns
    values: Array  # (rows, columns), NaN where blank
    blank: NDArray[np.bool_] | None  # None if no cell is
    progress: float


class CsvTable:
    """Finds the header, the delimiter and the time. `cells` and `units` are the header's."""

    cells: list[str]
    _last_header: int  # its line
    _time: int  # its column
    _time_unit: str

    def __init__(self, lines: Lines, choices: Choices) -> None:
        self.lines, self.choices, self._decimal_mark = lines, choices, ""
        self.notes: list[str] = []
        start = next(lines.blocks(), Block(1, [], False, 0.0)).lines
        self._find_header(start[:_LINES_BEFORE_HEADER])
        after = [(n, x) for n, x in enumerate(start, 1) if n > self._last_header and x.strip()][
            :500
        ]
        rows = [self._cells(line, number) for number, line in after]
        self.units = [""] * len(self.cells)
        if rows and len(rows[0]) == len(self.cells) and self._are_units(rows[0]):
            self.units, self._last_header = list(map(plain_unit, rows[0])), after[0][0]
        unit = self._time_unit or self.units[self._time]
        if unit not in TIME_UNITS:
            unit = likely_unit([row[self._time] for row in rows if len(row) > self._time])
            if unit != "s":
                self.notes.append(
                    f"Judging by its steps, the time in '{lines.name}' is in {unit}. If that is "
                    f"wrong, give its unit: --column 'time={self.cells[self._time]}[s]'."
                )
        self._power = TIME_UNITS[unit]

    def rows(self, columns: list[int]) -> Iterator[Rows]:
        used, recent = [self._time, *columns], [""]
        for first, lines, is_open, progress in self.lines.blocks():
            skipped = max(self._last_header + 1 - first, 0)
            first, lines = first + skipped, lines[skipped:]
            if is_open and lines and self._is_cut([*recent, *lines[-50:]], used):
                number, lines = first + len(lines) - 1, lines[:-1]
                self.notes.append(
                    f"'{self.lines.name}' ends within line {number}, which is dropped."
                )
            if recent := lines[-50:]:
                plain = self._read_plain(lines, used)
                stamps, values, blank = plain or self._read_with_care(lines, first, used)
                blank = blank[:, 1:] if blank is not None and blank.any() else None
                yield Rows(np.array(stamps, int), values[:, 1:], blank, progress)

    def _find_header(self, lines: list[str]) -> None:
        theirs, partly = renames(self.choices.columns, ()), None
        is_mapped = any("position" in option.partition("=")[0] for option in self.choices.columns)
        for self._last_header, line in enumerate(lines, 1):
            line = line.lstrip("#% ").replace("\0", "")
            for self._delimiter in (each for each in _DELIMITERS if each in line):
                if line.count(self._delimiter) >= MAX_COLUMNS:
                    problem = (
                        f"the number of columns exceeds the limit of {MAX_COLUMNS}. Remove some"
                    )
                    raise self.lines.error(self._last_header, problem)
                text = re.sub(r"\s+(?=[\[(])", "", line) if self._delimiter == " " else line
                self.cells = self._cells(text, self._last_header)
                columns = [mapped(cell, theirs) for cell in self.cells]
                times = [(r, k) for k, c in enumerate(columns) if (r := time_rank(c)) is not None]
                if times and len(columns) > 2:
                    partly = partly or self.cells
                    if is_mapped or any(c.name.lower().endswith(".position") for c in columns):
                        self._time = min(times)[1]
                        self._time_unit = columns[self._time].unit
                        if self.cells.count(self.cells[self._time]) > 1:
                            raise self.lines.error(
                                self._last_header, "'time' occurs twice. Remove one"
                            )
                        return
        seen = f" It has {', '.join(partly[:8])[:300]}." if partly else ""
        raise NoHeaderError(
            f"'{self.lines.name}' is no bag, and has no header with the columns time and "
            f"<joint>.position in its first {_LINES_BEFORE_HEADER} lines.{seen} Map other names "
            "with --column, as in --column time=clock --column 'position=actual_q_{0}'."
        )

    def _are_units(self, cells: list[str]) -> bool:
        return any(cells) and not any(_NUMBER.match(cell) or cell.startswith("#") for cell in cells)

    def _is_cut(self, lines: list[str], used: list[int]) -> bool:
        """For a last line without its end. A number that is cut is shorter than those above it."""
        if lines[-1].count('"') % 2:
            return True
        *above, last = (self._cells(line, 0) for line in lines)
        if not any(last) or lines[-1].startswith("#"):
            return False
        if self._is_short(last):
            return True
        others = [cells[-1].lstrip("+-") for cells in above if len(cells) == len(last)]
        if len(last) - 1 not in used or not others:
            return False
        cell, has_power = last[-1].lstrip("+-"), "e" in others[-1].lower()
        is_unfinished = cell[-1:] in tuple(".eE+-") or (has_power and "e" not in cell.lower())
        return is_unfinished or len(cell) < min(map(len, others))

    def _read_plain(self, lines: list[str], used: list[int]) -> tuple[Ints, Array, None] | None:
        """NumPy's fast reader, where every row is regular. Otherwise None."""
        delimiter, text = None if self._delimiter == " " else self._delimiter, "".join(lines)
        widths = {line.count(delimiter) + 1 if delimiter else len(line.split()) for line in lines}
        marks = {mark for mark in ".," if mark != delimiter and mark in text}
        if widths != {len(self.cells)} or len(marks | set(self._decimal_mark)) > 1:
            return None
        if '"' in text or "#" in text:
            return None
        if "," in marks:
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
        except ValueError:
            return None
        times, at = values[:, 0] * 10.0**self._power, used[0]
        if not np.abs(times).max() < LATEST:
            return None
        self._decimal_mark = "".join(marks) or self._decimal_mark
        if np.abs(times).max() < _EXACT_BELOW:
            return np.rint(times).astype(int), values, None
        texts = (line.split(delimiter, at + 1)[at] for line in lines)
        return np.array([nanoseconds(each, self._power) for each in texts]), values, None

    def _read_with_care(
        self, lines: list[str], first: int, used: list[int]
    ) -> tuple[Ints, Array, NDArray[np.bool_]]:
        stamps, rows = [], []
        for number, line in enumerate(lines, first):
            is_comment = line.startswith("#") and not line[1:2].isupper()  # not #N/A or #REF!
            cells = [] if is_comment else self._cells(line, number)
            if not any(cells) or cells == self.cells:  # Joined files repeat their header.
                continue
            if len(cells) <= max(used) or any(cells[len(self.cells) :]) or self._is_short(cells):
                raise self.lines.error(
                    number,
                    f"there are {len(cells)} cells, but the header has {len(self.cells)}. Remove "
                    "the line if it is cut off or is a comment. With decimal commas, separate "
                    "the cells by semicolons",
                )
            stamps.append(self._stamp(cells[used[0]], number))
            rows.append(
                [0.0, *(self._number(cells[column], number, column) for column in used[1:])]
            )
        table = np.array(rows, object).reshape(len(rows), len(used))
        blank = np.equal(table, None)  # type: ignore[call-overload]
        return np.array(stamps, int), np.where(blank, math.nan, table).astype(float), blank

    def _is_short(self, cells: list[str]) -> bool:
        """A row with a cell missing would shift the rest. A header may end in a delimiter."""
        return any(self.cells[len(cells) :])

    def _stamp(self, cell: str, line: int) -> int:
        try:
            text = cell if ":" in cell else self._with_point(cell, line, self._time)
            return nanoseconds(text, self._power)
        except LogError:
            raise
        except ValueError:
            cure = "Give it in seconds or in one unit throughout, or as an ISO 8601 date"
            raise self.lines.error(line, f"the time is '{cell[:99]}'. {cure}") from None

    def _number(self, cell: str, line: int, column: int) -> float | None:
        if cell in _BLANKS:
            return None
        text = self._with_point(cell, line, column)
        try:
            return float(text.replace("_", "?"))
        except ValueError:
            cure = "Give a number without a unit or thousands separators, or leave the cell empty"
            raise self.lines.error(
                line, f"'{self.cells[column]}' is '{cell[:99]}'. {cure}"
            ) from None

    def _with_point(self, cell: str, line: int, column: int) -> str:
        mark = "," if "," in cell else "." if "." in cell else self._decimal_mark
        if self._decimal_mark not in ("", mark):
            raise self.lines.error(
                line,
                f"'{self.cells[column]}' is '{cell[:99]}', but earlier numbers have the decimal "
                f"mark '{self._decimal_mark}'. Use one mark, and no thousands separators",
            )
        self._decimal_mark = mark
        return cell.replace(",", ".").replace("\u2212", "-")

    def _cells(self, line: str, number: int) -> list[str]:
        return self.lines.cells(line, number, self._delimiter)
