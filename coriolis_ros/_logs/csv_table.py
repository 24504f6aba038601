"""Reads numbers from CSV as people save it, a few thousand rows at a time."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import math
import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._model.geometry import Array
from .._model.source import marked_encoding
from .._streams.timeline import SECOND
from .log import LogError

_ROWS_AT_ONCE = 2048
_LINES_BEFORE_HEADER = 100
_DELIMITERS = ",;\t|"
_LATEST_TIME = 2.0**32  # s
_EXACT_BELOW = 1e5  # s; later times have more digits than a float
_PADDING = " \t\n\u00a0\ufeff\x1a"


def _as_latin1(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 come from a Windows code page, mostly in titles and names."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("coriolis_latin1", _as_latin1)


class Rows(NamedTuple):
    stamps: list[int]  # ns
    values: Array  # (rows, columns), NaN where blank
    blank: NDArray[np.bool_] | None  # None if no cell is
    progress: float


class CsvTable:
    """Finds the header, the encoding and the delimiter. `columns` has the header's cells."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._decimal_mark = ""
        with self._open() as file:
            for self._header_line in range(1, _LINES_BEFORE_HEADER + 1):
                line = file.readline(2**20).lstrip("#% ").replace("\0", "")
                for self._delimiter in _DELIMITERS:
                    self.columns = (
                        self._cells(line, self._header_line) if "time" in line.lower() else []
                    )
                    folded = [cell.lower() for cell in self.columns]
                    if "time" in folded and any(cell.endswith(".position") for cell in folded):
                        return
        raise LogError(
            f"'{path}' has no header in its first {_LINES_BEFORE_HEADER} lines. It needs a line "
            "with the columns time and <joint>.position, separated by commas, semicolons or tabs."
        )

    def find(self, name: str) -> int | None:
        """The column of that name, in any letter case unless the case tells two apart."""
        matches = [i for i, cell in enumerate(self.columns) if cell == name]
        matches = matches or [i for i, c in enumerate(self.columns) if c.lower() == name.lower()]
        if len(matches) > 1:
            raise self._error(self._header_line, f"the column '{name}' occurs twice. Remove one")
        return matches[0] if matches else None

    def rows(self, columns: list[int]) -> Iterator[Rows]:
        used = [self.find("time") or 0, *columns]
        size, number = max(self.path.stat().st_size, 1), self._header_line + 1
        with self._open() as file:
            lines = itertools.islice(file, self._header_line, None)
            while chunk := list(itertools.islice(lines, _ROWS_AT_ONCE)):
                parsed = self._read_plain(chunk, used) or self._read_with_care(chunk, number, used)
                stamps, values = parsed[0], parsed[1][:, 1:]
                number += len(chunk)
                blank = parsed[2][:, 1:] if parsed[2] is not None and parsed[2].any() else None
                yield Rows(stamps, values, blank, os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)

    def _open(self) -> io.TextIOWrapper:
        try:
            with self.path.open("rb") as file:
                encoding = marked_encoding(file.read(4)) or "utf-8"
            return self.path.open(encoding=encoding, errors="coriolis_latin1")
        except OSError as error:
            raise LogError(f"Cannot read '{self.path}': {error.strerror}.") from None

    def _read_plain(
        self, lines: list[str], used: list[int]
    ) -> tuple[list[int], Array, None] | None:
        """NumPy's fast reader, where every row is regular. Otherwise None."""
        delimiter, text = self._delimiter, "".join(lines)
        if {line.count(delimiter) for line in lines} != {len(self.columns) - 1} or '"' in text:
            return None
        marks = {mark for mark in ".," if mark != delimiter and mark in text}
        if len(marks | set(self._decimal_mark)) > 1:
            return None
        if "," in marks:
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=delimiter, usecols=used, comments=None, ndmin=2)
        except ValueError:
            return None
        latest, at = np.abs(values[:, 0]).max(), used[0]
        if not latest < _LATEST_TIME or "#" in text:
            return None
        self._decimal_mark = "".join(marks) or self._decimal_mark
        if latest < _EXACT_BELOW:
            return np.rint(values[:, 0] * SECOND).astype(int).tolist(), values, None
        return [_nanoseconds(line.split(delimiter, at + 1)[at]) for line in lines], values, None

    def _read_with_care(
        self, lines: list[str], first: int, used: list[int]
    ) -> tuple[list[int], Array, NDArray[np.bool_]]:
        stamps, rows, blanks = [], [], []
        for number, line in enumerate(lines, first):
            is_comment = line.startswith("#") and not line[1:2].isupper()  # not #N/A or #REF!
            cells = [] if is_comment else self._cells(line, number)
            if not any(cells) or cells == self.columns:  # Joined files repeat their header.
                continue
            if len(cells) <= max(used) or any(cells[len(self.columns) :]) or self._is_short(cells):
                raise self._error(
                    number,
                    f"there are {len(cells)} cells, but the header has {len(self.columns)}. "
                    "Remove the line if it is cut off or a note; with decimal commas, "
                    "separate the cells by semicolons",
                )
            texts = [self._plain_number(cells[column], number, column) for column in used]
            if not (texts[0] and abs(float(texts[0])) < _LATEST_TIME):
                raise self._error(number, f"the time is '{cells[used[0]]}'. Give it in seconds")
            stamps.append(_nanoseconds(texts[0]))
            rows.append([float(text) if text else math.nan for text in texts])
            blanks.append([not text for text in texts])
        shape = len(rows), len(used)
        return stamps, np.reshape(rows, shape), np.array(blanks, bool).reshape(shape)

    def _is_short(self, cells: list[str]) -> bool:
        """A row with a cell missing would shift the rest. A header may end in a delimiter."""
        return any(self.columns[len(cells) :])

    def _plain_number(self, cell: str, line: int, column: int) -> str:
        """The cell as `float` reads it, or empty."""
        text = cell.replace(",", ".").replace("\u2212", "-")
        name = self.columns[column]
        try:
            float(text.replace("_", "?") or "0")
        except ValueError:
            cure = "Give a number in SI units, without separators of thousands"
            raise self._error(line, f"'{name}' is '{cell}'. {cure}") from None
        mark = "," if "," in cell else "." if "." in cell else self._decimal_mark
        if self._decimal_mark not in ("", mark):
            raise self._error(
                line,
                f"'{name}' is '{cell}', but earlier numbers have the decimal mark "
                f"'{self._decimal_mark}'. Use one mark, and no separators of thousands",
            )
        self._decimal_mark = mark
        return text

    def _cells(self, line: str, number: int) -> list[str]:
        try:
            cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise self._error(number, f"it is not CSV ({error})") from None
        return [cell.strip(_PADDING) for cell in cells]

    def _error(self, line: int, problem: str) -> LogError:
        return LogError(f"'{self.path}', line {line}: {problem}.")


def _nanoseconds(seconds: str) -> int:
    return round(Decimal(seconds.strip()).scaleb(9))
