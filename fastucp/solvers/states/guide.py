"""From the Lagrangian prices to the tables that guide the default ants."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.rows import CREW_ROW
from fastucp.kernels.states.beam_ants import Guide
from fastucp.kernels.states.transitions import fill_to_go
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.lanes import lanes_for, period_prices, worth_at
from fastucp.solvers.states.transitions import transition_table

# Of the dual's bound, when the same prices are put to units that have no ramps between a start and a stop.
_MOST_BOUND_LOST = 0.003


def guide_for(state: SolveState, dual: LagrangianDual) -> Guide:
    data = state.data
    table = transition_table(data)
    prices = period_prices(dual)
    fill_to_go(data.fleet, data.extras, prices, _start_prices(dual), table)
    bound = table.to_go[0, table.first_node[:-1]].sum() + worth_at(data, *prices[:, :, None]).sum()
    if data.fleet_is_whole and dual.bound - bound > _MOST_BOUND_LOST * abs(dual.bound):
        # These prices pay for ramping, which the ants don't see, so they would mislead.
        relaxed = LagrangianDual(state, _without_ramps(data.fleet))
        relaxed.improve()
        prices = period_prices(relaxed) if relaxed.rounds else prices
        fill_to_go(data.fleet, data.extras, prices, _start_prices(dual), table)
    pull = np.zeros(data.fleet.p_max.shape[::-1])
    return Guide(data.fleet, data.extras, table, lanes_for(data, prices, dual.price_scale), pull)


def _start_prices(dual: LagrangianDual) -> Floats:
    """What each unit's crews charge for a start in each period."""
    of_crews = dual.rows.table["kind"] == CREW_ROW
    rows = dual.rows.where(of_crews)
    row, terms = rows.entries()
    charges = np.zeros(dual.fleet.p_max.shape)
    np.add.at(charges, (terms["resource"], rows.table["period"][row]), dual.prices[of_crews][row])
    return charges


def _without_ramps(fleet: Fleet) -> Fleet:
    units = fleet.units.copy()
    units["ramp_up"] = units["ramp_down"] = np.maximum(fleet.p_max.max(axis=1), units["initial_output"])
    units["ramps_bind"] = False
    return fleet._replace(units=units)
