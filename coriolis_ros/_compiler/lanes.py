"""As many float64 numbers as the processor's vectors hold, which compiled code treats as one."""

from __future__ import annotations

import operator
from typing import Any, TypeAlias

from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
PROCESSOR = config.CPU_NAME or binding.get_host_cpu_name()


def _register_width() -> int:
    """Wider lanes would overflow the registers. Only LLVM knows what a processor's name implies."""
    sum_of_eight = """define void @f(<8 x double>* %p, <8 x double>* %q) {
        %a = load <8 x double>, <8 x double>* %p
        %b = fadd <8 x double> %a, %a
        store <8 x double> %b, <8 x double>* %q
        ret void }"""
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(PROCESSOR, FEATURES)
    additions = machine.emit_assembly(binding.parse_assembly(sum_of_eight)).count("add")
    return next((width for width in (8, 4) if additions * width == 8), 2)


WIDTH = _register_width()
LANES_IR = ir.VectorType(ir.DoubleType(), WIDTH)
Real: TypeAlias = Any  # in compiled code: a float, or lanes of them


def padded(count: int) -> int:
    """Rounded up to whole lanes."""
    return -(-count // WIDTH) * WIDTH


class LanesType(types.Type):
    pass


class MaskType(types.Type):
    """One truth value for each lane."""


lanes_type, mask_type = LanesType("lanes"), MaskType("lane_mask")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, LANES_IR)


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.IntType(1), WIDTH))


def as_lanes(builder: Any, value: Any) -> Any:
    """Emit code that copies a number into every lane. Lanes pass unchanged."""
    if value.type == LANES_IR:
        return value
    if isinstance(value.type, ir.IntType):
        value = builder.sitofp(value, ir.DoubleType())
    empty = ir.Constant(LANES_IR, ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_comparison(function: Any, symbol: str) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda left, right: mask_type if lanes_type in (left, right) else None

    @lower_builtin(function, LanesType, types.Number)
    @lower_builtin(function, types.Number, LanesType)
    def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fcmp_ordered(symbol, *(as_lanes(builder, each) for each in arguments))


_define_comparison(operator.lt, "<")
_define_comparison(operator.le, "<=")


@type_callable(operator.and_)
def _type_both(context: Any) -> Any:
    return lambda left, right: mask_type if left == right == mask_type else None


@lower_builtin(operator.and_, MaskType, MaskType)
def _both(context: Any, builder: Any, signature: Any, masks: Any) -> Any:
    return builder.and_(*masks)


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane."""
    return lanes_type(types.float64), lambda _, builder, __, values: as_lanes(builder, values[0])


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes where the mask holds, `otherwise` in the rest."""
    signature = lanes_type(mask_type, lanes_type, lanes_type)
    return signature, lambda _, builder, __, values: builder.select(*values)


@intrinsic
def indicator(typing: Any, mask: Any) -> Any:
    """1 in the lanes where the mask holds, 0 in the rest."""
    ones, zeros = LANES_IR([1.0] * WIDTH), LANES_IR(None)
    return lanes_type(mask_type), lambda _, builder, __, mask: builder.select(*mask, ones, zeros)


@intrinsic
def reciprocal(typing: Any, value: Any) -> Any:
    ones = LANES_IR([1.0] * WIDTH)
    return lanes_type(lanes_type), lambda _, builder, __, values: builder.fdiv(ones, *values)


@intrinsic
def total_of(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], ir.IntType(32)(k)) for k in range(WIDTH)]
        while len(parts) > 1:
            half = len(parts) // 2
            parts = [builder.fadd(a, b) for a, b in zip(parts[:half], parts[half:], strict=True)]
        return parts[0]

    return types.float64(lanes_type), emit


@intrinsic
def align_stack(typing: Any) -> Any:
    """Lets the calling function spill lanes to aligned places.

    LLVM aligns a stack only for a variable that needs it. A spill across two cache lines is slow.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = cgutils.alloca_once(builder, LANES_IR)
        place.align = 8 * WIDTH
        builder.asm(ir.FunctionType(ir.VoidType(), [place.type]), "", "r", [place], True)
        return context.get_dummy_value()

    return types.none(), emit


def _address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), LANES_IR.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """The lanes of `array.flat[start:start + WIDTH]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values), align=8)

    return lanes_type(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, value: Any) -> Any:
    """Write the lanes to `array.flat[start:start + WIDTH]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, values), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes_type), emit


@intrinsic
def scatter(typing: Any, array: Any, start: Any, step: Any, value: Any) -> Any:
    """Write the lanes to `array.flat[start::step]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, index = context.make_array(array)(context, builder, values[0]).data, values[1]
        for lane in range(WIDTH):
            number = builder.extract_element(values[3], ir.IntType(32)(lane))
            builder.store(number, builder.gep(data, [index]))
            index = builder.add(index, values[2])
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp, lanes_type), emit


@intrinsic
def store_before(typing: Any, array: Any, start: Any, value: Any, end: Any) -> Any:
    """As `store`, but slowly, and nothing at or past `end`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        for lane in range(WIDTH):
            index = builder.add(values[1], values[1].type(lane))
            with builder.if_then(builder.icmp_signed("<", index, values[3])):
                number = builder.extract_element(values[2], ir.IntType(32)(lane))
                builder.store(number, builder.gep(data, [index]))
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes_type, types.intp), emit


@intrinsic
def short_loops(typing: Any) -> Any:
    """Keeps the calling function's loops as they are written.

    LLVM would unroll and vectorize them, which costs more than it gains over a limb's few joints.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        builder.function.attributes.add("noinline")  # A caller would unroll them after all.
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def assume(typing: Any, condition: Any) -> Any:
    """Promise LLVM a fact, such as an array's size, so that it can keep entries in registers."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.assume(values[0])
        return context.get_dummy_value()

    return types.none(types.boolean), emit


@intrinsic
def copy_transposed(typing: Any, array: Any, source: Any, target: Any) -> Any:
    """A square of WIDTH rows in a flat array. Each place is a start and the step between rows."""

    def row(context: Any, builder: Any, flat: Any, place: Any, i: int) -> Any:
        start, step = cgutils.unpack_tuple(builder, place)
        index = builder.add(start, builder.mul(step, step.type(i)))
        return _address(context, builder, array, (flat, index))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flat, origin, goal = values
        rows = [builder.load(row(context, builder, flat, origin, i), align=8) for i in range(WIDTH)]
        for i, column in enumerate(_transposed(builder, rows)):
            builder.store(column, row(context, builder, flat, goal, i), align=8)
        return context.get_dummy_value()

    place = types.UniTuple(types.intp, 2)
    return types.none(array, place, place), emit


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Swaps the off-diagonal quarters of ever larger squares."""
    order, half = ir.VectorType(ir.IntType(32), WIDTH), 1
    while half < WIDTH:
        upper = order([WIDTH + k - half if k & half else k for k in range(WIDTH)])
        lower = order([WIDTH + k if k & half else k + half for k in range(WIDTH)])
        rows = [
            builder.shuffle_vector(rows[i & ~half], rows[i | half], lower if i & half else upper)
            for i in range(WIDTH)
        ]
        half *= 2
    return rows
