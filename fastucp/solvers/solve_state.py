"""One solve in progress: its settings, clock, threads, best schedule and bound."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.errors import Error, NoSolutionError
from fastucp.kernels.jit import Compiling
from fastucp.kernels.random import Stream
from fastucp.kernels.rows import LINE_ROW, Rows
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.expectation import joined_result
from fastucp.model.result import Progress, Result, relative_gap
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.dispatcher import ANY_FEASIBLE_COST, Dispatcher
from fastucp.solvers.dispatch.result_tables import result_tables
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.settings import Settings, available_cores, method_name

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_SECONDS_BETWEEN_REPORTS = 0.1
_GAP_LOST_IN_ROUNDING = 1e-9
_SECONDS_TO_TIDY = 0.4


class SolveState:
    """A method takes a Run, offers it schedules and bounds, and returns when `should_stop` or done."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self._started = time.perf_counter()
        self._compiled_before = Compiling.seconds()
        self.case = case
        self.settings = settings
        self.threads = settings.threads or available_cores()
        self.data = problem_data(case)
        self.fleet = self.data.fleet
        self.cuts = Rows.none()  # rows that every schedule keeps, found on the way to the bound
        self.dispatcher = Dispatcher(self.data, self._ends_a_dispatch)
        if self.data.scenarios:
            from fastucp.solvers.dispatch.scenarios import ScenarioDispatcher

            self.dispatcher = ScenarioDispatcher(self.data, self._ends_a_dispatch, self.map)
        if self.data.network:
            self.data.network.map = self.map
        self.best: Dispatch | None = None
        self.stopgap: Dispatch | None = None  # a rough schedule, which is no start for a search
        self.bound = -math.inf
        self.wants_bound = True
        self.multipliers: tuple[Rows, Floats] | None = None  # behind the bound, before any cuts
        self.ant_costs: Floats | None = None
        self._history: list[Progress] = []
        self._stage = ""
        self._reported_at = 0.0
        self._cancelled = False
        self._thread = threading.get_ident()
        self._pool: ThreadPoolExecutor | None = None

    @contextmanager
    def active(self) -> Iterator[None]:
        """Hold the threads and the compile notice. A pool a solve is what makes a fork safe."""
        try:
            with Compiling.telling(lambda: self._tell("compiling")):
                yield
        finally:
            self._cancelled = True
            if self._pool:
                self._pool.shutdown(cancel_futures=True)

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def line_rows(self) -> Rows:
        """The line limits that have mattered so far."""
        rows = self.dispatcher.matrix.rows
        return rows.where(rows.table["kind"] == LINE_ROW)

    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def leave_out(self, seconds: float) -> None:
        """Take work that is not the method's own off its clock."""
        self._started += seconds

    def seconds_left(self) -> float:
        """Compiling doesn't count, or a first run with a short limit could never answer."""
        if self.settings.time_limit is None:
            return math.inf
        return self.settings.time_limit - self.seconds() + Compiling.seconds() - self._compiled_before

    def out_of_time(self) -> bool:
        """Any thread may ask. It is also true once the solve is interrupted."""
        return self._cancelled or self.seconds_left() <= 0

    def _ends_a_dispatch(self) -> bool:
        """A long dispatch asks this often, so it also keeps the progress going."""
        if threading.get_ident() == self._thread:
            self.report(self._stage)
        return self.out_of_time()

    @contextmanager
    def overtime(self, seconds: float) -> Iterator[None]:
        """Dispatches get this long from now, whatever the time limit. Compiling doesn't count."""
        deadline = self.seconds() - Compiling.seconds() + seconds
        usual = self.dispatcher.give_up
        self.dispatcher.give_up = lambda: self.seconds() - Compiling.seconds() > deadline
        try:
            yield
        finally:
            self.dispatcher.give_up = usual

    def share_of_time_used(self) -> float:
        left = self.seconds_left()
        return 1 - left / self.settings.time_limit if self.settings.time_limit and left < math.inf else 0.0

    def proves_gap(self, cost: float) -> bool:
        """Whether a schedule of this cost would be within the gap asked for."""
        gap = relative_gap(cost, self.bound) if cost < math.inf else None
        return gap is not None and gap <= max(self.settings.gap, _GAP_LOST_IN_ROUNDING)

    def gap_proven(self) -> bool:
        return self.proves_gap(self.cost)

    def should_stop(self) -> bool:
        return self.out_of_time() or self.gap_proven()

    def stream(self, *task: int) -> Stream:
        """The random stream of one task, the same on any number of threads."""
        sequence = np.random.SeedSequence(self.settings.seed, spawn_key=task)
        return sequence.generate_state(1, np.uint64).view(np.uint64)

    def map(self, work: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """Do the tasks on the run's threads, this one included. Outcomes are in the tasks' order."""
        helpers = min(self.threads, len(tasks)) - 1
        if helpers < 1 or self._cancelled:
            return [work(task) for task in tasks]
        self._pool = self._pool or ThreadPoolExecutor(self.threads - 1, "fastucp")
        outcomes: dict[int, Outcome] = {}
        waiting = iter(range(len(tasks)))

        def drain() -> None:
            for index in waiting:
                if self._cancelled:
                    return
                outcomes[index] = work(tasks[index])

        futures = [self._pool.submit(drain) for _ in range(helpers)]
        drain()
        for future in futures:
            if not future.cancel():
                future.result()
        return [outcomes[index] for index in range(len(tasks))]

    def dispatch(self, commitment: Commitment, near: Dispatch | None = None) -> Dispatch:
        """Any thread may call this. Its `cost` is inf if the commitment is infeasible or time ran out."""
        return self.dispatcher.dispatch(commitment, near, ANY_FEASIBLE_COST)

    def keep(self, candidate: Dispatch) -> bool:
        """Keep a dispatched schedule if it is the best so far, and say whether it was."""
        if not candidate.cost < self.cost:
            return False
        self.best = candidate
        self._history.append(self._progress(self._stage))
        self._tell(self._stage)
        return True

    def offer(self, commitment: Commitment, is_last: bool = False) -> Dispatch:
        """Dispatch and keep. A commitment of the case's units alone stands for all their copies."""
        candidate = self.dispatcher.dispatch(self._of_all_units(commitment), None, ANY_FEASIBLE_COST, is_last)
        if not (candidate.resources.converged or self.out_of_time()) and candidate.resources.output.any():
            candidate = self.dispatcher.on_highs(candidate)
        self.dispatcher.matrix = candidate.matrix
        self.keep(candidate)
        return candidate

    def _of_all_units(self, commitment: Commitment) -> Commitment:
        """A renewable that provides a product is a unit that is always on."""
        if len(commitment) == len(self.fleet.units):
            return commitment
        whole = np.ones(self.fleet.p_max.shape, np.int8)
        units, periods = len(self.case.units), self.case.periods
        whole.reshape(len(self.case.scenarios) or 1, -1, periods)[:, :units] = commitment.reshape(
            -1, units, periods
        )
        return whole

    def raise_bound(self, bound: float) -> None:
        """`bound` must hold for every schedule of the case."""
        self.bound = max(self.bound, bound)

    def report(self, stage: str) -> None:
        """Tell the progress callback. Cheap enough for every turn of a loop; main thread only."""
        if stage != self._stage or self.seconds() > self._reported_at + _SECONDS_BETWEEN_REPORTS:
            self._stage = stage
            self._tell(stage)

    def _tell(self, stage: str) -> None:
        self._reported_at = self.seconds()
        if self.settings.progress:
            self.settings.progress(self._progress(stage))

    def _progress(self, stage: str) -> Progress:
        bound = float(min(self.bound, self.cost)) if self.bound > -math.inf else None
        return Progress(stage, self.seconds(), self.best.cost if self.best else None, bound)

    def result(self, method: str | None = None, interrupted: bool = False) -> Result:
        """The best schedule, once the checker has passed it."""
        method = method or method_name(self.settings.method)
        if self.best is None:
            limit = self.settings.time_limit
            cure = "try method 'auto'" if self.seconds_left() > 0 else f"allow more than {limit:g} s"
            raise NoSolutionError(f"{method} found no schedule for {self.case.name!r}; {cure}")
        if (
            (overshoot := relative_gap(self.bound, self.cost))
            and self.bound - self.cost > 1e-3
            and overshoot > 1e-5
        ):
            raise Error(f"a bug in fastucp: the bound {self.bound} is over the cost {self.cost}")
        with self.overtime(_SECONDS_TO_TIDY + (0.0 if interrupted else max(self.seconds_left(), 0.0))):
            best = self.dispatcher.tidied(self.best)
        shared: dict[str, Any] = {
            "method": method,
            "status": "optimal" if self.gap_proven() else "feasible",
            "seconds": 0.0,
        }
        own: dict[str, Any] = {
            "lower_bound": None,
            "history": tuple(self._history),
            "ant_costs": self.ant_costs,
        }
        if self.bound > -math.inf:
            is_tight = self.bound >= self.cost
            own["lower_bound"] = best.cost if is_tight else float(min(self.bound, best.cost))
        if scenarios := self.data.scenarios:
            parts = [
                Result(case=case, lower_bound=None, **shared, **result_tables(case, data, found))
                for case, data, found in zip(scenarios.cases, scenarios.parts, best.parts, strict=True)
            ]
            result = joined_result(self.case, parts, total_cost=best.cost, **shared, **own)
        else:
            result = Result(case=self.case, **shared, **own, **result_tables(self.case, self.data, best))
        if broken := broken_rules(self.case, result):
            raise Error(f"a bug in fastucp: its schedule failed the checker: {broken[0]}")
        object.__setattr__(result, "seconds", self.seconds())
        return result
