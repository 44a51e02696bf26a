"""Products with the coupling rows, and what missing them costs. Tables are (resources, periods)."""

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.jit import kernel
from fastucp.kernels.rows import BALANCE_ROW, LINE_ROW, RESERVE_ROW

_HIGHEST_BIT = 62


@kernel
def mark_quantities(table: Records, terms: Records, marks: Ints) -> None:
    """Give each row a bit for each quantity that it has. The last bit stands for all later ones too."""
    for r in range(len(table)):
        row = table[r]
        if r > 0 and row.first_term == table[r - 1].first_term and row.end_term == table[r - 1].end_term:
            marks[r] = marks[r - 1]
        else:
            bits = 0
            for at in range(row.first_term, row.end_term):
                bits |= 1 << min(terms[at].quantity, _HIGHEST_BIT)
            marks[r] = bits


@kernel
def subtract_activity(
    table: Records, terms: Records, marks: Ints, quantity: int, values: Floats, lacking: Floats
) -> None:
    for r in range(len(table)):
        if marks[r] >> min(quantity, _HIGHEST_BIT) & 1:
            period = table[r].period
            total = 0.0
            for at in range(np.uint64(table[r].first_term), np.uint64(table[r].end_term)):
                term = terms[at]
                if term.quantity == quantity:
                    total += (
                        term.coefficient * values[np.uint64(term.resource), np.uint64(period + term.offset)]
                    )
            lacking[r] -= total


@kernel
def add_prices(
    table: Records, terms: Records, marks: Ints, quantity: int, multipliers: Floats, prices: Floats
) -> None:
    for r in range(len(table)):
        multiplier = multipliers[r]
        if multiplier != 0.0 and marks[r] >> min(quantity, _HIGHEST_BIT) & 1:
            period = table[r].period
            for at in range(np.uint64(table[r].first_term), np.uint64(table[r].end_term)):
                term = terms[at]
                if term.quantity == quantity:
                    cell = np.uint64(term.resource), np.uint64(period + term.offset)
                    prices[cell] += term.coefficient * multiplier


@kernel
def tally_misses(table: Records, lacking: Floats, shortfall: Floats) -> tuple[float, float]:
    """The worst miss of a hard row, and the cost of the soft rows that are not a line's.

    `shortfall` gets each period's worst miss of a hard reserve, and of a balance on either side.
    """
    worst = 0.0
    cost = 0.0
    for r in range(len(table)):
        row = table[r]
        missed = abs(lacking[r]) if row.kind == BALANCE_ROW else max(lacking[r], 0.0)
        if row.penalty < np.inf:
            cost += missed * row.penalty if row.kind != LINE_ROW else 0.0
            continue
        worst = max(worst, missed)
        if row.kind in (BALANCE_ROW, RESERVE_ROW):
            side = 0 if row.kind == RESERVE_ROW else 1 if lacking[r] > 0.0 else 2
            shortfall[side, row.period] = max(shortfall[side, row.period], missed)
    return worst, cost
