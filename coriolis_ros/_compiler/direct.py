"""A quicker way from Python into a kernel that returns an object.

Numba's own entry packs the arguments into a tuple and parses it again, which takes a quarter of a
call such as `Model.integrate`. This one has Python's METH_FASTCALL convention.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

from .given import GIVEN
from .state import WORD, StateType, unboxed_state

_METH_FASTCALL, _OBJECT = 0x80, cgutils.voidptr_t


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("docstring", ctypes.c_char_p),
    )


@global_compiler_lock
def direct_entry(compiled: Any) -> Callable[..., Any]:
    """For Numba's compile result. The arguments are states, integers or `Given`, all unchecked."""
    name = f"direct_{compiled.fndesc.llvm_func_name}"
    library = compiled.target_context.codegen().create_library(name)
    library.add_ir_module(_entry_module(compiled, library.create_ir_module(name), name))
    address = library.get_pointer_to_function(name)
    definition = _MethodDefinition(b"kernel", address, _METH_FASTCALL, None)
    kind = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    make = kind(("PyCFunction_NewEx", ctypes.pythonapi))
    # Never freed: the function reads its definition to the last, even while Python shuts down.
    ctypes.pythonapi.Py_IncRef(ctypes.py_object((definition, library)))
    return cast(Callable[..., Any], make(ctypes.byref(definition), None, None))


def _entry_module(compiled: Any, module: Any, name: str) -> Any:
    context, kinds = compiled.target_context, compiled.signature.args
    entry = ir.Function(
        module, ir.FunctionType(_OBJECT, [_OBJECT, _OBJECT.as_pointer(), WORD]), name
    )
    builder = ir.IRBuilder(entry.append_basic_block())
    python, arguments = context.get_python_api(builder), []
    for index, kind in enumerate(kinds):
        value = builder.load(builder.gep(entry.args[1], [WORD(index)]))
        if isinstance(kind, StateType):
            value = unboxed_state(builder, python, value)
        elif kind != GIVEN:
            value = python.long_as_longlong(value)
        arguments.append(value)
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    pointer_kind = context.call_conv.get_function_type(GIVEN, kinds).as_pointer()
    kernel = builder.inttoptr(WORD(address), pointer_kind)
    status, result = context.call_conv.call_function(builder, kernel, GIVEN, kinds, arguments)
    builder.ret(builder.select(status.is_error, _OBJECT(None), result))  # NumPy has set the error.
    return module
