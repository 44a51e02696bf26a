"""Branch and bound on HiGHS, from the best schedule, the cuts and the reduced costs found so far."""

from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from fastucp.errors import notify
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.milp.highs import FAILED, INFEASIBLE, SOLVED, Report, Run
from fastucp.solvers.milp.lazy_milp import LazyMilp
from fastucp.solvers.solve_state import SolveState

_SHARE_OF_GAP = 0.98  # that the cutoff takes; the rest is a margin for rounding
_LEAST_TANGENT_ERROR = 1e-4  # of the first tangents, as a share of the cost; later ones go where they matter
# A good schedule is known and most states are fixed, so restarts and most heuristics only take time.
# RENS stays, because it needs no schedule of HiGHS's own to find a cheaper one.
_PROOF_OPTIONS = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


class ReducedCosts(Protocol):
    def reduced_cost_fixing(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""


def close_gap(state: SolveState, dual: ReducedCosts | None) -> None:
    """Go on until the gap is proven: until HiGHS shows that no schedule is cheaper than the cutoff."""
    if state.best is None or state.should_stop():
        return
    ceiling = _cutoff(state)
    fleet = dual.reduced_cost_fixing(ceiling) if dual else state.fleet
    # Merged copies may admit a schedule that can't be shared out. Only then are they taken apart.
    for merge_copies in (True, False):
        with _milp(state, fleet, merge_copies) as milp:
            last = _run_until_complete(state, milp, ceiling)
        if last.ending == FAILED:
            notify(f"HiGHS ended before the gap was proven: {last.detail}")
        if last.ending == FAILED or state.should_stop() or not milp.has_copies:
            return


def _cutoff(state: SolveState) -> float:
    return state.cost - _SHARE_OF_GAP * state.settings.gap * abs(state.cost)


def _options(state: SolveState, share_of_gap: float) -> dict[str, Any]:
    return {"mip_rel_gap": share_of_gap * state.settings.gap, "mip_abs_gap": 0.0, "threads": state.threads}


def _milp(state: SolveState, fleet: Fleet, merge_copies: bool) -> LazyMilp:
    def give_up() -> bool:
        state.report("HiGHS")
        return state.should_stop()

    milp = LazyMilp(replace(state.data, fleet=fleet), give_up, merge_copies=merge_copies)
    milp.add_rows(state.cuts.joined(state.line_rows))
    size = next((abs(amount) for amount in (state.cost, state.bound) if np.isfinite(amount)), 0.0)
    milp.add_even_tangents(max(state.settings.gap, _LEAST_TANGENT_ERROR) * size)
    if state.best:
        milp.add_tangents(state.best.output)
    return milp


def _run_until_complete(state: SolveState, milp: LazyMilp, ceiling: float) -> Report:
    """Each run adds the limits and tangents that the last one lacked."""
    share_of_gap = 0.8
    if state.data.network:
        relaxation = milp.relax({"threads": state.threads})
        state.raise_bound(min(relaxation.bound, ceiling))
        if relaxation.ending == FAILED:
            return relaxation
    while True:
        run = Run(cutoff=_cutoff(state), options=_options(state, share_of_gap) | _PROOF_OPTIONS)
        last = _branch(state, milp, run, min(ceiling, run.cutoff))
        if state.should_stop() or last.ending in (FAILED, INFEASIBLE):
            return last
        if last.ending == SOLVED:
            share_of_gap *= 0.5
        if not milp.has_grown and (last.ending != SOLVED or share_of_gap < 0.1 or state.settings.gap == 0):
            return last


def _branch(state: SolveState, milp: LazyMilp, run: Run, ceiling: float) -> Report:
    """One run. What the model leaves out costs more than `ceiling`, so its bounds hold up to there."""
    report = Report(0.0)
    for report in milp.run(run):
        state.raise_bound(ceiling if report.ending == INFEASIBLE else min(report.bound, ceiling))
        if report.solution is None:
            continue
        dispatched = state.offer(report.solution.commitment)
        milp.restart_if_misled(report.solution, report.bound, state.cost)
        if report.ending:
            milp.add_tangents(dispatched.output)
            milp.add_tangents(report.solution.output)
    return report
