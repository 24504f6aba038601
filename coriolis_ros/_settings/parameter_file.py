"""Reads and writes ordinary ROS 2 parameter files, without ROS."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from .._model.source import decode
from .settings import JOINT_RULES, RULES, Settings, SettingsError, parse_settings

NODE_NAME = "coriolis_observer"
_SECTION = "ros__parameters"


class _Loader(yaml.SafeLoader):
    """Reads as ROS does: keys are text, 1e-3 is a number, and aliases are not supported."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping = {}
        for key, value in node.value:
            if str(key.value) in mapping:
                line = key.start_mark.line + 1
                raise yaml.YAMLError(f"line {line} repeats '{key.value}'; keep one")
            mapping[str(key.value)] = self.construct_object(value, deep=True)
        return mapping

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS 2 does not support aliases; write the value out")
        return super().compose_node(parent, index)


_Loader.add_implicit_resolver(  # type: ignore[no-untyped-call]
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"),
    list("-+.0123456789"),
)


def read_settings(path: Path) -> tuple[Settings, list[str]]:
    """The observer's settings in a file, and the foreign names that were passed over."""
    try:
        document = yaml.load(decode(path.read_bytes()), _Loader)
    except OSError as error:
        raise SettingsError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    except yaml.YAMLError as error:
        raise SettingsError(f"'{path}' is not a valid parameter file: {error}") from None
    sections = dict(_sections(document, ""))
    own = [node for node in sections if node.rpartition("/")[2] == NODE_NAME]
    used = [node for node in sections if node in own or node.endswith("*")]
    if not used and len(sections) == 1:
        used = list(sections)  # The node was renamed.
    if not used or len(own) > 1:
        raise SettingsError(
            f"'{path}' needs one section for the observer, but has {list(sections) or 'none'}. "
            f"Start it with the two lines '/**:' and '  {_SECTION}:'."
        )
    flat = {name: value for node in used for name, value in _flatten(sections[node], "")}
    try:
        return parse_settings(flat)
    except SettingsError as error:
        raise SettingsError(f"In '{path}': {error}") from None


def settings_text(settings: Settings, comment: str) -> str:
    """A parameter file that holds the format version, the gain, and all that is not a default."""
    values = {
        name: _plain(getattr(settings, name))
        for name, rule in RULES.items()
        if name in ("format_version", "base", "gain") or getattr(settings, name) != rule.default
    }
    joints = {
        joint: {
            name: getattr(terms, name)
            for name, rule in JOINT_RULES.items()
            if getattr(terms, name) != rule.default
        }
        for joint, terms in settings.joints.items()
    }
    links = {link: {"inertia": list(inertia)} for link, inertia in settings.links.items()}
    for group, members in (("joints", joints), ("links", links)):
        if filled := {name: member for name, member in members.items() if member}:
            values[group] = filled
    body = yaml.dump({"/**": {_SECTION: values}}, Dumper=_Dumper, sort_keys=False, width=200)
    return "".join(f"# {line}\n" for line in comment.splitlines()) + body


class _Text(str):
    """Always quoted: ROS would read a bare `y` or `1e3` as another type."""


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_representer(
    _Text, lambda dumper, text: dumper.represent_scalar("tag:yaml.org,2002:str", str(text), '"')
)
_Dumper.add_representer(
    list, lambda dumper, items: dumper.represent_sequence("tag:yaml.org,2002:seq", items, True)
)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return _Text(value) if isinstance(value, str) else value


def _sections(tree: Any, node: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items() if isinstance(tree, Mapping) else ():
        if key == _SECTION and node and isinstance(value or {}, Mapping):
            yield node, value or {}
        else:
            yield from _sections(value, f"{node}/{key.strip('/')}")


def _flatten(tree: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
