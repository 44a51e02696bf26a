"""Whole-horizon dispatch as a quadratic program: min c·x + ½ x·diag(q)·x with A x = b, 0 ≤ x ≤ upper.

A *cell* is a unit in a period in which it is on; its output is its lowest plus its *pieces*, one
variable for each cost segment. A *link* is a row, with a slack variable, that holds the ramp from one
cell to the next. Each period has a balance row and, under ramp-limited reserve, a reserve row:
available power + renewables ≥ demand + reserve. A unit's is min(cap, last output + ramp), so a piece
below that kink also counts in the next period's reserve row.

Rows: period t's balance is row stride·t + stride − 1, and its reserve row stands just before that.
Cell k's link is row `coupling_rows` + k. Variables: `PERIOD_VARIABLES` a period, then cell by cell.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Records
from fastucp.kernels.dispatch.envelope import available_cap
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine

# The shortfalls carry a penalty, so the program always has a solution.
RENEWABLE, SHORTAGE, SURPLUS, RESERVE_SHORTAGE, SPARE_RESERVE = range(5)
PERIOD_VARIABLES = 5
_NARROWEST = 1e-9

CELL = np.dtype(
    [
        ("unit", "i4"),
        ("period", "i4"),
        ("first", "i4"),  # pieces from `first` to `kink` add to the next period's available power
        ("kink", "i4"),
        ("end", "i4"),
        ("link", "i4"),  # the slack of the ramp from the cell before, or -1
        # Set by each factorization:
        ("weight", "f8"),
        ("available_weight", "f8"),
        ("left", "f8"),
        ("inverse_pivot", "f8"),
        ("response", "f8"),
        ("decay", "f8"),
    ]
)


class Program(NamedTuple):
    cells: Records  # CELL
    cost: Floats
    curvature: Floats
    upper: Floats
    rhs: Floats
    periods: int
    stride: int  # coupling rows a period


@inline
def _set_variable(program: Program, index: int, cost: float, curvature: float, upper: float) -> None:
    program.cost[index], program.curvature[index] = cost, curvature
    program.upper[index] = max(upper, _NARROWEST)


@kernel
def build_program(
    fleet: Fleet,
    commitment: Commitment,
    low: Floats,
    high: Floats,
    least_renewable: Floats,
    reserve_gap: Floats,
    penalty: float,
    program: Program,
) -> tuple[int, int]:
    """Fill `program` and return how many variables and cells it has. Outputs with no range get no cell.

    `reserve_gap` is what each reserve row lacks with every variable at 0.
    """
    periods, stride, rhs = program.periods, program.stride, program.rhs
    for t in range(periods):
        period, first = fleet.periods[t], PERIOD_VARIABLES * t
        _set_variable(program, first + RENEWABLE, 0.0, 0.0, period.renewable_max - least_renewable[t])
        for kind in range(SHORTAGE, PERIOD_VARIABLES):
            _set_variable(program, first + kind, 0.0 if kind == SPARE_RESERVE else penalty, 0.0, 1.0)
        rhs[stride * t] = reserve_gap[t]
        rhs[stride * t + stride - 1] = period.demand - least_renewable[t]
    count, k = PERIOD_VARIABLES * periods, 0
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        for t in range(periods):
            if commitment[i, t] == 0:
                continue
            bottom, top = low[i, t], high[i, t]
            rhs[stride * t + stride - 1] -= bottom
            for kind in range(SHORTAGE, PERIOD_VARIABLES):
                program.upper[PERIOD_VARIABLES * t + kind] += 2.0 * fleet.p_max[i, t]
            if top <= bottom + _NARROWEST:
                continue
            kink, surcharge = bottom, 0.0
            if t + 1 < periods:
                if commitment[i, t + 1] == 0:
                    surcharge = unit.shutdown_cost_per_mw
                elif stride == 2:
                    kink = min(max(available_cap(fleet, commitment, i, t + 1) - unit.ramp_up, bottom), top)
            cell = program.cells[k]
            cell.unit, cell.period, cell.first, cell.link = i, t, count, -1
            for part in range(2):
                cell.kink = count
                start, stop = (bottom, kink) if part == 0 else (kink, top)
                for index in range(unit.first_segment, unit.end_segment):
                    segment = fleet.segments[index]
                    offset = max(start - segment.start, 0.0)
                    width = min(stop - segment.start, segment.width) - offset
                    if width > _NARROWEST:
                        slope = segment.slope + surcharge + 2.0 * unit.quadratic * offset
                        _set_variable(program, count, slope, 2.0 * unit.quadratic, width)
                        count += 1
            cell.end = count
            rhs[stride * periods + k] = 0.0
            # The bounds of a cell already keep the ramps to a neighbour that has no range.
            if t > 0 and high[i, t - 1] > low[i, t - 1] + _NARROWEST:
                rise, fall = top - low[i, t - 1], high[i, t - 1] - bottom
                if rise > unit.ramp_up + EPSILON or fall > unit.ramp_down + EPSILON:
                    # The slack is the rise plus ramp_down; EPSILON leaves room when both ramps are 0.
                    _set_variable(program, count, 0.0, 0.0, unit.ramp_up + unit.ramp_down + 2.0 * EPSILON)
                    rhs[stride * periods + k] = low[i, t - 1] - bottom - unit.ramp_down - EPSILON
                    cell.link = count
                    count += 1
            k += 1
    for t in range(periods):
        program.upper[PERIOD_VARIABLES * t + SPARE_RESERVE] += 2.0 * (
            fleet.periods[t].renewable_max + abs(reserve_gap[t])
        )
    return count, k


@subroutine
def multiply(program: Program, x: Floats, rows: Floats) -> None:
    """rows = A x"""
    stride = program.stride
    for t in range(program.periods):
        at = PERIOD_VARIABLES * t
        rows[stride * t] = x[at + RENEWABLE] + x[at + RESERVE_SHORTAGE] - x[at + SPARE_RESERVE]
        rows[stride * t + stride - 1] = x[at + RENEWABLE] + x[at + SHORTAGE] - x[at + SURPLUS]
    links, before = stride * program.periods, 0.0
    for k in range(len(program.cells)):
        cell = program.cells[k]
        balance, available, total = stride * cell.period + stride - 1, 0.0, 0.0
        j = cell.first
        while j < cell.end:
            total += x[j]
            j += 1
            if j == cell.kink:
                available = total
        rows[balance] += total
        if cell.kink > cell.first:
            rows[balance + 1] += available
        rows[links + k] = total - before - x[cell.link] if cell.link >= 0 else 0.0
        before = total


@subroutine
def multiply_transposed(program: Program, y: Floats, columns: Floats) -> None:
    """columns = Aᵀ y"""
    stride = program.stride
    for t in range(program.periods):
        at = PERIOD_VARIABLES * t
        balance, reserve = y[stride * t + stride - 1], y[stride * t] if stride == 2 else 0.0
        columns[at + RENEWABLE] = balance + reserve
        columns[at + SHORTAGE], columns[at + SURPLUS] = balance, -balance
        columns[at + RESERVE_SHORTAGE], columns[at + SPARE_RESERVE] = reserve, -reserve
    links, after = stride * program.periods, 0.0
    for k in range(len(program.cells) - 1, -1, -1):
        cell = program.cells[k]
        row = stride * cell.period + stride - 1
        value = y[row] + y[links + k] - after
        with_available = value + y[row + 1]
        j = cell.first
        while j < cell.end:
            columns[j] = with_available if j < cell.kink else value
            j += 1
        after = y[links + k]
        if cell.link >= 0:
            columns[cell.link] = -after


@kernel
def add_pieces(cells: Records, x: Floats, output: Floats) -> None:
    for k in range(len(cells)):
        cell = cells[k]
        for j in range(cell.first, cell.end):
            output[cell.unit, cell.period] += x[j]
