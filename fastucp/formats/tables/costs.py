"""The running cost in a unit table: from coefficients, an equation, or heat rate and fuel price."""

import re
from typing import Any

from fastucp.formats.tables.coefficients import settle_coefficients
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.headers import IGNORE, letters
from fastucp.formats.tables.measures import fuel_ratio
from fastucp.formats.tables.spellings import FUEL_KEYS
from fastucp.formats.tables.table import BAD, EMPTY, Column, Table
from fastucp.model.fields import BadValue, shown

COST_KEYS = ("cost_quadratic", "cost_linear", "cost_fixed", "cost_points")
_BY_POWER = ("cost_fixed", "cost_linear", "cost_quadratic")
_TERM = re.compile(r"([+-]|^)((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)?(\*?p(?:\^2|\*\*2|²)?)?")
_PRICE_LIKE = re.compile("cost|price|bid|offer|[$€£]")
_OTHER_PRICES = re.compile("start|shut|stop|fix|noload|cap|inv|co2|carbon|emis|reserve|ramp|year|yr")
_FORMULA = "cost_linear = heat_rate × fuel_price + vom"
_MOST_MMBTU_PER_MWH = 100  # a heat rate over this is in Btu/kWh or kJ/kWh

Costs = dict[str, list[Any]]


def read_costs(table: Table, p_max: list[Any]) -> Costs:
    """Settle which columns hold the cost. What has to be worked out from them comes back."""
    is_lone_b = table.get("b") and not any(map(table.get, ("a", "c", *COST_KEYS)))
    if column := _equation_column(table):
        terms = table.values(column, _polynomial, {})
        return {key: [row[key] if isinstance(row, dict) else row for row in terms] for key in _BY_POWER}
    unreadable = {"cost_points": [BAD] * len(table)}
    if not settle_coefficients(table, p_max):
        return unreadable
    problems_before = len(table.problems)
    costs = _with_fuel(table)
    if not costs and len(table.problems) == problems_before and not table.is_exact:
        _doubt_price(table, bool(is_lone_b))
    is_priced = costs or any(map(table.get, COST_KEYS))
    if not is_priced and len(table.problems) == problems_before:
        table.fault(
            "there is no cost column; add cost_linear (and cost_quadratic, cost_fixed), cost_points, or "
            "heat_rate and fuel_price, or pass --columns THEIRS=cost_linear"
        )
    return costs if is_priced else unreadable


def _equation_column(table: Table) -> Column | None:
    equation = table.get("cost_equation")
    if equation and not equation.renamed and any(map(table.get, ("b", "cost_linear", "cost_points"))):
        equation.key = None
    for column in table.columns:
        may_be = column.key in ("cost_linear", "cost_points") or (
            not column.key and "cost" in letters(column.header)
        )
        if (
            may_be
            and (column.key or not table.has("cost_linear"))
            and any(map(_is_equation, column.cells[:20]))
        ):
            column.key = "cost_equation"
    if equation := table.get("cost_equation"):
        for other in filter(None, map(table.get, ("a", "c", *_BY_POWER, *FUEL_KEYS))):
            table.fault(f"write it into {equation}, and pass {table.flag((other, IGNORE))}", other)
    return equation


def _is_equation(cell: Cell) -> bool:
    return (
        isinstance(cell, str) and re.search(r"\d ?\*? ?p\b", cell, re.IGNORECASE) is not None and "+" in cell
    )


def _polynomial(cell: Cell) -> dict[str, float]:
    text = cell_text(cell).lower().replace(" ", "").replace("−", "-")
    matches = [match for match in _TERM.finditer(text) if match[2] or match[3]]
    if "".join(match[0] for match in matches) != text:
        raise BadValue(f"must be like 130 + 21P + 0.01P^2, not {shown(cell)}")
    terms = dict.fromkeys(_BY_POWER, 0.0)
    for sign, coefficient, variable in (match.groups("") for match in matches):
        power = 0 if not variable else 1 if variable.endswith("p") else 2
        terms[_BY_POWER[power]] += float(sign + (coefficient or "1"))
    return terms


def _with_fuel(table: Table) -> Costs:
    heat, price, vom = map(table.get, FUEL_KEYS)
    linear = table.get("cost_linear")
    if linear or table.get("cost_points"):
        if linear and not table.is_exact:
            _doubt_whole_cost(table, linear)
        # A marginal cost holds all of these already. A cost of fuel per MWh holds no VOM.
        adds_vom = linear and vom and (vom.renamed or "fuel" in letters(linear.header))
        for column in filter(None, (heat, price, None if adds_vom else vom)):
            column.key = None
        return _linear_cost(table, table.numbers(linear), vom) if linear and adds_vom else {}
    if heat and price:
        return _linear_cost(table, _fuel_costs(table, heat, price), vom)
    has_other_heat = any(
        re.search("heat|^hr|effic", letters(column.header)) for column in table.columns if not column.key
    )
    if heat or (price and has_other_heat):
        missing = "fuel_price" if heat else "heat_rate"
        table.fault(f"{_FORMULA}, but there is no {missing}; add it, or pass --columns THEIRS={missing}")
    elif price:
        as_it_is = table.flag((price, "cost_linear"))
        table.fault(f"{_FORMULA}; add a heat_rate, or if this is per MWh of output pass {as_it_is}", price)
    elif vom:
        return _linear_cost(table, [0.0] * len(table), vom)
    return {}


def _fuel_costs(table: Table, heat: Column, price: Column) -> list[Any]:
    """Per MWh of output. What has no heat rate burns no fuel."""
    ratio = fuel_ratio(heat.measure, price.measure)
    rates = table.numbers(heat)
    is_huge = any(isinstance(rate, float) and rate > _MOST_MMBTU_PER_MWH for rate in rates)
    if is_huge and not (heat.renamed and heat.measure):
        choices = (f"heat_rate ({measure})" for measure in ("Btu/kWh", "kJ/kWh", "MMBtu/MWh"))
        table.ask("is too large for MMBtu/MWh or GJ/MWh", heat, *choices)
    costs: list[Any] = []
    for index, (rate, each) in enumerate(zip(rates, table.numbers(price), strict=True)):
        if isinstance(rate, float) and isinstance(each, float):
            costs.append(rate * each * ratio)
        elif all(factor is EMPTY or factor == 0 for factor in (rate, each)):
            costs.append(EMPTY)
        else:
            costs.append(BAD)
            if EMPTY in (rate, each):
                table.fault(
                    "has no value; write 0 if it burns no fuel", heat if rate is EMPTY else price, index
                )
    return costs


def _linear_cost(table: Table, fuel_costs: list[Any], vom: Column | None) -> Costs:
    costs = []
    for parts in zip(fuel_costs, table.numbers(vom) if vom else [EMPTY] * len(table), strict=True):
        given: list[Any] = [part for part in parts if part is not EMPTY]
        costs.append(BAD if BAD in given else sum(given) if given else EMPTY)
    return {"cost_linear": costs}


def _doubt_whole_cost(table: Table, linear: Column) -> None:
    """A cost per MWh that wouldn't pay for the fuel is only a part of the cost."""
    heat = table.get("heat_rate")
    price = table.get("fuel_price")
    says_fuel = "fuel" in letters(linear.header)
    # Input-output curves are in fuel, and so is a price that stands beside an efficiency.
    is_curve = letters(linear.header) in ("b", "beta") and price and set(table.peek(price)) != {1}
    efficiency = next((column for column in table.unread() if "effic" in letters(column.header)), None)
    if other := price if is_curve else efficiency if "fuelprice" in letters(linear.header) else None:
        why = "may be per unit of fuel; work it out per MWh of output, or if it is so already pass"
        table.fault(f"{why} {table.flag((other, IGNORE))}", linear)
    if not heat or not (price or says_fuel):
        return
    prices = table.peek(price) if price else [1.0] * len(table)
    rates = [rate / 1000 if rate and rate > _MOST_MMBTU_PER_MWH else rate for rate in table.peek(heat)]
    rows = [row for row in zip(table.peek(linear), rates, prices, strict=True) if None not in row]
    if sum(cost - 0.8 * rate * each for cost, rate, each in rows) < 0:  # type: ignore[operator, misc]
        as_part = table.flag((linear, "vom" if price else "fuel_price"))
        table.fault(
            f"is too low to hold the cost of fuel; for {_FORMULA} pass {as_part}, "
            f"or else {table.flag((heat, IGNORE))}",
            linear,
        )


def _doubt_price(table: Table, is_lone_b: bool) -> None:
    """With no sure price on energy, a column that looks like one must not be passed over."""
    linear = table.get("cost_linear")
    if table.get("cost_points") or (
        linear and not is_lone_b and any(cell not in ("", "0", 0) for cell in linear.cells)
    ):
        return
    likely = [
        column
        for column in table.unread()
        if _PRICE_LIKE.search(letters(column.header)) and not _OTHER_PRICES.search(letters(column.header))
        if any(table.peek(column))
    ]
    if likely and not (linear and linear.renamed):
        cures = [table.flag((column, "cost_linear")) for column in likely]
        cures.append(
            table.flag((linear, "cost_linear"))
            if linear
            else table.flag(*((column, IGNORE) for column in likely))
        )
        state = f"{linear} may not be the price of energy" if linear else "no column prices energy"
        table.fault(f"{state}, and {', '.join(map(str, likely))} is not read; pass {' or '.join(cures)}")
    elif not linear and table.get("cost_fixed") and not table.get("cost_quadratic"):
        table.note("no column prices energy, so a unit costs the same at any output")
