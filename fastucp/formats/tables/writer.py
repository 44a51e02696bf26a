"""A case as tables of units, demand and each other list, which read back to an equal case."""

import json
from datetime import datetime
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.tables.grid import Cell, require_grid_size
from fastucp.formats.tables.lists import CONTINGENCIES, LIST_KEYS
from fastucp.formats.tables.meanings import BY_PERIOD, PRICE_KEYS
from fastucp.formats.tables.names import name_to_cell
from fastucp.model.case import Case
from fastucp.model.consistency import LISTS
from fastucp.model.features import FORMAT_3, features, name_features
from fastucp.model.stamps import period_labels
from fastucp.model.unit import Unit

Rows = list[list[Cell]]
_STATUS_WORDS = {None: "free", 0: "off", 1: "must run"}
_ABSENT_WORDS = {"initial_hours": "cold", "initial_output": "unknown", "fuel": "", "bus": ""}
# Columns that are left out where no entry has a value.
_OPTIONAL_KEYS = ("cost_points", "reserve_max", "fuel", "bus")
_FORMAT_3_KEYS = ("quick_start", "rates", "shift_flow")


def case_tables(case: Case) -> dict[str, Rows]:
    """Each table begins with its header. Absent values are spelled out, so that nothing is assumed."""
    if refused := features(case) & FORMAT_3:
        raise InputError(f"tables can't hold {name_features(refused)}; write JSON")
    # Renewables that have only limits need no table beside their columns of the demand table.
    is_plain = all(source.cost == 0 and source.fuel is source.bus is None for source in case.renewables)
    titles = [title for title in LISTS if getattr(case, title) and not (title == "renewables" and is_plain)]
    columns = _period_columns(case, titles)
    require_grid_size(
        len(case.units) + case.periods + 5,
        (len(case.units) + 1) * len(Unit.CLEANERS) + (case.periods + 1) * len(columns),
    )
    tables = {
        "units": _list_table(case, "units"),
        "demand": [[*columns], *map(list, zip(*columns.values(), strict=True))],
    }
    tables |= {title: _list_table(case, title) for title in titles if title in LIST_KEYS}
    if case.contingencies:
        tables[CONTINGENCIES] = [["name"], *([name_to_cell(name)] for name in case.contingencies)]
    return tables


def _list_table(case: Case, title: str) -> Rows:
    members = getattr(case, title)
    kind = LISTS[title]
    keys = [
        key
        for key in kind.CLEANERS
        if key not in _OPTIONAL_KEYS or any(getattr(member, key) is not None for member in members)
    ]
    keys = [key for key in keys if key not in _FORMAT_3_KEYS]
    rows: Rows = [[*keys]]
    for member in members:
        rows.append([_cell(key, getattr(member, key), key in kind.SERIES) for key in keys])
        # A zone or crew has a row for each further unit.
        for name in member.units[1:] if "units" in keys else ():
            further = {"name": member.name, "units": name}
            rows.append([name_to_cell(further[key]) if key in further else "" for key in keys])
    return rows


def _cell(key: str, value: Any, is_series: bool) -> Cell:
    if isinstance(value, str):
        return name_to_cell(value)
    if key == "units":
        return name_to_cell(value[0]) if value else ""
    if is_series and isinstance(value, tuple):
        return BY_PERIOD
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
    prefix = "" if title == "units" else f"{title}."
    columns = {}
    for member in getattr(case, title):
        for key in member.SERIES:
            if isinstance(values := getattr(member, key), tuple):
                cells = [_STATUS_WORDS[value] for value in values] if key == "status" else values
                columns[f"{prefix}{key}:{name_to_cell(member.name)}"] = cells
    return columns


def _has_exact_times(case: Case) -> bool:
    """Time stamps are written to the second, and rounded ones would not read back as even."""
    whole_seconds = abs(case.period_hours * 3600 - round(case.period_hours * 3600)) < 1e-9
    return case.start is not None and whole_seconds and not datetime.fromisoformat(case.start).microsecond
