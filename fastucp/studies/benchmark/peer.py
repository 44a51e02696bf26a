"""The peer: the same tight MILP on HiGHS, cold."""

import math
import time
from collections.abc import Mapping
from contextlib import closing
from typing import Any

from fastucp.model.case import Case
from fastucp.model.result import relative_gap
from fastucp.solvers.dispatch.one_bus import dispatch_schedule
from fastucp.solvers.milp.formulation import even_tangents
from fastucp.solvers.milp.session import reports
from fastucp.solvers.milp.worker import FAILED, Job
from fastucp.solvers.problem.packing import pack
from fastucp.studies.benchmark.measure import PEER, Measurement, blank

_TANGENT_ERROR = 1e-4  # at worst, as a share of the cost; more tangents only slow HiGHS down
_SAME_COST = 1e-7


def race(
    case: Case, ours: Measurement, seconds: float, threads: int, options: Mapping[str, Any]
) -> Measurement:
    """Run HiGHS until it has matched our cost and proven our gap, or for `seconds`.

    Only its own time counts, not building the model. Each of its schedules is dispatched exactly, for
    nothing, so its tangents never count against it.
    """
    assert ours.cost is not None and ours.seconds is not None
    fleet = pack(case)
    tangents = even_tangents(fleet, _TANGENT_ERROR * abs(ours.cost) / fleet.p_max.size)
    job = Job(fleet, tangents, options={"mip_rel_gap": 0.0, "threads": threads, **options})
    cost, bound, error = math.inf, -math.inf, ""
    matched = proven = began = None
    elapsed = 0.0

    def give_up() -> bool:
        nonlocal elapsed
        elapsed = 0.0 if began is None else time.perf_counter() - began
        return elapsed > seconds or (matched is not None and (proven is not None or ours.gap is None))

    with closing(reports(job, give_up)) as stream:
        for report in stream:
            began = began or time.perf_counter() - report.seconds
            bound = max(bound, report.bound)
            if report.incumbent:
                cost = min(cost, dispatch_schedule(fleet, report.incumbent.commitment).cost)
            if matched is None and cost <= ours.cost + _SAME_COST * abs(ours.cost):
                matched = report.seconds
            gap = relative_gap(cost, bound)
            if proven is None and gap is not None and ours.gap is not None and gap <= ours.gap:
                proven = report.seconds
            if report.ending:
                elapsed, error = report.seconds, report.detail if report.ending == FAILED else ""
    found = cost if cost < math.inf else None
    return Measurement(
        **blank(case, PEER, 1),
        seconds=elapsed,
        cost=found,
        best_cost=found,
        gap=relative_gap(found, bound),
        seconds_to_match=matched,
        seconds_to_prove=proven,
        speed_up=None if error else (elapsed if matched is None else matched) / ours.seconds,
        error=error,
    )
