"""Finds that a topic is published with another type than the usual one, and that type's fields."""

from __future__ import annotations

import re
from importlib import import_module
from typing import Any

from .._wire.structure import SCALAR, SEQUENCE, Definitions, Field

_FIELD = re.compile(r"(?P<sequence>sequence<)?(?P<kind>[\w/]+)[^\[]*(\[(?P<length>\d+)\])?")


def other_type(node: Any, topic: str, expected: str) -> str | None:
    """The name of the type that is published in place of the expected one."""
    published = sorted({each.topic_type for each in node.get_publishers_info_by_topic(topic)})
    if not published or expected in published:
        return None
    try:
        type(message_class(published[0])).__import_type_support__()
    except Exception as error:  # rosidl has classes of its own for a package that is half built.
        raise ValueError(
            f"{topic} is of the type {published[0]}, which cannot be loaded: {error}. "
            "Source the workspace that holds its package."
        ) from None
    return published[0]


def definitions_of(kind: Any, name: str) -> Definitions:
    """Of that type, and of all within it."""
    fields, definitions = [], dict[str, Any]()
    for field, text in kind.get_fields_and_field_types().items():
        if found := _FIELD.match(text):
            length = SEQUENCE if found["sequence"] else int(found["length"] or SCALAR)
            fields.append(Field(field, found["kind"], length))
            if "/" in found["kind"]:
                definitions |= definitions_of(message_class(found["kind"]), found["kind"])
    return definitions | {name: fields or [Field("placeholder", "uint8")]}  # as rosidl does


def message_class(name: str) -> Any:
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)
