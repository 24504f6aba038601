"""One flat array that holds every number of every body, a block of WIDTH bodies side by side.

`one(table, i)[FIELD]` reads or writes a field of body i; `block(table, i)[FIELD]` does so for WIDTH
bodies at once, where i is a multiple of WIDTH. Field offsets are compile-time constants, so one
pointer gives a kernel its model and all its scratch space. Body -1 is the ground.
"""

from __future__ import annotations

import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model, typeof_impl
from numpy.typing import ArrayLike, NDArray

from .lanes import LANES_IR, WIDTH, as_lanes, lanes_type
from .vectors import VectorType

ROWS = 191  # numbers a body. Odd, so that blocks do not share cache sets.
Bodies: TypeAlias = Any  # in compiled code: what `one` or `block` returns
Table: TypeAlias = NDArray[np.float64]


class Field:
    """Rows of the table, arranged in the shape of the value that they hold."""

    def __init__(self, rows: NDArray[np.intp], integer: bool = False) -> None:
        self.rows, self.integer = rows, integer


class Layout:
    """Hands out the rows of the table."""

    def __init__(self) -> None:
        self._used = 0

    def field(self, *shape: int) -> Field:
        start = self._used
        self._used += math.prod(shape)
        if self._used > ROWS:
            raise OverflowError(f"The fields need {self._used} rows; raise ROWS.")
        return Field(np.arange(start, self._used).reshape(shape))

    def integer(self) -> Field:
        """An int64, for one body at a time. It spares a walk up the tree a slow conversion."""
        return Field(self.field().rows, integer=True)

    def symmetric_matrix(self) -> Field:
        """A 3x3 matrix in six rows. The compiler drops the work for the other three entries."""
        return Field(self.field(6).rows[np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])])


def aligned_zeros(size: int) -> Table:
    """Zeros that start on a cache line."""
    spare = np.zeros(size + WIDTH)
    start = -spare.ctypes.data // spare.itemsize % WIDTH
    return spare[start : start + size]


def new_table(bodies: int) -> Table:
    return aligned_zeros((1 + math.ceil(bodies / WIDTH)) * ROWS * WIDTH)


def positions(field: Field, bodies: ArrayLike) -> NDArray[np.intp]:
    """Where a field of the given bodies lies in the table, for use from Python."""
    blocks, lane = np.divmod(np.asarray(bodies) + WIDTH, WIDTH)
    return np.asarray(np.add.outer(blocks * ROWS * WIDTH + lane, field.rows * WIDTH))


def write(table: Table, field: Field, bodies: ArrayLike, values: ArrayLike) -> None:
    (table.view(np.int64) if field.integer else table)[positions(field, bodies)] = values


class _FieldType(types.Dummy):
    def __init__(self, field: Field) -> None:
        self.rows, self.integer = field.rows, field.integer
        super().__init__(f"field{field.rows.tolist()}")


class _CursorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"bodies<{element}>")


register_model(_FieldType)(models.OpaqueModel)
typeof_impl.register(Field)(lambda field, _: _FieldType(field))
lower_constant(_FieldType)(lambda context, *_: context.get_dummy_value())


@register_model(_CursorType)
class _CursorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, cursor: _CursorType) -> None:
        super().__init__(manager, cursor, ir.DoubleType().as_pointer())


def _cursor(table: Any, element: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(table)(context, builder, values[0]).data
        integer = values[1].type
        slot = builder.add(values[1], integer(WIDTH))
        start = builder.mul(builder.and_(slot, integer(-WIDTH)), integer(ROWS))
        return builder.gep(data, [builder.add(start, builder.and_(slot, integer(WIDTH - 1)))])

    return _CursorType(element)(table, types.intp), emit


@intrinsic
def one(typing: Any, table: Any, index: Any) -> Any:
    return _cursor(table, types.float64)


@intrinsic
def block(typing: Any, table: Any, first: Any) -> Any:
    return _cursor(table, lanes_type)


def _value_type(cursor: _CursorType, field: _FieldType) -> Any:
    value = types.int64 if field.integer else cursor.element
    for count in reversed(field.rows.shape):
        value = VectorType(value, count)
    return value


@infer_global(operator.getitem)
class _Read(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        if isinstance(arguments[0], _CursorType) and isinstance(arguments[1], _FieldType):
            return _value_type(*arguments)(*arguments)
        return None


@infer_global(operator.setitem)
class _Write(AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        if isinstance(arguments[0], _CursorType) and isinstance(arguments[1], _FieldType):
            return types.none(*arguments)
        return None


def _address(builder: Any, cursor: _CursorType, start: Any, row: int) -> Any:
    address = builder.gep(start, [ir.IntType(64)(int(row) * WIDTH)])
    wide = cursor.element == lanes_type
    return builder.bitcast(address, LANES_IR.as_pointer()) if wide else address


@lower_builtin(operator.getitem, _CursorType, _FieldType)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cursor, field = signature.args

    def load(rows: Any) -> Any:
        if rows.ndim:
            return cgutils.pack_array(builder, [load(part) for part in rows])
        return builder.load(_address(builder, cursor, values[0], rows), align=8)

    value = load(field.rows)
    return builder.bitcast(value, ir.IntType(64)) if field.integer else value


@lower_builtin(operator.setitem, _CursorType, _FieldType, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    cursor, field, _ = signature.args
    by_row = {}
    for index, row in np.ndenumerate(field.rows):
        by_row[row] = builder.extract_value(values[2], list(index)) if index else values[2]
    for row, value in by_row.items():
        value = as_lanes(builder, value) if cursor.element == lanes_type else value
        builder.store(value, _address(builder, cursor, values[0], row), align=8)
    return context.get_dummy_value()
