"""Output files that are either complete or untouched."""

from __future__ import annotations

import contextlib
import os
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Any


def refuse_overwriting(output: Path | None, inputs: Iterable[Path | str | None]) -> None:
    for given in filter(None, inputs):
        source = Path(given).resolve()
        if output and (output.resolve() == source or (source / output.name) == output.resolve()):
            raise ValueError(f"The output '{output}' would overwrite '{given}'. Choose another.")


@contextlib.contextmanager
def replacing(path: Path, mode: str = "w") -> Iterator[IO[Any]]:
    """Write beside `path`, and take its place only on success."""
    encoding = None if "b" in mode else "utf-8"
    is_stream = path.exists() and not path.is_file()  # such as /dev/stdout, or a folder
    target = path if is_stream else path.resolve()
    draft = target if is_stream else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        file = draft.open(mode, encoding=encoding)
    except OSError as error:
        raise ValueError(f"Cannot write '{path}': {error.strerror}. Choose another path.") from None
    try:
        with file:
            yield file
        if not is_stream:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        if not is_stream:
            draft.unlink(missing_ok=True)
