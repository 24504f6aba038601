"""Finds a description, decodes it, expands xacro, and parses the XML safely."""

from __future__ import annotations

import codecs
import os
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from .description import ModelError

MAX_BYTES = 16 * 2**20
_XACRO_NAMESPACE = re.compile(r"\{[^}]*xacro[^}]*\}")
_DECLARATION = re.compile(r"<\?xml\s[^>]*\?>")
_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)

Source = str | bytes | os.PathLike[str]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, by a byte-order mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if b"\0" in start[:2]:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """Text in a marked encoding or UTF-8, else in the one XML declares, else in Latin-1."""
    declared = re.search(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data[:1000])
    for encoding in (marked_encoding(data), "utf-8", declared and declared[1].decode()):
        try:
            if encoding:
                return data.decode(encoding)
        except (UnicodeError, LookupError):
            continue
    return data.decode("latin-1")


def resolve_path(name: str | os.PathLike[str]) -> Path:
    """A path, or a `package://` or `file://` address, as a path."""
    text = os.fspath(name)
    address = re.fullmatch(r"package://?([^/]+)/(.*)", text)  # Path() folds the two slashes
    if not address:
        return Path(text.removeprefix("file://")).expanduser()
    package, inside = address.groups()
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if (share := Path(prefix, "share", package)).is_dir():
            return share / inside
    raise ModelError(
        f"Package '{package}' of '{text}' is not on AMENT_PREFIX_PATH. "
        "Source the workspace that holds it, or give the file's path."
    )


def portable_path(name: str) -> str:
    """A name for the same file that holds from any folder."""
    return name if name.startswith("package:") else str(resolve_path(name).absolute())


def read_robot(source: Source, xacro_args: Mapping[str, str] | None = None) -> Element:
    """The <robot> element of a description, with namespaces removed from its tags."""
    path = None
    if isinstance(source, bytes):
        text = decode(source)
    elif isinstance(source, str) and ("<" in source or not source.strip()):
        text = source
    else:
        path = resolve_path(source)
        text = _read_text(path)
    robot = _parse(text, path)
    uses_xacro = any(_XACRO_NAMESPACE.match(element.tag) for element in robot.iter())
    if uses_xacro or (path is not None and path.suffix == ".xacro"):
        if path is None:
            # xacro evaluates Python and reads files, which text from a topic must not do.
            raise ModelError("The text is unexpanded xacro. Run xacro on it, or give its path.")
        robot = _parse(_expand_xacro(text, path, xacro_args or {}), path)
    elif xacro_args:
        raise ModelError("xacro arguments were given, but the description is not xacro. Drop them.")
    for element in robot.iter():
        element.tag = element.tag.rpartition("}")[2]
    if robot.tag != "robot":
        raise ModelError(f"The top element is <{robot.tag}>, not <robot>. Give a URDF.")
    return robot


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    _check_size(len(data))
    return decode(data)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ModelError(f"The description is larger than the limit of {MAX_BYTES >> 20} MiB.")


def _without_declaration(text: str) -> str:
    """The text is decoded already, and XML allows nothing before a declaration."""
    return _DECLARATION.sub("", text.lstrip("\ufeff"), count=1).rstrip("\0\x1a")


def _parse(text: str, path: Path | None) -> Element:
    _check_size(len(text))
    name = f"'{path}'" if path else "The description"
    if not text.strip():
        raise ModelError(f"{name} is empty. Give a URDF.")
    try:
        robot: Element = ElementTree.fromstring(_without_declaration(text))
    except DefusedXmlException:
        raise ModelError(f"{name} defines XML entities, which are refused. Inline them.") from None
    except (ParseError, UnicodeError) as error:
        raise ModelError(f"{name} is not well-formed XML: {error}. Mend that line.") from None
    return robot


def _expand_xacro(text: str, path: Path, arguments: Mapping[str, str]) -> str:
    import xacro

    try:
        xacro.init_stacks(str(path))  # Includes are relative to this file.
        document = xacro.parse(_without_declaration(text))
        xacro.process_doc(document, mappings={key: str(value) for key, value in arguments.items()})
        return str(document.toxml())
    except Exception as error:  # xacro passes on whatever an expression raises
        raise ModelError(f"xacro could not expand '{path}': {error}") from error
