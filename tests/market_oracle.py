"""The optimum of a tiny case of format 3, from the manual's rules. It shares no code with the solvers."""

import math

import numpy as np

from fastucp import Result
from fastucp.model.expectation import joined_result
from fastucp.model.result import SCHEDULE, array_shape, row_names
from tests.naive import at, limit
from tests.oracle import Program

ABOUT = {"method": "oracle", "status": "optimal", "lower_bound": None, "seconds": 0.0}


def optimum(case):
    """The least cost, or least expected cost, to a relative 1e-7. It is inf if there is no schedule."""
    return _solved(case)[0]


def optimal_result(case):
    """An optimal schedule with no prices, or None."""
    cost, programs = _solved(case)
    if cost == math.inf:
        return None
    results = [program.result() for program in programs]
    return joined_result(case, results, **ABOUT) if case.scenarios else results[0]


def _solved(case):
    futures = [(case.scenario(s.name), s.probability or 1 / len(case.scenarios)) for s in case.scenarios]
    programs = []
    for own, probability in futures or [(case, 1.0)]:
        programs.append(MarketProgram(own, programs[0].highs if programs else None, probability))
        if not programs[-1].build():
            return math.inf, []
    first, *others = programs
    for other in others:
        first.squares += other.squares
        for unit in (unit for unit in case.units if not unit.quick_start):
            for t in range(case.periods):
                first.rule(first.seen["commitment", unit.name, t] == other.seen["commitment", unit.name, t])
    return first.solve(), programs


def providers(case, product):
    if product.providers is not None:
        return product.providers
    return [unit.name for unit in case.units if unit.quick_start or not product.offline]


def offered(value, name, t, default):
    value = value.get(name) if isinstance(value, dict) else value
    return default if value is None else at(value, t)


class MarketProgram(Program):
    def build(self):
        case = self.case
        first_column = self.zero.index
        periods = range(case.periods)
        for product in case.reserve_products:
            for name in providers(case, product):
                for t in periods:
                    most, price = offered(product.max, name, t, math.inf), offered(product.cost, name, t, 0)
                    self.keep(product.name, name, t, self.variable(0, most, price))
        if not super().build():
            return False
        for t in periods:
            self.add_commodities(t)
            if case.reserve_products:
                self.add_products(t)
            for rule in case.constraints:
                self.add_limits(rule, self.terms(rule, t), t, self.hours)
        for budget in case.budgets:
            size = round((budget.hours or case.periods * self.hours) / self.hours)
            for span, first in enumerate(periods[::size]):
                used = self.total(self.terms(budget, t, self.hours) for t in periods[first : first + size])
                self.add_limits(budget, used, span, 1.0)
        self.columns = slice(first_column, self.highs.getNumCol())
        return True

    def total(self, terms):
        return sum(terms, 1 * self.zero)

    def add_commodities(self, t):
        for unit in self.case.units:
            output, on, starts = (self.seen[key, unit.name, t] for key in ("output", "commitment", "starts"))
            for name, rate in unit.rates.items():
                rate = rate if isinstance(rate, dict) else {"per_mwh": rate}
                price = at(self.case.commodity_prices.get(name, 0), t)
                amount = self.keep(name, unit.name, t, self.variable(-math.inf, price=price / self.hours))
                hourly = rate.get("per_mwh", 0) * output + rate.get("per_hour", 0) * on
                self.rule(amount == self.hours * hourly + rate.get("per_start", 0) * starts)

    def held(self, name, t, direction, offline=False, weight=lambda product: 1):
        return self.total(
            weight(product) * self.seen[product.name, name, t]
            for product in self.case.reserve_products
            if (product.direction, product.offline) == (direction, offline)
            and (product.name, name, t) in self.seen
        )

    def awarded_up(self, unit, t):
        return self.held(unit.name, t, "up")

    def add_products(self, t):
        case = self.case
        for unit in case.units:
            self.add_unit_awards(unit, t)
        for source in case.renewables:
            output = self.seen["renewable_output", source.name, t]
            self.rule(output + self.held(source.name, t, "up") <= at(source.p_max, t))
            self.rule(output - self.held(source.name, t, "down") >= at(source.p_min, t))
        for store in case.storage:
            self.add_store_awards(store, t)
        by_name = {product.name: product for product in case.reserve_products}
        for product in case.reserve_products:
            counted = [by_name[name] for name in (product.name, *product.includes)]
            awards = self.total(self.seen[p.name, name, t] for p in counted for name in providers(case, p))
            self.rule(awards + self.excess(product.shortfall_cost) >= at(product.requirement, t))

    def add_unit_awards(self, unit, t):
        on, output = self.seen["commitment", unit.name, t], self.seen["output", unit.name, t]
        low, high = at(unit.p_min, t), at(unit.p_max, t)
        self.rule(self.held(unit.name, t, "down") <= output - low * on)
        can_start = high >= low and at(unit.status, t) != 0
        most = can_start * min(high, limit(unit.startup_limit))
        self.rule(self.held(unit.name, t, "up", offline=True) <= most * (1 - on))
        for product in self.case.reserve_products:
            ramp = getattr(unit, f"ramp_{product.direction}")
            if ramp is not None and product.minutes is not None and not product.offline:

                def is_as_quick(other, minutes=product.minutes):
                    return float(limit(other.minutes) <= minutes)

                self.rule(
                    self.held(unit.name, t, product.direction, weight=is_as_quick)
                    <= ramp * product.minutes / 60
                )

    def add_store_awards(self, store, t):
        name = store.name
        net = self.seen["discharge", name, t] - self.seen["charge", name, t]
        level = self.seen["level", name, t]
        self.rule(net + self.held(name, t, "up") <= at(store.discharge_max, t))
        self.rule(self.held(name, t, "down") - net <= at(store.charge_max, t))
        drawn = self.held(name, t, "up", weight=lambda p: p.sustain_hours / store.discharge_efficiency)
        self.rule(level - drawn >= at(store.level_min, t))
        stored = self.held(name, t, "down", weight=lambda p: p.sustain_hours * store.charge_efficiency)
        self.rule(level + stored <= at(store.level_max, t))

    def terms(self, rule, t, hours=1.0):
        amounts = {"starts", *(name for unit in self.case.units for name in unit.rates)}
        total = 1 * self.zero
        for quantity, who in rule.terms.items():
            if who == "all":
                who = [name for (kind, name, when) in self.seen if (kind, when) == (quantity, t)]
            for name in who:
                weight = at(who[name], t) if isinstance(who, dict) else 1.0
                total = (
                    total + weight * (1.0 if quantity in amounts else hours) * self.seen[quantity, name, t]
                )
        return total

    def add_limits(self, rule, used, step, hours):
        excess = self.excess(None if rule.penalty is None else rule.penalty * hours / self.hours)
        if rule.min is not None and at(rule.min, step) > -1e15:
            self.rule(used + excess >= at(rule.min, step))
        if rule.max is not None and at(rule.max, step) < 1e15:
            self.rule(used - excess <= at(rule.max, step))

    def result(self):
        case = self.case
        values = np.array(self.highs.getSolution().col_value)

        def row(quantity, name):
            found = [self.seen.get((quantity, name, t), self.zero) for t in range(case.periods)]
            return values[[variable.index for variable in found]] + 0.0

        tables = {
            key: np.reshape([row(key, name) for name in row_names(case, key)], array_shape(case, key))
            for key in SCHEDULE
        }
        tables["commitment"] = tables["commitment"].round().astype(np.int8)
        awards = {
            p.name: {name: row(p.name, name) for name in providers(case, p)} for p in case.reserve_products
        }
        cost = np.array(self.highs.getLp().col_cost_)[self.columns] @ values[self.columns] / self.weight
        return Result(case=case, total_cost=float(cost), awards=awards, **tables, **ABOUT)
