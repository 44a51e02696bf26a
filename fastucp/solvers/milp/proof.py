"""Branch and bound on HiGHS, from the best schedule, the cuts and the reduced costs found so far."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from fastucp.errors import notify
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.milp.copies import identical_units
from fastucp.solvers.milp.highs import FAILED, INFEASIBLE, SOLVED, Report, Run
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.solve_state import SolveState

_SHARE_OF_GAP = 0.98  # that HiGHS may leave open; the rest is a margin for rounding
_LEAST_TANGENT_ERROR = 1e-4  # of the first tangents, as a share of the cost; later ones go where they matter
_SECONDS_BEFORE_SEARCHING = 2.0  # most proofs are over by then
# HiGHS is given a good schedule, so its own heuristics and restarts only take time from the bound.
_PROOF_OPTIONS = {
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 2,
}
# With no search beside it, HiGHS must find cheaper schedules itself.
_WITHOUT_SEARCH = {"mip_heuristic_effort": 0.05, "mip_heuristic_run_rens": True}

Search = Callable[[], bool]  # it works for a short while, and says whether it did


class ReducedCosts(Protocol):
    def reduced_cost_fixing(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""


def close_gap(state: SolveState, dual: ReducedCosts | None, search: Search | None = None) -> None:
    """Go on until the gap is proven. `search` is called whenever HiGHS has nothing to report."""
    if state.best is None or state.should_stop():
        return
    ceiling = state.cost - _SHARE_OF_GAP * state.settings.gap * abs(state.cost)
    fleet = _admitting_best(state, dual.reduced_cost_fixing(ceiling)) if dual else state.fleet
    # Merged copies may admit a schedule that can't be shared out. Only then are they taken apart.
    for merge_copies in (True, False):
        with _milp(state, fleet, merge_copies) as milp:
            last = _Proof(state, milp, ceiling, search).run_until_complete()
        if last.ending == FAILED:
            notify(f"HiGHS ended before the gap was proven: {last.detail}")
        if last.ending == FAILED or state.should_stop() or not milp.has_copies:
            return


def _admitting_best(state: SolveState, fleet: Fleet) -> Fleet:
    """HiGHS must be able to start from the best schedule. Copies all get the same states back."""
    assert state.best
    group = identical_units(replace(state.data, fleet=fleet))
    running = np.zeros(fleet.p_max.shape, np.int64)
    np.add.at(running, group, state.best.commitment)
    running = running[group]
    resting = np.bincount(group)[group, None] - running
    return fleet._replace(
        may_run=(fleet.may_run | (running > 0)) & state.fleet.may_run,
        may_rest=(fleet.may_rest | (resting > 0)) & state.fleet.may_rest,
    )


def _milp(state: SolveState, fleet: Fleet, merge_copies: bool) -> LazyMilp:
    def give_up() -> bool:
        state.report("HiGHS")
        return state.should_stop()

    assert state.best
    milp = LazyMilp(replace(state.data, fleet=fleet), give_up, merge_copies=merge_copies)
    milp.add_rows(state.cuts.joined(state.line_rows))
    milp.add_even_tangents(max(state.settings.gap, _LEAST_TANGENT_ERROR) * abs(state.cost))
    milp.add_tangents(state.best.output)
    return milp


class _Proof:
    """What the model leaves out costs more than `ceiling`, so its bounds hold up to there."""

    def __init__(self, state: SolveState, milp: LazyMilp, ceiling: float, search: Search | None) -> None:
        self._state = state
        self._milp = milp
        self._ceiling = ceiling
        self._search = search

    def run_until_complete(self) -> Report:
        """Each run adds the limits and tangents that the last one lacked."""
        state, milp = self._state, self._milp
        share_of_gap = _SHARE_OF_GAP
        if state.data.network:
            relaxation = milp.relax({"threads": state.threads})
            state.raise_bound(min(relaxation.bound, self._ceiling))
            if relaxation.ending == FAILED:
                return relaxation
        while True:
            last = self._branch(share_of_gap * state.settings.gap)
            if state.should_stop() or last.ending in (FAILED, INFEASIBLE):
                return last
            if last.ending == SOLVED:
                share_of_gap *= 0.5
            if not milp.has_grown and (
                last.ending != SOLVED or share_of_gap < 0.1 or state.settings.gap == 0
            ):
                return last

    def _branch(self, gap: float) -> Report:
        state, milp = self._state, self._milp
        assert state.best
        options: dict[str, Any] = {"mip_rel_gap": gap, "mip_abs_gap": 0.0, "threads": state.threads}
        options |= _PROOF_OPTIONS | ({} if self._search else _WITHOUT_SEARCH)
        run = Run(start=state.best.commitment, states_only=True, options=options)
        report = Report(0.0)
        for report in milp.run(run, self._search_beside):
            state.raise_bound(
                self._ceiling if report.ending == INFEASIBLE else min(report.bound, self._ceiling)
            )
            if report.solution is None:
                continue
            is_best = np.array_equal(report.solution.commitment, state.best.commitment)
            dispatched = state.best if is_best else state.offer(report.solution.commitment)
            milp.restart_if_misled(report.solution, report.bound, state.cost)
            if report.ending:
                milp.add_tangents(dispatched.output)
                milp.add_tangents(report.solution.output)
        return report

    def _search_beside(self) -> bool:
        state = self._state
        if self._search is None or self._milp.seconds() < _SECONDS_BEFORE_SEARCHING:
            return False
        before = state.best
        has_searched = self._search()
        if state.best and state.best is not before:
            self._milp.hint(state.best.commitment)
        return has_searched
