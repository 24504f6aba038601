"""A ROS 2 parameter file as ROS reads it: sections, each for the nodes that its name matches."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from .._model.markup import MAX_BYTES
from .._model.text import decode
from .rules import SettingsError

SECTION = "ros__parameters"
MAX_DEPTH = 50
_TRUE = ("y", "Y", "yes", "Yes", "YES", "true", "True", "TRUE", "on", "On", "ON")
_FALSE = ("n", "N", "no", "No", "NO", "false", "False", "FALSE", "off", "Off", "OFF")
_INTEGERS = ((r"[-+]?0[xX][0-9a-fA-F]+", 16), (r"[-+]?0[0-7]*", 8), (r"[-+]?[1-9]\d{0,17}", 10))
_REAL = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|\.?(inf|nan)|infinity)", re.I | re.ASCII)


class Scalar(NamedTuple):
    text: str
    value: Any  # as ROS types it


class Sections(NamedTuple):
    by_node: dict[str, dict[str, Scalar | list[Scalar]]]  # by absolute name, then by dotted name
    repeats: list[str]


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise SettingsError(f"'{path}' is over the limit of {MAX_BYTES >> 20} MiB.")
    return decode(data).rstrip("\x1a")


def parse_sections(text: str, name: str) -> Sections:
    sections = Sections({}, [])
    try:
        for document in yaml.compose_all(text, _Composer):
            for node, _, parameters in _sections(document, ""):
                flat = sections.by_node.setdefault(node, {})
                flat.update(_parameters(parameters, "", sections.repeats))
    except yaml.YAMLError as error:
        raise SettingsError(f"'{name}' is not a valid parameter file: {error}") from None
    return sections


def section_nodes(text: str) -> dict[str, tuple[Any, Any]]:
    """By section: the nodes of its key and its parameters, which know their place in the text."""
    found = _sections(yaml.compose(text, _Composer), "")
    return {node: (key, parameters) for node, key, parameters in found}


def matches(section: str, node: str) -> bool:
    """`*` stands for one part of a name, and `**` for any number."""
    parts = {"*": r"/\w+", "**": r"(/\w+)*"}
    pattern = "".join(parts.get(each) or f"/{re.escape(each)}" for each in section[1:].split("/"))
    return re.fullmatch(pattern, node) is not None


class _Composer(yaml.SafeLoader):
    depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS 2 does not support aliases; write the value out")
        if self.depth >= MAX_DEPTH:
            raise yaml.YAMLError(f"it nests deeper than the limit of {MAX_DEPTH}; flatten it")
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        return "untyped"  # ROS has its own rules.


def _sections(tree: Any, node: str) -> Iterator[tuple[str, Any, Any]]:
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else ():
        if key.value == SECTION and node:
            yield node, key, value
        else:
            yield from _sections(value, f"{node}/{str(key.value).strip('/')}".rstrip("/"))


def _parameters(tree: Any, prefix: str, repeats: list[str]) -> Iterator[tuple[str, Any]]:
    seen = set()
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else ():
        name = f"{prefix}{key.value}"
        if isinstance(value, yaml.MappingNode):
            yield from _parameters(value, f"{name}.", repeats)
            continue
        if name in seen:
            repeats.append(f"line {key.start_mark.line + 1} repeats '{key.value}'; keep one")
        seen.add(name)
        is_list = isinstance(value, yaml.SequenceNode)
        yield name, list(map(_scalar, value.value)) if is_list else _scalar(value)


def _scalar(node: Any) -> Scalar:
    if not isinstance(node, yaml.ScalarNode):
        raise yaml.YAMLError(f"line {node.start_mark.line + 1} nests in a list, which ROS refuses")
    text = node.value
    if node.style in ("'", '"') or node.tag.endswith(":str"):
        return Scalar(text, text)
    if text in _TRUE or text in _FALSE:
        return Scalar(text, text in _TRUE)
    for pattern, base in _INTEGERS:
        if re.fullmatch(pattern, text, re.ASCII):
            return Scalar(text, int(text, base))
    if _REAL.fullmatch(text):
        return Scalar(text, float(re.sub(r"\.(?=[iInN])", "", text)))
    return Scalar(text, text or None)
