"""A node's parameter files, which the observer reads for itself so that they mean one thing.

ROS's own parser refuses `[0, 0, -9.81]`, and lets a file's more specific section win over `-p`.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .._settings.parameter_file import Values, values_for
from .._settings.sections import parse_sections, read_text

_FILE, _VALUE = "--params-file", ("-p", "--param")


def without_files(arguments: list[str]) -> list[str]:
    files = {at for at, word in _options(arguments) if word == _FILE}
    return [word for at, word in enumerate(arguments) if at not in files and at - 1 not in files]


def given_values(arguments: list[str], node: str, single: dict[str, Any]) -> Values:
    """Later arguments win. `single` has the values of `-p`, as ROS has read them."""
    merged = Values(dict(single), set(), [], [])
    for at, word in _options(arguments):
        if word == _FILE:
            file = arguments[at + 1]
            sections = parse_sections(read_text(Path(file)), file)
            values = values_for(sections, node, file)
            merged.notes.extend([*values.notes, *(f"In '{file}', {x}." for x in sections.repeats)])
        else:
            name = arguments[at + 1].partition(":=")[0].rpartition(":")[2]
            values = Values({name: single[name]} if name in single else {}, set(), [], [])
        merged.flat.update(values.flat)
        merged.shared.difference_update(values.flat)
        merged.shared.update(values.shared)
    return merged


def _options(arguments: list[str]) -> list[tuple[int, str]]:
    found, is_of_ros = [], False
    for at, word in enumerate(arguments[:-1]):
        is_of_ros = word == "--ros-args" or (is_of_ros and word != "--")
        if is_of_ros and word in (_FILE, *_VALUE):
            found.append((at, word))
    return found
