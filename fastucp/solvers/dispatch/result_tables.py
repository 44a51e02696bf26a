"""From a dispatch to the tables of a `Result`, in the case's own measures and order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Floats, Records
from fastucp.kernels.resources import FLEXIBLE_LOAD, LINK, SHED, SURPLUS
from fastucp.kernels.rows import (
    AWARD,
    BALANCE_ROW,
    BUDGET_ROW,
    CONSTRAINT_ROW,
    LINE_ROW,
    OUTPUT,
    PRODUCT_ROW,
    RESERVE_ROW,
)
from fastucp.model.case import Case, series_table
from fastucp.model.market_arrays import rule_arrays
from fastucp.model.result import BindingLimit
from fastucp.solvers.dispatch.answer import Dispatch
from fastucp.solvers.dispatch.scales import dearest_megawatt, dearest_soft_price, hard_penalty
from fastucp.solvers.problem.data import ProblemData
from fastucp.solvers.problem.rules import rules_of

_OFFER_TABLES = {"flexible_load": FLEXIBLE_LOAD, "link_flow": LINK, "shed": SHED, "surplus": SURPLUS}
_DUST_MW = 1e-6
_AT_THE_LIMIT_MW = 1e-3
_LEAST_PRICE = 1e-7  # of the mean price of energy: less is what the barrier leaves
_UNBOUNDED = 0.1  # of the penalty on a hard row


def result_tables(case: Case, data: ProblemData, found: Dispatch) -> dict[str, Any]:
    """For a case without scenarios: all of a result that the dispatch decides."""
    chosen = found.resources
    offers = chosen.output[data.first_offer :]
    tables: dict[str, Any] = {
        key: offers[data.offer_kinds == kind]
        for key, kind in _OFFER_TABLES.items()
        if kind in data.offer_kinds
    }
    multipliers = _clean_multipliers(data, found) / case.period_hours
    table = found.matrix.rows.table
    prices = bus_prices(case, data, table, multipliers)
    if case.shed_cost is not None:
        # More demand may also be shed, which the multipliers don't know.
        sheddable = data.offers.high[data.offer_kinds == SHED] > 0
        prices = np.where(sheddable, np.minimum(prices, case.shed_cost), prices)
    tables["bus_prices" if case.buses else "prices"] = prices if case.buses else prices[0]
    if data.award_sources:
        tables["awards"] = _awards(data, found)
    tables |= row_prices(case, table, multipliers)
    return tables | {
        "total_cost": found.cost,
        "commitment": found.commitment[: len(case.units)],
        "output": found.output[: len(case.units)],
        "renewable_output": _renewable_output(case, data, chosen.output),
        "charge": chosen.charge,
        "discharge": chosen.discharge,
        "level": chosen.level * case.period_hours,
        "binding_limits": _binding_limits(case, data, found, multipliers),
    }


def _renewable_output(case: Case, data: ProblemData, output: Floats) -> Floats:
    """The sources of one offer all give up the same share of what they may."""
    if not case.renewables:
        return np.zeros((0, case.periods))
    low, high = (series_table(case.renewables, key, case.periods) for key in ("p_min", "p_max"))
    _, own = np.unique(data.renewable_resource, return_inverse=True)
    least, most = np.zeros((2, own.max() + 1, case.periods))
    np.add.at(least, own, low)
    np.add.at(most, own, high)
    room = (most - least)[own]
    share = np.divide(
        output[data.renewable_resource] - least[own], room, out=np.ones_like(room), where=room > 0
    )
    shared: Floats = low + (high - low) * np.clip(share, 0.0, 1.0)
    return shared


def _awards(data: ProblemData, found: Dispatch) -> Floats:
    providers = data.awards.providers[["unit", "product"]].tolist()
    place = {(unit, AWARD + product): k for k, (unit, product) in enumerate(providers)}
    chosen = found.resources
    awards = np.array(
        [
            chosen.output[resource] if quantity == OUTPUT else chosen.awards[place[resource, quantity]]
            for _, _, resource, quantity in data.award_sources
        ]
    )
    return np.where(awards > _DUST_MW, awards, 0.0)


def _clean_multipliers(data: ProblemData, found: Dispatch) -> Floats:
    """A row with room to spare has no price. Where a MW more can't be had at all, the dearest stands in."""
    multipliers = found.resources.multipliers.copy()
    table = found.matrix.rows.table
    is_balance = table["kind"] == BALANCE_ROW
    dearest = max(dearest_megawatt(data.fleet), dearest_soft_price(data))
    if np.abs(multipliers).max() > dearest:
        is_vast = np.abs(multipliers) > _UNBOUNDED * hard_penalty(data)
        unbounded = np.isin(table["period"], table["period"][is_vast])
        multipliers[unbounded] = (np.clip(multipliers, -dearest, dearest) * is_balance)[unbounded]
    least = _LEAST_PRICE * (np.abs(multipliers[is_balance]).mean() + 1e-3 * dearest_megawatt(data.fleet))
    multipliers[(np.abs(multipliers) < least) | (~is_balance & (found.lacking < -_AT_THE_LIMIT_MW))] = 0.0
    return multipliers


def bus_prices(case: Case, data: ProblemData, table: Records, multipliers: Floats) -> Floats:
    is_balance = table["kind"] == BALANCE_ROW
    by_island = np.zeros((data.island.max() + 1, data.periods))
    by_island[table["owner"][is_balance], table["period"][is_balance]] = multipliers[is_balance]
    prices: Floats = by_island[data.island]
    if data.network:
        on_flows = _flow_prices(case, table, multipliers)
        for (line, lost), by_period in on_flows.items():
            prices += data.network.shift_factors(line, lost)[:, None] * by_period
    return prices


def _flow_prices(case: Case, table: Records, multipliers: Floats) -> dict[tuple[int, int], Floats]:
    """What a MW more on a line, as it is or after a loss, is worth to its limits and to rules."""
    worth: dict[tuple[int, int], Floats] = {}
    priced = np.flatnonzero((table["kind"] == LINE_ROW) & (multipliers != 0))
    keys = table[["owner", "contingency", "period", "direction"]][priced].tolist()
    for (line, lost, t, direction), multiplier in zip(keys, multipliers[priced].tolist(), strict=True):
        worth.setdefault((line, lost), np.zeros(case.periods))[t] -= direction * multiplier
    for kind, owner, rule in rules_of(case):
        own = (table["kind"] == kind) & (table["owner"] == owner)
        by_span = np.zeros(len(rule.edges) - 1)
        spans = np.searchsorted(rule.edges, table["period"][own])
        np.add.at(by_span, spans, (multipliers * table["direction"] / table["scale"])[own])
        for term in (term for term in rule.terms if term.quantity == "line_flow"):
            for line, weights in zip(term.rows.tolist(), term.weights, strict=True):
                worth.setdefault((line, -1), np.zeros(case.periods))[:] += (
                    np.repeat(by_span, np.diff(rule.edges)) * weights
                )
    return worth


def row_prices(case: Case, table: Records, multipliers: Floats) -> dict[str, Any]:
    """`multipliers` are per hour."""

    def by_owner(kind: int, count: int) -> Floats:
        own = table["kind"] == kind
        prices = np.zeros((count, case.periods))
        signs = np.where(table["direction"][own] < 0, -1.0, 1.0)
        np.add.at(
            prices,
            (table["owner"][own], table["period"][own]),
            signs * multipliers[own] / table["scale"][own],
        )
        return prices

    def named(members: Sequence[Any], prices: Any) -> dict[str, Floats]:
        return {member.name: own + 0.0 for member, own in zip(members, prices, strict=True)}

    reserves = by_owner(RESERVE_ROW, 1 + len(case.reserve_zones))
    tables: dict[str, Any] = {"zone_prices": named(case.reserve_zones, reserves[1:])}
    if np.any(case.reserve):
        tables["reserve_prices"] = reserves[0]
    if case.reserve_products:
        tables["product_prices"] = named(
            case.reserve_products, by_owner(PRODUCT_ROW, len(case.reserve_products))
        )
    if case.constraints:
        tables["constraint_prices"] = named(case.constraints, by_owner(CONSTRAINT_ROW, len(case.constraints)))
    if case.budgets:
        charges = -case.period_hours * by_owner(BUDGET_ROW, len(case.budgets))
        starts = (rule_arrays(case, budget).edges[:-1] for budget in case.budgets)
        tables["budget_prices"] = named(case.budgets, map(np.take, charges, starts))
    return tables


def _binding_limits(
    case: Case, data: ProblemData, found: Dispatch, multipliers: Floats
) -> tuple[BindingLimit, ...]:
    if not (network := data.network):
        return ()
    table = found.matrix.rows.table
    binds = (table["kind"] == LINE_ROW) & (multipliers > 0)
    flows = network.flows(found.resources.output)
    keys = table[["period", "owner", "contingency"]][binds].tolist()
    return tuple(
        BindingLimit(
            line=case.lines[line].name,
            period=t + 1,
            contingency=case.lines[lost].name if lost >= 0 else None,
            flow=network.flow_after(flows, line, lost, t),
            limit=float((network.limit if lost < 0 else network.emergency_limit)[line, t]),
            shadow_price=price,
        )
        for (t, line, lost), price in sorted(zip(keys, multipliers[binds].tolist(), strict=True))
    )
