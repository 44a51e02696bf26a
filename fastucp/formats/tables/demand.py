"""The demand table: everything that has one value a period."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from fastucp.formats.tables.clock import Clock, read_clock
from fastucp.formats.tables.headers import IGNORE, measure_in
from fastucp.formats.tables.lookalikes import ask_about_unread
from fastucp.formats.tables.meanings import BAD, CALENDAR_KEYS, EMPTY, PRICE_KEYS, UNITS
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.sense import doubt_periods, doubt_renewable, doubt_reserve
from fastucp.formats.tables.table import Column, Table
from fastucp.formats.tables.time_columns import find_times
from fastucp.formats.tables.values import Share, read_column
from fastucp.model.limits import require_size

_RENEWABLE_KEYS = {"renewable": "p_max", "renewable_min": "p_min"}
_SETTING_KEYS = ("period_hours", "reserve_rule", "case_name", "start", *PRICE_KEYS)
_WHOLE = re.compile("total|system", re.IGNORECASE)
_ZONE = re.compile(r"(load|demand)(zone|bus|area|node)?\d\d?")
_NO_LOAD = re.compile(r"price|cost(?!a)|temp(?!o|le|e$)|speed|factor(?!y)")

# By the entry's name, then by its key.
Series = dict[str, dict[str, Any]]


@dataclass
class Profile:
    """`settings` has the fields of the case that the table gives; `series` those of each list."""

    periods: int = 0
    settings: dict[str, Any] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    table: Table | None = None


def read_profile(table: Table, reserve_is_given: bool) -> Profile:
    """What can be read. The rest is in the table's problems."""
    require_size(1, len(table))
    find_times(table)
    doubt_periods(table)
    ask_about_unread(table, settled=["reserve"] if reserve_is_given else [])
    _find_demand(table)
    clock = read_clock(table)
    profile = Profile(len(table), _settings(table, clock), table=table)
    hours = profile.settings.get("period_hours", 1.0)

    zones = [_series(table, column, hours) for column in table.columns if column.key == "demand"]
    demand = [sum(loads) for loads in zip(*zones, strict=True)]
    if zones:
        profile.settings["demand"] = demand
    if column := table.get("reserve"):
        profile.settings["reserve"] = _reserve(table, column, demand, hours)
        if not reserve_is_given:
            doubt_reserve(table, column, max(demand, default=0))
    for column in table.columns:
        if column.key and column.member is not None:
            title, _, key = column.key.rpartition(".")
            if key in _RENEWABLE_KEYS:
                title = "renewables"
                key = _RENEWABLE_KEYS[key]
            entries = profile.series.setdefault(title or UNITS, {})
            entries.setdefault(column.member, {})[key] = _series(table, column, hours)
            if column.key == "renewable" and ":" not in column.header:
                table.note("read as free renewable power that may be curtailed to 0", column)
                doubt_renewable(table, column, max(demand, default=0))
    table.note_reading()
    return profile


def _find_demand(table: Table) -> None:
    """A lone unknown column is the demand, and so are the rows of a table of buses by hour."""
    known = [column for column in table.columns if column.key == "demand"]
    unread = table.unread()
    by_bus_columns = any(column.key == "buses.demand" for column in table.columns)
    if by_bus_columns or any(column.renamed for column in known):
        return
    if known and not _WHOLE.search(known[0].header):
        zones = [column for column in unread if _ZONE.fullmatch(column.spelt)]
        known += [] if len(zones) > 1 and _is_sum(table, known[0], zones) else zones
    is_lone = len(unread) == 1 and {column.key for column in table.columns} <= {None, IGNORE, *CALENDAR_KEYS}
    by_bus = unread and table.across and table.columns[0].spelt.startswith("bus")
    loads = [column for column in unread if not _NO_LOAD.search(column.spelt)]
    if len(known) > 1:
        _ask_for_demand(table, f"{len(known)} columns may be the demand", known)
    elif not known and ((is_lone and loads) or by_bus):
        for column in unread:
            column.key = "demand"
            column.measure = measure_in(column.header)
    elif not known:
        _ask_for_demand(table, "there is no demand column", unread if is_lone else loads)


def _is_sum(table: Table, whole: Column, parts: list[Column]) -> bool:
    rows = zip(*map(table.peek, (whole, *parts)), strict=True)
    return all(math.isclose(total or 0, sum(filter(None, loads)), rel_tol=0.01) for total, *loads in rows)


def _ask_for_demand(table: Table, why: str, loads: list[Column]) -> None:
    """Zones are to be added up. A total, a forecast of the same load, and the hours of a day are not."""
    is_daily = table.get("date") or table.get("day")
    is_by_hour = len(loads) in (24, 25, 48, 96) and all(re.search(r"\d", load.spelt) for load in loads)
    if is_daily and is_by_hour and not table.has("time"):
        table.fault("has a row for each day and a column for each hour; give a row for each period")
        return
    forecasts = [column for column in loads if "forecast" in column.spelt]
    outturns = [column for column in loads if column not in forecasts]
    cures = []
    for columns in filter(None, (outturns, forecasts)):
        totals = [column for column in columns if _WHOLE.search(column.header)]
        columns = totals if len(totals) == 1 else columns
        flag = table.flag(dict.fromkeys(columns, "demand"))
        cures.append(f"{flag} to add them up (leave out any that is no zone)" if len(columns) > 1 else flag)
    table.fault(f"{why}; pass {' or '.join(cures)}" if cures else f"{why}; add one named 'demand'")


def _settings(table: Table, clock: Clock) -> dict[str, Any]:
    """What holds for the whole case: by the clock, or by a column with one value."""
    settings: dict[str, Any] = {}
    for key in _SETTING_KEYS:
        if column := table.get(key):
            distinct = set(read_column(table, column)) - {EMPTY, BAD}
            if len(distinct) > 1:
                table.fault("must be the same in every period", column)
            elif distinct:
                settings[key.removeprefix("case_")] = distinct.pop()
    if clock.period_hours:
        hours = settings.setdefault("period_hours", clock.period_hours)
        if abs(clock.period_hours - hours) > 1e-3:
            table.fault(f"period_hours is {hours:g}, but the times are {clock.period_hours:g} h apart")
        elif hours != 1 and not table.get("period_hours"):
            table.note(f"by its times, each period lasts {hours:g} h")
    if clock.start:
        start = settings.setdefault("start", clock.start)
        if datetime.fromisoformat(start) != datetime.fromisoformat(clock.start):
            table.fault(f"start is {start}, but the times begin at {clock.start}")
    return settings


def _series(table: Table, column: Column, hours: float) -> list[Any]:
    values = read_column(table, column)
    if column.key == "status":
        return [None if value is EMPTY or value is BAD else value for value in values]
    for index, value in enumerate(values):
        if value is EMPTY:
            table.fault("has no value; every period needs one", column, index)
    values = [value if isinstance(value, float) else 0.0 for value in values]
    if hours != 1 and parse_measure(column.shown_measure).energy:
        table.note(f"read as energy in each period of {hours:g} h, and turned into MW", column)
        return [value / hours for value in values]
    return values


def _reserve(table: Table, column: Column, demand: list[float], hours: float) -> list[float]:
    """In MW, from MW or from shares of the demand."""
    values = _series(table, column, hours)
    if Share not in map(type, values):
        return values
    if not demand:
        table.fault("a share needs a demand column; give MW, or pass --reserve", column)
    return [
        value.of(load) if isinstance(value, Share) else value
        for value, load in zip(values, demand, strict=False)
    ]
