"""A description from a file or from text, whatever its kind."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from xml.etree.ElementTree import Element

from .description import Description, ModelError
from .macros import expand_xacro
from .markup import MAX_BYTES, check_size, parse
from .mjcf import read_mjcf
from .packages import forget_packages, resolve_path
from .text import decode
from .urdf import describe_urdf

Source = str | bytes | os.PathLike[str]
_IGNORED = ("gazebo", "transmission", "ros2_control", "material", "visual", "collision")


def read_description(
    source: Source, xacro_args: Mapping[str, str] | None = None, mjcf_text: bool = False
) -> Description:
    """xacro and MJCF can run code or read files, which text from a topic must not do."""
    forget_packages()
    text, path = _load(source)
    name = f"'{path}'" if path else "The description"
    root, files, doubts = parse(text, name), [path] if path else [], []
    macros = list(_xacro_tags(root, _xacro_prefixes(root)))
    if macros and path is None:
        raise ModelError("The text is unexpanded xacro. Run xacro on it, or give its path.")
    if path and (macros or path.suffix == ".xacro" or _xacro_prefixes(root) & _prefixes(root)):
        try:
            text, included = expand_xacro(text, path, xacro_args or {})
            root, files = parse(text, name), [path, *included]
        except ModelError as error:  # urdfdom passes over the leftovers in a finished file.
            if path.suffix != ".urdf" or xacro_args or root.find("joint") is None:
                raise
            if macros:
                doubts = [f"The tags {sorted(set(macros))} are ignored, because {error}"]
    elif xacro_args:
        raise ModelError(
            "xacro arguments were given, but the description is not xacro. Remove them."
        )

    if root.tag == "mujoco" and (path or mjcf_text):
        description = read_mjcf(text, path)
        files += _mjcf_files(root, path.parent) if path else []
    elif root.tag == "robot":
        description = describe_urdf(root, doubts)
    else:
        raise ModelError(
            f"The top element is <{root.tag}>, not <robot>. Give a URDF, or an MJCF file's path."
        )
    description.files, description.text = files, text if root.tag == "robot" else ""
    return description


def _load(source: Source) -> tuple[str, Path | None]:
    if isinstance(source, bytes):
        return decode(source), None
    if isinstance(source, str) and ("<" in source or not source.strip()):
        return source, None
    path = resolve_path(source)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    check_size(len(data))
    return decode(data), path


def _xacro_prefixes(root: Element) -> set[str]:
    declared = (name for name, value in root.items() if "xacro" in value and "xmlns:" in name)
    return {"xacro", *(name.partition(":")[2] for name in declared)}


def _prefixes(root: Element) -> set[str]:
    return {element.tag.rpartition(":")[0] for element in root.iter()}


def _xacro_tags(root: Element, prefixes: set[str]) -> Iterator[str]:
    """Those that could change the dynamics."""
    stack = [root]
    while stack:
        element = stack.pop()
        if element.tag.rpartition(":")[0] in prefixes:
            yield element.tag
        elif element.tag not in _IGNORED:
            stack += element


def _mjcf_files(root: Element, folder: Path) -> Iterator[Path]:
    """MuJoCo has refused any file that is included twice, so this ends."""
    for include in root.iter("include"):
        if (path := folder / include.get("file", "")).is_file():
            yield path
            yield from _mjcf_files(parse(_load(path)[0], f"'{path}'"), folder)
