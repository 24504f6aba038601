"""Expands xacro, without ROS and within limits."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .description import ModelError
from .markup import MAX_BYTES, without_declaration
from .packages import find_package

MAX_INCLUDES, MAX_INCLUDE_DEPTH, MAX_ELEMENTS = 2000, 50, 200_000
_lock = threading.Lock()  # xacro keeps its state in its module.


def expand_xacro(text: str, path: Path, arguments: Mapping[str, str]) -> tuple[str, list[Path]]:
    """The expanded text, and the files that went into it."""
    import xacro

    with _lock, _hooked(xacro, path):
        try:
            xacro.init_stacks(str(path))  # Includes are relative to this file.
            del xacro.all_includes[:]
            document = xacro.parse(without_declaration(text))
            xacro.process_doc(document, mappings={k: str(v) for k, v in arguments.items()})
            return str(document.toxml()), list(map(Path, xacro.all_includes))
        except Exception as error:  # xacro passes on whatever an expression raises
            raise ModelError(f"xacro could not expand '{path}': {_reason(error)}") from error


def _reason(error: BaseException) -> str:
    cause: Any = error
    while cause is not None:
        if isinstance(cause, ModelError):
            return str(cause)
        if isinstance(cause, RecursionError):
            return (
                "a macro or a property calls itself without end. Add a condition that ends the "
                "recursion."
            )
        if type(cause).__name__ == "ArgException":
            return (
                f"it needs the argument '{cause}'. Give --xacro-arg {cause}:=VALUE, "
                "or the parameter xacro_args."
            )
        cause = getattr(cause, "exc", None) or cause.__cause__ or cause.__context__
    return f"{error} If an argument chooses that, give --xacro-arg NAME:=VALUE."


def _unwrap(node: Any, body: Any) -> None:
    """Put the body's children in the node's place. One by one, minidom takes quadratic time."""
    parent, children = node.parentNode, list(body.childNodes)
    place = parent.childNodes.index(node)
    parent.childNodes[place : place + 1] = children
    del body.childNodes[:]
    for child in children:
        child.parentNode = parent
    children[0].previousSibling, children[-1].nextSibling = node.previousSibling, node.nextSibling
    if node.previousSibling is not None:
        node.previousSibling.nextSibling = children[0]
    if node.nextSibling is not None:
        node.nextSibling.previousSibling = children[-1]
    node.parentNode = node.previousSibling = node.nextSibling = None


@contextlib.contextmanager
def _hooked(xacro: Any, path: Path) -> Iterator[None]:
    """xacro has no way to be told where packages are, or when to stop."""
    from xacro import substitution_args as substitutions

    parse, call, replace = xacro.parse, xacro.handle_macro_call, xacro.replace_node
    elements = 0

    def find(package: str) -> str:
        return str(find_package(package, path))

    def limited_parse(source: Any, filename: str | None = None) -> Any:
        if len(xacro.filestack) > MAX_INCLUDE_DEPTH or len(xacro.all_includes) > MAX_INCLUDES:
            raise ModelError(
                f"the includes exceed the limit of {MAX_INCLUDE_DEPTH} levels or {MAX_INCLUDES} "
                f"files at '{filename}'. Check whether a file includes itself."
            )
        is_there = filename and os.path.exists(filename)
        if filename and is_there and not 0 < os.path.getsize(filename) <= MAX_BYTES:
            raise ModelError(f"'{filename}' is empty, or over the limit of {MAX_BYTES >> 20} MiB.")
        return parse(source, filename)

    def limited_call(*arguments: Any) -> Any:
        nonlocal elements
        if (elements := elements + 1) > MAX_ELEMENTS:
            raise ModelError(f"its macros make more than the limit of {MAX_ELEMENTS} elements.")
        return call(*arguments)

    def replace_node(node: Any, by: Any, content_only: bool = False) -> None:
        if content_only and by is not None and not isinstance(by, list) and by.childNodes:
            _unwrap(node, by)
        else:
            replace(node, by, content_only)

    hooks = (
        (vars(xacro), "replace_node", replace_node),
        (vars(xacro), "parse", limited_parse),
        (vars(xacro), "handle_macro_call", limited_call),
        (vars(substitutions), "_eval_find", find),
        (vars(substitutions).get("_eval_dict", {}), "find", find),
    )
    originals = [names.get(name) for names, name, _ in hooks]
    for names, name, hook in hooks:
        names[name] = hook
    try:
        yield
    finally:
        for (names, name, _), original in zip(hooks, originals, strict=True):
            names[name] = original
