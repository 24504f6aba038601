"""What is compiled and cached as one piece: a kernel, or a stage that kernels call by its name."""

from __future__ import annotations

import contextlib
import functools
import gc
import hashlib
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba import types
from numba.core.caching import FunctionCache

from .lanes import FEATURES, PROCESSOR

Build = Callable[[bool], Any]  # compiles, or loads. It is told whether there is a cache.
UNITS: dict[str, Unit] = {}  # by name


class Unit:
    def __init__(self, function: Any, build: Build) -> None:
        self.function, self._build = function, build
        self.name = f"{function.__module__}:{function.__name__}"
        self.symbol = re.sub(r"\W", "_", self.name)
        self._code: Any = None
        UNITS[self.name] = self

    @functools.cached_property
    def stages(self) -> list[Unit]:
        """Those that it calls, itself or through its helpers."""
        symbols = {
            each.symbol for each in self._reached if isinstance(each, types.ExternalFunction)
        }
        return [unit for unit in UNITS.values() if unit.symbol in symbols]

    @property
    def size(self) -> int:
        """Of its bytecode and its helpers', which tells how long it takes to compile."""
        helpers = [each.py_func for each in self._reached if hasattr(each, "py_func")]
        return sum(len(function.__code__.co_code) for function in (self.function, *helpers))

    def with_stages(self) -> set[Unit]:
        return {self}.union(*(stage.with_stages() for stage in self.stages))

    def awaits_caching(self) -> bool:
        """Whether there is a cache, and it lacks this unit."""
        if self._code is not None:
            return False
        try:
            folder = Path(FunctionCache(self.function).cache_path)
        except (RuntimeError, OSError):
            return False
        return not any(folder.glob(f"*.{self._cached_name}-*.nbi"))

    def load(self) -> Any:
        """From the cache, or else by compiling it."""
        if self._code is None:
            for stage in self.stages:
                binding.add_symbol(stage.symbol, stage.load().address)
            self._code = self.compile()
        return self._code

    def compile(self) -> Any:
        """The symbols of its stages must be known."""
        self.function.__qualname__ = self._cached_name
        with _without_collections():
            try:
                return self._build(True)
            except (RuntimeError, OSError):
                warnings.warn(
                    "Numba cannot write its cache, so the kernels compile at every start. "
                    "Set NUMBA_CACHE_DIR to a writable folder.",
                    stacklevel=1,
                )
                return self._build(False)

    @property
    def _cached_name(self) -> str:
        """Numba watches only the function's own file, and would miss a change to a helper."""
        return f"{self.function.__name__}_{_digest()}"

    @functools.cached_property
    def _reached(self) -> set[Any]:
        """The helpers and the stages."""
        reached: set[Any] = set()
        functions = [self.function]
        for function in functions:
            for known in map(function.__globals__.get, function.__code__.co_names):
                if isinstance(known, types.ExternalFunction):
                    reached.add(known)
                elif hasattr(known, "py_func") and known not in reached:
                    reached.add(known)
                    functions.append(known.py_func)  # type: ignore[union-attr]
        return reached


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """Numba makes millions of objects, which the collector would scan over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _digest() -> str:
    """Of the target, and of every file with compiled code or the layout or constants it uses."""
    digest = hashlib.sha256(f"{numba.__version__} {PROCESSOR} {FEATURES}".encode())
    for path in sorted(Path(__file__).parents[1].glob("*/*.py")):
        source = path.read_bytes()
        if path.parent.name == "_compiler" or re.search(rb"\._compiler|\(IntEnum\)", source):
            digest.update(source)
    return digest.hexdigest()[:12]
