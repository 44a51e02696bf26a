"""The demand table: everything that has one value a period."""

from dataclasses import dataclass, field
from typing import Any

from fastucp.formats.tables.clock import read_clock
from fastucp.formats.tables.grid import Cell, cell_text
from fastucp.formats.tables.headers import IGNORE, is_percent
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.numbers import is_number, split_number
from fastucp.formats.tables.spellings import TIME_KEYS
from fastucp.formats.tables.stamps import is_stamp
from fastucp.formats.tables.table import BAD, EMPTY, Column, Table
from fastucp.model.case import RESERVE_RULES
from fastucp.model.fields import BadValue, megawatts, number
from fastucp.model.limits import require_size
from fastucp.model.renewable import Renewable

STATUS_WORDS = {"1": 1, "must run": 1, "0": 0, "off": 0, "must be off": 0, "free": None, "none": None}
STATUS_CHOICES = "'must run' (1), 'off' (0) or 'free'"


@dataclass
class Profile:
    """`settings` has the fields of the case that the table gives; `unit_series` those of named units."""

    settings: dict[str, Any] = field(default_factory=dict)
    renewables: dict[str, Renewable] = field(default_factory=dict)
    unit_series: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_profile(table: Table) -> Profile:
    """What can be read. The rest is in the table's problems."""
    require_size(1, len(table))
    _guess_columns(table)
    clock = read_clock(table)
    profile = Profile(_settings(table))
    given_hours = profile.settings.get("period_hours")
    if clock.period_hours and given_hours and abs(clock.period_hours - given_hours) > 1e-3:
        table.fault(f"period_hours is {given_hours:g}, but the times are {clock.period_hours:g} h apart")
    elif clock.period_hours and not given_hours:
        profile.settings["period_hours"] = clock.period_hours
        if clock.period_hours != 1:
            table.note(f"by its times, each period lasts {clock.period_hours:g} h")
    hours = profile.settings.get("period_hours", 1.0)

    def in_order(values: list[Any]) -> list[Any]:
        return [values[index] for index in clock.order] if clock.order else values

    if not (column := table.get("demand")):
        table.fault("there is no demand column; name it 'demand', or pass --columns THEIRS=demand")
    demand = _power(table, column, hours) if column else [0.0] * len(table)
    profile.settings["demand"] = in_order(demand)
    if column := table.get("reserve"):
        profile.settings["reserve"] = in_order(_reserve(table, column, demand, hours))
    series: dict[str, dict[str, list[Any]]] = {}
    for column in table.columns:
        if column.key and column.member is not None:
            is_status = column.key == "status"
            values: list[Any] = _statuses(table, column) if is_status else _power(table, column, hours)
            owners = series if column.key.startswith("renewable") else profile.unit_series
            owners.setdefault(column.member, {})[column.key] = in_order(values)
            if column.key == "renewable" and ":" not in column.header:
                table.note("read as free renewable power that may be curtailed to 0", column)
                _note_fractions(table, column, values, demand)
    for name, limits in series.items():
        try:
            profile.renewables[name] = Renewable(
                name, p_min=limits.get("renewable_min", 0.0), p_max=limits.get("renewable")
            )
        except ValueError as error:
            table.fault(error)
    table.note_ignored()
    return profile


def _guess_columns(table: Table) -> None:
    """Take a lone unknown column as the demand, and an unknown first column of times as the clock."""
    read = [column for column in table.columns if column.key != IGNORE]
    if len(table) and len(read) > 1 and not any(column.key in TIME_KEYS for column in read):
        first = read[0]
        if not first.key and (is_stamp(first.cells[0]) or (not first.header and len(read) == 2)):
            first.key = "time"
        elif not first.key and [cell_text(cell) for cell in first.cells[:3]] in (list("123"), list("012")):
            first.key = "period"
    rest = [column for column in read if column.key not in TIME_KEYS]
    if len(rest) == 1 and not rest[0].key and any(map(is_number, rest[0].cells)):
        lone = rest[0]
        measure = lone.header.partition("(")[2] or lone.header.partition("[")[2]
        lone.key, lone.measure = "demand", measure.rstrip(")]")
        if not measure and (last_word := lone.header.replace("_", " ").rpartition(" ")[2]):
            lone.measure = last_word if parse_measure(last_word).power else ""
        if lone.header:
            table.note("read as the demand", lone)


def _settings(table: Table) -> dict[str, Any]:
    """Columns that hold one value for the whole case, in the first row or in all."""
    settings = {}
    for key, setting in (("period_hours",) * 2, ("reserve_rule",) * 2, ("case_name", "name")):
        if not (column := table.get(key)):
            continue
        if key == "period_hours":
            values = _checked(table, column, table.numbers(column), lambda hours: number(hours, 1e-4, 1e4))
        elif key == "reserve_rule":
            rules = {rule.replace("_", " "): rule for rule in RESERVE_RULES}
            values = table.words(column, rules, " or ".join(RESERVE_RULES))
        else:
            values = [name_from_cell(cell) or EMPTY for cell in column.cells]
        distinct = set(values) - {EMPTY, BAD}
        if len(distinct) > 1:
            table.fault("must be the same in every period", column)
        elif distinct:
            settings[setting] = distinct.pop()
    return settings


def _checked(table: Table, column: Column, values: list[Any], clean: Any) -> list[Any]:
    for index, value in enumerate(values):
        try:
            values[index] = value if value is EMPTY or value is BAD else clean(value)
        except BadValue as why:
            table.fault(why, column, index)
            values[index] = BAD
    return values


def _power(table: Table, column: Column, hours: float) -> list[float]:
    values = _checked(table, column, table.numbers(column), megawatts)
    for index, value in enumerate(values):
        if value is EMPTY:
            table.fault("has no value; every period needs one", column, index)
    values = [0.0 if value is EMPTY or value is BAD else value for value in values]
    beside = _measure_beside(column.cells[0]) if column.cells else ""
    if hours != 1 and parse_measure(beside or column.measure).energy:
        table.note(f"read as energy in each period of {hours:g} h, and turned into MW", column)
        return [value / hours for value in values]
    return values


def _measure_beside(cell: Cell) -> str:
    written = split_number(cell) if isinstance(cell, str) else None
    return written.measure if written else ""


def _reserve(table: Table, column: Column, demand: list[float], hours: float) -> list[float]:
    """In MW, from MW or from percentages of the demand."""
    percent_header = is_percent(column.measure)
    shares = [
        is_percent(measure) if (measure := _measure_beside(cell)) else percent_header for cell in column.cells
    ]
    if not any(shares):
        values = _power(table, column, hours)
        _note_fractions(table, column, values, demand)
        return values
    column.measure = "" if percent_header else column.measure
    column.cells = [
        cell.removesuffix("%").strip() if isinstance(cell, str) else cell for cell in column.cells
    ]
    values = _power(table, column, 1.0)
    return [v * load / 100 if share else v for v, load, share in zip(values, demand, shares, strict=True)]


def _note_fractions(table: Table, column: Column, values: list[float], demand: list[float]) -> None:
    if not column.measure and 0 < max(values, default=0) <= 1 < max(demand) / 20:
        table.note("read as MW, though no value is over 1; multiply them out if they are fractions", column)


def _statuses(table: Table, column: Column) -> list[int | None]:
    values = table.words(column, STATUS_WORDS, STATUS_CHOICES)
    return [None if value is EMPTY or value is BAD else value for value in values]
