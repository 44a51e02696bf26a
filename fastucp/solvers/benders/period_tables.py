"""Laying out a `PeriodModel` around a dispatch."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.benders.period_model import PIECE, PeriodModel
from fastucp.kernels.resources import SHED, SURPLUS
from fastucp.kernels.rows import BALANCE_ROW, CREW_ROW, OUTPUT, RESERVE, RESERVE_ROW, Rows
from fastucp.solvers.dispatch.general import GeneralDispatch
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

_DEAREST_VALUE = 3.0  # in typical prices; a shortfall's price is no guide to what another period would pay


class Trust(NamedTuple):
    """How far a period may stray from the reference dispatch."""

    stretch: float  # times a unit's ramps
    wary: Flags  # by period: where the stretch must be a safe one
    stores: Floats  # by period, the share of its range of levels that a store may draw on or add
    premium: float  # on what all stores shift together: in typical prices, at the size of the largest unit
    at_stake: float  # the most that the stores can gain from the shifts in `Prices`
    penalty: float  # for each MW by which a hard row is missed


class Prices(NamedTuple):
    """What the dual pays each resource, and how much more the reference dispatch does."""

    typical: float
    energy: Floats  # (resources, periods)
    reserve: Floats  # (units, periods)
    energy_shift: Floats
    reserve_shift: Floats


def matching(values: Floats, source: Rows, target: Rows) -> Floats:
    """The values of `source`'s rows at the same rows of `target`, and 0 at its others."""
    known = source.keys()
    wanted = target.keys()
    order = np.argsort(known)
    at = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[at] == wanted, values[at], 0.0)


class PeriodRows:
    """The rows that a period's dispatch has to keep, numbered within each period. Later rows come last."""

    def __init__(self, data: ProblemData, matrix: RowMatrix, offers: Ints) -> None:
        self.matrix = matrix
        self.offers = offers
        table = matrix.rows.table
        vacuous = (table["kind"] == RESERVE_ROW) & (table["need"] <= 0)
        kept = np.flatnonzero((table["kind"] != CREW_ROW) & ~vacuous)
        self.row = kept[np.argsort(table["period"][kept], kind="stable")]
        self.period = table["period"][self.row]
        self.counts = np.bincount(self.period, minlength=data.periods)
        self.place = np.arange(len(self.row)) - (np.cumsum(self.counts) - self.counts)[self.period]
        self.width = int(self.counts.max())
        self.resources = data.first_offer + len(offers)
        chosen = np.concatenate([np.arange(data.first_offer), data.first_offer + offers])
        self.on_output = self._dense(data, OUTPUT, chosen, 2 * self.width)
        self.on_reserve = self._dense(data, RESERVE, np.arange(data.first_store), 0)
        # After the resources comes a slack for each row, and then one for each group of rows.
        place_of = np.zeros(len(table), np.int64)
        place_of[self.row] = self.place
        self._group = place_of[matrix.groups[self.row]]
        self.on_output[self.period, self.resources + self.place, self.place] = 1.0
        self.on_output[self.period, self.resources + self.width + self._group, self.place] = 1.0

    def _dense(self, data: ProblemData, quantity: int, resources: Ints, spare: int) -> Floats:
        entries = self.matrix.of[quantity][self.row].tocoo()
        number = np.full(data.resources, -1)
        number[resources] = np.arange(len(resources))
        resource = number[entries.col // data.periods]
        row = entries.row[resource >= 0]
        table = np.zeros((data.periods, len(resources) + spare, self.width))
        table[self.period[row], resource[resource >= 0], self.place[row]] = entries.data[resource >= 0]
        return table

    def by_period(self, values: Floats) -> Floats:
        table = np.zeros((len(self.counts), self.width))
        table[self.period, self.place] = values[self.row]
        return table

    def slacks(self, data: ProblemData, penalty: float) -> Records:
        """Where shedding or dumping is left out of the offers, the balance's slacks stand for it."""
        table = self.matrix.rows.table[self.row]
        is_balance = table["kind"] == BALANCE_ROW
        of_kind = {
            kind: data.offers.cost[data.offer_kinds == kind].min(initial=penalty) if data.network else penalty
            for kind in (SHED, SURPLUS)
        }
        pieces = np.zeros((data.periods, 2 * self.width), PIECE)
        pieces["resource"] = self.resources + np.arange(2 * self.width)
        pieces["output"] = np.repeat([-1.0, 1.0], self.width)
        over = self.period, self.place
        under = self.period, self.width + self._group
        pieces["width"][over] = pieces["width"][under] = np.inf
        pieces["cost"][over] = is_balance * of_kind[SURPLUS]
        pieces["cost"][under] = np.where(is_balance, of_kind[SHED], np.minimum(table["penalty"], penalty))
        return pieces


def offers_in_play(data: ProblemData, reference: GeneralDispatch) -> Ints:
    """A network may shed at thousands of buses. Only those that come near it are worth a piece."""
    in_play = (data.offers.high > data.offers.low).any(axis=1)
    if data.network:
        prices = reference.matrix.prices(OUTPUT, reference.resources.multipliers)[data.first_offer :]
        in_play &= (data.offer_kinds < SHED) | (prices > 0.5 * data.offers.cost).any(axis=1)
    return np.flatnonzero(in_play)


def period_model(
    data: ProblemData, rows: PeriodRows, reference: GeneralDispatch, trust: Trust, prices: Prices
) -> PeriodModel:
    matrix = rows.matrix
    found = reference.resources
    base = np.concatenate([found.output[: data.first_offer], data.offers.low])
    base[: data.first_store] = 0.0
    return PeriodModel(
        rows.on_output,
        rows.on_reserve,
        rows.counts,
        rows.by_period(matrix.lacking({OUTPUT: base})),
        np.hstack([_store_pieces(data, reference, trust, prices), _offer_pieces(data, rows.offers)]),
        rows.slacks(data, trust.penalty),
        data.extras,
        *_values_of_ramping(data, reference, _DEAREST_VALUE * prices.typical),
    )


def _values_of_ramping(
    data: ProblemData, reference: GeneralDispatch, dearest: float
) -> tuple[Floats, Floats]:
    """`PeriodModel.energy_value` and `reserve_value`. What the cap takes off the second goes to the first."""
    multipliers = reference.resources.multipliers
    of_reserve = reference.matrix.prices(RESERVE, multipliers)
    energy = reference.matrix.prices(OUTPUT, multipliers)[: data.first_store] - of_reserve
    ramps_count = data.fleet.ramp_limited & np.isinf(data.extras.reserve_max)[:, None]
    in_full = np.pad(np.maximum(of_reserve, 0.0) * ramps_count, ((0, 0), (0, 1)))
    capped = np.minimum(in_full, dearest)
    return np.maximum(energy + (in_full - capped)[:, 1:], -dearest), capped


def _offer_pieces(data: ProblemData, offers: Ints) -> Records:
    pieces = np.zeros((data.periods, len(offers)), PIECE)
    pieces["resource"] = data.first_offer + np.arange(len(offers))
    pieces["cost"] = data.offers.cost[offers].T
    pieces["width"] = (data.offers.high[offers] - data.offers.low[offers]).T
    pieces["output"] = 1.0
    return pieces


def _store_pieces(data: ProblemData, reference: GeneralDispatch, trust: Trust, prices: Prices) -> Records:
    """A store may charge or discharge more or less than it does, at its water value and a rising premium.

    The premium stands for what the other periods would lose, and for the limits on its level.
    """
    store = data.stores.stores[:, None]
    limits = data.stores.periods
    found = reference.resources
    typical_price = prices.typical
    room = trust.stores * (limits["level_max"] - limits["level_min"]) + 1e-6
    # A shortfall elsewhere makes energy dear, but only its first few MWh are worth that.
    widest = _DEAREST_VALUE * typical_price
    buying = np.clip(found.water_value, -widest, trust.penalty)
    selling = np.clip(found.water_value, -trust.penalty, widest)
    spilling = limits["inflow"] * (buying < 1e-3 * typical_price)
    power = (limits["charge_max"] + limits["discharge_max"]).max(axis=1, keepdims=True) + 1e-9
    crowding = trust.premium * power.sum() / (power * (data.fleet.p_max.max() + 1e-9))
    # A price that has shifted from the dual's promises gains, but these must fade before they pass the gap.
    shift = np.clip(prices.energy_shift[data.first_store : data.first_offer], -widest, widest)
    fading = shift * (np.abs(shift) * power).sum() / (2 * trust.at_stake * power)
    stored = store["charge_efficiency"]
    drawn = 1 / store["discharge_efficiency"]
    kinds = (
        (buying * stored - limits["charge_cost"], found.charge, 1.0),
        (buying * drawn + limits["discharge_cost"], limits["discharge_max"] - found.discharge, 1.0),
        (limits["charge_cost"] - selling * stored, limits["charge_max"] - found.charge, -1.0),
        (-limits["discharge_cost"] - selling * drawn, found.discharge, -1.0),
    )
    pieces = np.zeros((data.periods, len(kinds), len(limits)), PIECE)
    pieces["resource"] = data.first_store + np.arange(len(limits))
    for k, (cost, width, output) in enumerate(kinds):
        # Any inflow can be spilt in place of discharging it, and a spill can be discharged.
        free = room + (spilling if output > 0 else limits["inflow"])
        pieces["cost"][:, k] = cost.T
        curvature = typical_price * (1 / free + crowding) + np.maximum(-output * fading, 0.0)
        pieces["curvature"][:, k] = curvature.T
        pieces["width"][:, k] = (np.minimum(width, free) * (width > 1e-6)).T
        pieces["output"][:, k] = output
    return pieces.reshape(data.periods, -1)
