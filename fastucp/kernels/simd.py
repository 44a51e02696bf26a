"""Sixteen single-precision numbers in one register.

Numba vectorises long loops, but not the short fixed-width steps of the search. LLVM splits these
vectors to fit whatever the processor has. A plain number may stand for a vector of equal lanes.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 16
Lanes = Any
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="fastucp.Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _LANES:
        return value
    single = context.cast(builder, value, numba_type, types.float32)
    return _shuffle(builder, builder.insert_element(_VECTOR(ir.Undefined), single, _INDEX(0)), [0] * WIDTH)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(
            builder,
            *(_as_vector(context, builder, *pair) for pair in zip(values, signature.args, strict=True)),
        )

    return generate


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class _Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            return _LANES(*arguments) if len(arguments) == 2 and _LANES in arguments else None

    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(_lanewise(emit))


def larger(one: Lanes, other: Lanes) -> Lanes:
    """Lane by lane; for kernels only."""


def smaller(one: Lanes, other: Lanes) -> Lanes:
    """Lane by lane; for kernels only."""


for _function, _emit in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
    (larger, _larger),
    (smaller, _smaller),
):
    _define(_function, _emit)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    indices = cgutils.unpack_tuple(builder, values[1])
    indices = [
        context.cast(builder, i, kind, types.intp) for i, kind in zip(indices, index_type, strict=True)
    ]
    checked = context.enable_boundscheck
    if checked:
        last = [*indices[:-1], builder.add(indices[-1], indices[-1].type(WIDTH - 1))]
        cgutils.get_item_pointer(context, builder, array_type, array, last, boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices, boundscheck=checked)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _holds_singles(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, index: Any) -> Any:
    """The lanes that start at an index tuple of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, index), generate) if _holds_singles(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _as_vector(context, builder, values[2], lanes)
        builder.store(vector, _address(context, builder, signature, values), align=4)

    return (types.void(array, index, lanes), generate) if _holds_singles(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def splat(_: Any, number: Any) -> Any:
    return _LANES(number), _lanewise(lambda builder, vector: vector)


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for half in (8, 4, 2, 1):
            vector = combine(builder, vector, _shuffle(builder, vector, [k ^ half for k in range(WIDTH)]))
        return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

    return _lanewise(emit)


@intrinsic  # type: ignore[untyped-decorator]
def highest(_: Any, lanes: Any) -> Any:
    return types.float64(lanes), _fold(_larger)


@intrinsic  # type: ignore[untyped-decorator]
def lane_sum(_: Any, lanes: Any) -> Any:
    return types.float64(lanes), _fold(ir.IRBuilder.fadd)


@intrinsic  # type: ignore[untyped-decorator]
def first_negative(_: Any, lanes: Any) -> Any:
    """The first lane under zero, or WIDTH."""

    def emit(builder: Any, vector: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", vector, _VECTOR(None)), ir.IntType(WIDTH))
        return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))

    return types.int64(lanes), _lanewise(emit)
