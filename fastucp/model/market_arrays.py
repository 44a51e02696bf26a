"""A case's commodities, reserve products and linear rules as arrays, with every name turned into a row."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.model.case import Case
from fastucp.model.limits import MAX_MAGNITUDE, MAX_MEGAWATTS
from fastucp.model.linear_rules import ALL, Budget, LinearRule
from fastucp.model.market_names import PROVIDER_LISTS, commodity_names, owner_names, provider_names
from fastucp.model.quantities import QUANTITIES, rate_parts

UNIT, RENEWABLE, STORE = range(len(PROVIDER_LISTS))
AWARD = "award"


class Rates(NamedTuple):
    """One commodity. The rates have a value for every unit of the case, which is 0 where it has none."""

    units: Ints  # the rows of those that have a rate
    per_mwh: Floats
    per_hour: Floats
    per_start: Floats
    price: Floats  # by period

    def amounts(self, output: Floats, on: Any, starts: Any, period_hours: float) -> Floats:
        """All are (units, periods)."""
        hourly = self.per_mwh[:, None] * output + self.per_hour[:, None] * on
        amounts: Floats = period_hours * hourly + self.per_start[:, None] * starts
        return amounts


class Offers(NamedTuple):
    """A row for each pair of a product and one of its providers, product by product."""

    product: Ints
    kind: Ints  # UNIT, RENEWABLE or STORE
    provider: Ints  # its row in the case's list of that kind
    max: Floats  # (offers, periods), with inf for no limit
    cost: Floats  # (offers, periods), per MW and hour


class Term(NamedTuple):
    """The sum of `weights` (rows, periods) times these rows of a quantity."""

    quantity: str  # one of QUANTITIES, or AWARD, whose rows are those of `Offers`
    rows: Ints
    weights: Floats


class RuleArrays(NamedTuple):
    """A constraint or a budget. In each span, its terms summed over the periods lie from `min` to `max`."""

    name: str
    terms: list[Term]
    edges: Ints  # span k is periods edges[k] to edges[k + 1]; a constraint has a span for each period
    min: Floats  # by span, with -inf for none
    max: Floats
    penalty: float  # the cost of one unit outside the limits in one span; inf for a hard rule


def commodity_rates(case: Case) -> dict[str, Rates]:
    return {name: _rates(case, name) for name in commodity_names(case)}


def _rates(case: Case, name: str) -> Rates:
    units = np.array([row for row, unit in enumerate(case.units) if name in unit.rates])
    parts = np.zeros((3, len(case.units)))
    parts[:, units] = np.transpose([rate_parts(case.units[row].rates[name]) for row in units.tolist()])
    price = np.full(case.periods, case.commodity_prices.get(name, 0.0))
    return Rates(units, parts[0], parts[1], parts[2], price)


def commodity_costs(case: Case) -> tuple[Floats, Floats, Floats]:
    """What commodity prices add to each unit's cost per MWh, per hour on and per start: (units, periods)."""
    costs = np.zeros((3, len(case.units), case.periods))
    for name in case.commodity_prices:
        rates = _rates(case, name)
        costs += np.array([rates.per_mwh, rates.per_hour, rates.per_start])[:, :, None] * rates.price
    return costs[0], costs[1], costs[2]


def offers_of(case: Case) -> Offers:
    place = {
        member.name: (kind, row)
        for kind, key in enumerate(PROVIDER_LISTS)
        for row, member in enumerate(getattr(case, key))
    }
    places: list[tuple[int, int, int]] = []
    caps = [np.empty((0, case.periods))]
    costs = caps.copy()
    for index, product in enumerate(case.reserve_products):
        providers = provider_names(case, product)
        places += [(index, *place[name]) for name in providers]
        caps.append(_by_name(product.max, providers, np.inf, case.periods))
        costs.append(_by_name(product.cost, providers, 0.0, case.periods))
    columns = np.array(places, np.int64).reshape(-1, 3).T.copy()
    cap = np.concatenate(caps)
    cap[cap >= MAX_MEGAWATTS] = np.inf
    return Offers(columns[0], columns[1], columns[2], cap, np.concatenate(costs))


def counted_towards(case: Case) -> Floats:
    """(products, products): 1 where awards of the column's product count towards the row's requirement."""
    names = [product.name for product in case.reserve_products]
    counts = [
        [name in (product.name, *product.includes) for name in names] for product in case.reserve_products
    ]
    return np.array(counts, np.float64).reshape(len(names), len(names))


def _by_name(value: Any, names: Sequence[str], absent: float, periods: int) -> Floats:
    """(names, periods), from one series for all or from an object of series."""
    table = np.full((len(names), periods), absent)
    if isinstance(value, dict):
        for row, name in enumerate(names):
            table[row] = value.get(name, absent)
    elif value is not None:
        table[:] = value
    return table


def rule_arrays(case: Case, rule: LinearRule) -> RuleArrays:
    """Commodities become terms of output, commitment and starts, and a budget's weights hold the hours.

    So a quantity may stand in several terms, which add up.
    """
    size = rule.span_periods(case.periods, case.period_hours) if isinstance(rule, Budget) else 1
    edges = np.append(np.arange(0, case.periods, size), case.periods)
    low = np.full(len(edges) - 1, -np.inf if rule.min is None else rule.min)
    high = np.full(len(edges) - 1, np.inf if rule.max is None else rule.max)
    low[low <= -MAX_MAGNITUDE] = -np.inf
    high[high >= MAX_MAGNITUDE] = np.inf
    penalty = np.inf if rule.penalty is None else rule.penalty
    if not isinstance(rule, Budget):
        penalty *= case.period_hours
    terms = [term for quantity in rule.terms for term in _terms(case, rule, quantity) if term.weights.any()]
    return RuleArrays(rule.name, terms, edges, low, high, penalty)


def _terms(case: Case, rule: LinearRule, quantity: str) -> list[Term]:
    who = rule.terms[quantity]
    names = owner_names(case, quantity) if who == ALL else list(who)
    weights = _by_name(who if isinstance(who, dict) else 1.0, names, 0.0, case.periods)
    hours = case.period_hours if isinstance(rule, Budget) and quantity != "starts" else 1.0
    if quantity in QUANTITIES:
        return [Term(quantity, _rows(names, owner_names(case, quantity)), hours * weights)]
    first_offer = 0
    for product in case.reserve_products:
        providers = provider_names(case, product)
        if product.name == quantity:
            return [Term(AWARD, first_offer + _rows(names, providers), hours * weights)]
        first_offer += len(providers)
    rates = _rates(case, quantity)
    rows = _rows(names, owner_names(case, "output"))
    return [
        Term("output", rows, case.period_hours * rates.per_mwh[rows, None] * weights),
        Term("commitment", rows, case.period_hours * rates.per_hour[rows, None] * weights),
        Term("starts", rows, rates.per_start[rows, None] * weights),
    ]


def _rows(names: Sequence[str], among: Sequence[str]) -> Ints:
    row_of = {name: row for row, name in enumerate(among)}
    return np.array([row_of[name] for name in names], np.int64)


def awards_by_name(case: Case, awards: Any) -> dict[str, dict[str, Floats]]:
    """From a table with the rows of `Offers`, or from names of which some are left out, or from None."""
    providers = {product.name: provider_names(case, product) for product in case.reserve_products}
    if isinstance(awards, np.ndarray):
        rows = iter(awards)
        return {product: {name: next(rows) for name in names} for product, names in providers.items()}
    filled = {
        product: dict(zip(names, np.zeros((len(names), case.periods)), strict=True))
        for product, names in providers.items()
    }
    for product, given in (awards or {}).items():
        # Names that the case doesn't know are kept, for the checker to name.
        filled.setdefault(product, {}).update(
            {name: np.asarray(row, np.float64) for name, row in given.items()}
        )
    return filled


def award_table(case: Case, awards: Mapping[str, Mapping[str, Floats]]) -> Floats:
    """A result's awards as (offers, periods)."""
    rows = [awards[p.name][name] for p in case.reserve_products for name in provider_names(case, p)]
    return np.array(rows, np.float64).reshape(len(rows), case.periods)
