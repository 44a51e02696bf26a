"""Worker processes on this machine, which leave stop signals to their parent."""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import Any

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def local_processes(count: int, environment: dict[str, str] | None = None) -> Iterator[Executor]:
    """loky's processes need no `if __name__ == "__main__"` in the caller, and can be killed."""
    from loky import ProcessPoolExecutor

    class Pool(ProcessPoolExecutor):  # type: ignore[misc]
        def submit(self, *arguments: Any, **keywords: Any) -> Any:
            with _starting_processes():
                return super().submit(*arguments, **keywords)

    if os.name == "posix":
        from multiprocessing import resource_tracker

        # loky would start this with its first worker, and starting it unblocks the signals.
        with _starting_processes():
            resource_tracker.ensure_running()
    with _starting_processes():
        pool = Pool(count, initializer=_serve, initargs=(os.getpid(),), env=environment)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


@contextmanager
def _starting_processes() -> Iterator[None]:
    """A terminal signals the whole group, and a process that is half started dies with a traceback.

    So new processes inherit the signals blocked, and this one takes them afterwards.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    with _handlers_deferred():
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


@contextmanager
def _handlers_deferred() -> Iterator[None]:
    """A mask binds one thread. Another may take the signal, and Python would run its handler here."""
    received: list[int] = []
    on_main_thread = threading.current_thread() is threading.main_thread()
    handled = [each for each in _STOP_SIGNALS if on_main_thread and callable(signal.getsignal(each))]
    handlers = {each: signal.signal(each, lambda number, _: received.append(number)) for each in handled}
    try:
        yield
    finally:
        for each, handler in handlers.items():
            signal.signal(each, handler)
        if received:
            signal.raise_signal(received[0])


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and don't outlive it if it is killed."""

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    atexit.register(gc.freeze)  # or the parent waits while Python collects all of Numba
    if os.name == "posix":  # elsewhere a launcher may stand between the two
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        threading.Thread(target=leave_with_parent, daemon=True).start()
