"""How a schedule stands against each reserve and each rule, period by period, for the frames and reports."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.rule_use import RuleUse
from fastucp.model.scenario import expected, probabilities

if TYPE_CHECKING:
    from fastucp.model.result import Result


class Series(NamedTuple):
    """Each has a value a period, with NaN for none."""

    used: Floats  # a budget's runs up through each span
    min: Floats
    max: Floats
    price: Floats
    shortfall: Floats  # how far outside the limits; a budget's stands in the last period of its span
    cost: Floats  # of that, and of a product's awards


class Standing(NamedTuple):
    kind: str  # "reserve", "product", "constraint" or "budget"
    name: str
    ends: Ints  # the last period of each span
    series: Series


def standings(result: Result) -> list[Standing]:
    """The products, constraints and budgets. With scenarios, the series are expected values."""
    return _of_any(result, lambda own: [*_products(own), *_rules(own)])


def reserve_standings(result: Result) -> list[Standing]:
    """The case's `reserve`, if it has any, and its zones. Their costs are left at 0."""
    scenarios = [own.case for own in result.scenarios.values()] or [result.case]
    first = 0 if any(case.reserve.any() for case in scenarios) else 1
    return _of_any(result, _reserves)[first:]


def _of_any(result: Result, of_one: Any) -> list[Standing]:
    if not result.scenarios:
        return list(of_one(result))
    shares = probabilities(result.case)
    return [
        each[0]._replace(series=expected(shares, [standing.series for standing in each]))
        for each in zip(*map(of_one, result.scenarios.values()), strict=True)
    ]


def _requirement(kind: str, name: str, held: Floats, required: Any, price: Any, cost: Any = 0.0) -> Standing:
    required, none, price, cost = (
        np.full(len(held), np.nan if values is None else values) for values in (required, None, price, cost)
    )
    missing = np.where(required - held > MW_TOLERANCE, required - held, 0.0)
    return Standing(kind, name, np.arange(len(held)), Series(held, required, none, price, missing, cost))


def _reserves(result: Result) -> Iterator[Standing]:
    case = result.case
    yield _requirement("reserve", "reserve", result.reserve.sum(axis=0), case.reserve, result.reserve_prices)
    for zone in case.reserve_zones:
        held = result.reserve[result._accounts.unit_rows(zone.units)].sum(axis=0)
        yield _requirement("reserve", zone.name, held, zone.reserve, result.zone_prices.get(zone.name))


def _products(result: Result) -> Iterator[Standing]:
    for row, product in enumerate(result.case.reserve_products):
        holdings = result._accounts.holdings
        hourly = holdings.hourly_costs[holdings.offers.product == row].sum(axis=0)
        hourly += (product.shortfall_cost or 0.0) * holdings.shortfall[row]
        price = result.product_prices.get(product.name)
        cost = result.case.period_hours * hourly
        yield _requirement("product", product.name, holdings.counted[row], product.requirement, price, cost)


def _rules(result: Result) -> Iterator[Standing]:
    if result.case.constraints or result.case.budgets:
        accounts = result._accounts
        yield from (_rule("constraint", use, result.constraint_prices) for use in accounts.constraint_use)
        yield from (_rule("budget", use, result.budget_prices) for use in accounts.budget_use)


def _rule(kind: str, use: RuleUse, prices: dict[str, Floats]) -> Standing:
    rule = use.rule
    lengths = np.diff(rule.edges)
    ends = rule.edges[1:] - 1

    def spread(by_span: Any) -> Floats:
        # The prices of a solution file are not checked, and may be for other spans.
        values = np.repeat(by_span if len(by_span) == len(lengths) else [np.nan] * len(lengths), lengths)
        return np.where(np.isfinite(values), values, np.nan)

    running = use.by_period
    if len(lengths) < len(running):
        running = np.concatenate([part.cumsum() for part in np.split(running, rule.edges[1:-1])])
    excess = np.zeros(len(running))
    excess[ends] = np.where(use.is_broken, use.excess, 0.0)
    limits = spread(rule.min), spread(rule.max)
    return Standing(
        kind,
        rule.name,
        ends,
        Series(running, *limits, spread(prices.get(rule.name, ())), excess, use.penalties()),
    )
