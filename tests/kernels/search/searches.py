"""Annealers on tiny random cases, each at a feasible schedule."""

import numpy as np

import fastucp
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import ANNEALING
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests.random_cases import random_network_case, random_one_bus_case
from tests.random_markets import random_market_case


def without_memory(case):
    """With no ramps, stores or curved costs, each period is a linear program of its own."""
    changes = {"ramp_up": None, "ramp_down": None, "cost_quadratic": 0}
    return case.replace(units=[unit.replace(**changes) for unit in case.units], storage=[])


def plain_or_network(seed):
    return without_memory((random_network_case if seed % 2 else random_one_bus_case)(seed))


def market(*parts):
    """Draws of cases with these parts of format 3, and no memory or lines; None where a draw won't do."""

    def draw(seed):
        case = random_market_case(seed, parts=parts)
        names_awards = any(
            each.name in rule.terms for each in case.reserve_products for rule in case.constraints
        )
        return None if case.storage or case.buses or names_awards else without_memory(case)

    return draw


def annealers(seeds, draw=plain_or_network):
    for case in filter(None, map(draw, seeds)):
        state = SolveState(case, Settings(threads=1))
        dual = LagrangianDual(state)
        raise_bound(state, dual)
        for premium in (100.0, 1.0, 0.0) if dual.rounds else ():
            if not state.best:
                state.offer(dual.respond(np.full(case.periods, premium * dual.price_scale)))
        if state.best and not fastucp.check(case, state.result()):
            annealer = Annealer(state, Guidance(state, dual), 0, ANNEALING)
            annealer.begin(state.best.commitment, None)
            annealer._history.failures[:] = 3  # for a penalty that no gain outweighs
            yield annealer


def model_of(annealer):
    trust = annealer._trust(annealer.current, careful=True)._replace(stretch=1.0)
    return annealer._surrogate.around(annealer.current, annealer.current.matrix, trust)
