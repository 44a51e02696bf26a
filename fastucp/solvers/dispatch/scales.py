"""The sizes of a problem's prices and flows."""

import numpy as np

from fastucp.kernels.fleet import Fleet
from fastucp.kernels.resources import LINK, RENEWABLE, Offers, Stores
from fastucp.solvers.problem.data import ProblemData

# Where either a reserve or the demand must be missed, it is the reserve.
RESERVE_SHARE_OF_PENALTY = 0.5
_HARD_OVER_DEAREST_MW = 1e4
_HARD_OVER_ANY_PENALTY = 300.0
_REACH_OVER_SYSTEM = 4.0


def dearest_megawatt(fleet: Fleet) -> float:
    """A positive scale for prices: about the highest marginal cost of any unit."""
    units, last = fleet.units, fleet.segments[fleet.units["end_segment"] - 1]
    top = last["slope"] + 2 * units["quadratic"] * last["width"] + units["shutdown_cost_per_mw"]
    return float(max(top.max(), np.abs(fleet.segments["slope"]).max())) or 1.0


def dearest_soft_price(data: ProblemData) -> float:
    """The highest price of anything but the units' output: an offer, a store, an award, or a soft row."""
    stores = data.stores.periods
    prices = [data.offers.cost, stores["charge_cost"], stores["discharge_cost"], data.awards.cost]
    prices += [data.rows.table["penalty"], *([data.network.penalty] if data.network else [])]
    return float(max(np.abs(each[np.isfinite(each)]).max(initial=0.0) for each in prices))


def hard_penalty(data: ProblemData) -> float:
    """The price of each MW by which a hard row is missed."""
    of_units = dearest_megawatt(data.fleet) + float(np.abs(data.extras.cost_linear).max())
    return max(_HARD_OVER_DEAREST_MW * of_units, _HARD_OVER_ANY_PENALTY * dearest_soft_price(data))


def within_reach(data: ProblemData) -> tuple[Offers, Stores]:
    """With any limit that stands for "none" cut down to a few times the system's size, to keep its digits.

    Each is the problem's own object if nothing was cut.
    """
    offers, stores = data.offers, data.stores
    if not len(stores.stores) and (data.offer_kinds == RENEWABLE).all():
        return offers, stores
    supply = data.fleet.p_max.sum(axis=0) + offers.high[data.offer_kinds == RENEWABLE].sum(axis=0)
    demand = np.abs(data.fleet.periods["demand"])
    reach = _REACH_OVER_SYSTEM * float(min(supply.max(), 1e3 * demand.max()) + demand.max() + 1.0)
    if (offers.high - offers.low).max(initial=0.0) > 2 * reach:
        rest = np.where(data.offer_kinds[:, None] == LINK, np.clip(0.0, offers.low, offers.high), offers.low)
        offers = Offers(
            np.maximum(offers.low, rest - reach), np.minimum(offers.high, rest + reach), offers.cost
        )
    limits = stores.periods.copy()
    for key in ("charge_max", "discharge_max"):
        np.minimum(limits[key], reach, out=limits[key])
    start = np.maximum(stores.stores["initial_level"], limits["level_min"].max(axis=1))
    fullest = _REACH_OVER_SYSTEM * (start + (limits["charge_max"] + limits["inflow"]).sum(axis=1)) + reach
    np.minimum(limits["level_max"], fullest[:, None], out=limits["level_max"])
    return offers, stores if np.array_equal(limits, stores.periods) else Stores(stores.stores, limits)
