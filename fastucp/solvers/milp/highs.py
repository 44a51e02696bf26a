"""One model on HiGHS, run as often as asked. Each run reports as it goes."""

import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import highspy
import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.rows import Rows
from fastucp.solvers.milp.formulation import Model, Problem, Solution
from fastucp.solvers.milp.matrix import SMALLEST_COEFFICIENT

SOLVED, INFEASIBLE, STOPPED, FAILED = "solved", "infeasible", "stopped", "failed"

_ERROR = highspy.HighsStatus.kError
_WHOLE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Run:
    """The rows and tangents join the model for good, and so does what `fix_whole` fixes."""

    rows: Rows = field(default_factory=Rows.none)
    tangents: Sequence[Floats] = ()
    relaxed: bool = False
    fix_whole: bool = False  # fix each unit's state wherever the last run left it whole
    start: Commitment | None = None
    states_only: bool = False  # branch on units' states alone, from which starts and stops follow
    options: Mapping[str, Any] = field(default_factory=dict)


class Report(NamedTuple):
    """`seconds` counts HiGHS's own time over all runs. Only the last report of a run has an `ending`."""

    seconds: float
    bound: float = -np.inf
    solution: Solution | None = None
    ending: str = ""
    detail: str = ""


class Solver:
    def __init__(
        self,
        problem: Problem,
        send: Callable[[Report], None],
        stopped: Callable[[], bool],
        hints: deque[Commitment],
    ) -> None:
        """`hints` is filled by another thread, with schedules that were found while HiGHS runs."""
        self._model = Model(problem)
        self._send = send
        self._stopped = stopped
        self._highs = highspy.Highs()
        self._is_relaxed = True
        self._seconds_before = self._began = 0.0
        self._bound = -np.inf
        self._highs.cbMipImprovingSolution.subscribe(self._on_solution)
        self._highs.cbMipInterrupt.subscribe(self._on_branching)
        self._highs.cbMipUserSolution.subscribe(self._on_asking)
        self._hints = hints

    def run(self, run: Run) -> None:
        if _ERROR in self._prepare(run):
            self._send(
                Report(self._seconds_before, ending=FAILED, detail="HiGHS refused the model or an option")
            )
            return
        self._bound = -np.inf
        self._send(Report(self._seconds_before))
        self._began = time.perf_counter()
        status = self._highs.run()
        if status == _ERROR and self._highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
            # The host program has started HiGHS with another number of threads.
            self._highs.setOptionValue("threads", 0)
            status = self._highs.run()
        self._seconds_before = self._seconds()
        self._send(self._last_report(FAILED if status == _ERROR else _ending(self._highs.getModelStatus())))

    def stop_within_relaxations(self) -> None:
        """Ask after every iteration whether to stop. That costs time, so it is for when no kill can."""
        self._highs.cbSimplexInterrupt.subscribe(self._on_iteration)
        self._highs.cbIpmInterrupt.subscribe(self._on_iteration)

    def _prepare(self, run: Run) -> list[Any]:
        highs = self._highs
        model = self._model
        highs.resetOptions()
        options = {"output_flag": False, "small_matrix_value": SMALLEST_COEFFICIENT, **run.options}
        statuses = [highs.setOptionValue(name, value) for name, value in options.items()]
        if run.fix_whole:
            statuses.append(self._fix_whole())
        if len(run.rows.table):
            model.coupling.add(run.rows)
        for outputs in run.tangents:
            model.add_tangents(outputs)
        statuses += model.matrix.pass_to(highs)
        if run.relaxed != self._is_relaxed:
            self._is_relaxed = run.relaxed
            columns = (np.unique(model.units.on) if run.states_only else model.matrix.integers).astype(
                np.int32
            )
            kinds = np.full(len(columns), not run.relaxed, np.uint8)
            statuses.append(highs.changeColsIntegrality(len(columns), columns, kinds))
        if not run.relaxed:
            highs.clearSolver()  # or it would try to complete the last run's solution
        if run.start is not None:
            integers, values = model.integer_values(run.start)
            highs.setSolution(len(integers), integers.astype(np.int32), values)
        return statuses

    def _fix_whole(self) -> Any:
        columns = np.unique(self._model.units.on)
        values = np.array(self._highs.getSolution().col_value)[columns]
        whole = np.abs(values - np.rint(values)) <= _WHOLE
        states = np.rint(values[whole])
        return self._highs.changeColsBounds(len(states), columns[whole].astype(np.int32), states, states)

    def _seconds(self) -> float:
        return self._seconds_before + time.perf_counter() - self._began

    def _on_solution(self, event: Any) -> None:
        found = event.data_out
        solution = self._model.read(found.objective_function_value, found.mip_solution, relaxed=False)
        self._send(Report(self._seconds(), self._bound, solution))

    def _on_asking(self, event: Any) -> None:
        event.data_in.user_has_solution = False
        if self._hints:
            integers, values = self._model.integer_values(self._hints.pop())
            event.data_in.setSolution(integers.astype(np.int32), values)
            event.data_in.repairSolution()  # finds its outputs

    def _on_branching(self, event: Any) -> None:
        bound = event.data_out.mip_dual_bound * self._model.matrix.money
        if self._bound < bound < np.inf:
            self._bound = bound
            self._send(Report(self._seconds(), bound))
        self._on_iteration(event)

    def _on_iteration(self, event: Any) -> None:
        # HiGHS keeps the answer from one run to the next, so "no" must be said too.
        event.data_in.user_interrupt = self._stopped()

    def _last_report(self, ending: str) -> Report:
        highs = self._highs
        if ending in (FAILED, INFEASIBLE):
            detail = highs.modelStatusToString(highs.getModelStatus())
            return Report(self._seconds_before, ending=ending, detail=detail)
        info = highs.getInfo()
        matrix = self._model.matrix
        solution = None
        feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if ending == SOLVED or (feasible and not self._is_relaxed):
            found = highs.getSolution()
            solution = self._model.read(info.objective_function_value, found.col_value, self._is_relaxed)
            if self._is_relaxed:
                prices = matrix.prices(np.array(found.row_dual))[self._model.coupling.indices]
                solution = solution._replace(prices=prices)
        if ending == SOLVED:
            proven = info.objective_function_value if self._is_relaxed else info.mip_dual_bound
            self._bound = proven * matrix.money
        return Report(self._seconds_before, self._bound, solution, ending)


def _ending(status: Any) -> str:
    kinds = highspy.HighsModelStatus
    if status == kinds.kOptimal:
        return SOLVED
    # Every variable with a negative cost is bounded, so "unbounded or infeasible" is infeasible.
    if status in (kinds.kInfeasible, kinds.kUnboundedOrInfeasible):
        return INFEASIBLE
    limits = (
        kinds.kTimeLimit,
        kinds.kIterationLimit,
        kinds.kSolutionLimit,
        kinds.kObjectiveTarget,
        kinds.kInterrupt,
    )
    # The rest are errors, running out of memory, or endings that this model can't have.
    return STOPPED if status in limits else FAILED
