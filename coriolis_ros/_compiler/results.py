"""Arrays that compiled code makes for its caller, through NumPy's C interface.

From Python, `np.zeros` and passing its result take as long as a link's Jacobian does.
"""

from __future__ import annotations

import ctypes
from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .given import GIVEN
from .state import WORD

_PLACES = {"coriolis_dtype": 45, "coriolis_zeros": 183}  # in that interface, in NumPy 1 and 2
_OBJECT, _INT = cgutils.voidptr_t, ir.IntType(32)


def _name_the_functions() -> None:
    core = "_core" if np.lib.NumpyVersion(np.__version__) >= "2.0.0a0" else "core"
    capsule = vars(import_module(f"numpy.{core}._multiarray_umath"))["_ARRAY_API"]
    table = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p)
    functions = table(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, None)
    for symbol, place in _PLACES.items():
        binding.add_symbol(symbol, functions[place])


_name_the_functions()


def _call(builder: Any, symbol: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_OBJECT, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, symbol), arguments)


@intrinsic
def new_matrix(typing: Any, rows: Any, columns: Any) -> Any:
    """Zeros, as an object that the kernel must return. It needs the interpreter's lock."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, values, WORD))
        dtype = _call(builder, "coriolis_dtype", _INT(np.dtype(float).num))
        matrix = _call(builder, "coriolis_zeros", _INT(2), shape, dtype, _INT(0))
        with builder.if_then(cgutils.is_null(builder, matrix), likely=False):
            context.call_conv.return_exc(builder)  # NumPy has set a MemoryError.
        return matrix

    return GIVEN(types.intp, types.intp), emit


@intrinsic
def refusal(typing: Any) -> Any:
    """None, to return in such an object's place."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_python_api(builder).make_none()

    return GIVEN(), emit
