"""Exact least-cost outputs for a given commitment.

Each period is first dispatched alone. Only if that breaks a ramp or ramp-limited reserve is the
whole horizon solved together.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats
from fastucp.kernels.costs import schedule_cost, sum_running_costs
from fastucp.kernels.dispatch.envelope import breaks_a_ramp, output_envelope
from fastucp.kernels.dispatch.merit_order import OFFER, dispatch_periods
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.dispatch.whole_horizon import (
    TOLERANCE_MW,
    Bounds,
    Ending,
    Outputs,
    solve_coupled,
    uncovered,
)


@dataclass(frozen=True)
class Dispatch:
    """`cost` is inf if the commitment is infeasible; `shortfall` then says where, if it can.

    Prices are per MW and period. The marginal price of demand is `energy_price` + `reserve_price`.
    """

    commitment: Commitment
    output: Floats
    renewable: Floats
    energy_price: Floats
    reserve_price: Floats
    shortfall: Floats  # (3, periods): MW of reserve missing, of supply missing, and of supply in excess
    cost: float
    is_least: bool = field(default=True, kw_only=True)  # false if the interior-point method did not converge

    @property
    def price(self) -> Floats:
        return self.energy_price + self.reserve_price


def dispatch_schedule(
    fleet: Fleet,
    commitment: Commitment,
    give_up: Callable[[], bool] = bool,
    near: Dispatch | None = None,
    hasty: bool = False,
) -> Dispatch:
    """`near` is the dispatch of a similar commitment; its prices only make this one quicker.

    A `hasty` dispatch finds a shortfall sooner, but may take for one what only an extreme price would meet.
    """
    periods, commitment = fleet.periods, commitment.copy()
    found = Outputs(np.zeros(commitment.shape), *np.zeros((3, len(periods))))
    shortfall = np.zeros((3, len(periods)))

    def falls_short(uncovered_need: Floats) -> bool:
        shortfall[0] = uncovered_need - found.renewable
        shortfall[1] = periods["demand"] - found.output.sum(axis=0) - found.renewable
        shortfall[2] = -shortfall[1]
        return not shortfall.max() <= TOLERANCE_MW

    low, high = np.empty((2, *commitment.shape))
    if output_envelope(fleet, commitment, low, high) >= 0:
        return Dispatch(commitment, *found, shortfall, math.inf)

    stops_next = np.zeros(commitment.shape, np.bool_)
    np.equal(commitment[:, 1:], 0, out=stops_next[:, :-1])
    need = uncovered(fleet, commitment, high)
    least_renewable = _dispatch_each_period(fleet, stops_next, low, high, need, found)
    if falls_short(need):
        return Dispatch(commitment, *found, shortfall, math.inf)

    ending = Ending.CONVERGED
    if breaks_a_ramp(fleet.units, commitment, found.output, TOLERANCE_MW) or (
        fleet.ramp_limited and falls_short(uncovered(fleet, commitment, found.output))
    ):
        hint = (near.energy_price, near.reserve_price) if near and near.cost < math.inf else None
        ending = solve_coupled(
            fleet, commitment, Bounds(low, high, least_renewable), found, hint, give_up, hasty
        )
        if (
            falls_short(uncovered(fleet, commitment, found.output))
            or ending is Ending.GIVEN_UP
            or breaks_a_ramp(fleet.units, commitment, found.output, TOLERANCE_MW)
        ):
            return Dispatch(commitment, *found, shortfall, math.inf)

    # Where reserve keeps renewables from being curtailed, more demand is met by them, for nothing.
    held_up = (least_renewable > periods["renewable_min"]) & (shortfall[0] > -TOLERANCE_MW)
    np.maximum(found.reserve_price, -found.energy_price, out=found.reserve_price, where=held_up)
    cost = schedule_cost(fleet, commitment, found.output)
    return Dispatch(commitment, *found, shortfall, cost, is_least=ending is Ending.CONVERGED)


def _dispatch_each_period(
    fleet: Fleet, stops_next: Flags, low: Floats, high: Floats, need: Floats, found: Outputs
) -> Floats:
    """Returns the least that renewables give: whatever demand and reserve the units don't have available."""
    periods, offers = fleet.periods, np.empty(len(fleet.segments) + 2, OFFER)
    least_renewable: Floats = np.minimum(np.maximum(need, periods["renewable_min"]), periods["renewable_max"])
    dispatch_periods(fleet, stops_next, low, high, least_renewable, offers, *found[:3])
    return least_renewable


def period_costs(fleet: Fleet, commitment: Commitment) -> Floats:
    """Each period's entry in the state table: its running cost, ramps aside, or inf."""
    periods, costs = fleet.periods, np.zeros(len(fleet.periods))
    found = Outputs(np.empty(commitment.shape), *np.empty((3, len(periods))))
    low, high = commitment * fleet.p_min, commitment * fleet.p_max
    need = periods["demand"] + periods["reserve"] - high.sum(axis=0)
    _dispatch_each_period(fleet, np.zeros(commitment.shape, np.bool_), low, high, need, found)
    sum_running_costs(fleet, commitment, found.output, costs)
    missed = np.maximum(
        np.abs(periods["demand"] - found.output.sum(axis=0) - found.renewable), need - found.renewable
    )
    return np.where(missed <= TOLERANCE_MW, costs, np.inf)
