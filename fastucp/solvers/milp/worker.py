"""One run of HiGHS, which reports as it goes. As a program it reads a job from standard input."""

import os
import pickle
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.milp.formulation import Model, formulate
from fastucp.solvers.milp.scaling import in_units, suitable_units

SOLVED, INFEASIBLE, STOPPED, FAILED = "solved", "infeasible", "stopped", "failed"


@dataclass(frozen=True)
class Job:
    fleet: Fleet
    tangents: Sequence[Floats] = ()
    least_shortfall: bool = False
    start: Commitment | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class Incumbent(NamedTuple):
    objective: float
    commitment: Commitment
    output: Floats
    shortfall: Floats


class Report(NamedTuple):
    """`seconds` counts HiGHS's own time. Only the last report of a run has an `ending`."""

    seconds: float
    bound: float = -np.inf
    incumbent: Incumbent | None = None
    ending: str = ""
    detail: str = ""


def run_job(job: Job, send: Callable[[Report], None], cancelled: Callable[[], bool]) -> None:
    # A shortfall is judged to a fixed number of MW, and has no costs.
    power, money = (1.0, 1.0) if job.least_shortfall else suitable_units(job.fleet)

    def send_in_own_units(report: Report) -> None:
        found = report.incumbent
        found = found and found._replace(objective=found.objective * money, output=found.output * power)
        send(report._replace(bound=report.bound * money, incumbent=found))

    tangents = [outputs / power for outputs in job.tangents]
    _run(
        replace(job, fleet=in_units(job.fleet, power, money), tangents=tangents), send_in_own_units, cancelled
    )


def _run(job: Job, send: Callable[[Report], None], cancelled: Callable[[], bool]) -> None:
    model, highs = formulate(job.fleet, job.tangents, job.least_shortfall), highspy.Highs()
    statuses = [
        highs.setOptionValue(name, value) for name, value in {"output_flag": False, **job.options}.items()
    ]
    statuses.append(model.matrix.pass_to(highs))
    if highspy.HighsStatus.kError in statuses:
        send(Report(0.0, ending=FAILED, detail="HiGHS refused the model or an option"))
        return
    if job.start is not None:
        change = np.diff(job.start, prepend=job.fleet.units["initially_on"][:, None])
        columns = np.concatenate([model.on, model.start, model.stop], dtype=np.int32).ravel()
        values = np.concatenate([job.start, change > 0, change < 0], dtype=np.float64).ravel()
        highs.setSolution(len(columns), columns, values)
    started, best_bound = time.perf_counter(), -np.inf
    send(Report(0.0))

    def on_improvement(event: Any) -> None:
        found = _read(job, model, event.data_out.objective_function_value, event.data_out.mip_solution)
        send(Report(time.perf_counter() - started, incumbent=found))

    def on_poll(event: Any) -> None:
        nonlocal best_bound
        if best_bound < event.data_out.mip_dual_bound < np.inf:
            best_bound = event.data_out.mip_dual_bound
            send(Report(time.perf_counter() - started, best_bound))
        if cancelled():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_improvement)
    highs.cbMipInterrupt.subscribe(on_poll)
    failed = highs.run() == highspy.HighsStatus.kError
    seconds, status, info = time.perf_counter() - started, highs.getModelStatus(), highs.getInfo()
    ending = FAILED if failed else _ending(status)
    if ending in (FAILED, INFEASIBLE):
        send(Report(seconds, ending=ending, detail=highs.modelStatusToString(status)))
        return
    found = None
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        found = _read(job, model, info.objective_function_value, highs.getSolution().col_value)
    send(Report(seconds, info.mip_dual_bound if ending == SOLVED else best_bound, found, ending))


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


def _read(job: Job, model: Model, objective: float, solution: Any) -> Incumbent:
    values = np.append(solution, 0.0)  # the last stands for ABSENT
    on = (values[model.on] > 0.5).astype(np.int8)
    output = on * (job.fleet.units["p_min"][:, None] + values[model.above])
    return Incumbent(objective, on, output, values[model.shortfall])


def main() -> None:
    job = pickle.load(sys.stdin.buffer)
    # Anything that HiGHS prints must not mix with the reports.
    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def send(report: Report) -> None:
        pickle.dump(report, reports)
        reports.flush()

    def leave_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    run_job(job, send, bool)
