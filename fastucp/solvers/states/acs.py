"""The Ant Colony System of Simon, Padhy and Anand, and a stronger default built on it."""

import math

from fastucp.model.limits import memory_budget, require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.restarts import Restarts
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
_UNITS_A_NEIGHBOURHOOD = 8
_SLIGHT_ERROR = 5e-4  # a little over what the trial prices alone get wrong


def solve(state: SolveState) -> None:
    require_supported(state.case, "method 'acs'")
    colony = colony_from(state.settings.options)
    require_memory(
        8 * colony.ants * colony.iterations, "keeping each ant's cost", "use fewer ants or iterations"
    )
    dual = _prices(state) if colony.local_search or not _uses_full_table(state, colony) else None
    misjudged = _walk(state, dual, colony) if dual is None or dual.rounds else math.inf
    if dual and dual.rounds and colony.local_search and not state.should_stop():
        _search_locally(state, dual, misjudged)
    explain_failure(state)


def _prices(state: SolveState) -> LagrangianDual:
    dual = LagrangianDual(state)
    dual.improve()
    return dual


def _walk(state: SolveState, dual: LagrangianDual | None, colony: Colony) -> float:
    """Returns the share by which the first tour's estimate missed its cost."""
    in_step = colony.visibility == "cost-to-go"
    ants = BeamAnts(state, dual, colony) if dual and in_step else _table_ants(state, dual, colony)
    if ants is None:
        return math.inf
    nest = Nest(state, ants, colony)
    for _ in range(colony.iterations):
        if state.should_stop():
            break
        nest.iterate()
    return nest.first_error if in_step else math.inf


def _search_locally(state: SolveState, dual: LagrangianDual, misjudged: float) -> None:
    """Anneal once from the best tour. Restarts follow only if the ants saw the case poorly."""
    starts = [state.best.commitment] if state.best else []
    Restarts(state, dual, starts).run(unless_confirmed=misjudged <= _SLIGHT_ERROR)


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
