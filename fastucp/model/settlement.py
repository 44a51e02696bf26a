"""Who earns what, and who pays, when a schedule is settled at a set of prices."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, import_extra
from fastucp.model.accounts import Accounts
from fastucp.model.balance import bus_demand
from fastucp.model.fields import shown
from fastucp.model.grid import bus_rows
from fastucp.model.hull_prices import HullPrices
from fastucp.model.market_arrays import AWARD, counted_towards, rule_arrays
from fastucp.model.market_names import PROVIDER_LISTS
from fastucp.model.quantities import QUANTITIES
from fastucp.model.scenario import require_one_schedule
from fastucp.model.two_markets import at_the_spread

if TYPE_CHECKING:
    import pandas

    from fastucp.model.result import Result

RESOURCE_LISTS = (*PROVIDER_LISTS, "flexible_loads", "links")


class Settlement:
    """Tables are money, as (resources, periods), with the resources in the order of `RESOURCE_LISTS`."""

    def __init__(self, result: Result, hull: HullPrices | None = None) -> None:
        require_one_schedule(result, "a settlement")
        if hull is not None and not isinstance(hull, HullPrices):
            raise InputError(f"hull: must be what fastucp.convex_hull_prices returns, not {shown(hull)}")
        if hull and hull.case is not result.case and hull.case != result.case:
            raise InputError("hull: these prices are for another case than the result's")
        self.result = result
        self.case = result.case
        self.hull = hull
        self._prices = hull or result
        if self._prices.bus_prices is None:
            raise InputError("this result has no prices; fastucp.dispatch(case, result) gives one that has")
        self._bus_prices: Floats = self._prices.bus_prices
        self._accounts = Accounts(self.case, result)
        lists = [getattr(self.case, key) for key in RESOURCE_LISTS]
        self.resources = [member for members in lists for member in members]
        self._first_row = dict(zip(RESOURCE_LISTS, np.cumsum([0, *map(len, lists)]).tolist(), strict=False))

    def _blank(self) -> Floats:
        return np.zeros((len(self.resources), self.case.periods))

    def _price_at(self, members: Any, key: str = "bus") -> Floats:
        return self._bus_prices[bus_rows(self.case, members, key)]

    @cached_property
    def energy_revenue(self) -> Floats:
        """Negative for what is bought. A link sells at one end what it buys at the other."""
        case = self.case
        result = self.result
        delivered = self._accounts.table(case.links, "efficiency") * self._price_at(case.links, "to_bus")
        hourly = [
            self._price_at(case.units) * result.output,
            self._price_at(case.renewables) * result.renewable_output,
            self._price_at(case.storage) * (result.discharge - result.charge),
            self._price_at(case.flexible_loads) * -result.flexible_load,
            (delivered - self._price_at(case.links, "from_bus")) * result.link_flow,
        ]
        return self._with_day_ahead("energy_revenue", case.period_hours * np.vstack(hourly))

    @cached_property
    def reserve_revenue(self) -> Floats:
        """An award earns the price of each requirement that it counts towards."""
        case = self.case
        accounts = self._accounts
        hourly = self._blank()
        for rows, required, price in self._reserves():
            held = accounts.reserve[rows]
            hourly[rows] += _paid(price, required, held.sum(axis=0)) * held
        if case.reserve_products:
            holdings = accounts.holdings
            paid = _paid(self._product_prices, holdings.requirement, holdings.counted)
            earned = counted_towards(case).T @ paid
            np.add.at(hourly, _offer_rows(self._accounts), earned[holdings.offers.product] * holdings.awards)
        return self._with_day_ahead("reserve_revenue", case.period_hours * hourly)

    @cached_property
    def _day_ahead(self) -> list[tuple[float, Settlement]]:
        return [] if self.hull else [(share, Settlement(own)) for share, own in at_the_spread(self.result)]

    def _with_day_ahead(self, key: str, revenue: Floats) -> Floats:
        """A day-ahead period's payment is shared evenly among the real-time periods in it."""
        rows = {(member.LABEL, member.name): row for row, member in enumerate(self.resources)}
        for share, ahead in self._day_ahead:
            steps = self.case.periods // ahead.case.periods
            for member, paid in zip(ahead.resources, getattr(ahead, key), strict=True):
                if (row := rows.get((member.LABEL, member.name))) is not None:
                    revenue[row] += np.repeat(share * paid / steps, steps)
        return revenue

    def _reserves(self) -> list[tuple[list[int], Floats, Floats]]:
        """The units, the requirement and the price of the case's `reserve` and of each zone, if priced."""
        case = self.case
        prices = self._prices
        found = []
        if prices.reserve_prices is not None:
            found.append((list(range(len(case.units))), case.reserve, prices.reserve_prices))
        for zone in case.reserve_zones:
            if zone.name in prices.zone_prices:
                required = np.full(case.periods, zone.reserve)
                found.append((self._accounts.unit_rows(zone.units), required, prices.zone_prices[zone.name]))
        return found

    @property
    def _product_prices(self) -> Floats:
        none = np.zeros(self.case.periods)
        return np.array([self._prices.product_prices.get(p.name, none) for p in self.case.reserve_products])

    @cached_property
    def cost(self) -> Floats:
        return resource_costs(self.result)

    @cached_property
    def rule_value(self) -> Floats:
        """What the prices of constraints, budgets and crews would pay each resource. Nobody pays it."""
        case = self.case
        prices = self._prices
        value = self._blank()
        for rules, by_name, factor in (
            (case.constraints, prices.constraint_prices, case.period_hours),
            (case.budgets, prices.budget_prices, -1.0),
        ):
            for rule in (rule_arrays(case, rule) for rule in rules if rule.name in by_name):
                price = factor * np.repeat(by_name[rule.name], np.diff(rule.edges))
                # The bus prices already hold what a rule on line flows is worth.
                for term in (term for term in rule.terms if term.quantity != "line_flow"):
                    used = term.weights * self._accounts.quantity(term.quantity)[term.rows]
                    np.add.at(value, self._resource_rows(term.quantity, term.rows), price * used)
        crew_prices = self.hull.crew_prices if self.hull else {}
        for crew in (crew for crew in case.crews if crew.name in crew_prices):
            rows = self._accounts.unit_rows(crew.units)
            value[rows] -= crew_prices[crew.name] * self._accounts.timeline.starts[rows]
        return value

    def _resource_rows(self, quantity: str, rows: Any) -> Any:
        return (
            _offer_rows(self._accounts)[rows]
            if quantity == AWARD
            else self._first_row[QUANTITIES[quantity]] + rows
        )

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Each resource's sums over the horizon."""
        columns = {
            key: getattr(self, key).sum(axis=1) for key in ("energy_revenue", "reserve_revenue", "cost")
        }
        profit = columns["energy_revenue"] + columns["reserve_revenue"] - columns["cost"]
        columns |= {"profit": profit, "make_whole": np.maximum(-profit, 0.0)}
        if self.case.constraints or self.case.budgets or (self.hull and self.case.crews):
            columns["rule_value"] = self.rule_value.sum(axis=1)
        if self.hull:
            columns["lost_opportunity"] = self.hull.best_profits - profit - columns.get("rule_value", 0.0)
        return {key: values + 0.0 for key, values in columns.items()}

    def frame(self) -> pandas.DataFrame:
        library = import_extra("pandas", "pandas")
        names = library.Index([member.name for member in self.resources], name="resource")
        frame: pandas.DataFrame = library.DataFrame(self.columns, index=names)
        return frame

    def payments(self) -> dict[str, float]:
        """Each sum is worked out on its own, so that they balance is a fact and not a definition."""
        case = self.case
        result = self.result
        accounts = self._accounts
        served = bus_demand(case) - result.shed + result.surplus
        spread = self._price_at(case.lines, "to_bus") - self._price_at(case.lines, "from_bus")
        bought = [
            price * np.minimum(needed, accounts.reserve[rows].sum(axis=0))
            for rows, needed, price in self._reserves()
        ]
        if case.reserve_products:
            holdings = accounts.holdings
            bought.extend(self._product_prices * np.minimum(holdings.requirement, holdings.counted))
        hourly = {
            "load_energy": self._bus_prices * served,
            "load_reserve": np.array(bought),
            "congestion_rent": spread * result.line_flow,
        }
        sums = {key: case.period_hours * float(values.sum()) for key, values in hourly.items()}
        for share, ahead in self._day_ahead:
            paid = ahead.payments()
            sums = {key: value + share * paid[key] for key, value in sums.items()}
        keys = ("energy_revenue", "reserve_revenue", "make_whole", "lost_opportunity")
        return sums | {key: float(self.columns[key].sum()) for key in keys if key in self.columns}


def resource_costs(result: Result) -> Floats:
    """As (resources, periods). A flexible load's is its value, negated."""
    case = result.case
    accounts = Accounts(case, result)
    table = accounts.table
    hourly = [
        table(case.renewables, "cost") * result.renewable_output,
        table(case.storage, "charge_cost") * result.charge
        + table(case.storage, "discharge_cost") * result.discharge,
        table(case.flexible_loads, "value") * -result.flexible_load,
        table(case.links, "cost") * result.link_flow,
    ]
    costs = np.vstack([np.sum(result.costs, axis=0), case.period_hours * np.vstack(hourly)])
    if case.reserve_products:
        np.add.at(costs, _offer_rows(accounts), case.period_hours * accounts.holdings.hourly_costs)
    return costs


def _offer_rows(accounts: Accounts) -> Any:
    """The resource that makes each offer."""
    firsts = np.cumsum([0, *(len(getattr(accounts.case, key)) for key in PROVIDER_LISTS)])
    return firsts[accounts.holdings.offers.kind] + accounts.holdings.offers.provider


def _paid(price: Floats, required: Floats, held: Floats) -> Floats:
    """The price of each MW held. Only what is required is bought, so any more spreads the payment thinner."""
    share = np.divide(required, held, out=np.ones(held.shape), where=held > required)
    paid: Floats = price * share
    return paid
