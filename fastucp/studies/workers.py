"""Running many jobs on an executor so that one job's crash costs only that job."""

import atexit
import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import closing, contextmanager
from functools import partial
from typing import Any, TypeVar

from fastucp.errors import Error, InputError, import_extra, notify

Job = TypeVar("Job")
Ended = Generator[tuple[Job, Any], None, None]

_POLL_SECONDS = 0.2
_CONNECT_SECONDS = 10
_IN_FLIGHT_ELSEWHERE = 512
_IN_FLIGHT_A_LOCAL_WORKER = 2
# Each worker has one core, so a pool of threads for linear algebra would only slow its start.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_on(executor: Executor, work: Callable[[Job], Any], jobs: Iterator[Job]) -> Ended[Job]:
    """Each job with what it returned or raised, as it ends. It stops taking jobs if the executor breaks.

    Dask blames every job that was queued on a dead worker. Those run again one at a time, to find the cause.
    """
    suspects = yield from _setting_aside(_run(executor, work, jobs, _IN_FLIGHT_ELSEWHERE), _killed_on_dask)
    for job in suspects:
        yield from _run(executor, partial(_retry, work), iter([job]), 1)


def _retry(work: Callable[[Job], Any], job: Job) -> Any:
    """Another function, since Dask may answer the same call with the failure that it remembers."""
    return work(job)


def run_locally(work: Callable[[Job], Any], jobs: Iterator[Job], workers: int) -> Ended[Job]:
    """Like `run_on`. Here a dead worker breaks its whole pool, so another takes its place."""
    while True:
        with local_processes(workers, _ONE_THREAD) as pool:
            ended = _run(pool, work, jobs, _IN_FLIGHT_A_LOCAL_WORKER * workers)
            suspects = yield from _setting_aside(ended, _broke_its_pool)
        if not suspects:
            return
        while suspects:
            with local_processes(1, _ONE_THREAD) as pool:
                outcome = None
                while suspects and not _broke_its_pool(outcome):
                    [(job, outcome)] = _run(pool, work, iter([suspects.pop(0)]), 1)
                    yield job, outcome


def _setting_aside(
    ended: Ended[Job], suspect: Callable[[Any], bool]
) -> Generator[tuple[Job, Any], None, list[Job]]:
    suspects = []
    with closing(ended):
        for job, outcome in ended:
            if suspect(outcome):
                suspects.append(job)
            else:
                yield job, outcome
    return suspects


def _broke_its_pool(outcome: Any) -> bool:
    return isinstance(outcome, BrokenExecutor)


def _killed_on_dask(outcome: Any) -> bool:
    return type(outcome).__name__ == "KilledWorker"  # by name, since Dask is an extra


def _run(executor: Executor, work: Callable[[Job], Any], jobs: Iterator[Job], in_flight: int) -> Ended[Job]:
    running: dict[Future[Any], Job] = {}
    taking = True
    try:
        while taking or running:
            job = next(jobs, None) if taking and len(running) < in_flight else None
            if job is not None:
                try:
                    running[executor.submit(work, job)] = job
                except Exception as error:  # each kind of executor has its own way to say that it is closed
                    taking = False
                    yield job, error
            elif len(running) < in_flight:
                taking = False
            # Reading the cases can take long, so those that end meanwhile are handed on at once.
            for future in wait(running, _POLL_SECONDS if job is None else 0, FIRST_COMPLETED).done:
                failure = CancelledError() if future.cancelled() else future.exception()
                yield running.pop(future), future.result() if failure is None else failure
    finally:
        for future in running:
            future.cancel()


def as_error(failure: BaseException) -> Error:
    if isinstance(failure, Error):
        return failure
    if _broke_its_pool(failure) or _killed_on_dask(failure):
        error = Error("its worker died, perhaps for lack of memory")
    elif isinstance(failure, CancelledError):
        error = Error("the executor cancelled it")
    else:
        error = Error(f"it could not be run: {failure!r}")
    error.__cause__ = failure
    return error


@contextmanager
def local_processes(count: int, environment: dict[str, str] | None = None) -> Iterator[Executor]:
    """loky's processes need no `if __name__ == "__main__"` in the caller, and can be killed."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=environment)
    try:
        yield pool
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and don't outlive it if it is killed."""

    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    atexit.register(gc.freeze)  # or the parent waits while Python collects all of Numba
    if os.name == "posix":  # elsewhere a launcher may stand between the two
        threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: can't connect: {error}") from None
    with client:
        if not client.nthreads():
            notify(f"{address} has no workers yet; the cases will wait for one")
        yield client.get_executor(pure=False)
