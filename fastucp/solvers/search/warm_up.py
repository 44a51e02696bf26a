"""The smallest solve that calls every kernel of the annealing, to have them compiled."""

import numpy as np

from fastucp.model.case import Case
from fastucp.model.unit import Unit
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.neighbourhoods import NeighbourhoodSampler
from fastucp.solvers.search.params import WalkParams
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


def warm_up_annealing() -> None:
    state = SolveState(Case(demand=[1], units=[Unit("any", p_max=2, cost_linear=1)]), Settings(threads=1))
    dual = LagrangianDual(state)
    dual.bound = 0.0
    annealer = Annealer(state, NeighbourhoodSampler(state.fleet, dual), 0, WalkParams(fewest_units_to_lead=0))
    annealer.begin(state.dispatch(np.zeros((1, 1), np.int8)))
    annealer.advance(1.0)  # the walk repairs it
    annealer.advance(1.0)
