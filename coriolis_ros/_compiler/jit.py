"""The decorators of compiled code: `kernel` for entry points, and three for what those call."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .direct import direct_entry
from .given import GIVEN
from .pipelines import HelperCompiler, KernelCompiler
from .state import compiled_type
from .units import UNITS, Unit
from .workers import fill_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime there is no reference counting, and an allocation does not compile.
# Of the fastmath flags only fused multiply-add is allowed: checks for NaN must survive.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}
_HELPER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": HelperCompiler}


def inline(function: Function) -> Function:
    """Compile a function into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_HELPER_OPTIONS)(function))


def part(function: Function) -> Function:
    """A function that is too large to gain from being copied into its callers."""
    # Numba would otherwise take `forceinline` over from the first caller.
    return cast(Function, numba.njit(forceinline=False, **_HELPER_OPTIONS)(function))


class Kernel:
    """A function with the signature of its annotations, compiled on first use and kept on disk."""

    def __init__(self, function: Callable[..., Any], nogil: bool) -> None:
        def build(cache: bool) -> Any:
            dispatcher = numba.njit(cache=cache, nogil=nogil, **_OPTIONS)(function)
            dispatcher.compile(_argument_types(function))
            dispatcher.disable_compile()
            return dispatcher

        self.unit = Unit(function, build)

    @functools.cached_property
    def compiled(self) -> Callable[..., Any]:
        """The machine code. It raises TypeError for arguments of other types."""
        load_kernels(self)
        return cast(Callable[..., Any], self.unit.load())

    @functools.cached_property
    def unchecked(self) -> Callable[..., Any]:
        """`compiled` without its test of types. What comes from outside must be a `Given`."""
        (overload,) = cast(Any, self.compiled).overloads.values()
        if overload.signature.return_type == GIVEN:
            return direct_entry(overload)
        return cast(Callable[..., Any], overload.entry_point)


def load_kernels(*kernels: Kernel) -> None:
    """Those that are not in the cache compile side by side."""
    fill_cache(each.unit for each in kernels)
    for each in kernels:
        each.unit.load()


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

    def build(cache: bool) -> Any:
        options = {**_OPTIONS, "no_cfunc_wrapper": False}
        return numba.cfunc(signature, cache=cache, **options)(function)

    return cast(Function, types.ExternalFunction(Unit(function, build).symbol, signature))


def address_of(compiled_stage: Any) -> int:
    """For `call_at`, with which a kernel calls a stage that is compiled only where it is needed."""
    (unit,) = (each for each in UNITS.values() if each.symbol == compiled_stage.symbol)
    fill_cache([unit])
    return int(unit.load().address)


@intrinsic
def call_at(typing: Any, address: Any, state: Any) -> Any:
    """Of a stage that takes one state and returns an integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[1].type])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, state), emit


def _argument_types(function: Callable[..., Any]) -> tuple[Any, ...]:
    annotations = (each for name, each in function.__annotations__.items() if name != "return")
    return tuple(compiled_type(each, function.__module__) for each in annotations)
