"""The Ant Colony System of Simon, Padhy and Anand, and a stronger default built on it."""

from fastucp.model.limits import memory_budget, require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.restarts import Search
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony, colony_from
from fastucp.solvers.states.beam_ants import BeamAnts
from fastucp.solvers.states.nest import Ants, Nest
from fastucp.solvers.states.scope import require_supported
from fastucp.solvers.states.state_graph import build_graph, from_prices, from_table
from fastucp.solvers.states.state_table import table_bytes
from fastucp.solvers.states.table_ants import TableAnts

_MOST_UNITS_IN_FULL_TABLE = 20
_PRICED_SCHEDULES_BESIDE_TABLE = 8
_MOST_PRICED_SCHEDULES = 128


def solve(state: SolveState) -> None:
    require_supported(state.case, "method 'acs'")
    colony = colony_from(state.settings.options)
    require_memory(
        8 * colony.ants * colony.iterations, "keeping each ant's cost", "use fewer ants or iterations"
    )
    dual = None
    if colony.local_search or not _uses_full_table(state, colony):
        dual = LagrangianDual(state)
        dual.improve()
        if not dual.rounds:
            return explain_failure(state)
    ants = (
        BeamAnts(state, dual, colony)
        if dual and colony.visibility != "cost"
        else _table_ants(state, dual, colony)
    )
    if ants is None:
        return None
    nest = Nest(state, ants, colony)
    for _ in range(colony.iterations):
        if state.should_stop():
            break
        nest.iterate()
    if dual and colony.local_search and state.data.fleet_is_whole and not state.should_stop():
        Search(state, dual).climb([state.best.commitment] if state.best else [])
    return explain_failure(state)


def _uses_full_table(state: SolveState, colony: Colony) -> bool:
    fits = (
        len(state.case.units) <= _MOST_UNITS_IN_FULL_TABLE and table_bytes(state.case, 3) <= memory_budget()
    )
    return fits and colony.visibility == "cost"


def _table_ants(state: SolveState, dual: LagrangianDual | None, colony: Colony) -> Ants | None:
    """None if time ran out."""
    sources = []
    if _uses_full_table(state, colony):
        if dual:
            sources.append(from_prices(state, dual, _PRICED_SCHEDULES_BESIDE_TABLE))
        state.report("state table")
        sources.append(from_table(state, colony.candidates))
    elif dual:
        sources.append(from_prices(state, dual, min(colony.candidates + 1, _MOST_PRICED_SCHEDULES)))
    return None if state.out_of_time() else TableAnts(state, build_graph(sources), colony)
