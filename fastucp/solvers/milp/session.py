"""Running HiGHS so that it can always be stopped at once.

HiGHS looks at its clock and its interrupt only now and then, and one process has one thread count for
good. So any model that isn't small runs in a process of its own, which can be killed. Where no such
process can be started, as in a frozen app, it runs on a thread and takes longer to stop.
"""

import contextlib
import math
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from fastucp.arrays import Commitment
from fastucp.solvers.interpreter import python_command
from fastucp.solvers.milp.formulation import Problem
from fastucp.solvers.milp.highs import FAILED, Report, Run
from fastucp.solvers.milp.worker import CLOSE, INTERRUPT, READY, Message, Worker

_MOST_CELLS_ON_A_THREAD = 600
_POLL_SECONDS = 0.05
_NEVER_STARTED = "its process didn't start"

Inbox = queue.SimpleQueue[Report]


class Session:
    """One problem on HiGHS. `close` stops it, whatever it is doing."""

    def __init__(self, problem: Problem, give_up: Callable[[], bool], own_process: bool = False) -> None:
        self._problem = problem
        self._give_up = give_up
        self._inbox: Inbox = queue.SimpleQueue()
        self._worker: _OnThread | _InProcess | None = None
        self._reported_seconds = 0.0
        self._clock_started: float | None = None
        cells = (problem.group.max() + 1 + len(problem.stores.stores)) * len(problem.fleet.periods)
        self._wants_process = own_process or cells > _MOST_CELLS_ON_A_THREAD

    def run(self, run: Run, meanwhile: Callable[[], bool] = bool) -> Iterator[Report]:
        """What HiGHS reports, until the run ends or `give_up` says so.

        While there is nothing to report, `meanwhile` may do a little work. It says whether it did.
        """
        self._send(run)
        while not self._give_up():
            if self._inbox.empty() and meanwhile():
                continue
            try:
                report = self._inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if report.detail == _NEVER_STARTED:
                self.close()
                self._wants_process = False
                self._send(run)
                continue
            self._set_clock(report)
            yield report
            if report.ending:
                return
        while not self._inbox.empty():  # bounds that came during the last of that work still count
            if (late := self._inbox.get()).bound > -math.inf:
                yield Report(late.seconds, late.bound)

    def seconds(self) -> float:
        """HiGHS's own time so far, over all runs."""
        if self._clock_started is None:
            return self._reported_seconds
        return time.perf_counter() - self._clock_started

    def _set_clock(self, report: Report) -> None:
        self._reported_seconds = max(self._reported_seconds, report.seconds)
        if report.ending:
            self._clock_started = None
        elif self._clock_started is None:
            self._clock_started = time.perf_counter() - report.seconds

    def _send(self, run: Run) -> None:
        if self._worker is None:
            self._worker = self._start_worker()
            self._worker.send(self._problem)
        if isinstance(self._worker, _OnThread):
            run = replace(run, options={**run.options, "threads": 1})
        self._worker.send(run)

    def _start_worker(self) -> "_OnThread | _InProcess":
        if self._wants_process and (command := python_command("fastucp.solvers.milp.worker")):
            with contextlib.suppress(OSError):
                return _InProcess(command, self._inbox)
        return _OnThread(self._inbox)

    def hint(self, commitment: Commitment) -> None:
        """Pass a schedule to the present run."""
        if self._worker:
            self._worker.send(commitment)

    def interrupt(self) -> None:
        """Ask for the present run to end soon. It still sends its last report."""
        if self._worker:
            self._worker.send(INTERRUPT)

    def close(self) -> None:
        self._reported_seconds = self.seconds()
        self._clock_started = None
        if self._worker:
            self._worker.close()
            self._worker = None


class _OnThread:
    def __init__(self, inbox: Inbox) -> None:
        worker = Worker(inbox.put)
        self.send = worker.receive
        self._thread = threading.Thread(target=worker.serve, args=(False,), name="fastucp-highs")
        self._thread.start()

    def close(self) -> None:
        self.send(CLOSE)
        self._thread.join()


class _InProcess:
    """Threads write and read the pipes, so the solve never waits on a full or silent one."""

    def __init__(self, command: list[str], inbox: Inbox) -> None:
        self._inbox = inbox
        self._outbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self.send = self._outbox.put
        # Its own session, so that Ctrl-C reaches only this process, which then ends it.
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.stderr else subprocess.DEVNULL,
            start_new_session=True,
        )
        self._threads = [
            threading.Thread(target=relay, name="fastucp-highs", daemon=True)
            for relay in (self._write, self._read)
        ]
        for thread in self._threads:
            thread.start()

    def _write(self) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            while (message := self._outbox.get()) is not CLOSE:
                pickle.dump(message, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        fault = _NEVER_STARTED
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), self._process.stdout as pipe:
            if any(line.endswith(READY) for line in pipe):
                fault = "its process died"
                while True:
                    self._inbox.put(pickle.load(pipe))
        self._inbox.put(Report(0.0, ending=FAILED, detail=fault))

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self.send(CLOSE)
        for thread in self._threads:
            thread.join()
