"""Counting the zero bits at either end of a 64-bit integer, in one instruction."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable


def trailing_zeros(bits: int | np.int64) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1 if bits else 64


def leading_zeros(bits: int | np.int64) -> int:
    return 64 - (int(bits) % 2**64).bit_length()


def _compile_as(function: Callable[[int], int], instruction: Callable[..., Any]) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = context.cast(builder, values[0], signature.args[0], types.int64)
        return instruction(builder, bits, ir.IntType(1)(0))

    type_callable(function)(lambda context: lambda bits: types.int64)
    lower_builtin(function, types.Integer)(emit)


_compile_as(trailing_zeros, ir.IRBuilder.cttz)
_compile_as(leading_zeros, ir.IRBuilder.ctlz)
