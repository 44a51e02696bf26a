"""Annealers on tiny random cases, each at a feasible schedule."""

import fastucp
from fastucp.solvers.benders.annealer import Annealer
from fastucp.solvers.benders.guidance import Guidance
from fastucp.solvers.benders.parameters import ANNEALING
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests.random_cases import random_network_case, random_one_bus_case


def without_memory(case):
    """With no ramps, stores or curved costs, each period is a linear program of its own."""
    changes = {"ramp_up": None, "ramp_down": None, "cost_quadratic": 0}
    return case.replace(units=[unit.replace(**changes) for unit in case.units], storage=[])


def annealers(seeds, change=lambda case: case):
    for seed in seeds:
        case = change((random_network_case if seed % 2 else random_one_bus_case)(seed))
        state = SolveState(case, Settings(threads=1))
        if state.data.fleet_is_whole:
            continue
        dual = LagrangianDual(state)
        raise_bound(state, dual)
        for premium in (0.0, 1.0, 100.0) if dual.rounds else ():
            state.offer(dual.respond(premium * dual.price_scale + 0 * case.demand))
        if state.best and not fastucp.check(case, state.result()):
            annealer = Annealer(state, Guidance(state, dual), 0, ANNEALING)
            annealer.begin(state.best.commitment, None)
            yield annealer
