"""Faults between a case and its commodity prices, reserve products, constraints and budgets."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING

from fastucp.model.consistency import LISTS, MARKET_LISTS, wrong_length
from fastucp.model.fields import shown, suggestion
from fastucp.model.linear_rules import ALL, Budget, LinearRule
from fastucp.model.market_names import PROVIDER_LISTS, commodity_names, owner_names, provider_names
from fastucp.model.member import Member
from fastucp.model.product import ReserveProduct
from fastucp.model.quantities import QUANTITIES
from fastucp.model.wording import counted

if TYPE_CHECKING:
    from fastucp.model.case import Case

_MOST_STRANGERS = 10  # each hint searches every name


def market_faults(case: Case, periods: int) -> Iterator[str]:
    members = [member for key in MARKET_LISTS for member in getattr(case, key)]
    if not members and not case.commodity_prices:
        return
    commodities = commodity_names(case)
    yield from strangers("commodity_prices: no unit has a rate of", case.commodity_prices, commodities)
    for name, price in case.commodity_prices.items():
        if type(price) is tuple and len(price) != periods:
            yield f"commodity_prices, {shown(name)}: {wrong_length(price, periods)}"
    for member in members:
        yield from (f"{place_of(member)}, {fault}" for fault in member_faults(case, member, periods))


def member_faults(case: Case, member: Member, periods: int) -> Iterator[str]:
    """Each fault begins with the key that it is about."""
    for key, values in member.listed_series():
        if len(values) != periods:
            yield f"{key}: {wrong_length(values, periods)}"
    if isinstance(member, ReserveProduct):
        yield from _product_faults(case, member)
    if isinstance(member, LinearRule):
        yield from _term_faults(case, member)
    if isinstance(member, Budget):
        yield from _span_faults(member, periods, case.period_hours)


def place_of(member: Member) -> str:
    return f"{member.LABEL} {shown(member.name)}"


def strangers(opening: str, names: Iterable[str], known: Collection[str]) -> Iterator[str]:
    """A line for each name that is not known, with the nearest that is."""
    among = set(known)
    unknown = [name for name in names if name not in among]
    for name in unknown[:_MOST_STRANGERS]:
        yield f"{opening} {shown(name)}{suggestion(name, known)}"
    if len(unknown) > _MOST_STRANGERS:
        yield f"{opening} {len(unknown) - _MOST_STRANGERS:,} more of the names"


def _product_faults(case: Case, product: ReserveProduct) -> Iterator[str]:
    if any(product.name in unit.rates for unit in case.units):
        yield "name: is also the name of a commodity; choose another"
    products = [other.name for other in case.reserve_products]
    yield from strangers("includes: the case has no reserve product", product.includes, products)
    resources = Counter(member.name for key in PROVIDER_LISTS for member in getattr(case, key))
    providers = provider_names(case, product)
    yield from strangers("providers: the case has no unit, renewable or store", providers, resources)
    units = {unit.name for unit in case.units}
    for name in providers:
        if resources[name] > 1:
            yield f"providers: more than one unit, renewable or store is named {shown(name)}; rename one"
        elif product.offline and name in resources and name not in units:
            yield f"providers: {shown(name)} is not a unit, and only units give offline reserve"
    for key in ("max", "cost"):
        if isinstance(offers := getattr(product, key), dict):
            yield from strangers(f"{key}: the product has no provider", offers, providers)


def _term_faults(case: Case, rule: LinearRule) -> Iterator[str]:
    products = [product.name for product in case.reserve_products]
    quantities = [*QUANTITIES, *commodity_names(case), *products]
    yield from strangers("terms: the case has no quantity, commodity or product", rule.terms, quantities)
    for quantity, who in rule.terms.items():
        if who == ALL or quantity not in quantities:
            continue
        if quantity in QUANTITIES:
            lacks = f"the case has no {LISTS[QUANTITIES[quantity]].LABEL}"
        elif quantity in products:
            lacks = "the product has no provider"
        else:
            lacks = "no unit with a rate of it is named"
        yield from strangers(f"terms, {quantity}: {lacks}", who, owner_names(case, quantity))


def _span_faults(budget: Budget, periods: int, period_hours: float) -> Iterator[str]:
    steps = (budget.hours or math.inf) / period_hours
    if steps < periods and not math.isclose(steps, round(steps), rel_tol=1e-3):
        yield f"hours: {budget.hours:g} is not a whole number of periods of {period_hours:g} h"
        return
    spans = math.ceil(periods / budget.span_periods(periods, period_hours))
    for key in ("min", "max"):
        if type(limits := getattr(budget, key)) is tuple and len(limits) != spans:
            each = "as it has no hours" if budget.hours is None else f"of {budget.hours:g} h"
            given = counted(len(limits), "value")
            yield f"{key}: has {given}, but the budget has {counted(spans, 'span')} {each}"
