"""What a command tells its caller beside its output: notices, progress and the exit status."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING

from fastucp.errors import Error, InfeasibleError, InputError
from fastucp.report.text import printable

if TYPE_CHECKING:
    from fastucp.model.result import Progress

BROKEN_RULE = 1
BAD_INPUT = 2
INFEASIBLE = 3
NOTHING_FOUND = 4
_SECONDS_BETWEEN_LINES = 2.0
_LONGEST_SILENCE = 5.0
_last_said_at = 0.0


def exit_status(error: Error) -> int:
    if isinstance(error, InputError):
        return BAD_INPUT
    return INFEASIBLE if isinstance(error, InfeasibleError) else NOTHING_FOUND


def say(message: str) -> None:
    global _last_said_at
    _last_said_at = time.monotonic()
    # One write, so that lines from two threads don't mix.
    print(f"fastucp: {printable(message)}\n", end="", file=sys.stderr, flush=True)


@contextmanager
def repeating(action: Callable[[], None], seconds: float) -> Iterator[None]:
    """Do `action` on another thread, so many seconds apart, while the body runs."""
    ended = threading.Event()

    def repeat() -> None:
        while not ended.wait(seconds):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def heartbeat(describe: Callable[[], str]) -> AbstractContextManager[None]:
    """Say where the work stands whenever nothing has been said for a while."""
    started = time.monotonic()

    def beat() -> None:
        now = time.monotonic()
        if now > max(started, _last_said_at) + _LONGEST_SILENCE:
            say(f"{now - started:.0f} s: {describe()}")

    return repeating(beat, _LONGEST_SILENCE / 10)


class ProgressPrinter:
    """Silent on quick work, except to say that it is compiling. `latest` is where the work stands."""

    def __init__(self) -> None:
        self.latest = "reading the case"
        self._made_at = time.monotonic()
        self._printed_at = 0.0
        self._compiling_said = False

    def __call__(self, progress: Progress) -> None:
        figures = (
            ("cost {:,.2f}", progress.cost),
            ("bound {:,.2f}", progress.lower_bound),
            ("gap {:.4%}", progress.gap),
        )
        known = [layout.format(value) for layout, value in figures if value is not None]
        self.latest = ", ".join([progress.stage, *known])
        if progress.stage == "compiling":
            if not self._compiling_said:
                self._compiling_said = True
                say("compiling; this can take a minute, and later runs reuse it")
        elif progress.seconds >= self._printed_at + _SECONDS_BETWEEN_LINES:
            self._printed_at = progress.seconds
            # The heartbeat's clock, which also counts the reading.
            seconds = max(progress.seconds, time.monotonic() - self._made_at)
            say(f"{seconds:.0f} s: {self.latest}")
