"""The rows of a unit table as units."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from fastucp.formats.remarks import Remarks
from fastucp.formats.tables.demand import Series
from fastucp.formats.tables.lists import build_entry
from fastucp.formats.tables.meanings import BAD, COST_KEYS, EMPTY, ON, STAND_INS
from fastucp.formats.tables.table import Table
from fastucp.formats.tables.unit_columns import read_columns
from fastucp.model.fields import shown
from fastucp.model.limits import MAX_MAGNITUDE, require_size
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.model.unit import Unit

_WITHOUT_NOTE = ("name", "p_max", "cost_points", "reserve_max", "fuel", "bus", "quick_start", "rates")
_DEFAULTS = {
    **{key: "0" for key in Unit.CLEANERS if key not in _WITHOUT_NOTE},
    **dict.fromkeys(("ramp_up", "ramp_down", "startup_limit", "shutdown_limit"), "no limit"),
    "initial_hours": "off and cold",
    "initial_output": "unknown",
    "status": "free",
}


def read_units(table: Table, series: Series, periods: int, priced: Collection[str]) -> list[Unit]:
    """The units of the sound rows. Each row takes its own out of `series`."""
    columns = read_columns(table, priced)
    counts = _counts(table, columns.pop("count", [1.0] * len(table)))
    require_size(sum(counts), periods)
    remarks = Remarks()
    given = {*columns, *(COST_KEYS if "cost_points" in columns else ())}
    absent = [key for key in _DEFAULTS if key not in given and not table.has(key)]
    unsaid = {key: text for key, text in _DEFAULTS.items() if key not in absent}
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
        values = _fields(row | {"name": name}, table, index, remarks)
        for key in unsaid:
            is_given = key in values or (key in COST_KEYS and values.get("cost_points"))
            if not is_given and row.get(key, EMPTY) is EMPTY:
                remarks.add(name, f"{key} is empty; assumed {unsaid[key]}")
        for copy in [name] if count == 1 else (f"{name}_{n}" for n in range(1, count + 1)):
            if (first := first_rows.setdefault(copy, index)) != index:
                why = f"{shown(copy)} is also the name in {table.place(None, first)}; names must be unique"
                table.fault(why, table.get("name"), index)
            if not (unit := build_entry(Unit, values | {"name": copy} | series.get(copy, {}), table, index)):
                break
            units.append(unit if table.is_exact else _off_in_outages(unit, remarks))
    for name in first_rows:
        series.pop(name, None)
    if absent:
        table.note(f"assumed for every unit: {', '.join(f'{key} {_DEFAULTS[key]}' for key in absent)}")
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


def _fields(row: dict[str, Any], table: Table, index: int, remarks: Remarks) -> Any:
    """The unit's fields, of which some may be BAD."""
    given = {key: value for key, value in row.items() if value is not EMPTY}
    values = {key: value for key, value in given.items() if key in Unit.CLEANERS}
    if terms := given.get("cost_equation"):
        values |= dict.fromkeys(COST_KEYS, BAD) if terms is BAD else terms
    if "ramp" in given:
        values = {"ramp_up": given["ramp"], "ramp_down": given["ramp"]} | values
    if not given.keys().isdisjoint(STAND_INS["status"]):
        values["status"] = _status(given, table, index)
    if not given.keys().isdisjoint((*STAND_INS["initial_hours"], "initial_output")):
        values["initial_hours"] = _signed_hours(given, table, index)
    if values.get("initial_hours") == ON:
        min_up = values.get("min_up")
        values["initial_hours"] = max(min_up if isinstance(min_up, float) else 0.0, table.period_hours)
        remarks.add(row["name"], "on at the start for an unsaid time; assumed to have served min_up")
    if "startup_cost" in values:
        values["startup_cost"] = _startup_cost(given | values, table, index)
    if values.get("cost_linear") is None and values.get("cost_points") is None:
        if all(values.get(key) is None for key in COST_KEYS):
            table.fault("has no cost; write 0 if it runs for free", None, index)
        elif priced := table.all("cost_linear", "cost_points", "heat_rate", "efficiency", "vom"):
            table.fault("has no value; write the cost, or 0 if its energy is free", priced[0], index)
    if "initial_hours" in values and values["initial_hours"] is BAD:
        values.pop("initial_output", None)
    return values


def _status(given: dict[str, Any], table: Table, index: int) -> Any:
    if given.get("in_service") is False:
        return 0
    # What isn't committable has no off state: it gives at least its minimum.
    must_run = given.get("must_run") is True or (given.get("committable") is False and given.get("p_min"))
    if must_run and given.get("status") == 0:
        table.fault("must_run contradicts the status", table.get("must_run"), index)
    return 1 if must_run else given.get("status")


def _off_in_outages(unit: Unit, remarks: Remarks) -> Unit:
    """A table's one "must run" can't mean the periods in which the unit is out."""
    if unit.status != 1 or not np.any(outages := np.less(unit.p_max, unit.p_min)):
        return unit
    remarks.add(unit.name, "must run, except in the periods in which p_max is under p_min")
    return unit.replace(status=[None if is_out else 1 for is_out in outages])


def _signed_hours(given: dict[str, Any], table: Table, index: int) -> Any:
    """Hours on (+) or off (-) before period 1, from whichever columns tell."""
    hours = given.get("initial_hours")
    for key, sign in (("down_time_before", -1), ("up_time_before", 1)):
        if hours is None and isinstance(given.get(key), float) and given[key] > 0:
            hours = sign * given[key]
    on = given.get("initially_on")
    if on is None:
        output = given.get("initial_output")
        implies_on = "initial_hours" not in given and isinstance(output, float) and output > 0
        return ON if hours is None and implies_on else hours
    if on is BAD or hours is BAD:
        return BAD
    if not isinstance(hours, float):
        return ON if on else None
    if on and hours < 0:
        table.fault("says off, but initially_on says on", table.get("initial_hours"), index)
    return abs(hours) if on else -abs(hours)


def _startup_cost(given: dict[str, Any], table: Table, index: int) -> Any:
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
    return [[min_down, hot], [_first_rest_over(min_down + cold_hours, off_before, table.period_hours), cold]]


def _first_rest_over(hours: float, off_before: float, period_hours: float) -> float:
    """The shortest rest longer than `hours` that can occur, within the horizon or reaching into it."""
    return min(
        head + (math.floor((hours - head) / period_hours + HOURS_TOLERANCE) + 1) * period_hours
        for head in (0.0, off_before % period_hours)
    )
