"""What the rows pay each unit: at a reference dispatch, and at the prices that guide the moves."""

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.rows import ON, OUTPUT, RESERVE
from fastucp.kernels.search.period_model import DOWN, OFFLINE, UP, PeriodModel


@inline
def _earnings(bands: Records, prices: Floats, room: float) -> float:
    earned = filled = 0.0
    for band in bands:
        earned += (band.worth + prices[band.column]) * (min(room, band.edge) - filled)
        filled = min(room, band.edge)
    return earned


@inline
def _net_cost(fleet: Fleet, model: PeriodModel, i: int, t: int, prices: Floats, output: float) -> float:
    top = fleet.p_max[i, t]
    if fleet.ramp_limited:
        top = min(top, output + fleet.units[i].ramp_up)
    column, extras = model.column_of[i], model.extras
    earned = (prices[column[OUTPUT]] - extras.cost_linear[i, t]) * output + prices[column[ON]]
    earned += prices[column[RESERVE]] * min(top - output, extras.reserve_max[i])
    for side in range(3 if model.bands.shape[3] else 0):
        room = top - output if side == UP else output - fleet.p_min[i, t] if side == DOWN else np.inf
        earned += _earnings(model.bands[i, t, side], prices, room) * (-1.0 if side == OFFLINE else 1.0)
    cost: float = running_cost(fleet.units[i], fleet.segments, output) + extras.cost_fixed[i, t] - earned
    return cost


@kernel
def value_units(fleet: Fleet, model: PeriodModel, by_column: Floats, wanted: Floats, value: Floats) -> None:
    """At prices of (blocks, columns), fill each unit's best output, and its net cost within a run."""
    periods = len(fleet.periods)
    bands = model.bands.shape[3]
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        for t in range(periods):
            prices = by_column[i // model.units * periods + t]
            price = prices[model.column_of[i, OUTPUT]] - model.extras.cost_linear[i, t]
            low, top = fleet.p_min[i, t], fleet.p_max[i, t]
            output = best_output(unit, fleet.segments, price - prices[model.column_of[i, RESERVE]])
            if fleet.ramp_limited:
                output = max(output, min(best_output(unit, fleet.segments, price), top - unit.ramp_up))
            value[i, t] = np.inf
            for k in range(1 + 2 * bands):
                if k:  # with products, the best output may lie at the edge of a band
                    edge = model.bands[i, t, (k - 1) // bands, (k - 1) % bands].edge
                    output = top - edge if k <= bands else low + edge
                output = min(max(output, low), top)
                net_cost = _net_cost(fleet, model, i, t, prices, output)
                if net_cost < value[i, t]:
                    wanted[i, t], value[i, t] = output, net_cost


@kernel
def price_slots(fleet: Fleet, model: PeriodModel, by_column: Floats, dearest: float, slots: Records) -> None:
    """Fill the slots' prices from the reference dispatch's prices of (blocks, columns).

    The price of a shortfall is no guide to what another period would pay, so the bonus stops at `dearest`.
    """
    periods = len(fleet.periods)
    for i in range(len(fleet.units)):
        is_capped = model.extras.reserve_max[i] < np.inf
        next_worth = 0.0
        for t in range(periods - 1, -1, -1):
            prices = by_column[i // model.units * periods + t]
            reserve = max(prices[model.column_of[i, RESERVE]], 0.0)
            slot = slots[i, t]
            slot.scarcity = next_worth
            slot.bonus = min(next_worth, dearest)
            slot.price = max(prices[model.column_of[i, OUTPUT]] - reserve + next_worth - slot.bonus, -dearest)
            up = down = 0.0
            if model.bands.shape[3]:
                up = _earnings(model.bands[i, t, UP], prices, 1e-6) * 1e6
                down = _earnings(model.bands[i, t, DOWN], prices, 1e-6) * 1e6
            slot.least_paid = slot.price - up - model.extras.cost_linear[i, t]
            slot.most_paid = slot.least_paid + up + down + slot.bonus + reserve * is_capped
            next_worth = reserve if fleet.ramp_limited and not is_capped else 0.0
