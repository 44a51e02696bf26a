"""A case as tables of units, demand and each other list, which read back to an equal case."""

import json
from datetime import datetime
from typing import Any

from fastucp.formats.tables.grid import Cell, require_grid_size
from fastucp.formats.tables.headers import series_header
from fastucp.formats.tables.lists import CONTINGENCIES, LIST_KEYS, PRICES
from fastucp.formats.tables.meanings import BY_PERIOD, PRICE_KEYS
from fastucp.formats.tables.names import name_to_cell, quoted
from fastucp.formats.tables.nested import EVERYONE, NESTINGS, NO_ONE, Values, Word
from fastucp.model.case import ALL_LISTS, Case
from fastucp.model.stamps import period_labels
from fastucp.model.unit import Unit

Rows = list[list[Cell]]
_STATUS_WORDS = {None: "free", 0: "off", 1: "must run"}
_ABSENT_WORDS = {"initial_hours": "cold", "initial_output": "unknown", "fuel": "", "bus": ""}
# Columns that are left out where every entry has this value.
_OPTIONAL = dict.fromkeys(("cost_points", "reserve_max", "fuel", "bus")) | {"quick_start": 0, "shift_flow": 0}


def case_tables(case: Case) -> dict[str, Rows]:
    """Each table begins with its header. Absent values are spelled out, so that nothing is assumed."""
    # Renewables that have only limits need no table beside their columns of the demand table.
    is_plain = all(source.cost == 0 and source.fuel is source.bus is None for source in case.renewables)
    titles = [
        title for title in ALL_LISTS if getattr(case, title) and not (title == "renewables" and is_plain)
    ]
    columns = _period_columns(case, titles)
    demand: Rows = [[*columns], *map(list, zip(*columns.values(), strict=True))]
    tables: dict[str, Rows] = {"units": [], "demand": demand}
    tables |= {title: _list_table(case, title) for title in titles}
    if case.contingencies:
        tables[CONTINGENCIES] = [["name"]]
        tables[CONTINGENCIES] += [[name_to_cell(name)] for name in case.contingencies]
    if prices := case.commodity_prices:
        tables[PRICES] = [["name", "price"]]
        tables[PRICES] += [[name_to_cell(name), _cell("price", prices[name], True)] for name in prices]
    require_grid_size(
        sum(len(rows) + 2 for rows in tables.values()),
        sum(len(rows) * len(rows[0]) for rows in tables.values()),
    )
    return tables


def _list_table(case: Case, title: str) -> Rows:
    members, kind, nesting = getattr(case, title), ALL_LISTS[title], NESTINGS.get(title)
    keys = [key for key in LIST_KEYS.get(title, kind.CLEANERS) if key != "rates"]
    keys = [
        key
        for key in keys
        if key not in _OPTIONAL or any(getattr(each, key) != _OPTIONAL[key] for each in members)
    ]
    own = [key for key in keys if not nesting or key not in nesting.columns]
    records: list[Values] = []
    for member in members:
        whole = {key: _cell(key, getattr(member, key), key in kind.SERIES) for key in own}
        split = nesting.split(member) if nesting else ()
        parts = [{key: _cell(key, value) for key, value in part.items()} for part in split]
        records.append(whole | (parts[0] if parts else _rates(member) if title == "units" else {}))
        records += [{"name": whole["name"]} | part for part in parts[1:]]
    header = list(dict.fromkeys([*keys, *(key for record in records for key in record)]))
    return [list(header), *([record.get(key, "") for key in header] for record in records)]


def _rates(unit: Unit) -> Values:
    by_key = {name: rate if isinstance(rate, dict) else {"rate": rate} for name, rate in unit.rates.items()}
    return {f"{key}:{name_to_cell(name)}": rate[key] for name, rate in by_key.items() for key in rate}


def _cell(key: str, value: Any, is_series: bool = False) -> Cell:
    if isinstance(value, Word):
        return str(value)
    if isinstance(value, str):
        return (
            quoted(value)
            if key in ("of", "providers") and value in (EVERYONE, NO_ONE)
            else name_to_cell(value)
        )
    if is_series and value and isinstance(value, tuple | dict):
        return BY_PERIOD if isinstance(value, tuple) else ""  # a product's offers stand in its rows
    if key == "status":
        return _STATUS_WORDS[value]
    if value is None:
        return _ABSENT_WORDS.get(key, "none")
    return float(value) if type(value) in (float, int) else json.dumps(value)


def _period_columns(case: Case, titles: list[str]) -> dict[str, Any]:
    def repeated(value: Any) -> Any:
        return value if isinstance(value, tuple) else [value] * case.periods

    columns: dict[str, Any] = {"period": [float(period) for period in range(1, case.periods + 1)]}
    columns |= _series_columns(case, "buses") if case.buses else {"demand": case.demand.tolist()}
    columns["reserve"] = case.reserve.tolist()
    for source in () if "renewables" in titles else case.renewables:
        columns[f"renewable:{name_to_cell(source.name)}"] = repeated(source.p_max)
        if any(repeated(source.p_min)):
            columns[f"renewable_min:{name_to_cell(source.name)}"] = repeated(source.p_min)
    for title in titles:
        columns |= _series_columns(case, title)
    prices = case.commodity_prices.items()
    columns |= {
        series_header(PRICES, "price", name): each for name, each in prices if isinstance(each, tuple)
    }
    settings = {
        "period_hours": case.period_hours,
        "reserve_rule": case.reserve_rule,
        "case_name": name_to_cell(case.name),
        **{key: getattr(case, key) for key in (*PRICE_KEYS, "start") if getattr(case, key) is not None},
    }
    columns |= {key: [value, *[""] * (case.periods - 1)] for key, value in settings.items()}
    if _has_exact_times(case):
        columns["time"] = period_labels(case)
    return columns


def _series_columns(case: Case, title: str) -> dict[str, Any]:
    columns = {}
    for member in getattr(case, title):
        for key in member.SERIES:
            if isinstance(values := getattr(member, key), tuple):
                cells = [_STATUS_WORDS[value] for value in values] if key == "status" else values
                columns[series_header(title, key, member.name)] = cells
    return columns


def _has_exact_times(case: Case) -> bool:
    """Time stamps are written to the second, and rounded ones would not read back as even."""
    whole_seconds = abs(case.period_hours * 3600 - round(case.period_hours * 3600)) < 1e-9
    return case.start is not None and whole_seconds and not datetime.fromisoformat(case.start).microsecond
