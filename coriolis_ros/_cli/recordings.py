"""What `replay` and `calibrate` share: their inputs, and a progress line."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .._logs.log import Log, Topics
from .._logs.opening import open_log
from .._model.description import Description
from .._model.doubts import doubts
from .._settings.parameter_file import read_settings
from .._settings.robot import build_model, read_description
from .._settings.settings import Settings


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def load(options: Namespace, paths: Sequence[Path]) -> tuple[list[Log], Description, Settings]:
    settings = Settings()
    if options.params:
        settings, foreign = read_settings(options.params)
        if foreign:
            note(f"These parameters are not the observer's, and are passed over: {foreign}.")
    if options.urdf:
        settings = replace(settings, urdf=options.urdf, robot_description="")
    if options.xacro_arg:
        settings = replace(settings, xacro_args=tuple(options.xacro_arg))
    topics = Topics(*(getattr(options, f"{name}_topic") for name in Topics._fields))
    logs = [open_log(path, topics) for path in paths]
    if not (settings.urdf or settings.robot_description):
        settings = replace(settings, robot_description=(logs[0].description() or b"").decode())
    description = read_description(settings)
    if description is None:
        raise ValueError(f"'{paths[0]}' holds no description of the robot. Give --urdf FILE.")
    for doubt in doubts(build_model(description, settings)._tree):
        note(doubt)
    return logs, description, settings


def show_progress(shares: Iterator[float]) -> None:
    """On a terminal, one line that is rewritten; elsewhere, a line every few seconds."""
    on_terminal = sys.stderr.isatty()
    period = 0.2 if on_terminal else 2.0
    due = time.monotonic() + period
    for share in shares:
        if time.monotonic() >= due:
            due = time.monotonic() + period
            print(
                f"{share:4.0%} read", end="\r" if on_terminal else "\n", file=sys.stderr, flush=True
            )
    if on_terminal:
        print("\033[K", end="", file=sys.stderr, flush=True)
