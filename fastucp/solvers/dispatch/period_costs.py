"""What each period of a commitment costs by itself."""

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.costs import sum_running_costs
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.dispatch.answer import TOLERANCE_MW
from fastucp.solvers.dispatch.merit_order import MeritOrder
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.dispatch.scales import hard_penalty
from fastucp.solvers.problem.data import fleet_data


def period_costs(fleet: Fleet, commitment: Commitment) -> Floats:
    """Each period's entry in the state table: its running cost, ramps aside, or inf."""
    data = fleet_data(fleet._replace(units=fleet.units.copy(), ramp_limited=False))
    data.fleet.units["shutdown_cost_per_mw"] = 0.0
    bounds = commitment * fleet.p_min, commitment * fleet.p_max
    found = (
        MeritOrder(data, hard_penalty(data)).relax(commitment, *bounds, RowMatrix(data, data.rows)).dispatch
    )
    costs = np.zeros(data.periods)
    sum_running_costs(fleet, commitment, found.output, costs)
    return np.where(found.shortfall.max(axis=0) <= TOLERANCE_MW, costs, np.inf)
