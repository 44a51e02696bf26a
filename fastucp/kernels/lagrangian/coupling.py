"""The coupling rows seen from one resource: the prices that it faces, and what it adds to each row."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records, Singles
from fastucp.kernels.jit import inline, subroutine

# A coefficient that a resource has in `length` neighbouring rows, which belong to neighbouring periods.
ENTRY = np.dtype(
    [("coefficient", "f8"), ("row", "i4"), ("period", "i4"), ("length", "i4"), ("quantity", "i4")]
)


class Coupling(NamedTuple):
    """Resource i has entries[starts[i] : starts[i + 1]]."""

    starts: Ints
    entries: Records  # ENTRY


@subroutine
def own_prices(coupling: Coupling, i: int, multipliers: Floats, prices: Floats) -> None:
    """prices[quantity, period] = Aᵀλ: what the rows pay resource i."""
    for quantity in range(prices.shape[0]):
        for t in range(prices.shape[1]):
            prices[quantity, t] = 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        paid = prices[entry.quantity, entry.period :]
        rows = multipliers[entry.row :]
        for k in range(entry.length):
            paid[k] += entry.coefficient * rows[k]


@inline
def row_activity(
    coupling: Coupling, i: int, schedule: Singles, first_row: int, end_row: int, activity: Singles
) -> None:
    """activity = Ax, from `first_row` to `end_row`, for resource i's schedule[quantity, period]."""
    for row in range(end_row - first_row):
        activity[row] = 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        if first_row <= entry.row < end_row:
            done = schedule[entry.quantity, entry.period :]
            rows = activity[entry.row - first_row :]
            for k in range(entry.length):
                rows[k] += entry.coefficient * done[k]
