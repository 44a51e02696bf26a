"""Which columns of a unit table hold the running cost: coefficients, an equation, or heat rate and fuel."""

import re
from typing import Any

from fastucp.formats.tables.coefficients import settle_coefficients
from fastucp.formats.tables.headers import measure_in
from fastucp.formats.tables.meanings import COST_KEYS, HEATS, TERM_KEYS, UNITS, meaning_of
from fastucp.formats.tables.measures import FUEL_PRICE, GJ_IN_MWH, factor, fuel_size
from fastucp.formats.tables.table import Column, Table

_EQUATION = re.compile(r"(?=.*\+).*\d ?\*? ?(pg?|x)\b", re.IGNORECASE)
_FORMULA = "cost_linear = heat_rate × fuel_price + vom"
_HEAT_RATES = (0.1, 100)  # in MMBtu/MWh or GJ/MWh; outside these, the measure is out by a thousand
_LARGEST_USUAL_RATE = 15
_LEAST_FUEL_COST = 10  # per MWh of output; a smaller number is more likely the price of a MMBtu
# Parts of unknown headers.
_PRICE = "cost|kost|price|preis|bid|offer|tariff|opex|^fuel$|^oand|^om|[$€£]|eur|usd"
_NOT_OF_ENERGY = re.compile(
    "start|shut|stop|fix|noload|cap|inv|reserve|ramp|year|yr|av[eg]|(co2|carbon)(price|tax)"
)
_EXTRA = "^(var.*)?o(and)?m(?!b)|maint|additional|extra|other|nonfuel|adder|(co2|carbon|emis.*)cost"
_FUEL = re.compile("(?<!non)fuel|brennstoff|combusti|gas|coal|lignite|oil|diesel|nuclear")
_HEAT = "^hr|heatrate|^heat$|^specific(fuel|heat)?consum"
_PER_FUEL = re.compile("wh(th|fuel)|btu|gj")
_SIDE_HEATS = {"start_heat": "start", "no_load_heat": "noload"}


def settle_costs(table: Table, p_max: list[Any]) -> bool:
    """Leave a key only on the columns that add up to the cost. False, with a fault, if there is doubt."""
    problems_before = len(table.problems)
    if not _settle_equation(table) and settle_coefficients(table, p_max):
        if table.get("cost_linear") or table.get("cost_points"):
            _settle_whole(table)
        else:
            _settle_parts(table)
    if len(table.problems) == problems_before:
        _settle_side_heats(table)
    return len(table.problems) == problems_before


def _settle_equation(table: Table) -> bool:
    equation = table.get("cost_equation")
    if equation and not equation.renamed and table.all("b", "cost_linear", "cost_points"):
        equation.key = None
    keys = ("cost_linear", "cost_points") if table.has("cost_linear") else (None,)
    for column in table.all(*keys):
        if any(_EQUATION.match(str(cell)[:200]) for cell in column.cells[:20]):
            column.key = "cost_equation"
    if equation := table.get("cost_equation"):
        for other in table.all("a", "c", *TERM_KEYS, "heat_rate", "fuel_price", "vom"):
            table.ask(f"must be written into {equation} to count", other)
        _leave_out(table, "efficiency")
    return equation is not None


def _settle_whole(table: Table) -> None:
    """A marginal cost holds fuel and VOM already. A cost of fuel per MWh holds no VOM."""
    linear = table.get("cost_linear")
    is_fuel = linear and _FUEL.search(linear.spelt)
    if linear and not table.is_exact and not table.get("cost_points"):
        _doubt_whole(table, linear, bool(is_fuel))
    _leave_out(table, "heat_rate", "efficiency")
    if not (linear and (is_fuel or any(vom.renamed for vom in table.all("vom")))):
        _leave_out(table, "vom")


def _doubt_whole(table: Table, linear: Column, is_fuel: bool) -> None:
    heat, price, efficiency = table.get("heat_rate"), table.get("fuel_price"), efficiency_column(table)
    is_too_low = _is_too_low(table, linear, heat, price)
    is_letter = linear.spelt in ("b", "beta") and not linear.renamed
    is_open = not linear.renamed and not re.search("marginal|^(sr)?mc", linear.spelt)
    is_per_fuel = is_fuel and not linear.renamed and _PER_FUEL.search(linear.spelt)
    is_of_fuel = is_per_fuel or "fuelprice" in linear.spelt
    dearest = max((table.largest(each) for each in _prices(table) if _FUEL.search(each.spelt)), default=0)
    is_under_fuel = (is_too_low and price) or dearest > table.largest(linear)
    if is_fuel and heat and is_too_low:
        table.ask(f"is too low to be the cost of a MWh, and {_FORMULA}", linear, f"fuel_price ({FUEL_PRICE})")
    elif is_of_fuel and (burnt := heat or efficiency):
        reading = {linear: "fuel_price", burnt: "heat_rate" if heat else "efficiency"}
        table.ask(f"{linear} may be per unit of fuel, which this turns into a cost", burnt, reading)
    elif is_per_fuel:
        table.ask("is per MWh of fuel, but there is no efficiency; add one", linear, or_else="cost_linear")
    elif is_letter and price and set(table.peek(price)) != {1}:  # an input-output curve is in fuel
        heats = {cost: key for key, cost in reversed(HEATS.items())}
        reading = {term: heats[str(term.key)] for term in table.all(*TERM_KEYS) if len(term.spelt) < 6}
        readings = [reading] * (table.largest(linear) <= _LARGEST_USUAL_RATE)
        table.ask(f"is not used, but {linear} may be an amount of fuel", price, *readings)
    elif is_open and ((is_too_low and price and heat) or ("var" in linear.spelt and is_under_fuel)):
        table.ask(
            f"is too low to hold the cost of fuel, and {_FORMULA}", linear, "vom", or_else="cost_linear"
        )
    elif is_fuel:
        _doubt_extras(table)
    elif (is_letter and not table.get("cost_quadratic")) or (
        not linear.renamed and set(linear.cells) <= {"", "0", 0}
    ):
        _ask_for_price(table, f"{linear} may not be the price of energy")


def _settle_parts(table: Table) -> None:
    """With no cost per MWh, it is fuel and VOM. No column that may hold a part is passed over."""
    heat, price, fuel = map(table.get, ("heat_rate", "fuel_price", "fuel"))
    if heat:
        _leave_out(table, "efficiency")
    elif heat := efficiency_column(table):
        heat.key, heat.measure = "efficiency", heat.measure or measure_in(heat.header)
    heats = [] if heat else table.unread_like(_HEAT)
    is_burnt = fuel and table.get("vom") and any(_FUEL.search(str(cell).lower()) for cell in fuel.cells)
    burns = heat or heats or is_burnt
    if heat and price:
        _doubt_measures(table, heat, price)
        _doubt_extras(table)
    elif len(heats) == 1 and (price or any(_FUEL.search(each.spelt) for each in _prices(table))):
        table.ask(f"is not read, and {_FORMULA}", heats[0], "heat_rate")
    elif price:
        readings = ["cost_linear"] * (not heats and _may_be_per_output(table, price))
        table.ask(f"{_FORMULA}, but there is no heat_rate or efficiency", price, *readings, or_else="")
    elif _ask_for_price(table, "no column prices energy", burns=bool(burns)):
        return
    elif burns:
        table.fault(
            f"the cost of fuel is missing: {_FORMULA}, but there is no fuel_price; add that column, "
            "or the whole cost as cost_linear"
        )
    elif not table.all(*COST_KEYS, "vom"):
        table.fault(
            "there is no cost column; add cost_linear (and cost_quadratic, cost_fixed), cost_points, or "
            "heat_rate and fuel_price, or pass --columns THEIRS=cost_linear"
        )
    elif not table.all("vom", "cost_quadratic"):
        table.note("no column prices energy, so a unit costs the same at any output")


def _ask_for_price(table: Table, state: str, burns: bool = False) -> bool:
    """Offer each unread column that may be the price of energy or of fuel, with the parts that add to it."""
    likely = _prices(table)
    fuels = [column for column in likely if _FUEL.search(column.spelt)]
    extra = f"{_EXTRA}|^var|^opex" if fuels or burns else _EXTRA
    extras = [column for column in likely if re.search(extra, column.spelt) and column not in fuels]
    prices = [column for column in likely if column not in extras + fuels] or fuels * (len(fuels) == 1)
    if not (likely or burns or table.all("cost_linear", "vom")) and table.all(*COST_KEYS):
        prices = table.unread_like("")[:5]
    readings = []
    for price in prices:
        is_heat = table.all("heat_rate", "efficiency") or not _may_be_per_output(table, price)
        parts = [] if re.search("total|marginal", price.spelt) else table.all("vom") + extras
        key = "fuel_price" if price in fuels and is_heat else "cost_linear"
        readings.append({price: key} | dict.fromkeys(parts, "vom"))
    if prices:
        table.ask(f"is not read, and {state}", prices[0], *readings)
    elif not burns and (rest := [each for each in extras if re.search("^(?!co2|carbon).*cost", each.spelt)]):
        table.ask(
            f"is only a part of a cost, and {state}; add the whole as cost_linear", rest[0], or_else="vom"
        )
        return True
    return bool(prices)


def _prices(table: Table) -> list[Column]:
    return [column for column in table.unread_like(_PRICE) if not _NOT_OF_ENERGY.search(column.spelt)]


def _may_be_per_output(table: Table, fuel: Column) -> bool:
    is_price = re.search("price|preis|prix", fuel.spelt) or _PER_FUEL.search(fuel.spelt)
    return not is_price and table.largest(fuel) > _LEAST_FUEL_COST


def _doubt_extras(table: Table) -> None:
    vom = dict.fromkeys(table.all("vom"), "vom")
    extras = table.unread_like(
        "(co2|carbon|emis.*)cost.*wh" if vom else f"{_EXTRA}|^opex|^var(?!ian)|operat.*cost"
    )
    if extras := [column for column in extras if not _NOT_OF_ENERGY.search(column.spelt)]:
        table.ask(f"is not read, and {_FORMULA}", extras[0], vom | dict.fromkeys(extras, "vom"))


def _doubt_measures(table: Table, heat: Column, price: Column) -> None:
    highest = max(filter(None, scaled(table, heat)), default=0.0)
    bought = fuel_size(price.shown_measure, is_price=True)
    if heat.key == "efficiency" and highest > 1:
        table.ask("is over 1", heat, "efficiency (%)", or_else="")
    elif bought == GJ_IN_MWH and "cost" in price.spelt and not price.renamed:
        table.ask("may be per MWh of output or of fuel", price, "cost_linear", "fuel_price", or_else="")
    elif bought == GJ_IN_MWH and highest > 5 and not fuel_size(heat.shown_measure):
        readings = ["heat_rate (MMBtu/MWh)", "heat_rate (GJ/MWh)"]
        table.ask("beside a price per MWh of fuel, it needs its measure", heat, *readings, or_else="")
    elif heat.key == "efficiency" and not bought:
        readings = [f"fuel_price (money/{fuel})" for fuel in ("MWh", "GJ", "MMBtu")]
        table.ask("beside an efficiency, it needs its measure", price, *readings, or_else="")
    elif highest and not _HEAT_RATES[0] < highest <= _HEAT_RATES[1] and not (heat.renamed and heat.measure):
        measure = "Btu/kWh" if table.largest(heat) > _HEAT_RATES[1] else "MMBtu/MWh"
        why = f"no unit burns {highest:g} MMBtu or GJ for a MWh"
        table.ask(why, heat, f"heat_rate ({measure})", or_else="heat_rate (kJ/kWh)")


def _settle_side_heats(table: Table) -> None:
    """The fuel of a start or of no load is a cost at the fuel's price, and never a cost by itself."""
    price = table.get("fuel_price")
    for key, word in _SIDE_HEATS.items():
        found = table.all(key) or table.unread_like(f"^(?!.*(cost|price))(?=.*{word}).*(heat|fuel|btu|gj)")
        cost = next(iter(table.all(HEATS[key], "hot_cost" if key == "start_heat" else "cost_equation")), None)
        is_added = found and (found[0].renamed or not cost or "nonfuel" in cost.spelt)
        if is_added and price and len(found) == 1:
            found[0].key, found[0].measure = key, found[0].measure or measure_in(found[0].header)
        elif is_added and not price:
            table.ask("is fuel, which has no price; add a fuel_price column", found[0])
        elif found and price and (is_added or (cost and _is_too_low(table, cost, found[0], price))):
            why = (
                f"is fuel, and {cost} is too low to hold it" if len(found) == 1 else "is one of several heats"
            )
            table.ask(why, found[0], *({column: key} for column in found))
        else:
            _leave_out(table, key)
    if not table.all(*HEATS) and price:
        price.key = None


def _is_too_low(table: Table, cost: Column, heat: Column | None, price: Column | None) -> bool:
    """A cost that wouldn't pay for the fuel is only a part of the cost."""
    costs, heats, prices = (scaled(table, column) for column in (cost, heat, price))
    is_in_btu = heat and heat.key == "heat_rate" and max(filter(None, heats), default=0) > _HEAT_RATES[1]
    rows = zip(costs, heats, prices, strict=True)
    fuel_share = 0.8 / 1000 if is_in_btu else 0.8
    return (
        sum(
            paid - fuel_share * burnt * each
            for paid, burnt, each in rows
            if paid is not None and burnt and each
        )
        < 0
    )


def _leave_out(table: Table, *keys: str) -> None:
    for column in table.all(*keys):
        column.key = None


def efficiency_column(table: Table) -> Column | None:
    return table.get("efficiency") or next(
        iter(table.unread_like("^(?!.*charg).*effic|^eta$|^eff$|wirkungsgrad|rendement")), None
    )


def scaled(table: Table, column: Column | None, key: str | None = None) -> list[float | None]:
    """Its numbers in the model's measure; none for a price by the ton. No column gives 1s."""
    if not column:
        return [1.0] * len(table)
    quantity = meaning_of(UNITS, key or column.key or "").quantity
    scale = factor(column.shown_measure, quantity, sized=True) if quantity else 1
    return [value * float(scale) if scale and value is not None else None for value in table.peek(column)]
