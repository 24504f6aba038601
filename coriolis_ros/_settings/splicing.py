"""Moves sections from one parameter file's text into another's, and leaves every other byte."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import yaml

from .sections import section_nodes


def spliced(before: str, after: str, sections: Iterable[str]) -> str:
    """`before`, with these sections as they stand in `after`. A new one is the last of `after`."""
    newline = "\r\n" if "\r\n" in before else "\n"
    text = before
    for section in sections:
        old, new = section_nodes(text).get(section), section_nodes(after)[section]
        if old is None:
            if _root(text).flow_style:
                return after  # Nothing can follow a file that is one pair of braces.
            start, end = _span(after, *_root(after).value[-1])
            kept = re.sub(r"(?m)^\.\.\.\s*\Z", "", text).rstrip("\r\n")
            text = kept + f"\n{after[start:end]}\n".replace("\n", newline)
        else:
            start, end = _span(text, *old)
            block = _shifted(after[slice(*_span(after, *new))], old[0], new[0])
            text = text[:start] + block.replace("\n", newline) + text[end:]
    return text


def _root(text: str) -> Any:
    return yaml.compose(text, yaml.BaseLoader)


def _span(text: str, key: Any, value: Any) -> tuple[int, int]:
    """From the key to the end of its last value, with any comment on that line."""
    while isinstance(value, yaml.CollectionNode) and not value.flow_style:
        value = value.value[-1][1] if isinstance(value, yaml.MappingNode) else value.value[-1]
    end = len(text[: value.end_mark.index].rstrip())
    comment = re.match(r"[ \t]+#[^\r\n]*", text[end:])
    return key.start_mark.index, end + (comment.end() if comment else 0)


def _shifted(block: str, old_key: Any, new_key: Any) -> str:
    """Indented for the place of the old key. The first line begins at the key."""
    indent = rf"\n {{0,{new_key.start_mark.column}}}(?=[^\n])"
    return re.sub(indent, "\n" + " " * old_key.start_mark.column, block)
