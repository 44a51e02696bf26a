"""The Ant Colony System of Simon, Padhy and Anand, and a stronger default built on it."""

from fastucp.model.limits import memory_budget, require_memory
from fastucp.solvers import auto
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.beam import Verdict
from fastucp.solvers.search.restarts import Restarts
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony, colony_from
from fastucp.solvers.states.beam_ants import BeamAnts
from fastucp.solvers.states.nest import Ants, Nest
from fastucp.solvers.states.scope import has_table
from fastucp.solvers.states.state_graph import build_graph, from_schedules, from_table, priced_schedules
from fastucp.solvers.states.state_table import table_bytes
from fastucp.solvers.states.table_ants import TableAnts

_MOST_UNITS_IN_FULL_TABLE = 20
_PRICED_SCHEDULES_BESIDE_TABLE = 8
_MOST_PRICED_SCHEDULES = 128
_SLIGHT_ERROR = 2e-4  # a little over what the cuts alone get wrong


def solve(state: SolveState) -> None:
    colony = colony_from(state.settings.options)
    require_memory(
        8 * colony.ants * colony.iterations, "keeping each ant's cost", "use fewer ants or iterations"
    )
    if colony.local_search or not _uses_full_table(state, colony):
        _solve_with_prices(state, colony)
    else:
        _iterate(state, _table_ants(state, None, colony), colony)
    explain_failure(state)


def _solve_with_prices(state: SolveState, colony: Colony) -> None:
    found = auto.Findings(state)
    auto.forced_dispatch(found)
    if not state.should_stop() and found.verdict is not Verdict.FINAL:
        auto.prices(found)
    dual, tight, saw_well = found.dual, None, False
    if not dual.rounds or state.should_stop():
        return
    if colony.visibility == "cost-to-go":
        ants = BeamAnts(state, dual, colony)
        _iterate(state, ants, colony)
        tight, saw_well = ants.outlook.tight, ants.error <= _SLIGHT_ERROR
    else:
        _iterate(state, _table_ants(state, dual, colony), colony)
    if colony.local_search and not state.should_stop():
        starts = [state.best.commitment] if state.best else []
        Restarts(state, dual, starts, tight).run(unless_confirmed=saw_well)


def _iterate(state: SolveState, ants: Ants | None, colony: Colony) -> None:
    if ants:
        nest = Nest(state, ants, colony)
        for _ in range(colony.iterations):
            if state.should_stop() or (state.settings.gap > 0 and ants.is_spent()):
                break
            nest.iterate()


def _uses_full_table(state: SolveState, colony: Colony) -> bool:
    case = state.case
    fits = len(case.units) <= _MOST_UNITS_IN_FULL_TABLE and table_bytes(case, 3) <= memory_budget()
    return fits and colony.visibility == "cost" and has_table(case)


def _table_ants(state: SolveState, dual: LagrangianDual | None, colony: Colony) -> Ants | None:
    """None if time ran out."""
    if _uses_full_table(state, colony):
        schedules = priced_schedules(state, dual, _PRICED_SCHEDULES_BESIDE_TABLE) if dual else []
        state.report("state table")
        candidates = from_table(state, colony.candidates, schedules)
    else:
        assert dual
        schedules = priced_schedules(state, dual, min(colony.candidates + 1, _MOST_PRICED_SCHEDULES))
        candidates = from_schedules(state, dual, schedules)
    return None if state.out_of_time() else TableAnts(state, build_graph(candidates), colony)
