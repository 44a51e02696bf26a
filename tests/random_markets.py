"""Seeded tiny cases that between them use every rule of format 3. Most are feasible."""

import numpy as np

from fastucp import Budget, Constraint, ReserveProduct, Scenario
from fastucp.model.market_names import commodity_names, owner_names
from fastucp.model.quantities import QUANTITIES
from tests.random_cases import Draws, random_case, random_network_case, random_one_bus_case

PARTS = ("rates", "shifts", "products", "constraints", "budgets", "scenarios")


def random_market_case(seed, parts=None, most_units=4, most_periods=5):
    """A case of format 1 or 2 with some of `PARTS` added: those given, or a random choice of them."""
    case = (random_one_bus_case, random_network_case, random_case)[seed % 3](seed, most_units, most_periods)
    draw = Draws([seed, 3], case.periods)
    if parts is None:
        parts = [part for part in PARTS if draw.sometimes(0.3 if part == "scenarios" else 0.6)]
    case = case.replace(
        name=f"market{seed}",
        units=[unit.replace(quick_start=draw.sometimes(0.4)) for unit in case.units],
        shed_cost=case.shed_cost or draw.maybe(0.7, 60, 600),
        surplus_cost=case.surplus_cost or draw.maybe(0.7, 0, 80),
        reserve_shortfall_cost=case.reserve_shortfall_cost or draw.maybe(0.7, 2, 150),
    )
    for part in (part for part in PARTS if part in parts):
        case = case.replace(**globals()[f"_{part}"](draw, case))
    return case


def _rates(draw, case):
    def rate(per_mwh):
        if draw.sometimes(0.4):
            return per_mwh
        return {"per_mwh": per_mwh, "per_hour": draw.number(0, 15), "per_start": draw.number(0, 40)}

    units = [
        unit.replace(
            rates={name: rate(draw.number(0, most)) for name, most in draw.some_of([("CO2", 1), ("gas", 3)])}
        )
        for unit in case.units
    ]
    names = sorted({name for unit in units for name in unit.rates})
    return {
        "units": units,
        "commodity_prices": {n: draw.series(-1, 12) for n in names if draw.sometimes(0.5)},
    }


def _shifts(draw, case):
    most = 0.25 * case.demand.mean()
    return {"lines": [line.replace(shift_flow=draw.maybe(0.5, -most, most)) for line in case.lines]}


def _products(draw, case):
    def by_provider(names, low, high):
        if draw.sometimes(0.5):
            return draw.series(low, high)
        return {name: draw.series(low, high) for name in names if draw.sometimes(0.6)}

    units = [unit.name for unit in case.units]
    products = []
    for k in range(draw.one_of([1, 2, 2, 3, 4])):
        direction = draw.one_of(["up", "up", "down"])
        offline = direction == "up" and draw.sometimes(0.25)
        others = [] if offline else [member.name for member in (*case.renewables, *case.storage)]
        chosen = draw.some_of(units + others) if draw.sometimes(0.7) else None
        names = chosen or [unit.name for unit in case.units if unit.quick_start or not offline]
        priced = draw.sometimes(0.8)
        product = ReserveProduct(
            f"P{k}",
            direction=direction,
            requirement=draw.series(0, (0.25 if priced else 0.03) * case.demand.mean()),
            includes=[p.name for p in products if p.direction == direction and draw.sometimes(0.4)],
            providers=chosen,
            offline=offline,
            minutes=draw.one_of([None, 5, 10, 10, 30]),
            max=by_provider(names, 2, 20) if draw.sometimes(0.4) else None,
            cost=by_provider(names, -1, 10) if draw.sometimes(0.5) else None,
            sustain_hours=draw.maybe(0.5, 0.25, 2),
            shortfall_cost=draw.number(3, 200) if priced else None,
        )
        products.append(product)
    return {"reserve_products": products}


def _rule(draw, case, limits, is_budget):
    """Terms, with limits near what a schedule might well give. `limits` makes a series from two shares."""
    mean = case.demand.mean() / len(case.units)
    sizes = dict.fromkeys(QUANTITIES, 8.0) | {"commitment": 0.7, "starts": 0.2, "output": mean}
    sizes |= dict.fromkeys(commodity_names(case), mean * (1 if is_budget else case.period_hours))
    sizes |= {product.name: 3.0 for product in case.reserve_products}
    choices = [key for key in sizes if owner_names(case, key) and not (is_budget and key == "level")]
    choices += 2 * commodity_names(case)
    terms, size = {}, 0.0
    for quantity in dict.fromkeys(draw.one_of(choices) for _ in range(draw.one_of([1, 1, 2]))):
        names = list(owner_names(case, quantity))
        chosen = draw.some_of(names)
        weights = {name: draw.series(-0.5, 2) for name in chosen}
        terms[quantity] = draw.one_of(["all", chosen, weights])
        size += sizes[quantity] * len(names if terms[quantity] == "all" else chosen)
    priced = draw.sometimes(0.6)
    sides = draw.one_of(["max", "max", "min", "min max"])
    return {
        "terms": terms,
        "min": size * limits(0, 0.7 if priced else 0.25) if "min" in sides else None,
        "max": size * limits(0.7, 1.1) if "max" in sides else None,
        "penalty": draw.number(20, 1500) / max(size, 1) ** 0.5 if priced else None,
    }


def _constraints(draw, case):
    count = draw.one_of([1, 1, 2])
    return {
        "constraints": [Constraint(f"rule{k}", **_rule(draw, case, draw.series, False)) for k in range(count)]
    }


def _budgets(draw, case):
    budgets = []
    for k in range(draw.one_of([1, 1, 2])):
        steps = draw.one_of([None, None, 1, 2, 3])
        hours = min(steps or case.periods, case.periods) * case.period_hours
        by_span = Draws(draw.random.integers(2**32), -(-case.periods // (steps or case.periods)))
        rule = _rule(draw, case, lambda low, high: hours * by_span.series(low, high), True)  # noqa: B023
        budgets.append(Budget(f"budget{k}", hours=steps and steps * case.period_hours, **rule))
    return {"budgets": budgets}


def _scenarios(draw, case):
    count = draw.one_of([1, 2, 2, 3])
    shares = draw.random.dirichlet(np.full(count, 3.0)) if draw.sometimes(0.6) else [None] * count
    return {
        "scenarios": [
            Scenario(f"future{k}", probability=p, changes=_changes(draw, case)) for k, p in enumerate(shares)
        ]
    }


def _changes(draw, case):
    factor = draw.series(0.75, 1.2)
    changes = {"demand": factor * case.demand}
    if case.buses:
        changes = {"buses": {bus.name: {"demand": factor * np.array(bus.demand)} for bus in case.buses}}
    unit = draw.one_of(case.units)
    outage = np.where(draw.random.random(case.periods) < 0.3, 0, unit.p_max)
    others = {
        "units": {unit.name: draw.one_of([{"cost_linear": draw.series(5, 50)}, {"p_max": outage}])},
        "renewables": {
            source.name: {"p_min": 0, "p_max": draw.series(0.3, 1.6) * np.array(source.p_max)}
            for source in case.renewables
        },
        "storage": {store.name: {"inflow": draw.series(0, 15)} for store in case.storage},
        "reserve": draw.series(0, 0.08 * case.demand.mean()),
        "commodity_prices": {name: draw.series(0, 15) for name in commodity_names(case)[:1]},
        "reserve_products": {p.name: {"requirement": draw.series(0, 6)} for p in case.reserve_products[:1]},
    }
    return changes | {key: change for key, change in others.items() if draw.sometimes(0.4)}
