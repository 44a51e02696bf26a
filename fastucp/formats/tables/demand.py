"""The demand table: everything that has one value a period."""

import math
import re
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from fastucp.formats.tables.clock import read_clock
from fastucp.formats.tables.headers import IGNORE, list_and_key, measure_in
from fastucp.formats.tables.lookalikes import ask_about_unread
from fastucp.formats.tables.meanings import BAD, CALENDAR_KEYS, EMPTY, PRICE_KEYS
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.sense import LARGE_MW, SMALLEST_DOUBTED_MW, doubt_renewable, may_be_shares
from fastucp.formats.tables.stamps import without_length
from fastucp.formats.tables.table import Column, Table
from fastucp.formats.tables.time_columns import find_times, has_groups
from fastucp.formats.tables.values import Share, read_column
from fastucp.model.limits import require_size

_SETTING_KEYS = ("period_hours", "reserve_rule", "case_name", "start", *PRICE_KEYS)
_WHOLE = re.compile("total|system", re.IGNORECASE)
_ZONE = re.compile(r"(load|demand)(zone|bus|area|node)?\d\d?")
_NO_LOAD = re.compile(r"price|cost(?!a)|temp(?!o|le|e$)|speed|factor(?!y)")
_NO_ZONE = re.compile(
    r"(?i)(?<![a-z])(week|weekday|holiday|dst|flag|id|index|humidity|generation|hydro|imports?|exports?)(?![a-z])|[°%]"
)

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
    if len(table):
        find_times(table)
    is_timed = len(table) and not has_groups(table)
    ask_about_unread(table, settled=["reserve"] if reserve_is_given else [])
    _find_demand(table)
    profile = Profile(len(table), _settings(table), table=table)
    if is_timed:
        _set_times(table, profile.settings)
    hours = profile.settings.get("period_hours", table.period_hours)

    for column in table.all("demand"):
        column.measure = without_length(column.measure)
    zones = [read_series(table, column, hours) for column in table.all("demand")]
    demand = [sum(loads) for loads in zip(*zones, strict=True)]
    if zones:
        profile.settings["demand"] = demand
    for column in table.all("reserve"):
        profile.settings["reserve"] = _reserve(table, column, demand, hours)
        if not reserve_is_given and may_be_shares(table, column, max(demand, default=0)):
            table.ask(
                "is so small that it may hold shares of demand",
                column,
                "reserve (pu)",
                or_else="reserve (MW)",
            )
    for column in table.columns:
        if column.key and column.member is not None:
            title, key = list_and_key(column.key)
            entries = profile.series.setdefault(title, {})
            entries.setdefault(column.member, {})[key] = read_series(table, column, hours)
            if column.key == "renewable" and ":" not in column.header:
                table.note("read as free renewable power that may be curtailed to 0", column)
                doubt_renewable(table, column, max(demand, default=0))
    table.note_reading()
    return profile


def _find_demand(table: Table) -> None:
    """A lone unknown column is the demand, and so are the rows of a table of buses by hour."""
    known, unread = table.all("demand"), table.unread()
    if table.all("buses.demand") or any(column.renamed for column in known):
        return
    if known and not _WHOLE.search(known[0].header):
        zones = [column for column in unread if _ZONE.fullmatch(column.spelt)]
        known += [] if len(zones) > 1 and _is_sum(table, known[0], zones) else zones
    keys = {column.key for column in table.columns} - {None, IGNORE, "period_hours", *CALENDAR_KEYS}
    is_lone = len(unread) == 1 and not keys and not _NO_LOAD.search(unread[0].spelt)
    by_bus = unread and table.across and table.columns[0].spelt.startswith("bus")
    if len(known) > 1:
        _ask_for_demand(table, f"{len(known)} columns may be the demand", known)
    elif not known and (is_lone or by_bus):
        for column in unread:
            column.key = "demand"
            column.measure = measure_in(column.header)
    elif not known:
        _ask_for_demand(table, "there is no demand column", unread)


def _is_sum(table: Table, whole: Column, parts: list[Column]) -> bool:
    rows = zip(*map(table.peek, (whole, *parts)), strict=True)
    return all(math.isclose(total or 0, sum(filter(None, loads)), rel_tol=0.01) for total, *loads in rows)


def _ask_for_demand(table: Table, why: str, columns: list[Column]) -> None:
    """Every zone is to be added up. A total, a forecast of the same load, and the hours of a day are not."""
    loads = [
        column
        for column in columns
        if not _NO_LOAD.search(column.spelt) and not _NO_ZONE.search(column.header)
        if not parse_measure(column.measure or measure_in(column.header)).money
    ]
    is_by_hour = len(loads) in (24, 25, 48, 96) and all(re.search(r"\d", load.spelt) for load in loads)
    if is_by_hour and table.all("date", "day") and not table.has("time"):
        table.fault("has a row for each day and a column for each hour; give a row for each period")
        return
    forecasts = [column for column in loads if "forecast" in column.spelt]
    cures = []
    for zones in filter(None, ([column for column in loads if column not in forecasts], forecasts)):
        largest = max(zones, key=table.largest)
        others = [zone for zone in zones if zone is not largest]
        is_total = _WHOLE.search(largest.header) and not any(_WHOLE.search(zone.header) for zone in others)
        zones = [largest] if is_total or (len(others) > 1 and _is_sum(table, largest, others)) else zones
        flag = table.flag(dict.fromkeys(zones, "demand"))
        cures.append(f"{flag} to add them up (leave out any that is no zone)" if len(zones) > 1 else flag)
    table.fault(f"{why}; pass {' or '.join(cures)}" if cures else f"{why}; add one named 'demand'")


def _settings(table: Table) -> dict[str, Any]:
    """What holds for the whole case, by a column with one value."""
    settings: dict[str, Any] = {}
    for column in table.all(*_SETTING_KEYS):
        distinct = set(read_column(table, column)) - {EMPTY, BAD}
        if len(distinct) > 1:
            table.fault("must be the same in every period", column)
        elif distinct:
            settings[str(column.key).removeprefix("case_")] = distinct.pop()
    return settings


def _set_times(table: Table, settings: dict[str, Any]) -> None:
    problems_before = len(table.problems)
    hours, start = read_clock(table, settings.get("period_hours"))
    if hours and (lengths := table.get("period_hours")):
        if abs(hours - (told := settings.setdefault("period_hours", hours))) > 1e-3:
            readings = ["period_hours"] * (hours == 1 and not table.get("time") and not lengths.renamed)
            table.ask(f"says {told:g} h, but the times are {hours:g} h apart", lengths, *readings)
    elif hours and settings.setdefault("period_hours", hours) != 1:
        table.note(f"by its times, each period lasts {hours:g} h")
    elif "period_hours" not in settings and not table.is_exact and len(table.problems) == problems_before:
        table.note(
            f"nothing tells how long a period is, so {table.period_hours:g} h is assumed; "
            "--columns period_hours=HOURS sets another length"
        )
    if start and datetime.fromisoformat(start) != datetime.fromisoformat(settings.setdefault("start", start)):
        table.fault(f"start is {settings['start']}, but the times begin at {start}")


def read_series(table: Table, column: Column, hours: float) -> list[Any]:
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
    values = read_series(table, column, hours)
    if Share not in map(type, values):
        return values
    if not demand:
        table.fault("a share needs a demand column; give MW, or pass --reserve", column)
    return [
        value.of(load) if isinstance(value, Share) else value
        for value, load in zip(values, demand, strict=False)
    ]


def doubt_demand(table: Table, sizes: list[float]) -> None:
    """A demand of 1, 1, 1 or of 1, 2, 3 beside units of these MW names loads, or is per unit."""
    columns, others, capacity = table.all("demand"), table.unread(), sum(sizes)
    if not columns or not len(table) or columns[0].measure:
        return
    for beside in table.all(None):  # such as a column "Unit" that says kW in every row
        if len(set(beside.cells)) == 1 and re.fullmatch("[kG]Wh?", measure := str(beside.cells[0])):
            reading = dict.fromkeys(columns, f"demand ({measure})")
            table.ask(f"may be in {measure}, as {beside} says", columns[0], reading, or_else="demand (MW)")
    if len(sizes) > 1 and capacity - max(sizes) < SMALLEST_DOUBTED_MW:
        return  # a microgrid, whose one large unit is its connection
    counts = others and len(table) > 1 and table.peek(columns[0]) == list(range(1, len(table) + 1))
    if (counts and capacity >= LARGE_MW) or all(may_be_shares(table, each, capacity) for each in columns):
        why = f"{columns[0]} looks like an identifier or like fractions, for units of {capacity:g} MW"
        _ask_for_demand(table, f"{why} (if it is right, map it to 'demand (MW)')", others)
