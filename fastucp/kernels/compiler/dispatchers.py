"""Numba dispatchers with our cache and pipeline, or with Numba's own: on request, or if ours don't fit."""

import contextlib
import gc
import os
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from fastucp.kernels.compiler import cache
from fastucp.kernels.compiler.clock import Compiling
from fastucp.kernels.compiler.pipeline import HelperPipeline, KernelPipeline, pipeline_option

_IS_STOCK = os.environ.get("FASTUCP_STOCK_NUMBA", "0") not in ("", "0")
KERNELS: list[Any] = []  # of the modules imported so far
_in_progress: list[Any] = []  # the dispatcher being compiled, after those that call it

if hasattr(os, "register_at_fork"):
    # A child forked in the middle of another thread's compile would wait for that lock for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = _dispatcher(function, options, KernelPipeline)
    if _IS_STOCK or not cache.attach(dispatcher):
        dispatcher = _with_numbas_cache(function, options)
    KERNELS.append(dispatcher)
    return _watched(dispatcher)


def helper_dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return _watched(_dispatcher(function, options, HelperPipeline))


def _dispatcher(function: Callable[..., Any], options: dict[str, Any], pipeline: type) -> Any:
    return numba.njit(**options, **({} if _IS_STOCK else pipeline_option(pipeline)))(function)


def _with_numbas_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba names its files after the function, so a longer name keeps sources and processors apart."""
    with contextlib.suppress(OSError, RuntimeError):  # no sources, or no folder to write in
        function.__qualname__ += f"_{cache.sources_key(function)}_{cache.machine_key()}"
        return numba.njit(**options, cache=True)(function)
    return numba.njit(**options)(function)


class _CacheMisses(event.Listener):  # type: ignore[misc]
    def on_start(self, happening: Any) -> None:
        if _in_progress and happening.data["dispatcher"] is _in_progress[0]:
            Compiling.note_cache_miss()

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _CacheMisses())


def _watched(dispatcher: Any) -> Any:
    compile_for = dispatcher.compile

    def compile_once(arguments: Any) -> Any:
        with _compiling(dispatcher):
            # Left alone, Numba compiles a function again for each constant that it is called with.
            return compile_for(tuple(map(numba.types.unliteral, arguments)))

    dispatcher.compile = compile_once
    return dispatcher


@contextlib.contextmanager
def _compiling(dispatcher: Any) -> Iterator[None]:
    with global_compiler_lock:
        # Numba makes a lot of short-lived cycles: collecting them as it goes takes a tenth of its time.
        was_collecting = gc.isenabled()
        gc.disable()
        _in_progress.append(dispatcher)
        try:
            yield
        finally:
            _in_progress.pop()
            if not _in_progress:
                Compiling.note_done()
            if was_collecting:
                gc.enable()
