"""Tells a recording's kind from its content, and picks its reader."""

from __future__ import annotations

import csv
from collections.abc import Callable
from pathlib import Path

from .._installation import require
from .bag import BagLog, is_bag
from .bag_folder import files_of
from .csv_log import CsvLog
from .csv_messages import EchoLog, is_echo
from .csv_table import MAX_COLUMNS, CsvTable, NoHeaderError
from .lines import Lines
from .log import Choices, Log, LogError
from .packing import Scratch, first_bytes, unpacked_file


def open_log(path: Path, choices: Choices, on_note: Callable[[str], None]) -> Log:
    if not path.exists():
        raise LogError(f"'{path}' does not exist. Give a CSV file or a bag.")
    scratch = Scratch()
    if path.name == "metadata.yaml":
        path = path.parent
    plain = path if path.is_dir() else unpacked_file(path, scratch, on_note)
    if path.is_dir() or is_bag(first_bytes(plain)):
        return BagLog(path, files_of(path, on_note) if path.is_dir() else [plain], choices, scratch)
    if first_bytes(plain).startswith(b"PK\x03\x04"):
        return _first_sheet(plain, path, choices, scratch)
    if first_bytes(plain).startswith((b"\xd0\xcf\x11\xe0", b"#ROSBAG")):
        raise LogError(
            f"'{path}' is in an old format. Save it as .xlsx, or run `rosbag fix` on it."
        )
    lines = Lines(plain, path, scratch)
    return EchoLog(lines) if is_echo(lines) else CsvLog(CsvTable(lines, choices))


def _first_sheet(workbook: Path, name: Path, choices: Choices, scratch: Scratch) -> Log:
    """The first that has a header, by way of CSV."""
    require("openpyxl")
    import openpyxl

    refusal = LogError(f"The workbook '{name}' has no sheet. Give another file.")
    with workbook.open("rb") as file:
        try:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # Many writers give wrong ones.
                path, width = scratch.folder() / "sheet", 0
                with path.open("w", encoding="utf-8", newline="") as out:
                    for row in sheet.iter_rows(values_only=True):
                        width = min(max(width, len(row)), MAX_COLUMNS)
                        csv.writer(out).writerow([*row, *[None] * (width - len(row))])
                try:
                    return CsvLog(CsvTable(Lines(path, name, scratch), choices))
                except NoHeaderError as error:
                    refusal = error
        except LogError:
            raise
        except Exception as error:  # Those of zip, XML and openpyxl.
            raise LogError(f"Cannot read the workbook '{name}': {error}. Save it as CSV.") from None
    raise refusal
