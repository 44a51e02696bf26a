"""A solution as tables, for people and spreadsheets."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.names import name_to_cell
from fastucp.formats.xlsx import MAX_SHEET_COLUMNS
from fastucp.model.result import Result

_COSTS = ("running_cost", "startup_cost", "shutdown_cost")


def schedule_rows(result: Result) -> Iterator[list[Cell]]:
    """A header, then the rows of `Result.to_frame`: one for each period and each unit or renewable."""
    yield ["period", "unit", "kind", "commitment", "output", "reserve", *_COSTS]
    units, sources = _names(result)
    tables = (result.commitment, result.output, result.reserve, *result.costs)
    for period in range(result.case.periods):
        values = np.column_stack([table[:, period] for table in tables]).tolist()
        for name, row in zip(units, values, strict=True):
            yield [period + 1, name, "thermal", *row]
        for name, output in zip(sources, result.renewable_output[:, period].tolist(), strict=True):
            yield [period + 1, name, "renewable", int(output > 0), output, 0, 0, 0, 0]


def solution_sheets(result: Result) -> dict[str, list[list[Cell]]]:
    case = result.case
    units, sources = _names(result)
    summary: dict[str, Any] = {
        "case": name_to_cell(case.name),
        "method": name_to_cell(result.method),
        "status": name_to_cell(result.status),
        **{key: getattr(result, key) for key in ("total_cost", "lower_bound", "gap", "seconds")},
    }
    totals = {
        "demand": case.demand,
        "reserve_required": case.reserve,
        "reserve_held": result.reserve.sum(axis=0),
        **{key: costs.sum(axis=0) for key, costs in zip(_COSTS, result.costs, strict=True)},
    }
    if result.prices is not None:
        totals["price"] = result.prices
    return {
        "summary": [[key, _plain(value)] for key, value in summary.items()],
        "output": _by_period([*units, *sources], np.vstack([result.output, result.renewable_output])),
        "commitment": _by_period(units, result.commitment),
        "periods": _by_period(list(totals), np.array(list(totals.values()))),
    }


def _names(result: Result) -> tuple[list[str], list[str]]:
    case = result.case
    return [name_to_cell(unit.name) for unit in case.units], [name_to_cell(s.name) for s in case.renewables]


def _plain(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    return "" if value is None or not np.isfinite(value) else float(value)


def _by_period(names: list[str], values: Any) -> list[list[Cell]]:
    """One row a period, or one column a period if the names are too many for a sheet's width."""
    rows: list[list[Cell]] = [["period", *names]]
    rows += [[period, *map(_plain, row)] for period, row in enumerate(values.T.tolist(), 1)]
    return rows if len(names) < MAX_SHEET_COLUMNS else [list(row) for row in zip(*rows, strict=True)]
