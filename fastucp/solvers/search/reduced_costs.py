"""Laying out the tables of `kernels/search/reduced_costs.py` for a fleet and its prices."""

import numpy as np

from fastucp.arrays import Floats, Ints, aligned_zeros
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.reduced_costs import LANES, LIMITS, STEEP, ReducedCosts, fill_reduced_costs

ROUNDING_MW = 2e-3  # what single precision may lose of a sum of MW
_STEPS = np.geomspace(0.012, 0.9, 12)
# Each lane's price of energy over the Lagrangian one, in typical prices.
PRICE_OFFSETS = np.array([*[0] * LIMITS, 0, 1.5, 3, -2, *_STEPS, *-_STEPS])


def age_table(fleet: Fleet) -> Ints:
    """`ReducedCosts.next_age`. Ages stop growing where they no longer matter to any unit."""
    units = fleet.units
    rested = int(max(units["min_down"].max(), units["cold_after"].max()))
    ages = np.arange(1 + rested + max(units["min_up"].max(), 2))
    after_off = np.where(ages > rested, 1, np.minimum(ages + (ages > 0), rested))
    return np.stack([after_off, np.minimum(np.maximum(ages, rested) + 1, ages[-1])], axis=1)


def split_costs(fleet: Fleet, prices: Floats, typical_price: float) -> tuple[ReducedCosts, float]:
    """The tables, and what a schedule would cost with no reduced cost and no slack."""
    (count, periods), next_age = fleet.p_max.shape, age_table(fleet)
    price, available_price = prices.reshape(2, -1)
    energy_price = price - available_price
    trials = (energy_price[:, None] + typical_price * PRICE_OFFSETS).astype(np.float32)

    demand, reserve = fleet.periods["demand"], fleet.periods["reserve"]
    least, most = demand - fleet.periods["renewable_max"], demand - fleet.periods["renewable_min"]
    worth = np.minimum(price * least, price * most) + available_price * reserve
    needs = aligned_zeros(np.float32, periods, LANES)
    needs[:] = np.minimum(trials * least[:, None], trials * most[:, None]) - worth[:, None]
    needs[:, :LIMITS] = STEEP * (np.array([least + reserve, reserve, least, -most]).T - ROUNDING_MW)

    rows = aligned_zeros(np.float32, periods, count, 4, LANES)
    tables = ReducedCosts(next_age, np.empty((periods, count, len(next_age))), rows, needs)
    scratch = np.empty((periods, 4)), np.empty((2, len(next_age)))
    net_cost = fill_reduced_costs(fleet, np.array([energy_price, available_price]), trials, *scratch, tables)
    return tables, net_cost + float(worth.sum())
