"""The project's Numba decorators.

Kernels never allocate: Python passes every buffer in. That lets them compile without Numba's
reference counting, which is slow both to compile and to run. Slicing works; array expressions,
`np.empty` and copying one slice to another don't.

With NUMBA_DISABLE_JIT=1 they run as plain Python, for a debugger or for coverage.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from fastucp.kernels.compiler.clock import Compiling
from fastucp.kernels.compiler.dispatchers import helper_dispatcher, kernel_dispatcher
from fastucp.kernels.compiler.interpreted import interpreted

__all__ = ["Compiling", "inline", "kernel", "subroutine"]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Not "nnan" or "ninf": infinity marks what is forbidden.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_SUBROUTINE = _OPTIONS | {"no_cpython_wrapper": True}
_INLINE = _SUBROUTINE | {"forceinline": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Other kernels may call it too."""
    if numba.config.DISABLE_JIT:
        return cast(Function, interpreted(function))
    return cast(Function, kernel_dispatcher(function, _OPTIONS))


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers. Python must not call it."""
    return function if numba.config.DISABLE_JIT else cast(Function, helper_dispatcher(function, _INLINE))


def subroutine(function: Function) -> Function:
    """Like `inline`, for a function too large to copy into every caller."""
    return function if numba.config.DISABLE_JIT else cast(Function, helper_dispatcher(function, _SUBROUTINE))
