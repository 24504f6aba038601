"""The two decorators of compiled code: `kernel` for entry points, `inline` for their parts."""

from __future__ import annotations

import functools
import hashlib
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, and an allocation does not compile.
# Of the fastmath flags only fused multiply-add is allowed: checks for NaN must survive.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}

KERNELS: list[Kernel] = []  # all that have been imported, so that a node can load them up front


def inline(function: Function) -> Function:
    """Compile a function into each of its callers."""
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


class Kernel:
    """A function with one signature, compiled on first use and cached on disk."""

    def __init__(self, function: Callable[..., Any], signature: str, nogil: bool) -> None:
        self._function, self._signature, self._nogil = function, signature, nogil
        KERNELS.append(self)

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """The machine code. It raises TypeError for arguments of other types."""
        # Numba's cache watches only the kernel's own file, and would serve stale code after a
        # change to an inlined helper. The name is part of its key.
        self._function.__qualname__ = f"{self._function.__name__}_{_source_digest()}"
        options = {"nogil": self._nogil, "no_cfunc_wrapper": True, **_OPTIONS}
        try:
            dispatcher = numba.njit(cache=True, **options)(self._function)
            dispatcher.compile(self._signature)
        except (RuntimeError, OSError):
            warnings.warn(
                "Numba cannot write its cache, so the kernels compile at every start. "
                "Set NUMBA_CACHE_DIR to a writable folder.",
                stacklevel=1,
            )
            dispatcher = numba.njit(**options)(self._function)
            dispatcher.compile(self._signature)
        dispatcher.disable_compile()
        return cast(Callable[..., Any], dispatcher)

    @property
    def unchecked(self) -> Callable[..., Any]:
        """`compiled` without its test of types, for callers that made every array themselves."""
        (overload,) = cast(Any, self.compiled).overloads.values()
        return cast(Callable[..., Any], overload.entry_point)


def kernel(signature: str, nogil: bool = False) -> Callable[[Callable[..., Any]], Kernel]:
    return lambda function: Kernel(function, signature, nogil)


@functools.cache
def _source_digest() -> str:
    """Of every file that holds compiled code, or the layout of its table."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.glob("*/*.py")):
        source = path.read_bytes()
        if path.parent.name == "_compiler" or re.search(
            rb"^@(inline|kernel)|Layout\(", source, re.M
        ):
            digest.update(source)
    return digest.hexdigest()[:12]
