"""A solution as the sheets of a workbook."""

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.market_sheets import market_sheets
from fastucp.formats.sheet_rows import Rows, by_period, plain
from fastucp.model.result import BindingLimit, Result, row_names
from fastucp.model.stamps import period_labels
from fastucp.report.futures import cost_spread, for_display

_UNIT_COSTS = ("running", "startup", "shutdown")


def solution_sheets(result: Result) -> dict[str, Rows]:
    """Programs read the first four sheets by position, so what a case adds goes after their columns."""
    result = for_display(result)
    times = period_labels(result.case)
    units = row_names(result.case, "output")
    plant = units + row_names(result.case, "renewable_output")
    totals = _totals(result)
    sheets = {
        "summary": _summary(result),
        "output": by_period(plant, np.vstack([result.output, result.renewable_output])),
        "commitment": by_period(units, result.commitment),
        "periods": by_period(list(totals), np.array(list(totals.values())), times),
    }
    for title, (names, values) in _further_arrays(result).items():
        if names:
            sheets[title] = by_period(names, values, times)
    if result.binding_limits:
        sheets["binding_limits"] = _binding_limits(result.binding_limits, times)
    return sheets | market_sheets(result)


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
    if result.scenarios:
        summary |= {f"cost_{key}": value for key, value in cost_spread(result)._asdict().items()}
    return [[key, plain(value)] for key, value in summary.items()]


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
    totals |= _unmet(result) | {f"{kind}_cost": cost for kind, cost in costs.items()}
    if result.reserve_prices is not None and result.case.reserve.any():
        totals["reserve_price"] = result.reserve_prices
    return totals


def _further_arrays(result: Result) -> dict[str, tuple[list[str], Floats]]:
    case = result.case
    keys = ["charge", "discharge", "level", "flexible_load", "link_flow", "line_flow"]
    if case.buses and result.bus_prices is not None:
        keys.append("bus_prices")
    arrays = {key: (row_names(case, key), getattr(result, key)) for key in keys}
    arrays["zone_prices"] = list(result.zone_prices), np.array(list(result.zone_prices.values()))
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
        rows.append([*map(plain, limit), *(times[limit.period - 1 : limit.period] if times else ())])
    return rows
