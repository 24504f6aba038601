"""Objects that Python and compiled code share, and that cross between them as one pointer.

A subclass of `State` declares its members by annotation. Those that are numbers, arrays or other
states live in a block of memory, and read alike on both sides: `observer.residual[i]`. Python may
put another array or state in a member's place between calls. Other attributes are Python's alone.
"""

from __future__ import annotations

import sys
from typing import Any, ClassVar, NoReturn, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)
from numpy.typing import NDArray

# In an annotation, the name gives compiled code the number of dimensions.
Floats: TypeAlias = NDArray[np.float64]
Floats2: TypeAlias = NDArray[np.float64]
Floats3: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Ints2: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]

NAMED_TYPES: dict[str, Any] = {
    "float": types.float64,
    "int": types.int64,
    "bool": types.boolean,
    "Table": types.float64[::1],
    "Floats": types.float64[::1],
    "Floats2": types.float64[:, ::1],
    "Floats3": types.float64[:, :, ::1],
    "Ints": types.int64[::1],
    "Ints2": types.int64[:, ::1],
    "Bytes": types.uint8[::1],
}
WORD = ir.IntType(64)


class StateType(types.Type):
    def __init__(self, owner: type[State]) -> None:
        self.owner = owner
        super().__init__(f"{owner.__module__}.{owner.__name__}")


def compiled_type(annotation: str, module: str) -> Any:
    """Numba's type for an annotation in a module, or None."""
    named = getattr(sys.modules[module], annotation, None)
    if isinstance(named, type) and issubclass(named, State):
        return StateType(named)
    return NAMED_TYPES.get(annotation)


class State:
    """Numbers start at zero. Every array and state must be set before a kernel runs."""

    __slots__ = ("__dict__", "_address")  # Compiled code finds this slot by its place.
    members: ClassVar[dict[str, tuple[int, Any]]]  # the word at which each starts, and its type
    _size: ClassVar[int]

    def __init_subclass__(cls) -> None:
        cls.members, cls._size = {}, 0
        for name, annotation in cls.__annotations__.items():
            if (kind := compiled_type(annotation, cls.__module__)) is not None:
                cls.members[name] = cls._size, kind
                if not isinstance(kind, types.Array | StateType):
                    setattr(cls, name, _number(cls._size, kind))
                cls._size += 1 + getattr(kind, "ndim", 0)

    def __new__(cls, *_: Any, **__: Any) -> Any:
        self, block = super().__new__(cls), np.zeros(cls._size, np.int64)
        self._address = block.ctypes.data
        self._words, self._reals = block.data, block.view(np.float64).data
        return self

    def __setattr__(self, name: str, value: Any) -> None:
        word, kind = self.members.get(name, (0, None))
        if isinstance(kind, types.Array):
            if (value.ndim, value.dtype.name) != (kind.ndim, kind.dtype.name):
                raise TypeError(f"{name} must be of the type {kind}.")
            if not (value.flags.c_contiguous and value.flags.aligned):
                raise TypeError(f"{name} must be contiguous.")
            # One assignment, so that no kernel in another thread sees half of it.
            self._words[word : word + 1 + kind.ndim] = np.r_[value.ctypes.data, value.shape].data
        elif isinstance(kind, StateType):
            self._words[word] = value._address
        object.__setattr__(self, name, value)

    def storage(self, *names: str) -> list[memoryview]:
        """The bytes of these members, or else of all, with those of the states within."""
        pieces = []
        for name in names or self.members:
            (word, kind), value = self.members[name], getattr(self, name)
            if isinstance(kind, StateType):
                pieces += value.storage()
            elif isinstance(kind, types.Array):
                pieces.append(value.reshape(-1).view(np.uint8).data)
            else:
                pieces.append(self._words[word : word + 1].cast("B"))
        return pieces

    def __reduce__(self) -> NoReturn:
        raise TypeError(f"A {type(self).__name__} holds addresses, and cannot be copied.")

    _address: int
    _words: Any
    _reals: Any


def _number(word: int, kind: Any) -> property:
    def write(self: State, value: Any) -> None:
        if kind == types.float64:
            self._reals[word] = float(value)
        else:
            self._words[word] = int(value)

    if kind == types.float64:
        return property(lambda self: self._reals[word], write)
    if kind == types.boolean:
        return property(lambda self: self._words[word] != 0, write)
    return property(lambda self: self._words[word], write)


typeof_impl.register(State)(lambda state, _: StateType(type(state)))


@register_model(StateType)
class _StateModel(models.PrimitiveModel):
    def __init__(self, manager: Any, state: StateType) -> None:
        super().__init__(manager, state, WORD.as_pointer())


def read_at(builder: Any, pointer: Any, offset: int, kind: Any) -> Any:
    """Emit code that reads a value so many bytes into a C structure."""
    address = builder.gep(builder.bitcast(pointer, cgutils.voidptr_t), [WORD(offset)])
    return builder.load(builder.bitcast(address, kind.as_pointer()))


def unboxed_state(builder: Any, python: Any, value: Any) -> Any:
    """Emit code that finds the block of a State's Python object."""
    address = read_at(builder, value, object.__basicsize__, python.pyobj)
    return builder.bitcast(python.long_as_voidptr(address), WORD.as_pointer())


unbox(StateType)(lambda _, value, c: NativeValue(unboxed_state(c.builder, c.pyapi, value)))


@infer_getattr
class _Members(AttributeTemplate):
    key = StateType

    def generic_resolve(self, state: StateType, name: str) -> Any:
        return state.owner.members.get(name, (0, None))[1]


def array_at(context: Any, builder: Any, kind: Any, data: Any, shape: list[Any]) -> Any:
    """Emit code that makes a contiguous array which owns nothing."""
    array, size = context.make_array(kind)(context, builder), WORD(kind.dtype.bitwidth // 8)
    strides = [size]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.bitcast(data, array.data.type)
    context.populate_array(
        array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
    )
    return array._getvalue()


@lower_getattr_generic(StateType)
def _read(context: Any, builder: Any, state: StateType, block: Any, name: str) -> Any:
    word, kind = state.owner.members[name]
    if kind == types.boolean:
        return builder.icmp_signed("!=", read_at(builder, block, 8 * word, WORD), WORD(0))
    if not isinstance(kind, types.Array | StateType):
        return read_at(builder, block, 8 * word, context.get_value_type(kind))
    lengths = range(1, 1 + getattr(kind, "ndim", 0))
    pointer = read_at(builder, block, 8 * word, WORD.as_pointer())
    shape = [read_at(builder, block, 8 * (word + axis), WORD) for axis in lengths]
    for load in (pointer, *shape):  # No kernel changes these, so loops need not read them again.
        load.set_metadata("invariant.load", builder.module.add_metadata([]))
    return array_at(context, builder, kind, pointer, shape) if shape else pointer


@lower_setattr_generic(StateType)
def _write(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    word, kind = signature.args[0].owner.members[name]
    value = context.cast(builder, values[1], signature.args[1], kind)
    value = builder.zext(value, WORD) if kind == types.boolean else builder.bitcast(value, WORD)
    builder.store(value, builder.gep(values[0], [WORD(word)]))
