"""Arguments that come from a user, and that compiled code checks for itself.

Numba's dispatcher takes longer over the types of four arrays than Algorithm 1 takes over an arm.
So a `Given` arrives as the bare Python object, and is looked at through NumPy's C structures.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, box, intrinsic, models, register_model, unbox

from .state import NAMED_TYPES, WORD, array_at, read_at

Given: TypeAlias = Any
# Bytes into PyObject, PyArrayObject and PyArray_Descr. They are the same in NumPy 1 and 2.
_HEAD = object.__basicsize__
_TYPE, DATA, _NDIM, _SHAPE = _HEAD - 8, _HEAD, _HEAD + 8, _HEAD + 16
_DTYPE, _FLAGS, _CHARACTER, _BYTE_ORDER = _HEAD + 40, _HEAD + 48, _HEAD + 9, _HEAD + 10
_CONTIGUOUS_AND_ALIGNED, _WRITABLE = 0x101, 0x400
_NDARRAY = "coriolis_ndarray"  # A symbol, since cached code cannot hold an address.
binding.add_symbol(_NDARRAY, id(np.ndarray))


class _GivenType(types.Type):
    pass


GIVEN = NAMED_TYPES["Given"] = _GivenType("given")
register_model(_GivenType)(models.OpaqueModel)
unbox(_GivenType)(lambda _, value, __: NativeValue(value))
box(_GivenType)(lambda _, value, __: value)


def ndarray_type(builder: Any) -> Any:
    known = builder.module.globals.get(_NDARRAY)
    return known or ir.GlobalVariable(builder.module, ir.IntType(8), _NDARRAY)


def _as_array(kind: Any, flags: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (given,), pointer, byte, number = values, cgutils.voidptr_t, ir.IntType(8), ir.IntType(32)
        empty = array_at(context, builder, kind, pointer(None), [WORD(0)] * kind.ndim)
        result = cgutils.alloca_once_value(builder, empty)
        its_type = read_at(builder, given, _TYPE, pointer)
        with builder.if_then(
            builder.icmp_unsigned("==", its_type, ndarray_type(builder)), likely=True
        ):
            dtype = read_at(builder, given, _DTYPE, pointer)
            its_flags = builder.and_(read_at(builder, given, _FLAGS, number), number(flags))
            fits = builder.icmp_signed("==", its_flags, number(flags))
            for test, found, wanted in (
                ("==", read_at(builder, given, _NDIM, number), kind.ndim),
                ("==", read_at(builder, dtype, _CHARACTER, byte), ord("d")),
                ("!=", read_at(builder, dtype, _BYTE_ORDER, byte), ord(">")),
            ):
                fits = builder.and_(fits, builder.icmp_signed(test, found, found.type(wanted)))
            with builder.if_then(fits, likely=True):
                lengths = read_at(builder, given, _SHAPE, pointer)
                shape = [read_at(builder, lengths, 8 * axis, WORD) for axis in range(kind.ndim)]
                data = read_at(builder, given, DATA, pointer)
                builder.store(array_at(context, builder, kind, data, shape), result)
        return builder.load(result)

    return kind(GIVEN), emit


@intrinsic
def floats(typing: Any, given: Any) -> Any:
    """The object as a vector to read. Empty unless it is a plain contiguous array of float64."""
    return _as_array(NAMED_TYPES["Floats"], _CONTIGUOUS_AND_ALIGNED)


@intrinsic
def writable_floats2(typing: Any, given: Any) -> Any:
    return _as_array(NAMED_TYPES["Floats2"], _CONTIGUOUS_AND_ALIGNED | _WRITABLE)


@intrinsic
def writable_floats3(typing: Any, given: Any) -> Any:
    return _as_array(NAMED_TYPES["Floats3"], _CONTIGUOUS_AND_ALIGNED | _WRITABLE)


@intrinsic
def bytes_of(typing: Any, given: Any) -> Any:
    """The content of an object that must be `bytes`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = builder.gep(values[0], [WORD(bytes.__basicsize__ - 1)])
        size = read_at(builder, values[0], _HEAD, WORD)
        return array_at(context, builder, signature.return_type, data, [size])

    return NAMED_TYPES["Bytes"](GIVEN), emit


def _unaligned(raw: Any, stored: Any, result: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(context.make_array(raw)(context, builder, values[0]).data, values[1:])
        pointer = builder.bitcast(address, context.get_value_type(stored).as_pointer())
        return context.cast(builder, builder.load(pointer, align=1), stored, result)

    return result(raw, types.intp), emit


@intrinsic
def float_at(typing: Any, raw: Any, offset: Any) -> Any:
    return _unaligned(raw, types.float64, types.float64)


@intrinsic
def float32_at(typing: Any, raw: Any, offset: Any) -> Any:
    return _unaligned(raw, types.float32, types.float64)
