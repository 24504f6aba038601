"""What the commands that take a parameter file share: their inputs, and a progress line."""

from __future__ import annotations

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from .._logs.files import PARAMETERS, check_output
from .._logs.log import Choices, Log
from .._logs.opening import open_log
from .._model.description import Description
from .._settings.descriptions import named_description, naming, with_valid_inertias
from .._settings.parameter_file import read_settings
from .._settings.robot import build_tree
from .._settings.settings import Settings
from .._settings.starter import robot_doubts


class Inputs(NamedTuple):
    logs: list[Log]
    description: Description
    settings: Settings


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def given_settings(options: Namespace) -> tuple[Settings, list[str]]:
    """Those of --params, with the description of --urdf, and the reader's notes."""
    settings, notes = Settings(), list[str]()
    if options.params:
        settings, notes = read_settings(options.params, options.node)
    if options.urdf:
        settings = naming(settings, options.urdf)
    if options.xacro_arg:
        settings = replace(settings, xacro_args=tuple(options.xacro_arg))
    return settings, notes


def load(options: Namespace, paths: Sequence[Path], outputs: dict[Path | None, str]) -> Inputs:
    """`outputs` are checked first. Each comes with the kind of content that it may replace."""
    settings, notes = given_settings(options)
    description = named_description(settings)
    for output, kind in outputs.items():
        inputs = [*paths, *(description.files if description else ())]
        check_output(output, inputs if kind == PARAMETERS else [*inputs, options.params], kind)

    topics = options.imu_topic, options.odom_topic, options.description_topic
    choices = Choices(tuple(options.joints_topic), *topics, tuple(options.column))
    logs = [open_log(path, choices, note) for path in paths]
    if description is None:
        recorded = (logs[0].description() or b"").decode(errors="replace")
        settings = replace(settings, robot_description=recorded)
        description = named_description(settings)
    if description is None:
        raise ValueError(f"'{paths[0]}' contains no robot description. Give --urdf FILE.")
    for text in (*notes, *robot_doubts(build_tree(description, settings), settings)):
        note(text)
    return Inputs(logs, description, with_valid_inertias(settings, description))


class Progress:
    """On a terminal, one line that is rewritten; elsewhere, a line every few seconds."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._period = 0.2 if self._on_terminal else 2.0
        self._due = time.monotonic() + self._period

    def __call__(self, share: float) -> None:
        if time.monotonic() >= self._due:
            self._due, end = time.monotonic() + self._period, "\r" if self._on_terminal else "\n"
            print(f"{share:4.0%} read", end=end, file=sys.stderr, flush=True)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        if self._on_terminal:
            print("\033[K", end="", file=sys.stderr, flush=True)
