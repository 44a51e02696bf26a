"""The project's Numba decorators, and the cache behind them.

Kernels never allocate: Python passes every buffer in. That lets them compile without Numba's
reference counting, which is slow both to compile and to run. Slicing works; array expressions,
`np.empty` and copying one slice to another don't.
"""

import contextlib
import functools
import gc
import hashlib
import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, ClassVar, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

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

    _listeners: ClassVar[dict[Callable[[], None], None]] = {}
    _clock: tuple[float, float | None] = (0.0, None)  # seconds before, and when the present compile began

    @classmethod
    def seconds(cls) -> float:
        before, began = cls._clock
        return before if began is None else before + time.perf_counter() - began

    @classmethod
    @contextlib.contextmanager
    def telling(cls, listener: Callable[[], None]) -> Iterator[None]:
        cls._listeners[listener] = None
        try:
            yield
        finally:
            del cls._listeners[listener]

    @classmethod
    @contextlib.contextmanager
    def elsewhere(cls) -> Iterator[None]:
        """Count a wait for another process as compiling, and keep other threads from repeating its work."""
        with global_compiler_lock:
            cls.note_cache_miss()
            try:
                yield
            finally:
                cls.note_done()

    @classmethod
    def note_cache_miss(cls) -> None:
        cls._clock = (cls.seconds(), time.perf_counter())
        for listener in list(cls._listeners):
            listener()

    @classmethod
    def note_done(cls) -> None:
        cls._clock = (cls.seconds(), None)


@functools.cache
def _sources(file: Path) -> frozenset[Path]:
    """A kernel's file, and every file of this package that it imports, directly or not."""
    imported = re.findall(rf"^from {re.escape(__package__)}\.([\w.]+) import", file.read_text("utf-8"), re.M)
    files = (Path(__file__).parent.joinpath(*name.split(".")).with_suffix(".py") for name in imported)
    return frozenset({file}).union(*map(_sources, files))


@functools.cache
def _sources_digest(file: Path) -> str:
    """Numba's own key covers one file, and misses callees elsewhere and bounds checking."""
    digest = hashlib.sha256(repr((numba.__version__, numba.config.BOUNDSCHECK)).encode())
    for source in sorted(_sources(file)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


_in_progress: list[Callable[..., Any]] = []  # the function being compiled, after those that call it

if hasattr(os, "register_at_fork"):
    # A child forked in the middle of another thread's compile would wait for that lock for ever.
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class _KernelCache(NullCache):  # type: ignore[misc]
    """Numba's disk cache, keyed on every source that a kernel can call. It copes without a disk."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._disk: Any = None

    def _on_disk(self) -> Any:
        if self._disk is None:
            disk = FunctionCache(self._function)
            digest = _sources_digest(Path(self._function.__code__.co_filename))
            name = f"{disk._impl.filename_base}-{digest}"
            disk._cache_file = IndexDataCacheFile(disk.cache_path, name, digest)
            self._disk = disk
        return self._disk

    def load_overload(self, signature: Any, context: Any) -> Any:
        # No writable folder, or a damaged file: either way the cure is to compile.
        with contextlib.suppress(Exception):
            # The public form first imports all that Numba can compile, which doubles the time to start.
            rtsys.initialize(context)
            if (compiled := self._on_disk()._load_overload(signature, context)) is not None:
                return compiled
        Compiling.note_cache_miss()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            try:
                self._on_disk().save_overload(signature, compiled)
            except Exception:
                # Saving reads the index first, so a damaged one must go.
                self._on_disk().flush()
                self._on_disk().save_overload(signature, compiled)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    compile_for = dispatcher.compile

    def compile_once(arguments: Any) -> Any:
        with global_compiler_lock:
            # Numba makes a lot of short-lived cycles: collecting them as it goes takes a tenth of its time.
            was_collecting = gc.isenabled()
            gc.disable()
            _in_progress.append(function)
            try:
                # Left alone, Numba compiles a function again for each constant that it is called with.
                return compile_for(tuple(map(numba.types.unliteral, arguments)))
            finally:
                _in_progress.pop()
                if not _in_progress:
                    Compiling.note_done()
                if was_collecting:
                    gc.enable()

    dispatcher.compile = compile_once
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. Other kernels may call it too."""
    dispatcher = _dispatcher(function)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a function that only kernels call, into its callers. Python must not call it."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True, forceinline=True))


def subroutine(function: Function) -> Function:
    """Like `inline`, for a function too large to copy into every caller."""
    return cast(Function, _dispatcher(function, no_cpython_wrapper=True))
