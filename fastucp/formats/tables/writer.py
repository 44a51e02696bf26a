"""A case as a unit table and a demand table, which read back to an equal case."""

import json
from dataclasses import fields
from typing import Any

from fastucp.formats.tables.grid import Cell, require_grid_size
from fastucp.formats.tables.names import name_to_cell
from fastucp.formats.tables.unit_columns import BY_PERIOD
from fastucp.model.case import Case
from fastucp.model.unit import Unit

_STATUS_WORDS = {None: "free", 0: "off", 1: "must run"}
_ABSENT_WORDS = {"initial_hours": "cold", "initial_output": "unknown"}


def case_tables(case: Case) -> dict[str, list[list[Cell]]]:
    """Each table begins with its header. Absent values are spelled out, so that nothing is assumed."""
    keys = [f.name for f in fields(Unit)]
    if not any(unit.cost_points for unit in case.units):
        keys.remove("cost_points")
    columns = _period_columns(case)
    require_grid_size(
        len(case.units) + case.periods + 5,
        (len(case.units) + 1) * len(keys) + (case.periods + 1) * len(columns),
    )
    return {
        "units": [[*keys], *([_unit_cell(unit, key) for key in keys] for unit in case.units)],
        "demand": [[*columns], *map(list, zip(*columns.values(), strict=True))],
    }


def _unit_cell(unit: Unit, key: str) -> Cell:
    value = getattr(unit, key)
    if key == "name":
        return name_to_cell(value)
    if key in ("p_max", "status") and isinstance(value, tuple):
        return BY_PERIOD
    if key == "status":
        return _STATUS_WORDS[value]
    if value is None:
        return _ABSENT_WORDS.get(key, "none")
    return value if isinstance(value, float) else json.dumps(value)


def _period_columns(case: Case) -> dict[str, Any]:
    def repeated(value: Any) -> Any:
        return value if isinstance(value, tuple) else [value] * case.periods

    def once(value: Cell) -> list[Cell]:
        return [value, *[""] * (case.periods - 1)]

    columns: dict[str, Any] = {
        "period": [float(period) for period in range(1, case.periods + 1)],
        "demand": case.demand.tolist(),
        "reserve": case.reserve.tolist(),
    }
    for source in case.renewables:
        columns[f"renewable:{name_to_cell(source.name)}"] = repeated(source.p_max)
        if any(repeated(source.p_min)):
            columns[f"renewable_min:{name_to_cell(source.name)}"] = repeated(source.p_min)
    for unit in case.units:
        if isinstance(unit.p_max, tuple):
            columns[f"p_max:{name_to_cell(unit.name)}"] = unit.p_max
        if isinstance(unit.status, tuple):
            columns[f"status:{name_to_cell(unit.name)}"] = [_STATUS_WORDS[value] for value in unit.status]
    return columns | {
        "period_hours": once(case.period_hours),
        "reserve_rule": once(case.reserve_rule),
        "case_name": once(name_to_cell(case.name)),
    }
