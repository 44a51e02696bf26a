"""The quick way to a dispatch: clear each balance alone, and see whether anything else is broken."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.dispatch.clearing import Clearing, Market, clear_balances
from fastucp.kernels.dispatch.envelope import sum_ramp_excess
from fastucp.kernels.dispatch.idle_stores import value_idle_water
from fastucp.kernels.dispatch.merit_order import OFFER
from fastucp.kernels.dispatch.row_sums import tally_misses
from fastucp.kernels.fleet import EPSILON
from fastucp.kernels.rows import BALANCE_ROW, OUTPUT, RESERVE_ROW
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch, Resources, priced
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.dispatch.scales import RESERVE_SHARE_OF_PENALTY
from fastucp.solvers.problem.data import ProblemData

_PRICE_ROUNDING = 1e-9


class Relaxed(NamedTuple):
    dispatch: Dispatch
    is_bound: bool  # no dispatch is cheaper: whatever was left at rest is best there
    is_best: bool  # and it keeps all that the relaxation leaves out, but for limits that are no rows yet
    is_short: bool  # the relaxation itself misses a hard row
    # For each period, the MW by which it breaks ramps and reserves. None if its prices may be far off in all.
    trouble: Floats | None


class MeritOrder:
    """Any thread may use it."""

    def __init__(self, data: ProblemData, penalty: float) -> None:
        self._data = data
        table = data.rows.table
        balances = np.flatnonzero(table["kind"] == BALANCE_ROW)
        self._balance_of = np.zeros((data.island.max() + 1, data.periods), np.int64)
        self._balance_of[table["owner"][balances], table["period"][balances]] = balances
        self._ends = data.island[data.connections.bus]
        self._links = np.flatnonzero(self._ends[:, 0] != self._ends[:, 1])
        at_rest = np.zeros(data.resources, bool)
        at_rest[data.first_store : data.first_offer] = at_rest[self._links] = True

        reserves = np.full(len(table), -1)
        islands = self._ends[: data.first_store, 0]
        if len(islands) and islands.min() == islands.max():
            system = np.flatnonzero(
                (table["kind"] == RESERVE_ROW) & (table["owner"] == 0) & (table["need"] > 0)
            )
            reserves[self._balance_of[islands[0], table["period"][system]]] = system
        reserves = reserves[balances]
        penalties = np.minimum(table["penalty"][reserves], RESERVE_SHARE_OF_PENALTY * penalty)
        self.partners = np.full(len(table), -1)  # for the system's reserve, the balance that all units are in
        self.partners[reserves[reserves >= 0]] = balances[reserves >= 0]
        self._market = Market(
            data.rows, balances, reserves, penalties, data.offers, at_rest, data.extras.cost_linear, penalty
        )
        offers = data.offers
        self._rest = np.where(offers.cost > 0, offers.low, offers.high)
        is_free = (offers.cost == 0) | at_rest[data.first_offer :, None]
        np.copyto(self._rest, np.clip(0.0, offers.low, offers.high), where=is_free)
        self._level, self._may_idle = _idle_levels(data)
        self._may_idle &= bool((data.awards.cost >= 0).all())

    def relax(self, commitment: Commitment, low: Floats, high: Floats, matrix: RowMatrix) -> Relaxed:
        data = self._data
        output = np.zeros((data.resources, data.periods))
        output[data.first_offer :] = self._rest
        multipliers, lacking = np.zeros((2, len(matrix.rows.table)))
        steps = np.empty(len(data.fleet.segments) + len(self._rest) + 1, OFFER)
        clear_balances(
            data.fleet, self._market, Clearing(commitment, low, high, output, multipliers, lacking, steps)
        )
        is_bound = self._may_idle & self._links_rest(output, multipliers)
        multipliers[np.isnan(multipliers)] = 0.0
        idle, water_value = np.zeros((2, *self._level.shape))
        if is_bound and len(idle):
            prices = matrix.prices(OUTPUT, multipliers)[data.first_store : data.first_offer]
            is_bound = value_idle_water(data.stores, self._level, prices, np.empty(data.periods), water_value)
        awards = np.zeros(data.awards.most.shape)
        found = Resources(output, multipliers, idle, idle, self._level, water_value, True, awards)
        dispatch = priced(data, commitment, matrix, found)
        # What the relaxation leaves out is broken by this much.
        unforeseen = np.maximum(dispatch.lacking - np.maximum(lacking, 0.0), 0.0)
        trouble = np.bincount(matrix.rows.table["period"], unforeseen, data.periods).astype(np.float64)
        sum_ramp_excess(data.fleet.units, commitment, dispatch.output, trouble)
        is_best = is_bound and trouble.max() <= 0.1 * TOLERANCE_MW
        is_near = is_bound and (
            is_best or not unforeseen[matrix.rows.table["kind"] != RESERVE_ROW].max() > TOLERANCE_MW
        )
        is_short = False
        if dispatch.cost == np.inf:
            missed = np.where(matrix.is_equation, np.abs(lacking), lacking)
            is_short = bool((missed[np.isinf(matrix.rows.table["penalty"])] > TOLERANCE_MW).any())
        if is_short and not is_best:  # the rest may be only the broken ramps' doing
            dispatch.shortfall[:] = 0.0
            tally_misses(matrix.rows.table, lacking, dispatch.shortfall)
        return Relaxed(dispatch, is_bound, bool(is_best), is_short, trouble if is_near else None)

    def _links_rest(self, output: Floats, multipliers: Floats) -> bool:
        """Whether no link gains by moving. An island where nothing can move takes a link's price."""
        if not len(links := self._links):
            return True
        data = self._data
        offers = links - data.first_offer
        rows = self._balance_of[self._ends[links]]
        factors = data.connections.factor[links][:, :, None]
        cost = data.offers.cost[offers]
        for end in (0, 1):
            unknown = np.isnan(multipliers[rows[:, end]])
            even = (cost - factors[:, 1 - end] * multipliers[rows[:, 1 - end]]) / factors[:, end]
            multipliers[rows[:, end][unknown]] = even[unknown]
        gain = (factors * np.nan_to_num(multipliers[rows])).sum(axis=1) - cost
        rises = (gain > _PRICE_ROUNDING) & (output[links] < data.offers.high[offers])
        falls = (gain < -_PRICE_ROUNDING) & (output[links] > data.offers.low[offers])
        return not (rises | falls).any()


def _idle_levels(data: ProblemData) -> tuple[Floats, bool]:
    """What each store holds if it is left alone, and whether all of them may be."""
    store = data.stores.stores[:, None]
    limits = data.stores.periods
    if not len(limits):
        return np.zeros(limits.shape), True
    first = np.where(store["cyclic"], limits["level_min"].max(axis=1, keepdims=True), store["initial_level"])
    level = first * store["retention"] ** np.arange(1, data.periods + 1)
    fits = (level >= limits["level_min"] - EPSILON) & (level <= limits["level_max"] + EPSILON)
    is_steady = ~store["cyclic"] | (store["retention"] == 1)
    return level, bool((fits & is_steady & (limits["inflow"] == 0)).all())
