"""Checking a table for sense. Where a guess could change the answer, the user is asked."""

import re
from typing import Any

from fastucp.formats.tables.grid import cell_text
from fastucp.formats.tables.headers import IGNORE, letters
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.spellings import (
    COLUMNS,
    IF_LACKING,
    LIMIT_KEYS,
    LOOKS_LIKE,
    PYPSA_MEASURES,
    UNITS,
)
from fastucp.formats.tables.table import BAD, YES_OR_NO, Column, Table

_LARGE_MW = 50  # beside this, a value of at most 1 is more likely a share than MW


def settle_headers(table: Table) -> None:
    """Decide the headers whose meaning depends on the rest of the table, and ask about the likely ones."""
    is_pypsa = any(column.header == "p_nom" for column in table.columns)
    for column in table.columns:
        if not column.renamed and _is_something_else(table, column):
            column.key = None
        measure = PYPSA_MEASURES.get(column.header, "") if is_pypsa else ""
        if not column.measure and (measure == "periods" or (measure and _largest(table, column) <= 1)):
            column.measure = measure
    unread = [column for column in table.unread() if _largest(table, column)]
    for spelt, keys in IF_LACKING.items():
        for column in unread:
            lacking = _lacking(table, keys) if letters(column.header) == spelt else []
            if len(lacking) == 1 and not _may_be_time(_largest(table, column)):
                column.key = lacking[0]
    for column in unread:
        keys = next(
            (keys for part, keys in LOOKS_LIKE.items() if re.search(part, letters(column.header))), ()
        )
        if not column.key and (choices := _that_fit(table, column, _lacking(table, keys))):
            table.ask(f"is not read, but looks like {' or '.join(choices)}", column, *choices, IGNORE)


def _is_something_else(table: Table, column: Column) -> bool:
    """A usual header over values that it can't have."""
    if column.key == "fuel":
        return column.is_numeric and not table.is_exact
    is_lone_dr = letters(column.header) == "dr" and not table.has("ramp_up")  # demand response
    if is_lone_dr or column.key == "in_service":
        return ({cell_text(cell).lower() for cell in column.cells} <= {*YES_OR_NO, ""}) == is_lone_dr
    return False


def _may_be_time(largest: float) -> bool:
    """Hours that a start takes, or the year of a closure."""
    return largest <= 24 or 1950 <= largest <= 2100


def _lacking(table: Table, keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if not table.has(key)]


def _that_fit(table: Table, column: Column, keys: list[str]) -> list[str]:
    """Of the keys for the initial state, those that the values allow."""
    values = set(table.peek(column)) - {None}
    if "initially_on" in keys and values <= {0, 1}:
        return ["initially_on"]
    is_signed = any(value and value < 0 for value in values)
    return [key for key in keys if key != "initially_on" and not (key == "initial_output" and is_signed)]


def _largest(table: Table, column: Column) -> float:
    return max((abs(value) for value in table.peek(column) if value is not None), default=0.0)


def doubt_values(table: Table, values: dict[str, list[Any]]) -> None:
    """`values` has each key of a unit table, with a value a row."""
    _doubt_fractions(table, values)
    for column in table.columns:
        key = column.key or ""
        if column.renamed or not (cells := values.get(key)):
            continue
        numbers = {cell for cell in cells if isinstance(cell, float)}
        if key in LIMIT_KEYS and all(cell == 0 for cell in cells):
            table.ask("is 0 for every unit, which would bar any change of output", column, IGNORE, key)
        elif key == "initial_hours" and 0 in numbers and numbers <= {0, 1} and "initially_on" not in values:
            table.ask("holds only 0 and 1, not hours on (+) or off (-)", column, "initially_on")
            values[key] = [BAD] * len(table)
        elif key == "initial_hours" and numbers == {1} and column.header != key:
            table.note("1 is read as on for one hour", column)
        elif key == "status" and 1 in table.peek(column):
            _doubt_status(table, column)


def _doubt_status(table: Table, column: Column) -> None:
    in_our_words = any(other.header == "p_max" for other in table.columns) and column.header == "status"
    if in_our_words or None in table.peek(column):
        table.note("1 is read as must run and 0 as must be off, in every period", column)
    else:
        why = "1 may mean in service, on at the start, or must run in every period"
        table.ask(why, column, "in_service", "initially_on", "status")


def _doubt_fractions(table: Table, values: dict[str, list[Any]]) -> None:
    doubted = []
    for key in ("p_min", *LIMIT_KEYS):
        if not (column := table.get(key)) or not 0 < _largest(table, column) <= 1:
            continue
        measure = parse_measure(column.measure)
        # "Percentage" often stands over fractions, but 1% a minute is a real ramp.
        says_percent = (
            measure.share and measure.share < 1 and measure.time in (None, 1) and not column.renamed
        )
        pairs = zip(values[key], values["p_max"], strict=True)
        small = [
            value
            for value, size in pairs
            if value and type(value) is type(size) is float and size >= _LARGE_MW
        ]
        is_token = key == "p_min" and set(small) == {1}
        has_measure = measure.stated or any(
            cell_text(cell)[-1:].isalpha() for cell in column.cells if is_number(cell)
        )
        if says_percent or (small and not is_token and not has_measure):
            doubted.append((column, key, column.measure or COLUMNS[UNITS][key][0]))
    if doubted:
        as_shares = table.flag(*((column, f"{key} (pu)") for column, key, _ in doubted))
        as_written = table.flag(*((column, f"{key} ({measure})") for column, key, measure in doubted))
        named = ", ".join(str(column) for column, _, _ in doubted)
        table.fault(
            f"no value of {named} is over 1; for fractions of p_max pass {as_shares}, or else {as_written}"
        )


def doubt_fractions_of_demand(table: Table, column: Column, demand: list[float]) -> None:
    """For a column of reserve or of renewable power."""
    is_small = 0 < _largest(table, column) <= 1 and max(demand, default=0) >= _LARGE_MW
    if column.measure or table.is_exact or not is_small:
        return
    if column.key == "reserve":
        table.ask(
            "no value is over 1, so these may be shares of demand", column, "reserve (pu)", "reserve (MW)"
        )
    else:
        as_it_is = table.flag((column, "renewable (MW)"))
        table.fault(
            f"no value is over 1; multiply fractions by the capacity, or for MW pass {as_it_is}", column
        )


def doubt_demand(table: Table, capacity: float) -> None:
    """A demand of 1, 1, 1 or of 1, 2, 3 beside a fleet of this many MW names loads, or is per unit."""
    column = table.get("demand")
    if not column or column.measure or table.is_exact or len(table) < 2 or capacity < _LARGE_MW:
        return
    if sum(other.key == "demand" for other in table.columns) > 1:
        return
    others = table.unread()
    values = table.peek(column)
    counts = bool(others) and values == list(range(1, len(table) + 1))
    if counts or 0 < _largest(table, column) <= 1:
        cures = [table.flag((other, "demand")) for other in others[:3]] + [
            table.flag((column, "demand (MW)"))
        ]
        why = f"looks like an identifier or like fractions, for units of {capacity:g} MW"
        table.fault(f"{why}; give the demand in MW, or pass {' or '.join(cures)}", column)
