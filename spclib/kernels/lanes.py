"""Vector arithmetic for kernels that solve LANES small problems at once.

A matrix of lanes is an array (rows, columns, LANES) whose last axis is contiguous. `load` gives one entry of all
the problems as a single value, on which + - * / act lane by lane. LLVM maps it to whatever vector instructions
the processor has. Nothing is bounds-checked.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its type stubs count the typing context as an argument

LANES = 8
# Numba's target, not the host: cached kernels are kept by target, and have to agree on the width.
STRIP = 4 if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[-1] else 1
"""Neighbouring entries of a row that `load_strip` takes. The columns must be contiguous too.

Only AVX-512 has the registers for a tile of wide strips. The width changes no result.
"""


class _Vector(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(f"Vector{size}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.size))


_ENTRY, _STRIP = _Vector(LANES), _Vector(STRIP * LANES)


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> Any:
    array = context.make_array(signature.args[0])(context, builder, args[0])
    address = builder.bitcast(array.data, cgutils.voidptr_t)
    for axis in (0, 1):
        index = context.cast(builder, args[1 + axis], signature.args[1 + axis], types.intp)
        address = builder.gep(address, [builder.mul(index, builder.extract_value(array.strides, axis))])
    return builder.bitcast(address, context.get_value_type(vector).as_pointer())


def _call(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    declared = ir.FunctionType(vector, [vector] * len(args))
    return builder.call(
        cgutils.get_or_insert_function(builder.module, declared, f"llvm.{name}.v{vector.count}f64"), args
    )


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


def _loader(vector: _Vector) -> Any:
    def load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.load(_address(context, builder, signature, args, vector), align=8)

        return vector(matrix, row, column), build

    return intrinsic(load)


load, load_strip = _loader(_ENTRY), _loader(_STRIP)


@intrinsic
def store(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Write an entry or a strip."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, signature, args, value), align=8)

    return types.void(matrix, row, column, value), build


@intrinsic
def same(_: Any, number: Any) -> Any:
    """An entry with that number in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(_ENTRY), None)
        return _shuffle(builder, builder.insert_element(empty, args[0], ir.IntType(32)(0)), [0] * LANES)

    return _ENTRY(types.float64), build


@intrinsic
def less_product(_: Any, start: Any, factor: Any, values: Any) -> Any:
    """start - factor * values, where `factor` is an entry and the others are both entries or both strips."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        repeated = _shuffle(builder, builder.fneg(args[1]), [i % LANES for i in range(start.size)])
        return _call(builder, "fmuladd", repeated, args[2], args[0])

    return start(start, factor, values), build


@intrinsic
def root(_: Any, value: Any) -> Any:
    return value(value), lambda context, builder, signature, args: _call(builder, "sqrt", *args)


@intrinsic
def if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where left > right, and `otherwise` in the rest."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])

    return then(left, right, then, otherwise), build


@intrinsic
def any_above(_: Any, left: Any, right: Any) -> Any:
    """Whether left > right in some lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *args), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(left, right), build


@intrinsic
def bits_above(_: Any, matrix: Any, row: Any, column: Any, cut: Any) -> Any:
    """Whether each of 64 single-precision values, from matrix[row, column] on, is above the cut: a bit for each."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(ir.FloatType(), 64)
        values = builder.load(
            builder.bitcast(_address(context, builder, signature, args, _ENTRY), vector.as_pointer()), align=4
        )
        cuts = _shuffle(
            builder, builder.insert_element(ir.Constant(vector, None), args[3], ir.IntType(32)(0)), [0] * 64
        )
        return builder.bitcast(builder.fcmp_ordered(">", values, cuts), ir.IntType(64))

    return types.uint64(matrix, row, column, types.float32), build


def _define(operation: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda context, builder, signature, args: getattr(builder, instruction)(*args)

    @overload(operation)
    def _(left, right):  # type: ignore[no-untyped-def]  # numba wants the two signatures to be identical
        return (lambda left, right: apply(left, right)) if isinstance(left, _Vector) and left == right else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
