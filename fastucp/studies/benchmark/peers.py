"""The peers: the tight MILP on HiGHS, cold; its LP relaxation; and what is left once that is rounded.

Only HiGHS's own time counts: not building the model, screening line limits, or dispatching each of its
schedules exactly. So neither Python nor the tangents count against it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fastucp.model.case import Case
from fastucp.model.result import relative_gap
from fastucp.solvers.milp.highs import FAILED, INFEASIBLE, SOLVED, Report, Run
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.studies.benchmark.measure import LP, LP_FIX, PEER, Measurement, blank

_TANGENT_ERROR = 1e-4  # at worst, as a share of the cost; more tangents only slow HiGHS down
_SAME_COST = 1e-7
_GAP_AFTER_FIXING = 1e-4
_INTERIOR_POINT, _SIMPLEX = "interior point", "simplex"


@dataclass(frozen=True)
class Terms:
    """What a peer is given, and what it is set against."""

    ours: Measurement
    seconds: float
    threads: int
    options: Mapping[str, Any] = field(default_factory=dict)
    must_match: bool = True  # or else it may stop once it has proven our gap


def time_relaxation(case: Case, terms: Terms) -> Measurement:
    """By interior point or by simplex, whichever is quicker, with line limits added as they break."""
    limit = terms.seconds
    quickest = None
    detail = error = ""
    for algorithm in (_INTERIOR_POINT, _SIMPLEX):
        with (race := _Race(case, terms, limit)).milp:
            last = race.relax(algorithm, needs_basis=bool(case.lines))
        error = last.detail if last.ending == FAILED else error
        if last.ending in (SOLVED, INFEASIBLE) and last.seconds <= limit:
            quickest = last
            detail = algorithm
            limit = last.seconds
    if error and not quickest:
        return Measurement(**blank(case, LP, 1), error=error)
    ours = terms.ours
    return Measurement(
        **blank(case, LP, 1),
        seconds=limit,
        gap=relative_gap(ours.best_cost, quickest.bound) if quickest else None,
        speed_up=limit / ours.seconds if ours.seconds else None,
        seconds_to_prove=quickest.seconds if quickest else None,
        detail=detail,
    )


def race_milp(case: Case, terms: Terms) -> Measurement:
    """Run HiGHS until it has matched our cost and proven our gap, or its time is up."""
    with (race := _Race(case, terms, terms.seconds)).milp:
        if not case.lines or race.relax(_SIMPLEX).ending == SOLVED:
            race.branch(gap=0.0)
    return race.measurement(PEER)


def race_fixing(case: Case, terms: Terms, relaxation: Measurement | None) -> Measurement:
    """Solve the LP, fix each state that it leaves whole, and solve the MILP that is left."""
    with (race := _Race(case, terms, terms.seconds)).milp:
        if race.relax(relaxation.detail if relaxation else _SIMPLEX).ending == SOLVED:
            race.branch(_GAP_AFTER_FIXING, fix_whole=True)
    return race.measurement(LP_FIX)


class _Race:
    def __init__(self, case: Case, terms: Terms, limit: float) -> None:
        self._terms = terms
        self._limit = limit
        self._state = SolveState(case, Settings(threads=1))
        self._options = {"threads": terms.threads, **terms.options}
        self._lowest_objective = math.inf
        self._last = Report(0.0)
        self._matched: float | None = None
        self._proven: float | None = None
        self.milp = LazyMilp(self._state.data, self._is_over, own_process=True)
        self.milp.add_even_tangents(_TANGENT_ERROR * abs(terms.ours.cost or 0.0))

    def _is_over(self) -> bool:
        matched = self._matched is not None or not self._terms.must_match
        proven = self._proven is not None or self._terms.ours.gap is None
        return self.milp.seconds() > self._limit or (matched and proven)

    def relax(self, algorithm: str, needs_basis: bool = True) -> Report:
        """Rounds after the first start from its basis."""
        first = {"solver": "ipm", "run_crossover": "on" if needs_basis else "off"}
        self._last = self.milp.relax(self._options, first if algorithm == _INTERIOR_POINT else {})
        self._state.raise_bound(self._last.bound)
        return self._last

    def branch(self, gap: float, fix_whole: bool = False) -> None:
        state = self._state
        options = {"mip_rel_gap": gap, **self._options}
        bounds_hold = not fix_whole
        while not self._is_over():
            start = state.best.commitment if state.best else None
            for report in self.milp.run(Run(fix_whole=fix_whole, start=start, options=options)):
                self._note(report, bounds_hold)
            fix_whole = False
            if not self.milp.has_grown or self._last.ending == FAILED:
                return

    def _note(self, report: Report, bound_holds: bool) -> None:
        state = self._state
        ours = self._terms.ours
        assert ours.cost is not None
        self._last = report
        if bound_holds:
            state.raise_bound(report.bound)
        if report.solution:
            state.offer(report.solution.commitment)
            if not self.milp.restart_if_misled(report.solution, report.bound, state.cost):
                self._lowest_objective = min(self._lowest_objective, report.solution.objective)
        if self._matched is None and state.cost <= ours.cost + _SAME_COST * abs(ours.cost):
            self._matched = report.seconds
        gap = self._gap()
        if self._proven is None and gap is not None and ours.gap is not None and gap <= ours.gap:
            self._proven = report.seconds

    def _gap(self) -> float | None:
        cost = min(self._state.cost, self._lowest_objective)
        return relative_gap(cost, self._state.bound) if cost < math.inf else None

    def measurement(self, method: str) -> Measurement:
        case = self._state.case
        ours = self._terms.ours
        assert ours.seconds is not None
        if self._last.ending == FAILED:
            return Measurement(**blank(case, method, 1), error=self._last.detail)
        seconds = self.milp.seconds()
        cost = self._state.cost if self._state.best else None
        return Measurement(
            **blank(case, method, 1),
            seconds=seconds,
            cost=cost,
            best_cost=cost,
            gap=self._gap(),
            seconds_to_match=self._matched,
            seconds_to_prove=self._proven,
            speed_up=(seconds if self._matched is None else self._matched) / ours.seconds,
            speed_up_to_prove=(seconds if self._proven is None else self._proven) / ours.seconds,
        )
