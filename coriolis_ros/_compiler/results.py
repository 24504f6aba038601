"""Arrays that compiled code makes for its caller, through NumPy's C interface.

From Python, `np.zeros` and passing its result take as long as a link's Jacobian does.
"""

from __future__ import annotations

import ctypes
import functools
from importlib import import_module
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .given import DATA, GIVEN, ndarray_type
from .state import WORD, read_at

_PLACES = {"coriolis_dtype": 45, "coriolis_new_array": 94}  # in that interface, in NumPy 1 and 2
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


def _new_array(context: Any, builder: Any, signature: Any, lengths: Any) -> Any:
    """NumPy's own function for zeros takes longer, since it gives up the interpreter's lock."""
    shape = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, lengths, WORD))
    dtype, none = _call(builder, "coriolis_dtype", _INT(np.dtype(float).num)), _OBJECT(None)
    arguments = ndarray_type(builder), dtype, _INT(len(lengths)), shape, none, none, _INT(0), none
    array = _call(builder, "coriolis_new_array", *arguments)
    with builder.if_then(cgutils.is_null(builder, array), likely=False):
        context.call_conv.return_exc(builder)  # NumPy has set a MemoryError.
    size = functools.reduce(builder.mul, lengths, WORD(np.dtype(float).itemsize))
    cgutils.memset(builder, read_at(builder, array, DATA, _OBJECT), size, 0)
    return array


@intrinsic
def new_vector(typing: Any, length: Any) -> Any:
    """Zeros, as an object that the kernel must return. It needs the interpreter's lock."""
    return GIVEN(types.intp), _new_array


@intrinsic
def new_matrix(typing: Any, rows: Any, columns: Any) -> Any:
    return GIVEN(types.intp, types.intp), _new_array


@intrinsic
def refusal(typing: Any) -> Any:
    """None, to return in such an object's place."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_python_api(builder).make_none()

    return GIVEN(), emit
