"""Small vectors that live in registers, with the arithmetic of the paper.

A vector holds floats, lanes or other vectors. A 3x3 matrix is a vector of its columns `.x`, `.y`
and `.z`; a spatial vector is the pair `.angular`, `.linear`. Vectors add, subtract, negate and
scale. Floats and lanes mix freely, so each formula serves one body or a block of them.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from .lanes import LANES_IR, LanesType, as_lanes, lanes_type

Vector: TypeAlias = Any
Matrix: TypeAlias = Any
_COMPONENTS = {3: ("x", "y", "z"), 2: ("angular", "linear")}


class VectorType(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.element, self.count = element, count
        super().__init__(f"vector{count}<{element}>")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.ArrayType(element, vector.count))


@infer_getattr
class _Components(AttributeTemplate):
    key = VectorType

    def generic_resolve(self, vector: VectorType, name: str) -> Any:
        return vector.element if name in _COMPONENTS.get(vector.count, ()) else None


@lower_getattr_generic(VectorType)
def _component(context: Any, builder: Any, vector: VectorType, value: Any, name: str) -> Any:
    return builder.extract_value(value, _COMPONENTS[vector.count].index(name))


def _common_type(operands: Sequence[Any]) -> Any:
    """The type of an elementwise result: a vector if any operand is, of lanes if any has them."""
    counts = {each.count for each in operands if isinstance(each, VectorType)}
    if not counts:
        return lanes_type if lanes_type in operands else types.float64
    (count,) = counts
    return VectorType(_common_type([getattr(each, "element", each) for each in operands]), count)


def _elementwise(builder: Any, emit: Callable[..., Any], operands: Sequence[Any]) -> Any:
    counts = [each.type.count for each in operands if isinstance(each.type, ir.ArrayType)]
    if not counts:
        if any(each.type == LANES_IR for each in operands):
            operands = [as_lanes(builder, each) for each in operands]
        return emit(*operands)

    def part(value: Any, index: int) -> Any:
        is_vector = isinstance(value.type, ir.ArrayType)
        return builder.extract_value(value, index) if is_vector else value

    parts = [
        _elementwise(builder, emit, [part(each, index) for each in operands])
        for index in range(counts[0])
    ]
    return cgutils.pack_array(builder, parts)


def _define_arithmetic(function: Any, instruction: str) -> None:
    ours = (VectorType, LanesType)

    @type_callable(function)
    def _type(context: Any) -> Any:
        def result(left: Any, right: Any) -> Any:
            if isinstance(left, ours) or isinstance(right, ours):
                return _common_type([left, right])
            return None

        return result

    def _emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        emit = getattr(builder, instruction)
        return _elementwise(builder, lambda a, b: emit(a, b, flags=("contract",)), operands)

    for left in (*ours, types.Float):
        for right in ours if left is types.Float else (*ours, types.Float):
            lower_builtin(function, left, right)(_emit)


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.iadd, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.isub, "fsub")
_define_arithmetic(operator.mul, "fmul")


@type_callable(operator.neg)
def _type_negation(context: Any) -> Any:
    return lambda value: value if isinstance(value, (VectorType, LanesType)) else None


@lower_builtin(operator.neg, VectorType)
@lower_builtin(operator.neg, LanesType)
def _negate(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
    return _elementwise(builder, builder.fneg, operands)


def _constructor(*parts: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Selecting each part against the rest widens floats that stand beside lanes.
        widened = [_elementwise(builder, lambda own, *_: own, [each, *values]) for each in values]
        return cgutils.pack_array(builder, widened)

    return VectorType(_common_type(parts), len(parts))(*parts), emit


@intrinsic
def vector(typing: Any, x: Any, y: Any, z: Any) -> Any:
    """A 3-vector from numbers, or a 3x3 matrix from columns."""
    return _constructor(x, y, z)


@intrinsic
def spatial(typing: Any, angular: Any, linear: Any) -> Any:
    """A spatial motion or force vector."""
    return _constructor(angular, linear)
