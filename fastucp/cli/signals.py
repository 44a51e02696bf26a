"""Ending a command in good order when it is asked to: by Ctrl-C, a scheduler or a closed terminal."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
# One request often comes twice: `timeout` signals both a process and its group.
_SECONDS_OF_ECHO = 1.0


class StopRequests:
    """Raises KeyboardInterrupt at the first stop signal. After that only another Ctrl-C does."""

    def __init__(self) -> None:
        self.first: signal.Signals | None = None
        self._heard_at = 0.0
        self._pending = False
        self._holding = False

    @property
    def exit_status(self) -> int:
        """As a shell reports a process that the signal ended."""
        return 128 + (self.first or signal.SIGINT)

    @contextmanager
    def heard(self) -> Iterator[None]:
        self.first = None
        self._pending = False
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        # What the caller ignores stays ignored, as under nohup.
        ours = [each for each in _SIGNALS if signal.getsignal(each) not in (signal.SIG_IGN, None)]
        handlers = {each: signal.signal(each, self._hear) for each in ours}
        hook = sys.unraisablehook
        sys.unraisablehook = lambda lost: self._raise_again() if self._is_ours(lost) else hook(lost)
        try:
            yield
        finally:
            sys.unraisablehook = hook
            for each, handler in handlers.items():
                signal.signal(each, handler)

    @contextmanager
    def held(self) -> Iterator[None]:
        """Let the body finish before a first request takes effect."""
        self._holding = True
        try:
            yield
        finally:
            self._holding = False
        if self._pending:
            self._interrupt()

    def _hear(self, number: int, _frame: object) -> None:
        if self.first is None:
            self.first = signal.Signals(number)
            self._heard_at = time.monotonic()
            self._pending = True
        if self._pending and not self._holding:
            self._interrupt()
        if number == signal.SIGINT and time.monotonic() > self._heard_at + _SECONDS_OF_ECHO:
            self._interrupt()

    def _interrupt(self) -> None:
        self._pending = False
        raise KeyboardInterrupt

    def _is_ours(self, lost: Any) -> bool:
        return self.first is not None and lost.exc_type is KeyboardInterrupt

    def _raise_again(self) -> None:
        """Python drops what is raised in a finaliser or a callback from C, and the compiler has many."""
        timer = threading.Timer(0.01, _thread.interrupt_main, [self.first])
        timer.daemon = True
        timer.start()
        self._pending = True


stop_requests = StopRequests()
