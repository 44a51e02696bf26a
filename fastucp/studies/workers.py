"""Running many jobs on an executor so that one job's crash costs only that job."""

import signal
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from fastucp.errors import Error, InputError, import_extra

Job = TypeVar("Job")
_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_IN_FLIGHT_ELSEWHERE = 512


def run_on(
    executor: Executor, work: Callable[[Job], Any], jobs: Iterator[Job], in_flight: int = _IN_FLIGHT_ELSEWHERE
) -> Iterator[tuple[Job, Any]]:
    """Each job with what it returned or raised, as it ends. It stops taking jobs if the executor breaks."""
    running: dict[Future[Any], Job] = {}
    broken = False
    try:
        while True:
            while not broken and len(running) < in_flight and (job := next(jobs, None)) is not None:
                try:
                    running[executor.submit(work, job)] = job
                except BrokenExecutor as error:
                    broken = True
                    yield job, error
            if not running:
                return
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                failure = CancelledError() if future.cancelled() else future.exception()
                yield running.pop(future), future.result() if failure is None else failure
    finally:
        for future in running:
            future.cancel()


def run_locally(work: Callable[[Job], Any], jobs: Iterator[Job], workers: int) -> Iterator[tuple[Job, Any]]:
    """A dead worker breaks its whole pool. The jobs in it then run again one at a time, to find the cause."""
    while True:
        suspects: deque[Job] = deque()
        with local_processes(workers) as pool:
            for job, outcome in run_on(pool, work, jobs, 2 * workers):
                if isinstance(outcome, BrokenExecutor):
                    suspects.append(job)
                else:
                    yield job, outcome
        if not suspects:
            return
        for suspect in suspects:
            with local_processes(1) as pool:
                yield from run_on(pool, work, iter([suspect]))


def as_error(failure: BaseException) -> Error:
    if isinstance(failure, Error):
        return failure
    if isinstance(failure, BrokenExecutor) or type(failure).__name__ == "KilledWorker":
        return Error("its worker died")
    return Error(f"its worker failed: {failure!r}")


@contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """loky's processes need no `if __name__ == "__main__"` in the caller, and can be killed."""
    from loky import ProcessPoolExecutor

    # Ctrl-C reaches the whole process group; only the parent should act on it.
    pool = ProcessPoolExecutor(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: can't connect: {error}") from None
    with client:
        yield client.get_executor(pure=False)
