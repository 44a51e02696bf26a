"""The cells of a unit table as values, column by column."""

from contextlib import suppress
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.json_text import parse_json
from fastucp.formats.tables.costs import read_costs
from fastucp.formats.tables.demand import STATUS_CHOICES, STATUS_WORDS
from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.lookalikes import settle_headers
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.sense import doubt_values
from fastucp.formats.tables.spellings import COLUMNS, FUEL_KEYS, LIMIT_KEYS, SIZED_KEYS, UNITS
from fastucp.formats.tables.table import BAD, BY_PERIOD, YES_OR_NO, Column, Share, Table
from fastucp.model.curves import without_rounding_dents
from fastucp.model.fields import BadValue, shown

ON = "on"  # the cell of a unit that is on for an unsaid time
_NONE = {"none": None}
_NO_LIMIT = dict.fromkeys(("none", "no limit", "unlimited", "inf", "infinity", "∞"))
_WORDS: dict[str, dict[str, Any]] = {
    **{key: {BY_PERIOD: BY_PERIOD} for key in ("p_min", "p_max", "cost_linear", "cost_fixed")},
    "initial_hours": {"cold": None, "off": None, "none": None, ON: ON},
    "initial_output": {"unknown": None, "none": None},
    **dict.fromkeys((*LIMIT_KEYS, "reserve_max"), _NO_LIMIT),
    **dict.fromkeys(("boiler_cost", "cooling_hours", "hot_cost", "cold_cost", "cold_hours"), _NONE),
}


def read_columns(table: Table) -> dict[str, list[Any]]:
    """Each key that the table has, with one value a row: a clean one, EMPTY or BAD."""
    settle_headers(table)
    values = {"name": _names(table)}
    if column := table.get("p_max"):
        values["p_max"] = table.numbers(column, _WORDS["p_max"])
    else:
        table.fault("there is no p_max column; name it so, or pass --columns THEIRS=p_max")
        values["p_max"] = [BAD] * len(table)
    values |= read_costs(table, values["p_max"])
    _drop_incomplete(table)
    for key in COLUMNS[UNITS]:
        if key not in (*values, *FUEL_KEYS, "cost_equation") and (column := table.get(key)):
            values[key] = _read(table, column, key)
    if not table.is_exact:
        doubt_values(table, values)
    _multiply_shares(table, values)
    table.note_reading()
    return values


def _multiply_shares(table: Table, values: dict[str, list[Any]]) -> None:
    sizes = values["p_max"]
    for key in SIZED_KEYS:
        for index, value in enumerate(values.get(key, ())):
            if isinstance(value, Share):
                values[key][index] = value.of(sizes[index]) if isinstance(sizes[index], float) else BAD
                if sizes[index] == BY_PERIOD:
                    table.fault("a share needs one number for p_max", table.get(key), index)
    for index, share in enumerate(values.pop("p_max_pu", ())):
        if isinstance(share, float) and isinstance(sizes[index], float):
            sizes[index] = Share(share).of(sizes[index])


def _names(table: Table) -> list[Any]:
    column, numbers = table.get("name"), table.get("id")
    if column and numbers:
        numbers.key = None
    column = column or numbers
    if column is None and table.columns and not (first := table.columns[0]).key:
        distinct = len(set(first.cells) - {""}) == len(table)
        if distinct and not all(map(is_number, first.cells)):
            column = first
    if column is None:
        table.note("there is no name column, so the units are named G1, G2 and so on")
        return [f"G{number}" for number in range(1, len(table) + 1)]
    column.key = "name"
    return column.names()


def _drop_incomplete(table: Table) -> None:
    """Sort out the start-up columns, which only mean something in sets."""
    plain, hot, cold, hours = map(table.get, ("startup_cost", "hot_cost", "cold_cost", "cold_hours"))
    if plain and hot:
        table.fault(f"give {plain} or {hot}, not both")
    elif hot:
        hot.key = "startup_cost"
    if hours and not cold:
        table.note("has no effect without a cold_cost column", hours)
        hours.key = None
    if cold and not (hours and (plain or hot)):
        table.fault("needs the columns hot_cost and cold_hours beside it", cold)
    if bool(boiler := table.get("boiler_cost")) != bool(cooling := table.get("cooling_hours")):
        table.fault("boiler_cost and cooling_hours go together", boiler or cooling)


def _read(table: Table, column: Column, key: str) -> list[Any]:
    if key in ("fuel", "bus"):
        return column.names()
    if key in ("must_run", "initially_on", "in_service", "committable"):
        return table.words(column, YES_OR_NO, "1 or 0, or yes or no")
    if key == "status":
        choices = f"{STATUS_CHOICES} (for hours on or off, pass {table.flag({column: 'initial_hours'})})"
        return table.words(column, STATUS_WORDS | {BY_PERIOD: BY_PERIOD}, choices)
    if key == "cost_points":
        return table.values(column, lambda cell: _curve(table, column, cell), _NONE)
    if key == "startup_cost":
        number = table.number_reader(column)
        return table.values(column, lambda cell: _nested(cell) if _is_nested(cell) else number(cell))
    return table.numbers(column, _WORDS.get(key, {}))


def _curve(table: Table, column: Column, cell: Cell) -> Any:
    points = _nested(cell)
    with suppress(TypeError, ValueError, OverflowError):  # the unit says what is wrong with its points
        if hull := without_rounding_dents(points):
            table.note(f"{shown(cell)} is convex but for rounding; its convex hull is used", column)
            return hull
    return points


def _is_nested(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(("[", "{"))


def _nested(cell: Cell) -> Any:
    """A curve, written as in a JSON case."""
    try:
        if _is_nested(cell):
            return parse_json(str(cell))
    except InputError:
        pass
    raise BadValue(f"must be pairs like [[10, 250], [50, 900]], not {shown(cell)}")
