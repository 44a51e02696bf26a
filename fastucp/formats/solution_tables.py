"""A solution as the sheets of a workbook."""

import math
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.names import name_to_cell
from fastucp.formats.xlsx import MAX_SHEET_COLUMNS
from fastucp.model.result import BindingLimit, Result, row_names
from fastucp.model.stamps import period_labels

Rows = list[list[Cell]]
_UNIT_COSTS = ("running", "startup", "shutdown")


def solution_sheets(result: Result) -> dict[str, Rows]:
    """Programs read the first four sheets by position, so what a case adds goes after their columns."""
    times = period_labels(result.case)
    units = row_names(result.case, "output")
    plant = units + row_names(result.case, "renewable_output")
    totals = _totals(result)
    sheets = {
        "summary": _summary(result),
        "output": _by_period(plant, np.vstack([result.output, result.renewable_output])),
        "commitment": _by_period(units, result.commitment),
        "periods": _by_period(list(totals), np.array(list(totals.values())), times),
    }
    for title, (names, values) in _further_arrays(result).items():
        if names:
            sheets[title] = _by_period(names, values, times)
    if result.binding_limits:
        sheets["binding_limits"] = _binding_limits(result.binding_limits, times)
    return sheets


def _unmet(result: Result) -> dict[str, Floats]:
    """The MW by period of each thing that the case lets go unmet at a price."""
    case = result.case
    unmet = {}
    if case.shed_cost is not None:
        unmet["shed"] = result.shed.sum(axis=0)
    if case.surplus_cost is not None:
        unmet["surplus"] = result.surplus.sum(axis=0)
    if case.reserve_shortfall_cost is not None:
        unmet["reserve_shortfall"] = result.reserve_shortfall
    if any(zone.shortfall_cost is not None for zone in case.reserve_zones):
        unmet["zone_shortfall"] = result.zone_shortfall.sum(axis=0)
    return unmet


def _summary(result: Result) -> Rows:
    hours = result.case.period_hours
    summary = {
        "case": result.case.name,
        **{key: getattr(result, key) for key in ("method", "status", "total_cost", "lower_bound", "gap")},
        "seconds": result.seconds,
        **{f"{key}_mwh": hours * megawatts.sum() for key, megawatts in _unmet(result).items()},
    }
    return [[key, _plain(value)] for key, value in summary.items()]


def _totals(result: Result) -> dict[str, Floats]:
    costs = result.costs_by_kind
    totals = {
        "demand": result.case.demand,
        "reserve_required": result.case.reserve,
        "reserve_held": result.reserve.sum(axis=0),
        **{f"{kind}_cost": costs[kind] for kind in _UNIT_COSTS},
    }
    if result.prices is not None:
        totals["price"] = result.prices
    return totals | _unmet(result) | {f"{kind}_cost": cost for kind, cost in costs.items()}


def _further_arrays(result: Result) -> dict[str, tuple[list[str], Floats]]:
    case = result.case
    keys = ["charge", "discharge", "level", "flexible_load", "link_flow", "line_flow"]
    if case.buses and result.bus_prices is not None:
        keys.append("bus_prices")
    arrays = {key: (row_names(case, key), getattr(result, key)) for key in keys}
    # These are mostly zeros, so only the rows that aren't are shown.
    for key, members in (
        ("shed", case.buses),
        ("surplus", case.buses),
        ("spill", case.storage),
        ("zone_shortfall", case.reserve_zones),
        ("overloads", case.lines),
    ):
        if members:
            values = getattr(result, key)
            rows = np.flatnonzero(values.any(axis=1)).tolist()
            arrays[key] = ([members[row].name for row in rows], values[rows])
    return arrays


def _binding_limits(limits: tuple[BindingLimit, ...], times: list[str] | None) -> Rows:
    rows: Rows = [[*BindingLimit._fields, *["time"] * bool(times)]]
    for limit in limits:
        rows.append([*map(_plain, limit), *(times[limit.period - 1 : limit.period] if times else ())])
    return rows


def _plain(value: Any) -> Cell:
    if isinstance(value, str):
        return name_to_cell(value)
    return "" if value is None or not math.isfinite(value) else float(value)


def _by_period(names: list[str], values: Any, times: list[str] | None = None) -> Rows:
    """One row a period, or one column a period if the names are too many for a sheet's width."""
    rows: Rows = [["period", *map(name_to_cell, names), *["time"] * bool(times)]]
    is_finite = np.isfinite(values).all()
    for period, row in enumerate(values.T.tolist()):
        cells = row if is_finite else map(_plain, row)
        rows.append([period + 1, *cells, *(times[period : period + 1] if times else ())])
    return rows if len(rows[0]) <= MAX_SHEET_COLUMNS else [list(row) for row in zip(*rows, strict=True)]
