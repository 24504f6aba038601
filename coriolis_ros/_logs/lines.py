"""The lines of a text file, in any encoding, a bounded block at a time."""

from __future__ import annotations

import codecs
import csv
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .._model.text import marked_encoding
from .log import LogError
from .packing import Scratch, first_bytes

MAX_LINE = 8 * 2**20  # characters
_BLOCK = 2**20
_PADDING = " \t\n\u00a0\ufeff\x1a"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 come from a Windows code page, mostly in titles and names."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error("coriolis_latin1", _as_windows)


class Block(NamedTuple):
    first: int  # the number of its first line
    lines: list[str]  # Where a quoted cell spans several, all but the first are empty.
    is_open: bool  # whether the file ends within its last line
    progress: float


class Lines:
    def __init__(self, path: Path, name: Path, scratch: Scratch) -> None:
        self._path, self.name, self._scratch = path, name, scratch  # which may hold the file

    def blocks(self) -> Iterator[Block]:
        encoding, number = marked_encoding(first_bytes(self._path)) or "utf-8", 1
        size = max(self._path.stat().st_size, 1)
        with self._path.open(encoding=encoding, errors="coriolis_latin1") as file:
            while text := file.read(_BLOCK):
                text += file.readline(MAX_LINE)
                for _ in range(1000):  # A quoted cell may go on; a stray quote never ends.
                    if text.count('"') % 2 == 0 or len(text) > _BLOCK + MAX_LINE:
                        break
                    text += file.readline(MAX_LINE)
                lines = text.split("\n")
                if len(lines[-1]) >= MAX_LINE:
                    problem = (
                        f"it is longer than the limit of {MAX_LINE >> 20} MiB. Check that the "
                        "file is CSV."
                    )
                    raise self.error(number + len(lines) - 1, problem)
                is_open = bool(lines[-1].strip("\0\x1a \t"))
                lines = lines if is_open else lines[:-1]
                progress = os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
                yield Block(number, _joined(lines) if '"' in text else lines, is_open, progress)
                number += len(lines)

    def cells(self, line: str, number: int, delimiter: str) -> list[str]:
        """A space as the delimiter stands for any run of blanks."""
        if delimiter == " ":
            line = line.replace("\t", " ").strip(_PADDING)
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise self.error(number, f"it is not CSV ({error})") from None
        return [cell.strip(_PADDING) for cell in cells]

    def error(self, line: int, problem: str) -> LogError:
        return LogError(
            f"'{self.name}', line {line}: {problem.rstrip('.')}{'.' * (problem[-1] != '?')}"
        )


def _joined(lines: list[str]) -> list[str]:
    """Only a quote that starts a cell opens one."""
    opened = None
    for index, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if opened is not None:
            lines[opened : index + 1] = [
                " ".join(lines[opened : index + 1]),
                *[""] * (index - opened),
            ]
            opened = None
        elif line.startswith('"') or any(f'{before}"' in line for before in ",;\t| "):
            opened = index
    return lines
