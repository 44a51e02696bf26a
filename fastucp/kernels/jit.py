"""The project's Numba decorators, and the cache behind them.

Kernels never allocate: Python passes every buffer in. That lets them compile without Numba's
reference counting, which is slow both to compile and to run. Slicing works; array expressions,
`np.empty` and copying one slice to another don't.
"""

import contextlib
import hashlib
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Not "nnan" or "ninf": infinity marks what is forbidden.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


class Compiling:
    """How long this process has compiled, and whom to tell when it starts."""

    seconds = 0.0
    listeners: tuple[Callable[[], None], ...] = ()


def _sources_digest() -> str:
    """Numba's own key covers one file, and misses callees elsewhere and bounds checking."""
    digest = hashlib.sha256(repr((numba.__version__, numba.config.BOUNDSCHECK)).encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


_DIGEST = _sources_digest()


class _KernelCache(NullCache):  # type: ignore[misc]
    """Numba's disk cache, keyed on all kernel sources. It does without when the disk fails it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._disk: Any = None
        self._missed_at = self._seconds_before = 0.0

    def _on_disk(self) -> Any:
        if self._disk is None:
            disk = FunctionCache(self._function)
            name = f"{disk._impl.filename_base}-{_DIGEST}"
            disk._cache_file = IndexDataCacheFile(disk.cache_path, name, _DIGEST)
            self._disk = disk
        return self._disk

    def load_overload(self, signature: Any, context: Any) -> Any:
        # No writable folder, or a damaged file: either way the cure is to compile.
        with contextlib.suppress(Exception):
            if (compiled := self._on_disk().load_overload(signature, context)) is not None:
                return compiled
        self._missed_at, self._seconds_before = time.perf_counter(), Compiling.seconds
        for listener in Compiling.listeners:
            listener()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            self._on_disk().save_overload(signature, compiled)
        # Assigned, not added: a kernel that another one calls is compiled within its time.
        Compiling.seconds = self._seconds_before + time.perf_counter() - self._missed_at


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Other kernels may call it too."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers. Python must not call it."""
    options = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """Like `inline`, for a function too large to copy into every caller."""
    return cast(Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))
