"""The coupling rows seen from one resource: the prices that it faces, and the rows that it is in."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.jit import kernel, subroutine

# A coefficient that a resource has in `length` neighbouring rows, which belong to neighbouring periods.
# `place` is that of the first in the resource's activity, or -1 if those rows never have a price.
ENTRY = np.dtype(
    [("coefficient", "f8"), *((name, "i4") for name in ("row", "period", "length", "quantity", "place"))],
    align=True,
)
# Rows with the same terms in neighbouring periods. These are the columns of a table of such families.
ROW, LENGTH, PERIOD, FIRST_TERM, END_TERM = range(5)
_WIDEST_GAP = 24  # a longer loop is quicker than another, up to about so many rows


class Coupling(NamedTuple):
    """Resource i has entries[starts[i] : starts[i + 1]], in the order of their rows."""

    starts: Ints
    entries: Records  # ENTRY


class Layout(NamedTuple):
    """The *activity* of a unit or store is what it gives to the rows, with those that it isn't in left out.

    It is the rows of stretches[starts[i] : starts[i + 1]] end to end, offsets[i + 1] - offsets[i] in all.
    """

    copies: Ints  # 1, but for a shared unit's copies: the first has them all, and the others 0
    starts: Ints
    stretches: Ints  # (stretches, 2): the first row, and the end
    offsets: Ints


@subroutine
def own_prices(coupling: Coupling, i: int, multipliers: Floats, prices: Floats) -> None:
    """prices[quantity, period] = Aᵀλ: what the rows pay resource i."""
    for quantity in range(prices.shape[0]):
        for t in range(prices.shape[1]):
            prices[quantity, t] = 0.0
    for at in range(coupling.starts[i], coupling.starts[i + 1]):
        entry = coupling.entries[at]
        if entry.length == 1:
            prices[entry.quantity, entry.period] += entry.coefficient * multipliers[entry.row]
            continue
        paid = prices[entry.quantity, entry.period :]
        rows = multipliers[entry.row :]
        for k in range(entry.length):
            paid[k] += entry.coefficient * rows[k]


@kernel
def list_entries(families: Ints, terms: Records, is_live: Flags, coupling: Coupling) -> None:
    """Sort the families' terms by resource. `coupling.starts` comes as zeros, with one more to spare."""
    starts = coupling.starts
    for family in range(len(families)):
        for at in range(families[family, FIRST_TERM], families[family, END_TERM]):
            starts[terms[at].resource + 2] += 1
    for i in range(2, len(starts)):
        starts[i] += starts[i - 1]
    for family in range(len(families)):
        for at in range(families[family, FIRST_TERM], families[family, END_TERM]):
            term = terms[at]
            entry = coupling.entries[starts[term.resource + 1]]
            starts[term.resource + 1] += 1
            entry.coefficient = term.coefficient
            entry.quantity = term.quantity
            entry.row = families[family, ROW]
            entry.length = families[family, LENGTH]
            entry.period = families[family, PERIOD] + term.offset
            entry.place = 0 if is_live[family] else -1


@kernel
def lay_out(coupling: Coupling, units: int, layout: Layout) -> None:
    """Fill the layout, which comes with its `copies`, and each entry's `place`."""
    stretches = layout.stretches
    count = 0
    layout.starts[0] = layout.offsets[0] = 0
    for i in range(len(layout.copies)):
        width = 0
        for copy in range(layout.copies[i]):
            resource = i + copy * (units // layout.copies[i])
            for at in range(coupling.starts[resource], coupling.starts[resource + 1]):
                entry = coupling.entries[at]
                if entry.place < 0:
                    continue
                if (
                    width == 0
                    or not stretches[count - 1, 0] <= entry.row <= stretches[count - 1, 1] + _WIDEST_GAP
                ):
                    stretches[count, 0] = stretches[count, 1] = entry.row
                    count += 1
                added = max(entry.row + entry.length - stretches[count - 1, 1], 0)
                stretches[count - 1, 1] += added
                width += added
                entry.place = width - (stretches[count - 1, 1] - entry.row)
        layout.starts[i + 1] = count
        layout.offsets[i + 1] = layout.offsets[i] + width
