"""Knapsacks from any row that has a price: a zone's reserve, a line's limit, an island's balance.

Each resource's part in the row is either replaced by the most that it can be, or by the least plus what it
now gives over that. The second kind stays in the cut as it is (Marchand and Wolsey, 2001). Adding a multiple
of the balance first takes out a resource that is far from both.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.lagrangian.rounding import Knapsacks
from fastucp.kernels.rows import BALANCE_ROW, CUT_ROW, LINE_ROW, ON, OUTPUT, RESERVE, RESERVE_ROW, ROW
from fastucp.model.checker import MW_TOLERANCE
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.knapsacks import Family
from fastucp.solvers.problem.data import ProblemData

_RESOURCES_TAKEN_OUT = 3


class Inequalities(NamedTuple):
    """output · OUTPUT + reserve · RESERVE ≥ need, less what the row that it comes from may miss."""

    output: Floats  # (inequalities, resources)
    reserve: Floats  # (inequalities, units)
    need: Floats
    missed: Floats  # at present
    source: Records  # ROW

    def where(self, chosen: Ints) -> "Inequalities":
        return Inequalities._make(table[chosen] for table in self)


class MixedKnapsacks(NamedTuple):
    family: Family
    knapsacks: Knapsacks
    kept: Inequalities  # the terms that stay in the cut, and the least that they give


def _ranges(data: ProblemData) -> tuple[Floats, Floats]:
    """Of each store's and offer's OUTPUT, as (periods, resources)."""
    stores = data.stores.periods
    low = np.concatenate([-stores["charge_max"], data.offers.low])
    return low.T, np.concatenate([stores["discharge_max"], data.offers.high]).T


def _dense(data: ProblemData, matrix: RowMatrix, quantity: int, rows: Ints) -> Floats:
    entries = matrix.of[quantity][rows].tocoo()
    table = np.zeros((len(rows), matrix.of[quantity].shape[1] // data.periods))
    table[entries.row, entries.col // data.periods] = entries.data
    return table


def _inequalities(dual: LagrangianDual, point: Floats, output: Floats) -> Inequalities:
    """The rows that have a price, alone and with each of a few multiples of their island's balance."""
    data = dual.data
    table = dual.rows.table
    kind = table["kind"]
    chosen = (kind == BALANCE_ROW) | (np.isin(kind, (RESERVE_ROW, LINE_ROW)) & (dual.prices > 0))
    matrix = RowMatrix(data, dual.rows.where(chosen))
    table = matrix.rows.table
    every = np.arange(len(table))
    lacking = matrix.lacking({OUTPUT: output, RESERVE: point[: data.first_store, RESERVE]})
    rows = Inequalities(
        _dense(data, matrix, OUTPUT, every),
        _dense(data, matrix, RESERVE, every),
        table["need"],
        np.maximum(lacking, 0.0) * np.isfinite(table["penalty"]),
        table,
    )
    balances = rows.where(np.flatnonzero(table["kind"] == BALANCE_ROW))
    others = rows.where(np.flatnonzero(table["kind"] != BALANCE_ROW))
    parts = [balances, balances._replace(output=-balances.output, need=-balances.need), others]
    parts.append(_dearest_islands_together(balances, dual.prices[: len(balances.need)], data.periods))
    net = others.output.copy()
    net[:, : data.first_store] -= others.reserve
    period = others.source["period"]
    room = _room(data, point, output)[period] * (data.connections.factor[:, 1] == 0)
    each = np.arange(len(net))
    for _ in range(_RESOURCES_TAKEN_OUT):
        resource = room.argmax(axis=1)
        balance = balances.where(data.island[data.connections.bus[resource, 0]] * data.periods + period)
        multiple = -net[each, resource] * data.connections.factor[resource, 0]
        room *= np.abs(net - net[each, resource][:, None]) > 1e-3
        shifted = others.output + multiple[:, None] * balance.output
        with_balance = others._replace(output=shifted, need=others.need + multiple * balance.need)
        parts.append(with_balance.where(np.flatnonzero(multiple)))
    return Inequalities._make(np.concatenate(tables) for tables in zip(*parts, strict=True))


def _dearest_islands_together(balances: Inequalities, prices: Floats, periods: int) -> Inequalities:
    """The balance of the two dearest islands, the three dearest, and so on. Their own links drop out."""
    by_price = np.argsort(-prices.reshape(-1, periods), axis=0, kind="stable") * periods + np.arange(periods)
    output = np.cumsum(balances.output[by_price], axis=0)[1:].reshape(-1, balances.output.shape[1])
    need = np.cumsum(balances.need[by_price], axis=0)[1:].ravel()
    return balances.where(by_price[1:].ravel())._replace(output=output, need=need)


def _room(data: ProblemData, point: Floats, output: Floats) -> Floats:
    """How far each resource's output is from its nearer bound, as (periods, resources)."""
    on = point[: data.first_store, ON].T
    low, high = _ranges(data)
    low = np.hstack([data.fleet.p_min.T * on, low])
    high = np.hstack([data.fleet.p_max.T * on, high])
    return np.minimum(output.T - low, high - output.T)


def _unit_extremes(data: ProblemData, rows: Inequalities) -> tuple[Floats, Floats]:
    """The least and the most that each item can give each row, as (rows, 3, units). See `Family`."""
    fleet = data.fleet
    units = fleet.units
    period = rows.source["period"]
    low = fleet.p_min.T[period, None]
    p_max = fleet.p_max.T[period, None]
    limits = np.array([np.full(len(units), np.inf), units["startup_limit"], units["shutdown_limit"]])
    high = np.maximum(np.minimum(p_max, limits), low)
    available = high if fleet.ramp_limited else p_max
    held = np.broadcast_to(data.extras.reserve_max, high.shape).copy()
    if fleet.ramp_limited:
        # A unit that was on holds most reserve by falling as fast as it can.
        swing = np.where(period[:, None] > 0, units["ramp_up"] + units["ramp_down"], np.inf)
        held[:, ::2] = np.minimum(held[:, ::2], swing[:, None])
    of_output = rows.output[:, None, : len(units)]
    corners = low, np.clip(available - held, low, high), high
    gives = [of_output * p + rows.reserve[:, None] * np.minimum(held, available - p) for p in corners]
    may_run = fleet.may_run.T[period, None]
    return np.minimum(of_output * low, of_output * high) * may_run, np.max(gives, axis=0) * may_run


def mixed_knapsacks(dual: LagrangianDual, point: Floats) -> MixedKnapsacks:
    """`point` is the dual's convex combination."""
    data = dual.data
    units = data.first_store
    output = np.concatenate([point[:, OUTPUT], dual.offer_output()])
    rows = _inequalities(dual, point, output)
    period = rows.source["period"]
    given = rows.output * output.T[period]
    given[:, :units] += rows.reserve * point[:units, RESERVE].T[period]

    family = Family(np.zeros(0), rows.need, period, data.fleet.units["min_up"] > 1)
    items = family.items(point[:units, ON:])
    least_item, most_item = _unit_extremes(data, rows)
    shares = items.reshape(least_item.shape)
    ends = rows.output[:, units:] * np.array(_ranges(data))[:, period]
    least = np.hstack([(least_item * shares).sum(axis=1), ends.min(axis=0)])
    most = np.hstack([(most_item * shares).sum(axis=1), ends.max(axis=0)])
    stays = given - least < most - given - 1e-6

    weights = np.where(stays[:, None, :units], least_item, most_item)
    weights[:, 2] *= family.stops_apart
    base = np.where(stays, least, most)[:, units:]
    tolerance = MW_TOLERANCE * (2 + np.abs(rows.output).max(axis=1))
    over_least = (np.maximum(given - least, 0.0) * stays).sum(axis=1) + rows.missed
    knapsacks = Knapsacks(
        weights.reshape(items.shape), items, rows.need - base.sum(axis=1) - tolerance, over_least
    )
    kept = rows._replace(
        output=rows.output * stays,
        reserve=rows.reserve * stays[:, :units],
        need=(base * stays[:, units:]).sum(axis=1),
    )
    floor = (least_item * stays[:, None, :units]).reshape(items.shape)
    return MixedKnapsacks(family._replace(weights=floor), knapsacks, kept)


def cut_table(source: Records, needs: Floats) -> Records:
    """A cut from a soft row is missed by no more than that row, and shares its slack."""
    table = np.zeros(len(needs), ROW)
    for field in ("period", "penalty", "owner"):
        table[field] = source[field]
    table["source_kind"] = source["kind"]
    table["kind"] = CUT_ROW
    table["need"] = needs
    return table
