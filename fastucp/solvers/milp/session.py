"""Running HiGHS so that it can always be stopped at once.

HiGHS looks at its clock and its interrupt only now and then, and one process has one thread count for
good. So any model that isn't tiny runs in a process of its own, which can be killed.
"""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from fastucp.solvers.milp.worker import FAILED, Job, Report, run_job

_MOST_CELLS_IN_PROCESS = 150
_POLL_SECONDS = 0.05
_WORKER = "import sys; sys.path[:] = sys.argv[1:]; from fastucp.solvers.milp.worker import main; main()"


def reports(job: Job, give_up: Callable[[], bool]) -> Generator[Report, None, None]:
    """What HiGHS reports, until it ends or `give_up` says so. Closing the iterator stops it."""
    if job.fleet.p_max.size <= _MOST_CELLS_IN_PROCESS:
        with _in_thread(replace(job, options={**job.options, "threads": 1})) as inbox:
            for report in _drain(inbox, give_up):
                # The host program may have started HiGHS with another thread count.
                if report.ending == FAILED:
                    break
                yield report
            else:
                return
    with _in_process(job) as inbox:
        yield from _drain(inbox, give_up)


def _drain(inbox: queue.SimpleQueue[Report], give_up: Callable[[], bool]) -> Iterator[Report]:
    while not give_up():
        try:
            report = inbox.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue
        yield report
        if report.ending:
            return


@contextlib.contextmanager
def _in_thread(job: Job) -> Iterator[queue.SimpleQueue[Report]]:
    inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()
    cancelled = threading.Event()

    def work() -> None:
        try:
            run_job(job, inbox.put, cancelled.is_set)
        finally:
            inbox.put(Report(0.0, ending=FAILED))

    thread = threading.Thread(target=work, name="fastucp-highs")
    thread.start()
    try:
        yield inbox
    finally:
        cancelled.set()
        thread.join()


@contextlib.contextmanager
def _in_process(job: Job) -> Iterator[queue.SimpleQueue[Report]]:
    inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()
    command = [sys.executable, "-c", _WORKER, *sys.path]
    # Its own session, so that Ctrl-C reaches only this process, which then ends it.
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    jobs, answers = worker.stdin, worker.stdout
    assert jobs and answers

    def relay() -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(job, jobs)
            jobs.flush()
            while True:
                inbox.put(pickle.load(answers))
        inbox.put(Report(0.0, ending=FAILED, detail="its process died"))

    thread = threading.Thread(target=relay, name="fastucp-highs", daemon=True)
    thread.start()
    try:
        yield inbox
    finally:
        worker.kill()
        worker.wait()
        thread.join()
        for pipe in (jobs, answers):
            with contextlib.suppress(OSError):
                pipe.close()
