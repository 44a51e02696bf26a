"""The time that goes on compiling, which no time limit or benchmark counts."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import ClassVar

from numba.core.compiler_lock import global_compiler_lock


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
