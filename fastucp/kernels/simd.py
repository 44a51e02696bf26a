"""Sixteen single-precision numbers in one register, or eight doubles.

Numba vectorises long loops, but not the short fixed-width steps of the search. LLVM splits these
vectors to fit whatever the processor has. A plain number may stand for a vector of equal lanes.
Doubles come from `load`, and have only arithmetic, `larger`, `smaller` and `store`.

Each operation is first written in NumPy, which is what runs with the compiler off, and then in LLVM.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 16
DOUBLE_WIDTH = 8
Lanes = Any
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_DOUBLE_VECTOR = ir.VectorType(ir.DoubleType(), DOUBLE_WIDTH)
_INDEX = ir.IntType(32)


class _NumPyLanes(np.ndarray[Any, Any]):
    """Stays in single precision, whatever number it meets."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **kwargs: Any) -> Any:
        return splat(ufunc(*map(_singles, inputs)))


def _singles(lanes: Lanes) -> Any:
    return np.asarray(lanes, np.float32)


def _span(array: Any, index: tuple[int, ...]) -> Any:
    width = WIDTH if array.dtype == np.float32 else DOUBLE_WIDTH
    span = np.asarray(array)[index[:-1]][index[-1] :][:width]
    if len(span) < width:
        raise IndexError("the last lane is out of bounds")
    return span


def splat(number: Any) -> Lanes:
    return np.full(WIDTH, number, np.float32).view(_NumPyLanes)


def load(array: Any, index: tuple[int, ...]) -> Lanes:
    """The lanes that start at an index tuple of a contiguous array."""
    span = _span(array, index)
    return splat(span) if len(span) == WIDTH else span.copy()


def store(array: Any, index: tuple[int, ...], lanes: Lanes) -> None:
    _span(array, index)[:] = lanes


def _either(prefer: Callable[[Any, Any], Any], one: Lanes, other: Lanes) -> Lanes:
    if DOUBLE_WIDTH in (np.size(one), np.size(other)):
        return np.where(prefer(one, other), one, other)
    return splat(np.where(prefer(_singles(one), _singles(other)), _singles(one), _singles(other)))


def larger(one: Lanes, other: Lanes) -> Lanes:
    """`other`, where either is NaN."""
    return _either(operator.gt, one, other)


def smaller(one: Lanes, other: Lanes) -> Lanes:
    return _either(operator.lt, one, other)


def highest(lanes: Lanes) -> Any:
    return np.float64(_singles(lanes).max())


def lane_sum(lanes: Lanes) -> Any:
    return np.float64(_singles(lanes).sum())


def first_negative(lanes: Lanes) -> Any:
    """The first lane under zero, or WIDTH."""
    return np.append(_singles(lanes) < 0, True).argmax()


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"fastucp.Lanes({dtype})")

    @property
    def vector(self) -> Any:
        return _VECTOR if self.dtype == types.float32 else _DOUBLE_VECTOR


_LANES = _LanesType(types.float32)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _lanes_among(arguments: Any) -> Any:
    """Their one type of lanes; None if they have none or both."""
    found = {each for each in arguments if isinstance(each, _LanesType)}
    return found.pop() if len(found) == 1 else None


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any, lanes: Any) -> Any:
    if numba_type == lanes:
        return value
    number = context.cast(builder, value, numba_type, lanes.dtype)
    first = builder.insert_element(lanes.vector(ir.Undefined), number, _INDEX(0))
    return _shuffle(builder, first, [0] * lanes.vector.count)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _lanes_among(signature.args) or _LANES
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, lanes) for pair in pairs))

    return generate


def _larger(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


def _smaller(builder: Any, one: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, other), one, other)


def _define(function: Any, emit: Callable[..., Any]) -> None:
    @infer_global(function)
    class _Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            lanes = _lanes_among(arguments)
            return lanes(*arguments) if lanes and len(arguments) == 2 else None

    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *pair)(_lanewise(emit))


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
    vector = _LanesType(array_type.dtype).vector
    checked = context.enable_boundscheck
    if checked:
        last = [*indices[:-1], builder.add(indices[-1], indices[-1].type(vector.count - 1))]
        cgutils.get_item_pointer(context, builder, array_type, array, last, boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, indices, boundscheck=checked)
    return builder.bitcast(pointer, vector.as_pointer())


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _as_vector(context, builder, values[2], signature.args[2], _LanesType(signature.args[0].dtype))
    builder.store(vector, _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


def _emit_first_negative(builder: Any, vector: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", vector, _VECTOR(None)), ir.IntType(WIDTH))
    return builder.zext(builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))


def _fold(combine: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, vector: Any) -> Any:
        for half in (8, 4, 2, 1):
            vector = combine(builder, vector, _shuffle(builder, vector, [k ^ half for k in range(WIDTH)]))
        return builder.fpext(builder.extract_element(vector, _INDEX(0)), ir.DoubleType())

    return _lanewise(emit)


def _if_floats(array: Any, result: Any) -> Any:
    return result if array.dtype in types.real_domain and array.layout == "C" else None


def _compile_as(function: Any, result_type: Callable[..., Any], generate: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: result_type)
    lower_builtin(function, types.VarArg(types.Any))(generate)


_compile_as(load, lambda array, index: _if_floats(array, _LanesType(array.dtype)), _emit_load)
_compile_as(store, lambda array, index, lanes: _if_floats(array, types.void), _emit_store)
_compile_as(splat, lambda number: _LANES, _lanewise(lambda builder, vector: vector))
_compile_as(highest, lambda lanes: types.float64, _fold(_larger))
_compile_as(lane_sum, lambda lanes: types.float64, _fold(ir.IRBuilder.fadd))
_compile_as(first_negative, lambda lanes: types.int64, _lanewise(_emit_first_negative))
