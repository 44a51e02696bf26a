"""Checking a table for sense. Where a guess could change the answer, the user is asked."""

import re
from typing import Any

from fastucp.formats.tables import meanings
from fastucp.formats.tables.headers import IGNORE
from fastucp.formats.tables.meanings import BAD, LIMIT_KEYS, SIZED_KEYS
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.numbers import is_missing, is_number
from fastucp.formats.tables.table import Column, Table

LARGE_MW = 50  # beside this, a value of at most 1 is more likely a share than MW
SMALLEST_DOUBTED_MW = 10
_LARGEST_SHARE = 1.2  # a load or a wind farm may pass its rating a little
_SUMS = re.compile(r"total\b|\bsum(me|a)?\b|^all( ?(units|gen|plants)|$)|gesamt|[合总總][计計]|итого|всего")


def doubt_values(table: Table, values: dict[str, list[Any]]) -> None:
    """`values` has each key of a unit table, with a value a row."""
    _doubt_fractions(table, values)
    _doubt_last_unit(table, values)
    for column in table.columns:
        key = column.key or ""
        if column.renamed or not (cells := values.get(key)):
            continue
        numbers = {cell for cell in cells if isinstance(cell, float)}
        if key in LIMIT_KEYS and numbers == {0} and cells.count(0) * 2 > len(cells):
            table.ask("holds only 0, which may mean no limit", column, IGNORE, or_else=key)
        elif key == "initial_hours" and 0 in numbers and numbers <= {0, 1} and "initially_on" not in values:
            table.ask("holds only 0 and 1, not hours on (+) or off (-)", column, "initially_on", or_else="")
            values[key] = [BAD] * len(table)
        elif key == "initial_hours" and numbers == {1} and column.header != key:
            table.note("1 is read as on for one hour", column)


def doubt_status(table: Table) -> None:
    if not (column := table.get("status")) or column.renamed or table.is_exact:
        return
    in_our_words = any(other.header == "p_max" for other in table.columns) and column.header == "status"
    numbers = set(table.peek(column))
    if not numbers <= {0, 1, None} and all(is_number(cell) or is_missing(cell) for cell in column.cells):
        table.ask("holds more than 1 (must run) and 0 (off), perhaps hours", column, "initial_hours")
        column.key = IGNORE
    elif 1 in numbers and (in_our_words or None in numbers):
        table.note("1 is read as must run and 0 as must be off, in every period", column)
    elif 1 in numbers:
        why = "1 may mean in service, on at the start, or must run in every period"
        table.ask(why, column, "in_service", "initially_on", "status", or_else="")


def _doubt_last_unit(table: Table, values: dict[str, list[Any]]) -> None:
    sizes = [size for size in values["p_max"] if isinstance(size, float)]
    is_sum = len(sizes) > 2 and abs(sum(sizes[:-1]) - sizes[-1]) < 1
    if is_sum and _SUMS.search(str(values["name"][-1]).lower().replace("_", " ")):
        table.fault("looks like the total of the others; remove it, or rename the unit", None, len(table) - 1)


def _doubt_fractions(table: Table, values: dict[str, list[Any]]) -> None:
    columns = [table.get(key) for key in SIZED_KEYS if key != "startup_cost"]
    doubted = [column for column in columns if column and _may_be_fractions(table, column, values)]
    if doubted:
        as_shares = {column: f"{column.key} (pu)" for column in doubted}
        others = "".join(f", and so may {column}" for column in doubted[1:])
        as_written = f"{doubted[0].key} ({doubted[0].measure or table.meaning(doubted[0]).holds})"
        table.ask(
            f"is so small that it may hold fractions of p_max{others}",
            doubted[0],
            as_shares,
            or_else=as_written,
        )


def _may_be_fractions(table: Table, column: Column, values: dict[str, list[Any]]) -> bool:
    is_within_1 = 0 < table.largest(column) <= 1
    measure = parse_measure(column.shown_measure)
    if measure.stated:  # "Percentage" often stands over fractions, but 1% a minute is a real ramp
        says_percent = measure.share and measure.share < 1 and measure.time in (None, 1)
        return bool(is_within_1 and says_percent and column.measure and not column.renamed)
    pairs = zip(values[str(column.key)], values["p_max"], strict=True)
    sized = [(value, size) for value, size in pairs if value and type(value) is type(size) is float]
    small = [v for v, size in sized if size >= SMALLEST_DOUBTED_MW and 0 < v <= min(1, size / LARGE_MW)]
    if not small:
        return False
    if column.key in LIMIT_KEYS:  # a quick unit's share may pass 1
        return is_within_1 or len(small) * 2 > len(sized)
    return is_within_1 and not (column.key == "p_min" and set(small) == {1})  # a token minimum


def doubt_renewable(table: Table, column: Column, peak_demand: float) -> None:
    if may_be_shares(table, column, peak_demand):
        table.ask("may hold fractions; multiply them by the capacity", column, or_else="renewable (MW)")
    # A total or a forecast, beside other columns of the same source, would count it twice.
    word = re.search("total|forecast", column.spelt)
    sources = [source for source in meanings.RENEWABLE_WORDS if source in column.spelt]
    others = [
        other
        for other in table.columns
        if word and other.key == "renewable" and word[0] not in other.spelt
        if any(source in other.spelt for source in sources) or "renewable" in sources
    ]
    if others and not column.renamed:
        why = f"may be the same power as {others[0]}"
        table.ask(why, column, IGNORE, dict.fromkeys(others, IGNORE), or_else="renewable")


def may_be_shares(table: Table, column: Column, whole: float) -> bool:
    """For a column of the demand table, beside a demand or a fleet of `whole` MW."""
    is_open = not column.shown_measure and not table.is_exact and (len(table) > 1 or column.key == "reserve")
    return is_open and whole >= LARGE_MW and 0 < table.largest(column) <= _LARGEST_SHARE
