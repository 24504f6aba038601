"""Parses XML as leniently as urdfdom does, and without the dangers of entities."""

from __future__ import annotations

import re
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .description import ModelError

MAX_BYTES = 16 * 2**20
MAX_DEPTH = 1000  # MJCF nests a body in its parent.
_SLIPS = (  # what TinyXML2 passes over, and what stands for it. Line numbers survive.
    (r"(?s)<!--.*?(-->|\Z)|<\?.*?(\?>|\Z)", lambda comment: "\n" * comment[0].count("\n")),
    (r"[\x00-\x08\x0b\x0c\x0e-\x1f]", " "),
    (r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", "&amp;"),
    (r"""=\s*("[^"]*"|'[^']*')""", lambda value: value[0].replace("<", "&lt;") + " "),
    (r"<\s+(?=[\w/])", "<"),
    (r"\A[^<]+", lambda text: "\n" * text[0].count("\n")),
    (r"(?s)(</robot\s*>)(?!.*<(link|joint)\b).*", r"\1"),
)


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ModelError(f"The description is larger than the limit of {MAX_BYTES >> 20} MiB.")


def without_declaration(text: str) -> str:
    """The text is decoded already, and XML allows nothing before a declaration."""
    return re.sub(r"<\?xml\s[^>]*\?>", "", text.lstrip("\ufeff"), count=1).rstrip("\0\x1a")


def parse(text: str, name: str, comments: bool = False) -> Element:
    """Prefixes stay part of their tags, and need not be declared."""
    check_size(len(text))
    if not text.strip():
        raise ModelError(f"{name} is empty. Give a URDF.")
    text = without_declaration(text)
    try:
        return _parse_strictly(text, name, comments)
    except (expat.ExpatError, UnicodeError):
        for slip, mended in _SLIPS:
            text = re.sub(slip, mended, text)  # type: ignore[call-overload]
    try:
        return _parse_strictly(text, name, comments)
    except (expat.ExpatError, UnicodeError) as error:
        raise ModelError(f"{name} is not well-formed XML: {error}. Correct that line.") from None


def _parse_strictly(text: str, name: str, comments: bool) -> Element:
    builder, parser, depth = TreeBuilder(insert_comments=comments), expat.ParserCreate(), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > MAX_DEPTH:
            raise ModelError(f"{name} nests deeper than the limit of {MAX_DEPTH} elements.")
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def refuse(*_: object) -> NoReturn:
        raise ModelError(
            f"{name} defines XML entities, which are not accepted. Replace each entity by its text."
        )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = builder.data, refuse
    parser.CommentHandler = builder.comment
    parser.Parse(text, True)
    return builder.close()
