"""The cells of a unit table as values, column by column."""

from typing import Any

from fastucp.errors import InputError
from fastucp.formats.json_text import parse_json
from fastucp.formats.tables.coefficients import settle_coefficients
from fastucp.formats.tables.demand import STATUS_CHOICES, STATUS_WORDS
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.numbers import is_number
from fastucp.formats.tables.spellings import COLUMNS, UNITS
from fastucp.formats.tables.table import BAD, EMPTY, Column, Table
from fastucp.model.fields import BadValue, shown

# The cell of a unit whose values stand in the demand table, and of one that is on for an unsaid time.
BY_PERIOD, ON = "by period", "on"
COST_KEYS = ("cost_quadratic", "cost_linear", "cost_fixed", "cost_points")
_NONE = {"none": None}
_NO_LIMIT = dict.fromkeys(("none", "no limit", "unlimited", "inf", "infinity", "∞"))
_YES = dict.fromkeys(("1", "yes", "y", "true", "on", "x"), True)
_YES_OR_NO = _YES | dict.fromkeys(("0", "no", "n", "false", "off"), False)
_WORDS: dict[str, dict[str, Any]] = {
    "p_max": {BY_PERIOD: BY_PERIOD},
    "initial_hours": {"cold": None, "off": None, "none": None, ON: ON},
    "initial_output": {"unknown": None, "none": None},
    **dict.fromkeys(("ramp", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit"), _NO_LIMIT),
    **dict.fromkeys(("boiler_cost", "cooling_hours", "hot_cost", "cold_cost", "cold_hours"), _NONE),
}


def read_columns(table: Table) -> dict[str, list[Any]]:
    """Each key that the table has, with one value a row: a clean one, EMPTY or BAD."""
    values = {"name": _names(table)}
    if column := table.get("p_max"):
        values["p_max"] = table.numbers(column, _WORDS["p_max"])
    else:
        table.fault("there is no p_max column; name it so, or pass --columns THEIRS=p_max")
        values["p_max"] = [BAD] * len(table)
    settled = settle_coefficients(table, values["p_max"])
    if not settled or not any(table.get(key) for key in COST_KEYS):
        values["cost_points"] = [BAD] * len(table)
        if settled:
            table.fault(
                "there is no cost column; add cost_linear (and cost_quadratic, cost_fixed) or cost_points, "
                "or pass --columns THEIRS=cost_linear"
            )
    _drop_incomplete(table)
    for key in COLUMNS[UNITS]:
        if key not in values and (column := table.get(key)):
            values[key] = _read(table, column, key)
    table.note_ignored()
    return values


def _names(table: Table) -> list[Any]:
    column, numbers = table.get("name"), table.get("id")
    if column and numbers:
        numbers.key = None
    column = column or numbers
    if column is None and table.columns and not (first := table.columns[0]).key:
        distinct = len(set(first.cells) - {""}) == len(table)
        if distinct and not all(map(is_number, first.cells)):
            column = first
            if column.header:
                table.note("read as the units' names", column)
    if column is None:
        table.note("there is no name column, so the units are named G1, G2 and so on")
        return [f"G{number}" for number in range(1, len(table) + 1)]
    column.key = "name"
    return [name_from_cell(cell) or EMPTY for cell in column.cells]


def _drop_incomplete(table: Table) -> None:
    """Sort out the start-up columns, which only mean something in sets."""
    plain, hot, cold, hours = map(table.get, ("startup_cost", "hot_cost", "cold_cost", "cold_hours"))
    if plain and hot:
        table.fault(f"give {shown(plain.header)} or {shown(hot.header)}, not both")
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
    if key in ("must_run", "initially_on"):
        return table.words(column, _YES_OR_NO, "1 or 0, or yes or no")
    if key == "status":
        if not column.renamed and {cell_text(cell).lower() for cell in column.cells} & {"0", "1"}:
            table.note("1 is read as must run and 0 as must be off, in every period", column)
        choices = f"{STATUS_CHOICES} (for hours on or off, pass --columns status=initial_hours)"
        return table.words(column, STATUS_WORDS | {BY_PERIOD: BY_PERIOD}, choices)
    if key == "cost_points":
        return table.values(column, _nested, _NONE)
    if key == "startup_cost" and (number := table.number_reader(column)):
        return table.values(column, lambda cell: _nested(cell) if _is_nested(cell) else number(cell), {})
    if key == "startup_cost":
        return [BAD] * len(table)
    values = table.numbers(column, _WORDS.get(key, {}))
    if key == "initial_hours" and not table.get("initially_on"):
        distinct = {value for value in values if isinstance(value, float)}
        if 0 in distinct and distinct <= {0, 1}:
            table.fault(
                "holds only 0 and 1, not hours on (+) or off (-); "
                "if they mean off and on, pass --columns THEIRS=initially_on",
                column,
            )
            return [BAD] * len(table)
        if distinct == {1} and column.header != key:
            table.note("1 is read as on for one hour", column)
    return values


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
