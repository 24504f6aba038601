"""The decorators of compiled code: `kernel` for entry points, and three for what those call."""

from __future__ import annotations

import functools
import hashlib
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba import types

from .state import compiled_type

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, and an allocation does not compile.
# Of the fastmath flags only fused multiply-add is allowed: checks for NaN must survive.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}


_STAGES: dict[str, Callable[[], Any]] = {}  # what loads each, by its symbol


def inline(function: Function) -> Function:
    """Compile a function into each of its callers."""
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def part(function: Function) -> Function:
    """A function that is too large to gain from being copied into its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class Kernel:
    """A function with the signature of its annotations, compiled on first use and kept on disk."""

    def __init__(self, function: Callable[..., Any], nogil: bool) -> None:
        self._function, self._nogil = function, nogil

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """The machine code. It raises TypeError for arguments of other types."""

        def build(cache: bool) -> Any:
            dispatcher = numba.njit(cache=cache, nogil=self._nogil, **_OPTIONS)(self._function)
            dispatcher.compile(_argument_types(self._function))
            dispatcher.disable_compile()
            return dispatcher

        return cast(Callable[..., Any], _cached(self._function, build))

    @functools.cached_property
    def unchecked(self) -> Callable[..., Any]:
        """`compiled` without its test of types. What comes from outside must be a `Given`."""
        (overload,) = cast(Any, self.compiled).overloads.values()
        return cast(Callable[..., Any], overload.entry_point)


def kernel(function: Callable[..., Any]) -> Kernel:
    return Kernel(function, nogil=False)


def threaded_kernel(function: Callable[..., Any]) -> Kernel:
    """A kernel during which other threads run."""
    return Kernel(function, nogil=True)


def stage(function: Function) -> Function:
    """A large part that is compiled and kept once, for all the kernels that call it.

    It takes and returns only numbers and states.
    """
    result = compiled_type(function.__annotations__["return"], function.__module__)
    signature = (result or types.void)(*_argument_types(function))
    symbol = f"{function.__module__}.{function.__name__}".replace(".", "_")

    def build(cache: bool) -> Any:
        options = {**_OPTIONS, "no_cfunc_wrapper": False}
        return numba.cfunc(signature, cache=cache, **options)(function)

    @functools.cache
    def load() -> Any:
        code = _cached(function, build)
        binding.add_symbol(symbol, code.address)
        return code

    _STAGES[symbol] = load
    return cast(Function, types.ExternalFunction(symbol, signature))


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    annotations = (each for name, each in function.__annotations__.items() if name != "return")
    return tuple(compiled_type(each, function.__module__) for each in annotations)


def _load_stages(function: Any, seen: set[Any]) -> None:
    """Those that it calls, itself or through its parts. They must be in memory before it is."""
    for name in function.__code__.co_names:
        known = function.__globals__.get(name)
        if isinstance(known, types.ExternalFunction) and known.symbol in _STAGES:
            _STAGES[known.symbol]()
        elif hasattr(known, "py_func") and known not in seen:
            seen.add(known)
            _load_stages(known.py_func, seen)  # type: ignore[union-attr]


def _cached(function: Any, build: Callable[[bool], Any]) -> Any:
    _load_stages(function, set())
    # Numba's cache watches only the function's own file, and would serve stale code after a change
    # to a helper. The name is part of its key.
    function.__qualname__ = f"{function.__name__}_{_source_digest()}"
    try:
        return build(True)
    except (RuntimeError, OSError):
        warnings.warn(
            "Numba cannot write its cache, so the kernels compile at every start. "
            "Set NUMBA_CACHE_DIR to a writable folder.",
            stacklevel=1,
        )
        return build(False)


@functools.cache
def _source_digest() -> str:
    """Of every file that holds compiled code, or the layout or constants that it uses."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].glob("*/*.py")):
        source = path.read_bytes()
        if path.parent.name == "_compiler" or re.search(rb"\._compiler|\(IntEnum\)", source):
            digest.update(source)
    return digest.hexdigest()[:12]
