"""The observer's settings in an ordinary ROS 2 parameter file, read without ROS."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

from .parsing import parse_settings, rule_for
from .rules import SettingsError
from .sections import SECTION, Scalar, Sections, matches, parse_sections, read_text
from .settings import Settings

NODE_NAME = "coriolis_observer"
NONE_APPLIES = "none of these sections applies"  # marks the note that callers treat as an error
_ROOT = f"/{NODE_NAME}"


class Values(NamedTuple):
    flat: dict[str, Any]
    shared: set[str]  # the names that stand in a section for other nodes too
    notes: list[str]
    refusals: list[str]  # what ROS's own parser would refuse or misread


def read_settings(path: Path, node: str = "") -> tuple[Settings, list[str]]:
    """The settings for that node, or else for the file's one observer; and notes for the user."""
    sections = parse_sections(read_text(path), str(path))
    if sections.repeats:
        raise SettingsError(f"'{path}' is not a valid parameter file: {sections.repeats[0]}.")
    values = values_for(sections, node_in(sections, str(path), node), str(path))
    try:
        settings, warnings = parse_settings(values.flat, values.shared)
    except SettingsError as error:
        raise SettingsError(f"In '{path}': {error}") from None
    return settings, [*values.notes, *values.refusals, *warnings]


def node_in(sections: Sections, file: str, wanted: str = "") -> str:
    """The full name of the observer that is meant. `wanted` may be that, or its namespace."""
    names = list(sections.by_node)
    if not names:
        raise SettingsError(
            f"'{file}' has no node section. Start it with the two lines '/**:' and '  {SECTION}:'."
        )
    if wanted:
        node = f"/{wanted.strip('/')}".rstrip("/")
        node += "" if node in names or node.endswith(_ROOT) else _ROOT
        holding = _holding(sections)
        own = [each for each in sections_for(sections, node) if not matches(each, "/any/node")]
        if node != _ROOT and not own and any(not matches(each, node) for each in holding):
            raise SettingsError(
                f"'{file}' has no section for {node}. It has {names}. Choose one of those with "
                "--node."
            )
        return node
    holding = _holding(sections)
    found = {_an_instance(each) for each in names if each.endswith(_ROOT)}
    if not found and not any(matches(each, _ROOT) for each in holding):
        found = {_an_instance(each) for each in holding if each.endswith("*")}
        if not (found or any(matches(each, _ROOT) for each in names)):  # It was renamed.
            found = set(map(_an_instance, holding or names))
    if f"/**{_ROOT}" in names and _ROOT not in names and len(found) > 1:
        found.discard(_ROOT)
    if len(found) > 1:
        raise SettingsError(
            f"'{file}' has sections for several observers: {sorted(found)}. Choose with --node."
        )
    return found.pop() if found else _ROOT


def values_for(sections: Sections, node: str, file: str) -> Values:
    values, used = Values({}, set(), [], []), sections_for(sections, node)
    for section in used:
        for name, raw in sections.by_node[section].items():
            values.flat[name] = _typed(name, raw)
            (values.shared.add if section.endswith("*") else values.shared.discard)(name)
    for parameters in sections.by_node.values():
        for name, raw in parameters.items():
            if cure := _refusal(name, raw):
                values.refusals.append(
                    f"In '{file}', ROS's own parser will refuse or misread '{name}'. The observer "
                    f"reads it, but before another node or `ros2 param load` does, {cure}."
                )
    others = [each for each in _holding(sections) if each not in used]
    if others and not set(used) & set(_holding(sections)):
        values.notes.append(
            f"'{file}' has the observer's parameters under {others}, and {NONE_APPLIES} to the "
            f"node {node}. Rename the section to '/**/{NODE_NAME}', or rename the node or its "
            "namespace."
        )
    elif hidden := [each for each in others if each.endswith(("*", _ROOT))]:
        values.notes.append(
            f"'{file}' is read for the node {node}, so the sections {hidden} are not used."
        )
    return values


def sections_for(sections: Sections, node: str) -> list[str]:
    """In order. The bare name serves in any namespace, unless the file has other observers."""
    named = [each for each in sections.by_node if each.endswith(_ROOT)]
    is_bare = named == [_ROOT] and node.endswith(_ROOT)
    return [each for each in sections.by_node if matches(each, node) or (is_bare and each == _ROOT)]


def _holding(sections: Sections) -> list[str]:
    return [node for node, flat in sections.by_node.items() if any(map(rule_for, flat))]


def _an_instance(section: str) -> str:
    """The plainest name of an observer that the section matches."""
    return re.sub(r"/\*+$", _ROOT, section).replace("/**", "").replace("/*", "/any")


def _typed(name: str, raw: Scalar | list[Scalar]) -> Any:
    """A name stays text, though it look like `y` or `1e3`."""
    rule = rule_for(name)
    is_text = rule is not None and str in (rule.element, type(rule.default))
    if isinstance(raw, list):
        return [each.text if is_text else each.value for each in raw]
    return raw.text if is_text and raw.value is not None else raw.value


def _refusal(name: str, raw: Scalar | list[Scalar]) -> str | None:
    items = raw if isinstance(raw, list) else [raw]
    kinds, rule = {type(each.value) for each in items}, rule_for(name)
    if rule and str in (rule.element, type(rule.default)) and kinds - {str}:
        return "put its names in quotes"
    if len(kinds) > 1:
        return "write every number with a decimal point" if str not in kinds else "quote its items"
    return None
