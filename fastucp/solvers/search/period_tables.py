"""Laying out a `PeriodModel` around a dispatch."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Records
from fastucp.kernels.resources import SHED, SURPLUS, UnitExtras
from fastucp.kernels.rows import (
    AWARD,
    BALANCE_ROW,
    CHARGE,
    CREW_ROW,
    CUT_ROW,
    LEVEL,
    ON,
    OUTPUT,
    PRODUCT_ROW,
    RESERVE_ROW,
    START,
)
from fastucp.kernels.search.period_model import BAND, PIECE, PeriodModel
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.period_rows import PeriodRows
from fastucp.solvers.search.reserve_ahead import needs_ahead

DEAREST_VALUE = 3.0  # in typical prices; a shortfall's price is no guide to what another period would pay


class Trust(NamedTuple):
    """How far a period may stray from the reference dispatch."""

    stretch: float  # times a unit's ramps
    wary: Flags  # by period: where the stretch must be a safe one
    stores: Floats  # by period, the share of its range of levels that a store may draw on or add
    premium: float  # on what all stores shift together: in typical prices, at the size of the largest unit
    at_stake: float  # the most that the stores can gain where the reference's prices are not the dual's
    penalty: Floats  # by block, for each MW by which a hard row is missed
    margin: Floats  # by block, MW of reserve to hold over what is required
    swing: float  # how far the price of a row that is left out may follow the reference, as a share


class Multipliers(NamedTuple):
    """The first two are (blocks, rows)."""

    lagrangian: Floats
    reference: Floats
    left_out: Floats  # one for each row of the matrix: 0 unless it only has a price in the model


def multipliers_of(guide: Guidance, rows: PeriodRows, reference: Dispatch, trust: Trust) -> Multipliers:
    own = np.zeros(len(rows.lagrangian))
    own[: len(reference.lacking)] = reference.resources.multipliers
    both = [rows.lagrangian, own]
    in_blocks = []
    for k, values in enumerate(both):
        of_sets = values[:0]
        if guide.requirements:
            both[k], of_sets = guide.requirements.split(values)
        ahead = np.zeros(len(rows.table) - len(rows.chosen) - len(of_sets))
        in_blocks.append(rows.by_block(np.concatenate([both[k][rows.chosen], of_sets, ahead])))
    reach = trust.swing * (np.abs(both[0]) + 0.1 * guide.price)
    left_out = np.minimum(np.maximum(both[1], both[0] - reach), both[0] + reach)
    left_out[rows.chosen] = left_out[np.flatnonzero(guide.counters.is_exact)] = 0.0
    limit = trust.penalty[:, None]
    return Multipliers(np.minimum(np.maximum(in_blocks[0], -limit), limit), in_blocks[1], left_out)


def period_model(
    guide: Guidance, rows: PeriodRows, reference: Dispatch, trust: Trust, multipliers: Multipliers
) -> PeriodModel:
    data, matrix, found = guide.data, rows.matrix, reference.resources
    extras = data.extras
    paid = np.zeros((data.resources, 1))
    if multipliers.left_out.any():
        paid = matrix.prices(OUTPUT, multipliers.left_out)
        extras = _less_prices(extras, rows, multipliers.left_out, paid[: data.first_store])
    base = np.zeros((data.resources, data.periods))
    base[data.first_store :] = found.output[data.first_store :]
    offers = _offer_pieces(guide, rows, base, paid)
    fixed = {OUTPUT: base}
    for quantity, table in ((CHARGE, found.charge), (LEVEL, found.level)):
        if matrix.has(quantity):
            fixed[quantity] = np.concatenate([np.zeros(reference.output.shape), table])
    lacking = rows.table["need"].copy()
    lacking[: len(rows.chosen)] = matrix.lacking(fixed)[rows.chosen]
    if trust.margin.any():
        lacking += trust.margin[rows.block] * np.isin(rows.table["kind"], (RESERVE_ROW, PRODUCT_ROW))
    if len(data.stores.stores):
        offers = np.hstack([_store_pieces(guide, rows, reference, trust, multipliers, paid), offers])
    if rows.ahead:
        supplies = rows.by_column(rows.by_block(rows.table["kind"] == BALANCE_ROW))
        net = offers["sign"] * np.take_along_axis(supplies, offers["column"].astype(np.int64), axis=1)
        needs = needs_ahead(data, rows.table, lacking, (np.maximum(net, 0.0) * offers["width"]).sum(axis=1))
        lacking[-len(needs) :] = needs
    return PeriodModel(
        rows.coefficients,
        rows.column_of,
        rows.counts,
        rows.by_block(lacking),
        offers,
        _slacks(guide, rows, trust.penalty),
        extras,
        _bands(guide, rows, multipliers.left_out),
        data.first_store // data.scenario_count,
        rows.ahead,
    )


def _less_prices(extras: UnitExtras, rows: PeriodRows, multipliers: Floats, of_output: Floats) -> UnitExtras:
    return extras._replace(
        cost_linear=extras.cost_linear - of_output,
        cost_fixed=extras.cost_fixed - rows.matrix.prices(ON, multipliers),
        cost_start=extras.cost_start - rows.matrix.prices(START, multipliers),
    )


def _bands(guide: Guidance, rows: PeriodRows, multipliers: Floats) -> Records:
    if not guide.requirements:
        return np.zeros((0, 0, 0, 0), BAND)
    awards = guide.data.awards
    margins = -awards.cost
    for product in np.unique(awards.providers["product"]) if multipliers.any() else ():
        own = awards.providers["product"] == product
        margins[own] += rows.matrix.prices(AWARD + int(product), multipliers)[awards.providers["unit"][own]]
    return guide.requirements.bands(margins)


def _slacks(guide: Guidance, rows: PeriodRows, penalty: Floats) -> Records:
    """Each row's excess, then each group's shortfall. The balance's stand for dumping and shedding too."""
    data = guide.data
    is_balance = rows.table["kind"] == BALANCE_ROW
    cheapest = {}
    for kind in (SHED, SURPLUS):
        own = data.offers.cost[data.offer_kinds == kind].reshape(data.scenario_count, -1, data.periods)
        cheapest[kind] = np.minimum(own.min(axis=1, initial=np.inf).ravel(), penalty)[rows.block]
    price = np.where(is_balance, cheapest[SHED], np.minimum(rows.table["penalty"], penalty[rows.block]))
    price[rows.table["kind"] == CREW_ROW] *= guide.largest_unit  # it counts starts, and not MW
    if rows.ahead:
        # Missing one costs no more than missing the reserve itself, or shedding load instead.
        reserve = data.is_system_reserve(rows.table)
        is_ahead = rows.table["kind"] == CUT_ROW
        price[is_ahead] = np.minimum(cheapest[SHED][is_ahead], rows.table["penalty"][reserve].max())
    pieces = np.zeros((len(rows.counts), 2, rows.width), PIECE)
    pieces["column"] = np.array([[rows.first_slack], [rows.first_shared_slack]]) + np.arange(rows.width)
    pieces["sign"] = [[-1.0], [1.0]]
    over, under = (rows.block, 0, rows.place), (rows.block, 1, rows.group)
    pieces["width"][over] = pieces["width"][under] = np.inf
    pieces["cost"][over] = is_balance * cheapest[SURPLUS]
    pieces["cost"][under] = price
    return pieces.reshape(len(pieces), -1)


def _offer_pieces(guide: Guidance, rows: PeriodRows, base: Floats, paid: Floats) -> Records:
    """It sets their base points. A vast range is cut to what the fleet could use, for precision's sake."""
    data = guide.data
    base[data.first_offer :][data.offer_kinds >= SHED] = 0.0
    own = data.first_offer + rows.offers
    reach = np.abs(data.fleet.periods["demand"]).max() + guide.largest_unit
    low = np.maximum(data.offers.low[rows.offers], base[own] - reach)
    high = np.minimum(data.offers.high[rows.offers], base[own] + reach)
    base[own] = low
    scenario = guide.scenario_of[own]
    at = scenario, slice(None), np.arange(len(own)) - np.searchsorted(scenario, scenario)
    pieces = np.zeros((data.scenario_count, data.periods, at[2].max(initial=-1) + 1), PIECE)
    pieces["column"][at] = rows.column_of[own, OUTPUT, None]
    pieces["cost"][at] = data.offers.cost[rows.offers] - paid[own]
    pieces["width"][at] = high - low
    pieces["sign"] = 1.0
    return pieces.reshape(len(rows.counts), -1)


def _store_pieces(
    guide: Guidance,
    rows: PeriodRows,
    reference: Dispatch,
    trust: Trust,
    multipliers: Multipliers,
    paid: Floats,
) -> Records:
    """A store may charge or discharge more or less than it does, at its water value and a rising premium.

    The premium stands for what the other periods would lose, and for the limits on its level.
    """
    data, found = guide.data, reference.resources
    store, limits = data.stores.stores[:, None], data.stores.periods
    own = slice(data.first_store, data.first_offer)
    column = rows.column_of[own, OUTPUT, None]
    block = guide.scenario_of[own, None] * data.periods + np.arange(data.periods)
    typical_price = guide.price * guide.weights[guide.scenario_of[own], None]
    room = trust.stores * (limits["level_max"] - limits["level_min"]) + 1e-6
    # A shortfall elsewhere makes energy dear, but only its first few MWh are worth that.
    widest = DEAREST_VALUE * typical_price
    buying = np.clip(found.water_value, -widest, trust.penalty[block])
    selling = np.clip(found.water_value, -trust.penalty[block], widest)
    spilling = limits["inflow"] * (buying < 1e-3 * typical_price)
    power = (limits["charge_max"] + limits["discharge_max"]).max(axis=1, keepdims=True) + 1e-9
    crowding = trust.premium * power.sum() / (data.scenario_count * power * guide.largest_unit)
    # Where the reference's price is not the dual's, a store seems to gain by shifting energy. Its premium
    # rises fast enough that all such gains together stay under `at_stake`.
    shift = np.clip(
        rows.by_column(multipliers.reference - multipliers.lagrangian)[block, column], -widest, widest
    )
    fading = shift * (np.abs(shift) * power).sum() / (2 * trust.at_stake * power)
    stored, drawn = store["charge_efficiency"], 1 / store["discharge_efficiency"]
    charge_cost = limits["charge_cost"]
    if rows.matrix.has(CHARGE):
        charge_cost = charge_cost - reference.matrix.prices(CHARGE, found.multipliers)[own]
    kinds = (
        (buying * stored - charge_cost, found.charge, 1.0),
        (buying * drawn + limits["discharge_cost"], limits["discharge_max"] - found.discharge, 1.0),
        (charge_cost - selling * stored, limits["charge_max"] - found.charge, -1.0),
        (-limits["discharge_cost"] - selling * drawn, found.discharge, -1.0),
    )
    pieces = np.zeros((len(kinds), *limits.shape), PIECE)
    pieces["column"] = column
    for k, (cost, width, sign) in enumerate(kinds):
        # Any inflow can be spilt in place of discharging it, and a spill can be discharged.
        free = room + (spilling if sign > 0 else limits["inflow"])
        pieces["cost"][k] = cost - sign * paid[own]
        pieces["curvature"][k] = typical_price * (1 / free + crowding) + np.maximum(-sign * fading, 0.0)
        pieces["width"][k] = np.minimum(width, free) * (width > 1e-6)
        pieces["sign"][k] = sign
    by_scenario = pieces.reshape(len(kinds), data.scenario_count, -1, data.periods)
    return np.ascontiguousarray(by_scenario.transpose(1, 3, 0, 2)).reshape(len(rows.counts), -1)
