"""How far each line is over its limits, as the network stands and after each contingency."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.errors import InputError
from fastucp.model.case import Case
from fastucp.model.fields import shown
from fastucp.model.grid import Grid, line_limits

_CONTINGENCIES_AT_ONCE = 32  # few enough that a block's factors stay in the cache
_FLOWS_AT_ONCE = 1_000_000
_SINGULAR = 1e-12


class Overloads(NamedTuple):
    """Each is (lines, periods)."""

    excess: Floats  # MW over the limit that is broken most; 0 if none is
    lost_line: Ints  # the row of the line whose loss causes it; -1 for none


def worst_overloads(case: Case, grid: Grid, flows: Floats) -> Overloads:
    normal, emergency = line_limits(case)
    worst = Overloads(np.maximum(np.abs(flows) - normal, 0.0), np.full(flows.shape, -1))
    # A loss matters to a line only if it can move more flow onto it than this, in some period.
    room = (emergency + worst.excess - np.abs(flows)).min(axis=1)
    watched = np.flatnonzero(room < np.inf)
    peak = np.abs(flows).max(axis=1)
    pairs_at_once = max(_FLOWS_AT_ONCE // case.periods, 1)

    for lost, factors in _outage_factors(case, grid, watched):
        rows, columns = np.nonzero(np.abs(factors) * peak[lost] > room[watched, None])
        for first in range(0, len(rows), pairs_at_once):
            row = rows[first : first + pairs_at_once]
            column = columns[first : first + pairs_at_once]
            line = watched[row]
            after = flows[line] + factors[row, column, None] * flows[lost[column]]
            _keep_worst(worst, line, lost[column], np.abs(after) - emergency[line])
    return worst


def _outage_factors(case: Case, grid: Grid, watched: Ints) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of lost lines, each with the share of its flow that each watched line takes on.

    A loss acts as a transfer between the line's ends, just large enough that the line carries it all.
    """
    row_of = {line.name: row for row, line in enumerate(case.lines)}
    every_lost = np.array([row_of[name] for name in case.contingencies], dtype=np.int64)
    for first in range(0, len(every_lost) if len(watched) else 0, _CONTINGENCIES_AT_ONCE):
        lost = every_lost[first : first + _CONTINGENCIES_AT_ONCE]
        column = np.arange(len(lost))
        transfers = np.zeros((grid.buses, len(lost)))
        transfers[grid.from_bus[lost], column] = 1.0
        transfers[grid.to_bus[lost], column] = -1.0
        shares = grid.flows(transfers)
        elsewhere = 1 - shares[lost, column]
        for row in lost[np.abs(elsewhere) < _SINGULAR]:
            raise InputError(
                f"contingencies: without {shown(case.lines[row].name)}, negative reactances cancel "
                "the positive ones, so the flows have no single value"
            )
        shares[lost, column] = -elsewhere  # the lost line itself ends with no flow
        yield lost, shares[watched] / elsewhere


def _keep_worst(worst: Overloads, line: Ints, lost: Ints, excess: Floats) -> None:
    """`excess` has a row for each pair of a line and a lost line."""
    pair, period = np.nonzero(excess > worst.excess[line])
    values = excess[pair, period]
    np.maximum.at(worst.excess, (line[pair], period), values)
    kept = values == worst.excess[line[pair], period]
    worst.lost_line[line[pair[kept]], period[kept]] = lost[pair[kept]]
