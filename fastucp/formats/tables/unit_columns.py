"""The cells of a unit table as values, column by column."""

from collections.abc import Collection, Iterator
from itertools import repeat
from typing import Any

from fastucp.formats.tables.costs import settle_costs
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.lookalikes import settle_headers
from fastucp.formats.tables.meanings import BAD, BY_PERIOD, EMPTY, HEATS, SIZED_KEYS
from fastucp.formats.tables.measures import GJ_IN_MWH, fuel_size
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.rates import Rates
from fastucp.formats.tables.sense import doubt_status, doubt_values
from fastucp.formats.tables.table import Column, Table
from fastucp.formats.tables.values import Share, added, read_column

_SIZE = "^(?!.*(min|cost|price|factor|ramp|start|per|new|capex|capital|mwh)).*(cap|size|rating|leistung)"


def read_columns(table: Table, priced: Collection[str]) -> dict[str, list[Any]]:
    """Each key that the table has, with a value a row: clean, EMPTY or BAD. `priced` names commodities."""
    settle_headers(table)
    _settle_names(table)
    if not (size := table.get("p_max")):
        likely = [table.flag({column: "p_max"}) for column in table.unread_like(_SIZE)]
        table.fault(
            f"there is no p_max column; name it so, or pass {' or '.join(likely) or '--columns THEIRS=p_max'}"
        )
    values = {"p_max": read_column(table, size) if size else [BAD] * len(table)}
    rates = Rates(table, priced)
    if not settle_costs(table, values["p_max"]):
        values["cost_points"] = [BAD] * len(table)
    _settle_starts(table)
    doubt_status(table)
    for column in table.columns:
        if column.key and column.key not in (*values, IGNORE) and not column.member:
            values[column.key] = read_column(table, column)
        elif column.key == "vom":
            values["vom"] = list(map(added, values["vom"], read_column(table, column)))
    values.setdefault("name", [f"G{number}" for number in range(1, len(table) + 1)])
    if not table.is_exact:
        doubt_values(table, values)
    _multiply_shares(table, values)
    _add_fuel(table, values)
    values["rates"] = rates.read(values)
    table.note_reading()
    return values


def _multiply_shares(table: Table, values: dict[str, list[Any]]) -> None:
    sizes = values["p_max"]
    for key in SIZED_KEYS:
        for index, value in enumerate(values.get(key, ())):
            if isinstance(value, Share):
                is_sized = isinstance(sizes[index], float) and sizes[index] >= 0
                values[key][index] = value.of(sizes[index]) if is_sized else BAD
                if sizes[index] == BY_PERIOD:
                    table.fault("a share needs one number for p_max", table.get(key), index)
    for index, share in enumerate(values.pop("p_max_pu", ())):
        if isinstance(share, float) and isinstance(sizes[index], float):
            sizes[index] = Share(share).of(sizes[index])


def _add_fuel(table: Table, values: dict[str, list[Any]]) -> None:
    """Add VOM, and each heat at the fuel's price, to its cost."""
    for key, cost in (HEATS | {"vom": "cost_linear"}).items():
        if column := table.get(key):
            parts = values[key] if key == "vom" else list(_fuel_costs(table, column, values))
            for index, whole in enumerate(values.setdefault(cost, [EMPTY] * len(table))):
                if isinstance(whole, str | list) and parts[index] is not EMPTY:
                    table.fault("can't be added to a cost that is by period or in tiers", column, index)
                values[cost][index] = added(whole, parts[index])
            for index, cold in enumerate(values.get("cold_cost", ()) if key == "start_heat" else ()):
                values["cold_cost"][index] = added(cold, parts[index]) if isinstance(cold, float) else cold


def _fuel_costs(table: Table, heat: Column, values: dict[str, list[Any]]) -> Iterator[Any]:
    """A unit with neither a heat nor a price burns no fuel."""
    key, price = str(heat.key), table.get("fuel_price")
    burnt = GJ_IN_MWH if key == "efficiency" else fuel_size(heat.shown_measure)
    bought = price and fuel_size(price.shown_measure, is_price=True)
    ratio = burnt / bought if burnt and bought else 1  # one that isn't said is the other
    for index, (amount, each) in enumerate(
        zip(values[key], values.get("fuel_price", repeat(BAD)), strict=False)
    ):
        if amount is BAD or each is BAD:
            yield BAD
        elif amount == 0 or each == 0:
            yield 0.0
        elif amount is EMPTY and (each is EMPTY or HEATS[key] != "cost_linear"):
            yield EMPTY
        elif amount is EMPTY or each is EMPTY:
            table.fault(
                "has no value; write 0 if it burns no fuel", heat if amount is EMPTY else price, index
            )
            yield BAD
        else:
            yield (each / amount if key == "efficiency" else amount * each) * ratio


def _settle_names(table: Table) -> None:
    column, numbers = table.get("name"), table.get("id")
    if column and numbers:
        numbers.key = None
    column = column or numbers
    if column is None and table.columns and not (first := table.columns[0]).key:
        distinct = len(set(first.cells) - {""}) == len(table)
        if distinct and not all(map(is_number, first.cells)):
            column = first
    if column:
        column.key = "name"
    else:
        table.note("there is no name column, so the units are named G1, G2 and so on")


def _settle_starts(table: Table) -> None:
    """Sort out the start-up columns, which only mean something in sets."""
    plain, hot, cold, hours = map(table.get, ("startup_cost", "hot_cost", "cold_cost", "cold_hours"))
    if plain and hot:
        table.fault(f"give {plain} or {hot}, not both")
    elif hot:
        hot.key = "startup_cost"
    if hours and not cold:
        table.note("has no effect without a cold_cost column", hours)
        hours.key = None
    if cold and not (plain or hot):
        table.ask("has no hot_cost beside it", cold, "startup_cost")
    elif cold and not hours and table.peek(cold) == table.peek(plain or hot or cold):
        cold.key = IGNORE
    elif cold and not hours:
        why = "nothing tells how many hours past min_down a start stays hot"
        table.fault(f"{why}; add a column cold_hours, or pass --columns cold_hours=HOURS", cold)
    if bool(boiler := table.get("boiler_cost")) != bool(cooling := table.get("cooling_hours")):
        table.fault("boiler_cost and cooling_hours go together", boiler or cooling)
