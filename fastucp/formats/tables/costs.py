"""Which columns of a unit table hold the running cost: coefficients, an equation, or heat rate and fuel."""

import re
from typing import Any

from fastucp.formats.tables.coefficients import settle_coefficients
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.meanings import COST_KEYS, FUEL_KEYS, TERM_KEYS
from fastucp.formats.tables.measures import FUEL_PRICE, factor
from fastucp.formats.tables.sense import likely_prices
from fastucp.formats.tables.table import Column, Table

_EQUATION = re.compile(r"(?=.*\+).*\d ?\*? ?(pg?|x)\b", re.IGNORECASE)
_FORMULA = "cost_linear = heat_rate × fuel_price + vom"
_HEAT_RATES = (0.1, 100)  # in MMBtu/MWh or GJ/MWh; outside these, the measure is out by a thousand


def settle_costs(table: Table, p_max: list[Any]) -> bool:
    """Leave a key only on the columns that add up to the cost. False, with a fault, if there is doubt."""
    problems_before = len(table.problems)
    if not _settle_equation(table) and settle_coefficients(table, p_max):
        _settle_fuel(table)
        if len(table.problems) == problems_before and not table.is_exact:
            _doubt_price(table)
    has_cost = any(map(table.get, (*COST_KEYS, *FUEL_KEYS, "cost_equation")))
    if len(table.problems) == problems_before and not has_cost:
        table.fault(
            "there is no cost column; add cost_linear (and cost_quadratic, cost_fixed), cost_points, or "
            "heat_rate and fuel_price, or pass --columns THEIRS=cost_linear"
        )
    return len(table.problems) == problems_before


def _settle_equation(table: Table) -> bool:
    equation = table.get("cost_equation")
    if equation and not equation.renamed and any(map(table.get, ("b", "cost_linear", "cost_points"))):
        equation.key = None
    keys = ("cost_linear", "cost_points") if table.has("cost_linear") else (None,)
    for column in table.columns:
        if column.key in keys and any(_EQUATION.match(str(cell)[:200]) for cell in column.cells[:20]):
            column.key = "cost_equation"
    if equation := table.get("cost_equation"):
        for other in filter(None, map(table.get, ("a", "c", *TERM_KEYS, *FUEL_KEYS))):
            table.ask(f"must be written into {equation} to count", other, IGNORE)
    return equation is not None


def _settle_fuel(table: Table) -> None:
    heat, price, vom = map(table.get, FUEL_KEYS)
    linear = table.get("cost_linear")
    if linear or table.get("cost_points"):
        if linear and not table.is_exact:
            _doubt_whole_cost(table, linear)
        # A marginal cost holds all of these already. A cost of fuel per MWh holds no VOM.
        adds_vom = linear and vom and (vom.renamed or "fuel" in linear.spelt)
        for column in filter(None, (heat, price, None if adds_vom else vom)):
            column.key = None
    elif heat and price:
        highest = max(filter(None, _scaled(table, heat)), default=0.0)
        if highest and not _HEAT_RATES[0] < highest <= _HEAT_RATES[1] and not (heat.renamed and heat.measure):
            choices = (f"heat_rate ({measure})" for measure in ("Btu/kWh", "kJ/kWh", "MMBtu/MWh"))
            table.ask(f"no unit burns {highest:g} MMBtu or GJ for a MWh", heat, *choices)
    elif heat or price:
        missing = "fuel_price" if heat else "heat_rate"
        why = f"{_FORMULA}, but there is no {missing}"
        if others := likely_prices(table) if heat else table.unread_like("heat|^hr"):
            table.ask(why, others[0], *({other: missing} for other in others))
        elif price and not table.unread_like("effic"):
            table.ask(why, price, "cost_linear", cure="work the price out per MWh of output")
        else:
            table.fault(f"{why}; add it, or pass --columns THEIRS={missing}")


def _doubt_whole_cost(table: Table, linear: Column) -> None:
    """A cost per MWh that wouldn't pay for the fuel is only a part of the cost."""
    heat, price, _ = map(table.get, FUEL_KEYS)
    is_whole = linear.renamed or re.search("marginal|^(sr)?mc", linear.spelt)
    if is_whole and "fuel" not in linear.spelt:
        return
    costs, rates, prices = (_scaled(table, column) for column in (linear, heat, price))
    margin = sum(
        cost - 0.8 * each * (rate / 1000 if rate > _HEAT_RATES[1] else rate)
        for cost, rate, each in zip(costs, rates, prices, strict=True)
        if cost is not None and rate is not None and each is not None
    )
    too_low = f"is too low to hold the cost of fuel, and {_FORMULA}"
    converters = []
    # Input-output curves are in fuel, and so is a fuel's price beside a heat rate or an efficiency.
    if linear.spelt in ("b", "beta") and price and set(table.peek(price)) != {1}:
        converters = [price]
    elif margin < 0 and heat and (price or "fuel" in linear.spelt):
        table.ask(too_low, linear, "vom" if price else f"fuel_price ({FUEL_PRICE})", {heat: IGNORE})
    elif margin < 0 and price and "var" in linear.spelt:
        table.ask(too_low, linear, {linear: "vom", price: "cost_linear"}, {price: IGNORE})
    elif "fuelprice" in linear.spelt:
        converters = [heat] if heat else table.unread_like("effic")
    if converters:
        cure = "work it out per MWh of output"
        table.ask("may be per unit of fuel", linear, dict.fromkeys(converters, IGNORE), cure=cure)


def _scaled(table: Table, column: Column | None) -> list[float | None]:
    """Its numbers in the model's measure; none for a price by the ton. No column gives 1s."""
    if not column:
        return [1.0] * len(table)
    scale = factor(column.shown_measure, table.meaning(column).holds)
    return [value * float(scale) if scale and value is not None else None for value in table.peek(column)]


def _doubt_price(table: Table) -> None:
    """Unless the whole price of energy is sure to be read, no column that may hold it is passed over."""
    linear, heat, vom = map(table.get, ("cost_linear", "heat_rate", "vom"))
    if table.get("cost_points") or (linear and linear.renamed and "fuel" not in linear.spelt):
        return
    if heat or (linear and "fuel" in linear.spelt):
        for column in [] if vom else table.unread_like(r"^(om|oandm|opex|var(?!ian)|operat.*(cost|maint))"):
            table.ask(f"is not read, and {_FORMULA}", column, "vom", IGNORE)
        return
    is_lone_b = linear and linear.spelt in ("b", "beta") and not table.get("cost_quadratic")
    if linear and not is_lone_b and any(cell not in ("", "0", 0) for cell in linear.cells):
        return
    likely = likely_prices(table)
    if not likely and not linear and not vom and any(map(table.get, COST_KEYS)):
        likely = table.unread_like("")[:5]
    if likely:
        readings = [{column: "cost_linear"} | ({vom: "vom"} if vom else {}) for column in likely]
        readings.append({linear: "cost_linear"} if linear else dict.fromkeys(likely, IGNORE))
        known = linear or vom
        state = f"{known} may not be the price of energy" if known else "no column prices energy"
        table.ask(f"is not read, and {state}", likely[0], *readings)
    elif not (linear or vom) and table.get("cost_fixed") and not table.get("cost_quadratic"):
        table.note("no column prices energy, so a unit costs the same at any output")
