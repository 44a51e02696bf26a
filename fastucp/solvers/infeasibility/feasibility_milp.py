"""When a method finds nothing: HiGHS either finds a schedule or proves that none exists."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from fastucp.arrays import Commitment
from fastucp.errors import InfeasibleError, NoSolutionError
from fastucp.solvers.infeasibility.causes import explain_misses
from fastucp.solvers.infeasibility.regions import TOLERANCE_MW
from fastucp.solvers.infeasibility.stuck_units import explain_stuck_unit
from fastucp.solvers.solve_state import SolveState

if TYPE_CHECKING:
    from fastucp.solvers.milp.formulation import Solution
    from fastucp.solvers.milp.highs import Report
    from fastucp.solvers.milp.lazy_milp import LazyMilp

_SURELY_MISSED_MW = 10 * TOLERANCE_MW
_SECONDS_TO_REFINE_A_PROOF = 5.0
_MOST_CELLS_TO_REFINE = 600  # past this, a whole schedule takes far longer than the relaxation's proof
_MOST_CELLS_TO_REFINE_A_RULE = 10_000  # but a rule's nearest value is best one that a schedule reaches
_NEARLY_AS_CLOSE = 1.25  # times the relaxation's miss


def explain_failure(state: SolveState) -> None:
    """For methods that return only their own schedules: with none, raise InfeasibleError if none exists."""
    if state.best is None:
        find_any_schedule(state)


def find_any_schedule(state: SolveState) -> Commitment | None:
    """Minimise the MW missed. None if time runs out; InfeasibleError if some must be."""
    if state.out_of_time():
        return None
    if stuck := explain_stuck_unit(state):
        raise InfeasibleError(stuck)
    from fastucp.solvers.milp.lazy_milp import LazyMilp

    search = _LeastShortfall(state)
    with LazyMilp(state.data, search.give_up, least_shortfall=True) as milp:
        milp.add_rows(state.line_rows)
        search.relax(milp)
        if search.proven_at is None or state.fleet.p_max.size <= _most_cells_to_refine(state):
            search.branch(milp)
    if search.schedule is not None or search.proven_at is None:
        return search.schedule
    if search.closest is None:
        raise InfeasibleError("no schedule keeps every rule; time ran out before the cause was found")
    raise InfeasibleError(explain_misses(state.case, state.data, search.closest, milp.rows, search.opening))


def _most_cells_to_refine(state: SolveState) -> int:
    has_rules = state.case.constraints or state.case.budgets
    return _MOST_CELLS_TO_REFINE_A_RULE if has_rules else _MOST_CELLS_TO_REFINE


def explain_commitment(state: SolveState, commitment: Commitment) -> str:
    """Why a commitment that keeps the units' rules on states has no dispatch."""
    from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs

    opening = "this commitment can't be dispatched"
    found = dispatch_on_highs(state.data, commitment, state.line_rows, least_shortfall=True)
    if found is None:
        return f"{opening}: no outputs keep the units' p_min, p_max, ramps and start-up and shut-down limits"
    return explain_misses(state.case, state.data, *found, opening)


class _LeastShortfall:
    def __init__(self, state: SolveState) -> None:
        self._state = state
        self.schedule: Commitment | None = None
        self.closest: Solution | None = None
        self.opening = ""
        self._good_enough = math.inf
        self.proven_at: float | None = None

    def give_up(self) -> bool:
        state = self._state
        state.report("HiGHS, for any schedule")
        overdue = self.proven_at is not None and state.seconds() > self.proven_at + _SECONDS_TO_REFINE_A_PROOF
        return state.out_of_time() or (overdue and self.closest is not None) or self.schedule is not None

    def relax(self, milp: LazyMilp) -> None:
        report = milp.relax({"threads": self._state.threads})
        self._note(report)
        if self.proven_at is not None:
            self.closest = report.solution
            self._good_enough = _NEARLY_AS_CLOSE * report.bound
            self.opening = "even with units that may be partly on, the closest schedule misses"

    def branch(self, milp: LazyMilp) -> None:
        from fastucp.solvers.milp.highs import SOLVED, Run

        options = {"mip_rel_gap": 1e-4, "mip_abs_gap": 0.01 * TOLERANCE_MW, "threads": self._state.threads}
        while not self.give_up():
            for report in milp.run(Run(options=options)):
                self._note(report)
                if report.solution and milp.add_broken_limits(report.solution):
                    milp.interrupt()
                elif report.solution and not milp.has_grown:
                    self._keep(report.solution, is_closest=report.ending == SOLVED)
            if not milp.has_grown:
                return

    def _keep(self, solution: Solution, is_closest: bool) -> None:
        if solution.objective > self._good_enough and not is_closest:
            return
        self.closest = solution
        self.opening = (
            "even the closest schedule misses" if is_closest else "the closest schedule found misses"
        )
        if solution.objective <= TOLERANCE_MW:
            self.schedule = solution.commitment
        elif is_closest and self.proven_at is None:
            self.proven_at = self._state.seconds()

    def _note(self, report: Report) -> None:
        from fastucp.solvers.milp.highs import FAILED, INFEASIBLE

        if report.ending == FAILED:
            raise NoSolutionError(f"no schedule was found, and HiGHS failed: {report.detail}")
        if report.ending == INFEASIBLE:
            # Every coupling row may be missed, so one resource is at fault by itself.
            raise InfeasibleError("a unit or a store has no schedule that keeps its own limits")
        if self.proven_at is None and report.bound > _SURELY_MISSED_MW:
            self.proven_at = self._state.seconds()
