"""A node's parameter files, which the observer reads for itself so that they mean one thing.

ROS's own parser refuses `[0, 0, -9.81]`, and lets a file's more specific section win over `-p`.
"""

from __future__ import annotations

import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor

from .._settings.parameter_file import Values, values_for
from .._settings.sections import parse_sections, read_text
from .loop import parameter_overrides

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
            name = _name_in(arguments[at + 1])
            values = Values({name: single[name]} if name in single else {}, set(), [], [])
        merged.flat.update(values.flat)
        merged.shared.difference_update(values.flat)
        merged.shared.update(values.shared)
    return merged


def given_parameters(node: Any) -> dict[str, Any]:
    """What the node was started with. rclpy's public way to learn that fails on an empty list."""
    if (overrides := parameter_overrides(node)) is not None:
        return overrides
    given = given_values(sys.argv, node.get_fully_qualified_name(), {}).flat
    for name in (_name_in(sys.argv[at + 1]) for at, word in _options(sys.argv) if word in _VALUE):
        if not node.has_parameter(name):  # Declaring a parameter shows its given value.
            descriptor = ParameterDescriptor(dynamic_typing=True)
            given[name] = node.declare_parameter(name, None, descriptor).value
            node.undeclare_parameter(name)
    return given


def enclave_arguments() -> list[str]:
    """For a second process of the same node, which needs the same permissions."""
    pairs = pairwise(sys.argv)
    return [word for pair in pairs if pair[0] in ("-e", "--enclave") for word in pair]


def _name_in(assignment: str) -> str:
    return assignment.partition(":=")[0].rpartition(":")[2]


def _options(arguments: list[str]) -> list[tuple[int, str]]:
    found, is_of_ros = [], False
    for at, word in enumerate(arguments[:-1]):
        is_of_ros = word == "--ros-args" or (is_of_ros and word != "--")
        if is_of_ros and word in (_FILE, *_VALUE):
            found.append((at, word))
    return found
