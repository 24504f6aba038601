"""Writes settings into a parameter file, and keeps all else that the file holds."""

from __future__ import annotations

import io
import re
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.constructor import RoundTripConstructor
from ruamel.yaml.error import YAMLError
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.scalarstring import DoubleQuotedScalarString, LiteralScalarString

from .parameter_file import node_in, sections_for, values_for
from .parsing import parse_settings, rule_for
from .rules import SettingsError
from .sections import SECTION, parse_sections
from .settings import FORMAT_VERSION, GROUPS, Settings
from .splicing import spliced

_HEADING = "#| "  # marks the lines that the next writing replaces
_PLAIN_KEY = re.compile(r"[^\W\d][\w.]*")
_NEW_FILE = f"/**:\n  {SECTION}:\n    format_version: {FORMAT_VERSION}\n"


class _Verbatim(str):
    """A bare value as it was spelled. To ROS, `~`, `null` and a date are texts like any other."""

    tag: str


class _Reader(RoundTripConstructor):
    def verbatim(self, node: Any) -> _Verbatim | None:
        value = _Verbatim(node.value)
        value.tag = node.tag
        return value or None


class _Writer(RoundTripRepresenter):
    def verbatim(self, value: _Verbatim) -> Any:
        return self.represent_scalar(value.tag, str(value))


for _kind in ("null", "bool", "int", "float", "timestamp"):
    _Reader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Reader.verbatim)
_Writer.add_representer(_Verbatim, _Writer.verbatim)


def settings_text(settings: Settings, comment: str, before: str = "", node: str = "") -> str:
    """The file `before`, or a new one, so changed that it gives the node these settings.

    The gain is written only where it was given, so that `calibrate` may choose it.
    """
    before = "".join(x for x in before.splitlines(True) if not x.startswith(_HEADING)) or _NEW_FILE
    sections = parse_sections(before, "the file")
    node = node_in(sections, "the file", node)
    old, used = values_for(sections, node, "").flat, sections_for(sections, node)
    yaml = YAML()
    yaml.Constructor, yaml.Representer = _Reader, _Writer
    yaml.preserve_quotes, yaml.width = True, 4096
    yaml.indent(mapping=2, sequence=4, offset=2)
    try:
        document = yaml.load(before.replace("\r\n", "\n"))
    except YAMLError as error:
        raise SettingsError(f"The file cannot be rewritten without loss: {error}") from None
    trees = dict(_sections(document, ""))
    own = ([each for each in used if not each.endswith("*")] or used or [node])[-1]
    if own not in trees:
        trees[own] = CommentedMap()
        document[own] = CommentedMap({SECTION: trees[own]})

    new = settings.flat() | {"format_version": FORMAT_VERSION}
    if "gain" not in settings.given | old.keys():
        del new["gain"]
    for name in [*new, *(old.keys() - new.keys())]:
        rule = rule_for(name)
        if rule is None:
            continue
        value = new.get(name, rule.default)
        if name not in new:  # It is of a joint, link or frame that these settings do not know.
            for section in used:
                _remove(trees[section], name)
        elif name in old and old[name] is not None and _same(old[name], value):
            continue
        elif name in old or value != rule.default or name == "gain":
            # A later section would win over the node's own.
            from_own = used[used.index(own) :] if own in used else []
            later = [each for each in from_own if name in sections.by_node[each]]
            _put(trees[(later or [own])[-1]], name, _styled(value))

    stream = io.StringIO()
    yaml.dump(document, stream)
    after = parse_sections(stream.getvalue(), "the new file").by_node
    changed = [each for each in after if after[each] != sections.by_node.get(each)]
    heading = "".join(f"{_HEADING}{line}\n" for line in comment.splitlines())
    text = heading + spliced(before, stream.getvalue(), changed)
    written = values_for(parse_sections(text, "the new file"), node, "")
    if _essence(parse_settings(written.flat, written.shared)[0], new) != _essence(settings, new):
        raise SettingsError(
            "The file's other sections would override these settings. Write to a new file."
        )
    return text


def _essence(settings: Settings, names: dict[str, Any]) -> dict[str, Any]:
    flat = settings.flat() | {"format_version": FORMAT_VERSION}
    return {name: flat.get(name, getattr(rule_for(name), "default", None)) for name in names}


def _same(old: Any, new: Any) -> bool:
    return bool((tuple(old) if isinstance(old, list) else old) == new)


def _sections(tree: Any, node: str) -> list[tuple[str, Any]]:
    found = []
    for key, value in list(tree.items()) if isinstance(tree, dict) else ():
        if key == SECTION and node:
            tree[key] = CommentedMap() if value is None else value
            found.append((node, tree[key]))
        else:
            found += _sections(value, f"{node}/{str(key).strip('/')}".rstrip("/"))
    return found


def _place_of(tree: Any, name: str) -> tuple[Any, Any] | None:
    """The mapping and the key of a dotted name, however the file nests it."""
    for key, value in tree.items():
        if str(key) == name:
            return tree, key
        is_above = isinstance(value, dict) and name.startswith(f"{key}.")
        if is_above and (place := _place_of(value, name[len(str(key)) + 1 :])):
            return place
    return None


def _remove(tree: Any, name: str) -> None:
    """With each mapping that this empties, since ROS refuses those."""
    while place := _place_of(tree, name):
        mapping, key = place
        del mapping[key]
        if mapping:
            return
        name = name.removesuffix(str(key)).rstrip(".")


def _put(tree: Any, name: str, value: Any) -> None:
    if place := _place_of(tree, name):
        place[0][place[1]] = value
        return
    group, _, rest = name.partition(".")
    *path, leaf = [group, *rest.rsplit(".", 1)] if group in GROUPS else name.split(".")
    for key in path:
        key = key if _PLAIN_KEY.fullmatch(key) else DoubleQuotedScalarString(key)
        if not isinstance(tree.get(key), dict):
            tree[key] = CommentedMap()
        tree = tree[key]
    tree[leaf] = value


def _styled(value: Any) -> Any:
    """Text is always quoted: ROS would read a bare `y` or `1e3` as another type."""
    if isinstance(value, tuple):
        items = CommentedSeq([_styled(item) for item in value or [""]])
        items.fa.set_flow_style()
        return items
    if isinstance(value, str):
        return LiteralScalarString(value) if "\n" in value else DoubleQuotedScalarString(value)
    return float(value) if isinstance(value, float) else value
