"""Choosing the trial prices of `kernels/states/lanes.py`, around the Lagrangian ones."""

import math

import numpy as np

from fastucp.arrays import Commitment, Floats, Singles, aligned_zeros
from fastucp.kernels.dispatch.envelope import output_envelope
from fastucp.kernels.resources import SHED, SURPLUS
from fastucp.kernels.rows import BALANCE_ROW, RESERVE_ROW
from fastucp.kernels.simd import WIDTH
from fastucp.kernels.states.lanes import Lanes, sum_lanes
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.states.scope import crews_of, fleet_with_offers, reserve_penalty, supply_offers

# The first lanes stand for limits: on available power, on room for reserve, and on most and least supply.
AVAILABLE, RESERVE_ROOM, MOST_SUPPLY, LEAST_SUPPLY, LIMITS = range(5)
PRICE_LANES = 3 * WIDTH  # the lanes of crews follow
# These are in typical prices.
_STEEP = 1e4
_ENERGY_STEPS = np.geomspace(0.003, 1.5, 17)
_PREMIUMS = np.array([0.0, 0.004, 0.02, 0.1, 0.4])
_DISCOUNTS = np.array([0.5, 0.8, 0.95])  # factors on the price of available power
_ROUNDING = 1e-6  # what single precision may lose of a unit's MW, as a share
_LEAST_MARGIN = 0.1  # in units of average size
_SLIGHT_MW = 1e-6


def period_prices(dual: LagrangianDual) -> Floats:
    """Of energy and of available power, as (2, periods)."""
    rows = dual.rows.table
    demand_price, reserve_price = (
        np.bincount(rows["period"], dual.prices * (rows["kind"] == kind), dual.data.periods)
        for kind in (BALANCE_ROW, RESERVE_ROW)
    )
    return np.array([demand_price - reserve_price, reserve_price])


def lanes_for(data: ProblemData, prices: Floats, typical_price: float) -> Lanes:
    fleet, crews = data.fleet, crews_of(data)
    units = len(fleet.units)
    count = PRICE_LANES + math.ceil(len(crews.max_starts) / WIDTH) * WIDTH
    trials = aligned_zeros(np.float32, 2, data.periods, count)
    trials[:] = prices[:, :, None]
    trials[:, :, :PRICE_LANES] = _within_penalties(data, *_trial_prices(prices, typical_price))
    energy, available = trials
    worth = worth_at(data, *trials.astype(np.float64))
    # A state that just meets a limit must not break it by rounding.
    worth[:, :LIMITS] -= _steepness(energy, available) * _ROUNDING * fleet.p_max.max() * math.sqrt(units)

    of_crews = slice(PRICE_LANES, PRICE_LANES + len(crews.max_starts))
    a_start = _STEEP * typical_price * fleet.p_max.max()
    for_starting = aligned_zeros(np.float32, units, count)
    for_starting[:, of_crews] = a_start * crews.members
    worth[:, of_crews] -= a_start * (crews.max_starts + 0.5)
    rows = aligned_zeros(np.float32, units, 2, count)
    return Lanes(energy, available, worth, for_starting, rows, np.empty(units, np.int64))


def estimate_running_costs(data: ProblemData, lanes: Lanes, commitment: Commitment) -> Floats:
    """A little under each period's running cost, ramps aside. It is huge where a limit is broken."""
    sums = lanes.worth.copy()
    sum_lanes(data.fleet, data.extras, lanes, commitment, sums)
    costs: Floats = sums.max(axis=1)
    return costs


def _trial_prices(prices: Floats, typical_price: float) -> tuple[Floats, Floats]:
    energy, available = prices
    steep, free = _STEEP * typical_price, np.zeros_like(energy)
    trials = [
        (energy, free + steep),
        (free - steep, free + steep),
        (free + steep, free),
        (free - steep, free),
    ]
    trials += [(free, free), (energy, free)]
    trials += [(energy + typical_price * step, free) for step in (*_ENERGY_STEPS, *-_ENERGY_STEPS)]
    trials += [(energy, available + typical_price * premium) for premium in _PREMIUMS]
    trials += [(energy, available * discount) for discount in _DISCOUNTS]
    tables = np.array(trials).transpose(1, 2, 0)
    return tables[0], tables[1]


def _within_penalties(data: ProblemData, energy: Floats, available: Floats) -> tuple[Floats, Floats]:
    """No price is worth trying beyond that of falling short."""
    shed = data.offers.cost[data.offer_kinds == SHED].min(initial=np.inf)
    surplus = data.offers.cost[data.offer_kinds == SURPLUS].min(initial=np.inf)
    available = np.minimum(available, reserve_penalty(data))
    energy[:, RESERVE_ROOM] = -available[:, RESERVE_ROOM]
    available = np.minimum(available, np.maximum(shed - energy, 0.0))
    return np.clip(energy + available, -surplus, shed) - available, available


def worth_at(data: ProblemData, energy: Floats, available: Floats) -> Floats:
    """Of demand and reserve, less the most that renewables, flexible loads and shortfalls can earn."""
    periods, price = data.fleet.periods, energy + available
    worth: Floats = price * periods["demand"][:, None] + available * periods["reserve"][:, None]
    for low, high, cost in zip(*supply_offers(data), strict=True):
        net = cost[:, None] - price
        worth += np.minimum(net * low[:, None], net * high[:, None])
    return worth


class Margins:
    """MW by which the limits are tightened, in periods where ramps that the lanes don't see broke a tour."""

    def __init__(self, data: ProblemData, lanes: Lanes) -> None:
        self._fleet = fleet_with_offers(data)
        self._lanes = lanes
        self._margins = np.zeros((LIMITS, data.periods))

    def widen(self, failed: Dispatch) -> None:
        """Ask for what the tour seemed to have to spare and what it lacked, and more each time."""
        lacking = np.zeros_like(self._margins)
        lacking[[AVAILABLE, MOST_SUPPLY, LEAST_SUPPLY]] = failed.shortfall
        wanted = np.maximum(self._spare(failed.commitment), 2 * self._margins) + lacking
        wanted += _LEAST_MARGIN * self._fleet.p_max.mean()
        rise = np.where(lacking > _SLIGHT_MW, wanted - self._margins, 0.0)
        self._margins += rise
        lanes = self._lanes
        lanes.worth[:, :LIMITS] += _steepness(lanes.energy_price, lanes.available_price) * rise.T

    def _spare(self, commitment: Commitment) -> Floats:
        periods = self._fleet.periods
        low, high = np.zeros((2, *commitment.shape))
        output_envelope(self._fleet, commitment, low, high)
        spare = np.zeros_like(self._margins)
        spare[MOST_SUPPLY] = high.sum(axis=0) + periods["renewable_max"] - periods["demand"]
        spare[AVAILABLE] = spare[MOST_SUPPLY] - periods["reserve"]
        spare[LEAST_SUPPLY] = periods["demand"] - periods["renewable_min"] - low.sum(axis=0)
        return spare


def _steepness(energy: Singles, available: Singles) -> Floats:
    """What a MW over each limit costs."""
    steepness: Floats = np.maximum(np.abs(energy[:, :LIMITS]), available[:, :LIMITS])
    return steepness
