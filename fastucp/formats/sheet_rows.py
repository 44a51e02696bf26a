"""Numbers and names as the rows of a solution's sheets."""

import math
from typing import Any

import numpy as np

from fastucp.formats.tables.grid import Cell
from fastucp.formats.tables.names import name_to_cell
from fastucp.formats.xlsx import MAX_SHEET_COLUMNS

Rows = list[list[Cell]]


def plain(value: Any) -> Cell:
    if isinstance(value, str):
        return name_to_cell(value)
    return "" if value is None or not math.isfinite(value) else float(value)


def by_period(names: list[str], values: Any, times: list[str] | None = None) -> Rows:
    """One row a period, or one column a period if the names are too many for a sheet's width."""
    rows: Rows = [["period", *map(name_to_cell, names), *["time"] * bool(times)]]
    is_finite = np.isfinite(values).all()
    for period, row in enumerate(values.T.tolist()):
        cells = row if is_finite else map(plain, row)
        rows.append([period + 1, *cells, *(times[period : period + 1] if times else ())])
    return rows if len(rows[0]) <= MAX_SHEET_COLUMNS else [list(row) for row in zip(*rows, strict=True)]
