"""What does HiGHS's runs, on a thread or as a program that is sent its work on standard input."""

import contextlib
import os
import pickle
import queue
import sys
import threading
from collections import deque
from collections.abc import Callable

import numpy as np

from fastucp.arrays import Commitment
from fastucp.solvers.milp.formulation import Problem
from fastucp.solvers.milp.highs import FAILED, Report, Run, Solver

INTERRUPT, CLOSE = "interrupt", "close"
# Whatever Python printed as it started stands before this line, and only reports follow it.
READY = b"\0fastucp's worker is ready\n"

Message = Problem | Run | Commitment | str


class Worker:
    """Takes a `Problem`, and then one `Run` after another. A commitment is a hint for the present run."""

    def __init__(self, send: Callable[[Report], None]) -> None:
        self._send = send
        self._waiting: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._interrupted = threading.Event()
        self._hints: deque[Commitment] = deque(maxlen=1)

    def receive(self, message: Message) -> None:
        """From any thread but the one that serves."""
        if isinstance(message, np.ndarray):
            self._hints.append(message)
            return
        if isinstance(message, str):
            self._interrupted.set()
        else:
            self._interrupted.clear()
        if message != INTERRUPT:
            self._waiting.put(message)

    def serve(self, can_be_killed: bool) -> None:
        try:
            problem = self._waiting.get()
            if not isinstance(problem, Problem):
                return
            solver = Solver(problem, self._send, self._interrupted.is_set, self._hints)
            if not can_be_killed:
                solver.stop_within_relaxations()
            while isinstance(run := self._waiting.get(), Run):
                solver.run(run)
        except Exception as error:
            self._send(Report(0.0, ending=FAILED, detail=f"{type(error).__name__}: {error}"))


def main() -> None:
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that is printed from now on can mix with the reports
    reports.write(READY)
    reports.flush()

    def send(report: Report) -> None:
        pickle.dump(report, reports)
        reports.flush()

    def listen() -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                worker.receive(pickle.load(sys.stdin.buffer))
        os._exit(0)  # the parent has gone

    worker = Worker(send)
    threading.Thread(target=listen, daemon=True).start()
    worker.serve(can_be_killed=True)
    os._exit(0)
