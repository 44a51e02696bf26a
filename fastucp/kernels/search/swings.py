"""What demand asks of the commitment alone, ramps included, as rows that add up over the units.

A *swing* is the most by which supply in one period can exceed supply in another. No dispatch exists unless
the fleet's swing covers that of demand. With one of the two periods left out, it is a limit on capacity or
on the least outputs.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.dispatch.envelope import available, unit_envelope
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine

# Reach.tables. RUN is the same in two periods only if the unit is on from one to the other.
LOW, HIGH, AVAILABLE, RUN = range(4)
TABLES = 4

SWING = np.dtype(
    [
        ("top", "i4"),  # the period of high supply, or `periods` for none
        ("bottom", "i4"),  # likewise, of low supply
        ("table", "i4"),  # what counts in the first: HIGH, or AVAILABLE if reserve does too
        ("lag", "i4"),  # top − bottom, or 0 if no ramp ties the two
        ("first", "i4"),  # the periods that it spans
        ("last", "i4"),
        ("spare", "f8"),  # MW over what is needed
        ("weight", "f8"),
    ]
)


class Reach(NamedTuple):
    """A commitment, and the outputs that it leaves each unit. Rows past the units' are scratch."""

    commitment: Commitment
    tables: Floats  # (TABLES, rows, periods + 1), ending in zeros
    costs: Floats  # each row's net cost


@inline
def unit_swing(unit: Record, tables: Floats, row: int, swing: Record) -> float:
    top, bottom = np.uint64(swing.top), np.uint64(swing.bottom)
    most: float = tables[np.uint64(swing.table), row, top] - tables[LOW, row, bottom]
    if swing.lag != 0 and tables[RUN, row, top] == tables[RUN, row, bottom]:
        most = min(most, max(swing.lag * unit.ramp_up, -swing.lag * unit.ramp_down))
    return most


@subroutine
def measure_unit(fleet: Fleet, i: int, value: Floats, reach: Reach) -> bool:
    """Fill row i from its commitment; false if that breaks a rule. `value` is the net cost of being on."""
    commitment, tables = reach.commitment, reach.tables
    was_on, since, cost, run = fleet.units[i].initially_on, -1, 0.0, 0
    for t in range(len(fleet.periods)):
        on = commitment[i, t] != 0
        if not (fleet.may_run[i, t] if on else fleet.may_rest[i, t]):
            return False
        run += not (on and was_on)
        if on != was_on:
            cost += switch_cost(fleet, i, on, since, t)
            was_on, since = on, t
        cost += value[i, t] * on
        tables[RUN, i, t] = run
    if cost == np.inf or unit_envelope(fleet, i, commitment, tables[LOW], tables[HIGH]) >= 0:
        return False
    for t in range(len(fleet.periods)):
        tables[AVAILABLE, i, t] = available(fleet, commitment, tables[HIGH], i, t)
    reach.costs[i] = cost
    return True


@kernel
def measure_fleet(fleet: Fleet, value: Floats, reach: Reach) -> bool:
    fits = True
    for i in range(len(fleet.units)):
        fits &= measure_unit(fleet, i, value, reach)
    return fits


@kernel
def add_swings(units: Records, tables: Floats, swings: Records) -> None:
    """Add the fleet's swings to `spare`."""
    for i in range(len(units)):
        for swing in swings:
            swing.spare += unit_swing(units[i], tables, i, swing)
