"""Scenarios from tables that each give one series, with a row a period and a column a scenario."""

import re
from collections.abc import Mapping
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.answers import Answers
from fastucp.formats.remarks import name_list
from fastucp.formats.sources import open_source
from fastucp.formats.tables.clock import read_clock
from fastucp.formats.tables.demand import read_series
from fastucp.formats.tables.frames import is_frame
from fastucp.formats.tables.headers import Headers, measure_in, series_header, series_path
from fastucp.formats.tables.layout import of_even_width, without_totals
from fastucp.formats.tables.meanings import CALENDAR_KEYS, DEMAND
from fastucp.formats.tables.measures import parse_measure
from fastucp.formats.tables.names import name_from_cell
from fastucp.formats.tables.nested import add_change
from fastucp.formats.tables.numbers import read_number
from fastucp.formats.tables.table import Table
from fastucp.formats.tables.time_columns import find_times
from fastucp.model.case import Case
from fastucp.model.changes import scaled_buses
from fastucp.model.fields import BadValue, is_list, shown, suggestion
from fastucp.model.mappings import is_by_name
from fastucp.model.scenario import Scenario

_PROBABILITY = re.compile("prob(ability|abilities|s)?|weights?", re.IGNORECASE)


def scenarios_from_tables(
    case: Case, tables: Any, probabilities: Any, encoding: str | None
) -> list[Scenario]:
    """`tables` is one table of demand, or maps each series that differs to its table."""
    changes: dict[str, dict[str, Any]] = {}
    shares: dict[str, float] = {}
    for series, source in (tables if isinstance(tables, Mapping) else {"demand": tables}).items():
        header = _header(case, series)
        table = _table(source, str(series), encoding)
        columns = _columns(case, table, shares)
        if changes and (
            odd := [name for name in changes | columns if name not in changes or name not in columns]
        ):
            raise InputError(
                f"{table.label}: each table needs every scenario, but not all have {name_list(odd)}"
            )
        for name, values in columns.items():
            own = changes.setdefault(name, {})
            try:
                for each, part in _shared(case, header, values).items():
                    add_change(own, each, part)
            except BadValue as why:
                raise InputError(f"{table.label}: {why}") from None
    if is_by_name(probabilities) and set(dict(probabilities)) == set(changes):
        shares = dict(probabilities)
    elif is_list(probabilities) and not is_by_name(probabilities) and len(probabilities) == len(changes):
        shares = dict(zip(changes, probabilities, strict=True))
    elif probabilities is not None:
        raise InputError(f"probabilities: must have one for each of {name_list(list(changes))}")
    return [Scenario(name, probability=shares.get(name), changes=own) for name, own in changes.items()]


def _header(case: Case, series: Any) -> str:
    """A renewable's or a commodity's bare name stands for its power or its price."""
    known = {source.name: series_header("renewables", "p_max", source.name) for source in case.renewables}
    known |= {name: series_header("commodity_prices", "price", name) for name in case.commodity_prices}
    if not isinstance(series, str) or (series not in known and not series_path(series)):
        hint = suggestion(series, ["demand", "reserve", *known])
        raise InputError(f"scenarios: {shown(series)} is no renewable, nor a series such as p_max:G1{hint}")
    return known.get(series, series)


def _shared(case: Case, header: str, values: list[Any]) -> dict[str, Any]:
    """On a network, a total demand is shared among the buses as the case's own is."""
    if header.lower() != "demand" or not case.buses:
        return {header: values}
    buses = scaled_buses(case, tuple(values))
    return {series_header("buses", "demand", bus.name): bus.demand for bus in buses if bus.demand}


def _table(source: Any, series: str, encoding: str | None) -> Table:
    headers = Headers(Answers())
    if is_frame(source) and source.ndim == 2:
        source = source.rename(columns=str)  # else numbered columns pass for a frame with no header
    opened = open_source(source, "scenarios", encoding)
    if not isinstance(opened.content, bytes):
        opened.label = f"scenarios of {series}"
    grids = [grid for grid in opened.grids(headers) if grid.rows]
    grids = [grid for grid in grids if grid.sheet.lower() == series.lower()] or grids
    if len(grids) != 1:
        raise InputError(f"{opened.label}: needs one table, or a sheet named {series!r}")
    (grid,) = grids
    table = Table(grid.label, DEMAND, grid.separator, [])
    widest = max(len(row.filled) for row in grid.rows[:20])
    first = next(index for index, row in enumerate(grid.rows) if row.width >= widest)  # titles are narrower
    header, *records = of_even_width(grid.rows[first:], table)
    table.fill(header.cells, without_totals(records, table))
    for column in table.columns:
        heading = headers.read(column.header, DEMAND)
        if heading and heading.key in CALENDAR_KEYS:
            column.key, column.measure = heading.key, heading.measure
        elif not column.header and column is table.columns[0]:
            column.key = "time"
    return table


def _columns(case: Case, table: Table, shares: dict[str, float]) -> dict[str, list[Any]]:
    """Each scenario's values in the order of time. Those of a row of probabilities join `shares`."""
    cells = (enumerate(column.cells) for column in table.columns)
    weighed = [index for each in cells for index, cell in each if _PROBABILITY.fullmatch(str(cell))][:1]
    weights = {column: column.cells[index] for index in weighed for column in table.columns}
    table.sort([index for index in range(len(table)) if index not in weighed])
    if len(table) != case.periods:
        raise InputError(
            *table.problems
            or [f"{table.label}: needs a header and {case.periods} rows, one a period, not {len(table)}"]
        )
    find_times(table)
    table.period_hours = case.period_hours
    hours, _ = read_clock(table, None if table.all("time", "hour") else case.period_hours)
    if hours and abs(hours - case.period_hours) > 1e-3 and (table.get("time") or hours != 1):
        table.fault(f"its times are {hours:g} h apart, but the case's periods last {case.period_hours:g} h")
    columns: dict[str, list[Any]] = {}
    for column in table.all(None):
        if not column.is_numeric:
            table.note("ignored, as it holds no numbers", column)
            continue
        measure = parse_measure(measure_in(column.header))
        is_power = measure.power and not measure.money
        column.key, column.measure = ("demand", measure_in(column.header)) if is_power else ("scenario", "")
    for column in table.all("demand", "scenario"):
        name = name_from_cell(column.header)
        if not name or name in columns:
            table.fault("needs a scenario's name of its own as its header", column)
        columns[name] = read_series(table, column, case.period_hours)
        if column in weights:
            try:
                share, beside = read_number(weights[column], "," if "," in str(weights[column]) else ".")
            except BadValue as why:
                table.fault(f"its probability {why}", column)
                continue
            share /= 100 if beside == "%" else 1
            if shares.setdefault(name, share) != share:
                table.fault("has another probability in an earlier table", column)
    if not columns:
        table.fault("has no column of a scenario")
    if table.problems:
        raise InputError(*table.problems)
    return columns
