"""Reads a ROS 2 bag's SQLite file, with whatever its journal holds, and never changes it."""

from __future__ import annotations

import contextlib
import os
import shutil
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from .log import LogError
from .packing import Scratch, first_bytes
from .storage import AT_ONCE, Stored

MAGIC = b"SQLite format 3\0"


class SqliteFile:
    is_cdr = True

    def __init__(self, path: Path, scratch: Scratch) -> None:
        head, size = first_bytes(path), path.stat().st_size
        page = int.from_bytes(head[16:18], "big") if head[16:18] != b"\0\1" else 2**16
        journals = [Path(f"{path.resolve()}{end}") for end in ("-wal", "-journal")]
        journals = [each for each in journals if each.is_file() and each.stat().st_size]
        self.is_cut = size < page * int.from_bytes(head[28:32], "big") and not journals
        self._address = f"{path.resolve().as_uri()}?immutable=1"
        if journals or self.is_cut:  # SQLite takes a journal in by writing, so it gets copies.
            copy = Path(shutil.copyfile(path, scratch.folder() / "bag"))
            os.truncate(copy, size - size % max(page, 1))  # Half a page would read as zeros.
            for journal in journals:
                shutil.copyfile(journal, f"{copy}-{journal.name.rpartition('-')[2]}")
            self._address = copy.as_uri()

    def topics(self) -> dict[str, str]:
        with self._open() as database:
            return dict(database.execute("SELECT name, type FROM topics"))

    def definition(self, topic: str) -> str:
        query = (
            "SELECT encoded_message_definition FROM message_definitions "
            "JOIN topics ON topic_type = type WHERE name = ?"
        )
        with self._open() as database, contextlib.suppress(sqlite3.OperationalError):
            return str((database.execute(query, (topic,)).fetchone() or [""])[0])
        return ""  # Before Iron there is no such table.

    def read(self, topic: str) -> Iterator[Stored]:
        # The index of a cut file has holes. Its rows are in the order of writing.
        source, order = ("messages NOT INDEXED", "id") if self.is_cut else ("messages", "timestamp")
        with self._open() as database:
            (last,) = (
                (1,) if self.is_cut else database.execute("SELECT max(id) FROM messages").fetchone()
            )
            rows = database.execute(
                f"SELECT timestamp, data, id FROM {source} WHERE topic_id IN "
                f"(SELECT id FROM topics WHERE name = ?) ORDER BY {order}",
                (topic,),
            )
            while some := self._fetch(rows):
                times, messages, numbers = zip(*some, strict=True)
                yield list(times), list(messages), min(numbers[-1] / last, 1.0)

    def _fetch(self, rows: sqlite3.Cursor) -> list[tuple[int, bytes, int]]:
        if not self.is_cut:
            return rows.fetchmany(AT_ONCE)
        some: list[tuple[int, bytes, int]] = []
        with contextlib.suppress(sqlite3.DatabaseError):
            while len(some) < AT_ONCE and (row := rows.fetchone()):
                some.append(row)
        return some

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with contextlib.closing(sqlite3.connect(self._address, uri=True)) as database:
                database.execute(f"PRAGMA writable_schema = {int(self.is_cut)}")  # or it is refused
                yield database
        except sqlite3.Error as error:
            raise LogError(f"SQLite says: {error}") from None
