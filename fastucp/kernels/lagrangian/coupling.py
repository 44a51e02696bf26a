"""The coupling rows seen from one resource: the prices that it faces, and the rows that it is in."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Flags, Floats, Ints, Records
from fastucp.kernels.jit import kernel, subroutine
from fastucp.kernels.simd import WIDTH

# A coefficient that a resource has in `length` neighbouring rows, which belong to neighbouring periods.
# `place` is that of the first in the resource's activity, or -1 if those rows never have a price.
ENTRY = np.dtype(
    [("coefficient", "f8"), *((name, "i4") for name in ("row", "period", "length", "quantity", "place"))],
    align=True,
)
# Rows with the same terms in neighbouring periods. These are the columns of a table of such families.
ROW, LENGTH, PERIOD, FIRST_TERM, END_TERM = range(5)


class Coupling(NamedTuple):
    """Resource i has entries[starts[i] : starts[i + 1]], in the order of their rows."""

    starts: Ints
    entries: Records  # ENTRY


class Layout(NamedTuple):
    """The *activity* of a unit or store is what it gives to the rows, with those that it isn't in left out.

    Rows go in blocks of WIDTH. Resource i is in those that begin at blocks[starts[i] : starts[i + 1]].
    """

    copies: Ints  # 1, but for a shared unit's copies: the first has them all, and the others 0
    starts: Ints
    blocks: Ints


@subroutine
def own_prices(coupling: Coupling, i: int, multipliers: Floats, prices: Floats) -> None:
    """prices[quantity, period] = Aᵀλ: what the rows pay resource i."""
    for quantity in range(prices.shape[0]):
        paid = prices[quantity]
        for t in range(len(paid)):
            paid[t] = 0.0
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
    count = layout.starts[0] = 0
    for i in range(len(layout.copies)):
        end = 0  # of the rows of its blocks so far
        for copy in range(layout.copies[i]):
            resource = i + copy * (units // layout.copies[i])
            for at in range(coupling.starts[resource], coupling.starts[resource + 1]):
                entry = coupling.entries[at]
                if entry.place < 0:
                    continue
                end = max(end, entry.row - entry.row % WIDTH)
                while end < entry.row + entry.length:
                    layout.blocks[count] = end
                    count += 1
                    end += WIDTH
                entry.place = WIDTH * (count - layout.starts[i]) - (end - entry.row)
        layout.starts[i + 1] = count
