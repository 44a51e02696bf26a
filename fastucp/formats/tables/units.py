"""The rows of a unit table as units."""

import math
from dataclasses import fields
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.remarks import Remarks
from fastucp.formats.tables.table import BAD, EMPTY, Table
from fastucp.formats.tables.unit_columns import BY_PERIOD, COST_KEYS, ON, read_columns
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_MAGNITUDE, require_size
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.model.unit import Unit

_FIELDS = [f.name for f in fields(Unit)]
_DEFAULTS = dict.fromkeys((key for key in _FIELDS if key not in ("name", "p_max", "cost_points")), "0") | {
    **dict.fromkeys(("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"), "no limit"),
    "initial_hours": "off and cold",
    "initial_output": "unknown",
    "status": "free",
}
# Columns that stand in for a field of the model.
_STAND_INS = {"ramp_up": "ramp", "ramp_down": "ramp", "initial_hours": "initially_on", "status": "must_run"}


def read_units(
    table: Table, unit_series: dict[str, dict[str, Any]], periods: int, period_hours: float
) -> list[Unit]:
    """The units of the sound rows. The faults of the others are in the table's problems."""
    columns = read_columns(table)
    counts = _counts(table, columns.pop("count", [1.0] * len(table)))
    require_size(sum(counts), periods)
    remarks = Remarks()
    units: list[Unit] = []
    first_rows: dict[str, int] = {}
    for index, count in enumerate(counts):
        row = {key: values[index] for key, values in columns.items()}
        name = row["name"]
        if name is EMPTY:
            table.fault("has no name; name the unit, or remove the row", table.get("name"), index)
            name = f"(row {table.lines[index]})"
        if not count:
            remarks.add(name, "left out, as the count is 0")
        values = _fields(row | {"name": name}, period_hours, table, index, remarks)
        for copy in [name] if count == 1 else (f"{name}_{n}" for n in range(1, count + 1)):
            if (first := first_rows.setdefault(copy, index)) != index:
                why = f"{shown(copy)} is also the name in {table.place(None, first)}; names must be unique"
                table.fault(why, table.get("name"), index)
            if not (unit := _unit(values | {"name": copy} | unit_series.get(copy, {}), table, index)):
                break
            units.append(unit)
    for stranger in sorted(unit_series.keys() - first_rows.keys()):
        table.fault(f"the demand table has a column for {shown(stranger)}, but there is no such unit")
    _note_defaults(table, columns)
    for line in remarks.lines():
        table.note(line)
    return units


def _counts(table: Table, values: list[Any]) -> list[int]:
    counts = []
    for index, value in enumerate(values):
        sound = isinstance(value, float) and value >= 0 and value.is_integer()
        if not sound and value is not BAD:
            table.fault("must be a whole number of units", table.get("count"), index)
        counts.append(int(min(value, MAX_MAGNITUDE)) if sound else 1)
    return counts


def _fields(row: dict[str, Any], period_hours: float, table: Table, index: int, remarks: Remarks) -> Any:
    """The unit's fields, of which some may be BAD."""
    given = {key: value for key, value in row.items() if value is not EMPTY}
    values = {key: value for key, value in given.items() if key in _FIELDS}
    if "ramp" in given:
        values = {"ramp_up": given["ramp"], "ramp_down": given["ramp"]} | values
    if given.get("must_run") is True and values.get("status") == 0:
        table.fault("must_run contradicts the status", table.get("must_run"), index)
    elif "must_run" in given:
        values["status"] = 1 if given["must_run"] is True else values.get("status")
    if "initially_on" in given:
        values["initial_hours"] = _signed_hours(given, table, index)
    if values.get("initial_hours") == ON:
        min_up = values.get("min_up")
        values["initial_hours"] = max(min_up if isinstance(min_up, float) else 0.0, period_hours)
        remarks.add(row["name"], "on for an unsaid time; assumed to have served min_up")
    if "startup_cost" in values:
        values["startup_cost"] = _startup_cost(given | values, period_hours, table, index)

    if not any(given.get(key) is not None for key in COST_KEYS):
        table.fault("has no cost; write 0 if it runs for free", None, index)
    for key, default in _DEFAULTS.items():
        unneeded = key in COST_KEYS and values.get("cost_points")
        if key not in values and not unneeded and (key in row or _STAND_INS.get(key) in row):
            remarks.add(row["name"], f"{key} is empty; assumed {default}")
    return values


def _signed_hours(given: dict[str, Any], table: Table, index: int) -> Any:
    on, hours = given["initially_on"], given.get("initial_hours")
    if on is BAD or hours is BAD:
        return BAD
    if not isinstance(hours, float):
        return ON if on else None
    if on and hours < 0:
        table.fault("says off, but initially_on says on", table.get("initial_hours"), index)
    return abs(hours) if on else -abs(hours)


def _startup_cost(given: dict[str, Any], period_hours: float, table: Table, index: int) -> Any:
    hot = given["startup_cost"]
    extras = {key: given.get(key) for key in ("cold_cost", "cold_hours", "boiler_cost", "cooling_hours")}
    if hot is BAD or BAD in extras.values() or given.get("min_down") is BAD:
        return BAD
    cold, cold_hours, boiler, cooling_hours = extras.values()
    if cold is None and boiler is None:
        if table.get("cold_cost") and "cold_cost" not in given:
            table.fault("has no value; repeat the hot cost if they are equal", table.get("cold_cost"), index)
        return hot
    if not isinstance(hot, float) or (cold is not None and boiler is not None):
        table.fault("give one of tiers, a cold_cost and a boiler_cost", table.get("startup_cost"), index)
        return BAD
    if cold is None:
        return {"fixed": hot, "boiler": boiler, "cooling_hours": cooling_hours}
    if cold_hours is None or not 0 <= cold_hours <= MAX_MAGNITUDE:
        if column := table.get("cold_hours"):
            table.fault("must be 0 or more hours", column, index)
        return BAD
    if cold < hot:
        table.fault(f"{cold:g} is under the hot cost {hot:g}", table.get("cold_cost"), index)
        return BAD
    min_down = min(max(given.get("min_down", 0.0), 0.0), MAX_MAGNITUDE)
    initial = given.get("initial_hours")
    off_before = min(-initial, MAX_MAGNITUDE) if isinstance(initial, float) and initial < 0 else 0.0
    return [[min_down, hot], [_first_rest_over(min_down + cold_hours, off_before, period_hours), cold]]


def _first_rest_over(hours: float, off_before: float, period_hours: float) -> float:
    """The shortest rest longer than `hours` that can occur, within the horizon or reaching into it."""
    return min(
        head + (math.floor((hours - head) / period_hours + HOURS_TOLERANCE) + 1) * period_hours
        for head in (0.0, off_before % period_hours)
    )


def _unit(values: dict[str, Any], table: Table, index: int) -> Unit | None:
    for key in ("p_max", "status"):
        if values.get(key) == BY_PERIOD:
            wanted = shown(f"{key}:{values['name']}")
            table.fault(f"the demand table has no column {wanted}", table.get(key), index)
            values[key] = BAD
    spoilt = {key for key, value in values.items() if value is BAD}
    sound = {"p_max": None} | {key: value for key, value in values.items() if key not in spoilt}
    if "initial_hours" in spoilt:
        sound.pop("initial_output", None)
    try:
        unit = Unit(**sound)  # type: ignore[arg-type]
    except InputError as error:
        for problem in error.problems:
            key, _, why = problem.removeprefix(f"unit {shown(values['name'])}, ").partition(": ")
            if key not in spoilt:
                table.fault(why, table.get(key) or table.get(_STAND_INS.get(key, key)), index)
        return None
    return None if spoilt else unit


def _note_defaults(table: Table, columns: dict[str, list[Any]]) -> None:
    absent = [
        f"{key} {default}"
        for key, default in _DEFAULTS.items()
        if key not in columns and _STAND_INS.get(key) not in columns
        if not (key in COST_KEYS and "cost_points" in columns)
    ]
    if absent:
        table.note(f"assumed for every unit: {', '.join(absent)}")
