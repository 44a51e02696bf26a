"""Running many jobs on an executor so that one job's crash costs only that job."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

from fastucp.errors import Error
from fastucp.studies.processes import local_processes

__all__ = ["as_error", "local_processes", "run_locally", "run_on"]

Job = TypeVar("Job")
Ended = Generator[tuple[Job, Any], None, None]
Watch = Callable[[], None] | None

_POLL_SECONDS = 0.2
_IN_FLIGHT_ELSEWHERE = 512
_IN_FLIGHT_A_LOCAL_WORKER = 2
# Each worker has one core, so a pool of threads for linear algebra would only slow its start.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_on(
    executor: Executor, work: Callable[[Job], Any], jobs: Iterator[Job], watch: Watch = None
) -> Ended[Job]:
    """Each job with what it returned or raised, as it ends. It stops taking jobs if the executor breaks.

    `watch` is called meanwhile, and raises Error if the jobs will never end.
    Dask blames every job that was queued on a dead worker. Those run again one at a time, to find the cause.
    """
    ended = _run(executor, work, jobs, _IN_FLIGHT_ELSEWHERE, watch)
    suspects = yield from _setting_aside(ended, _killed_on_dask)
    for job in suspects:
        yield from _run(executor, partial(_retry, work), iter([job]), 1, watch)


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


def _run(
    executor: Executor, work: Callable[[Job], Any], jobs: Iterator[Job], in_flight: int, watch: Watch = None
) -> Ended[Job]:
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
            if running and (loss := _loss(watch)):
                yield from ((job, loss) for job in running.values())
                return
    finally:
        for future in running:
            with suppress(Exception):  # the executor may have gone
                future.cancel()


def _loss(watch: Watch) -> Error | None:
    try:
        if watch:
            watch()
    except Error as error:
        return error
    return None


def as_error(failure: BaseException) -> Error:
    if isinstance(failure, Error):
        return failure
    if _broke_its_pool(failure) or _killed_on_dask(failure):
        error = Error("its worker died, perhaps for lack of memory")
    elif isinstance(failure, CancelledError):
        error = Error("the executor cancelled it, or lost its scheduler")
    else:
        error = Error(f"it could not be run: {failure!r}")
    error.__cause__ = failure
    return error
