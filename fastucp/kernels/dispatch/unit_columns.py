"""The units in a dispatch program: their outputs, ramps, reserve and awards."""

from typing import NamedTuple

from fastucp.arrays import Commitment, Flags, Floats, Ints, Records
from fastucp.kernels.dispatch.draft import (
    ABSENT,
    ALL_HEADROOM,
    NARROWEST,
    Draft,
    add_column,
    add_entry,
    add_piece,
    end_row,
)
from fastucp.kernels.dispatch.envelope import available
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.resources import Awards, UnitExtras


class UnitColumns(NamedTuple):
    commitment: Commitment
    low: Floats
    high: Floats
    reserve_counts: Flags  # for each period, whether any row asks for reserve
    cells: Records  # CELL, (resources, periods); all ABSENT to begin with
    reserve: Floats  # what each unit holds with every column at 0; zeros to begin with
    awards: Ints  # the column of each provider and period


@inline
def _add_output(draft: Draft, fleet: Fleet, i: int, low: float, high: float, added: float) -> int:
    """A column for the output from `low` to `high`, with a piece for each cost segment."""
    unit = fleet.units[i]
    column = ABSENT
    for index in range(unit.first_segment, unit.end_segment if high > low else 0):
        segment = fleet.segments[index]
        offset = max(low - segment.start, 0.0)
        width = min(high - segment.start, segment.width) - offset
        cost = segment.slope + added + 2.0 * unit.quadratic * offset
        column = add_piece(draft, column, width, cost, 2.0 * unit.quadratic)
    return column


@inline
def _add_ramp(draft: Draft, fleet: Fleet, units: UnitColumns, i: int, t: int) -> None:
    """The bounds of an output already keep the ramps to a neighbour that has no range."""
    up = fleet.units[i].ramp_up
    down = fleet.units[i].ramp_down
    before = units.cells[i, t - 1]
    most_rise = units.high[i, t] - units.low[i, t - 1]
    most_fall = units.high[i, t - 1] - units.low[i, t]
    if max(before.main, before.second) >= 0 and (most_rise > up + EPSILON or most_fall > down + EPSILON):
        add_entry(draft, units.cells[i, t].main, 1.0)
        add_entry(draft, units.cells[i, t].second, 1.0)
        add_entry(draft, before.main, -1.0)
        add_entry(draft, before.second, -1.0)
        end_row(draft, up + units.low[i, t - 1] - units.low[i, t], up + down)


@subroutine
def _add_awards(
    draft: Draft, awards: Awards, columns: Ints, first: int, end: int, t: int, room: float
) -> float:
    """Of providers that share `room`, with the rows of their nested caps. Returns their most in all."""
    total = 0.0
    for k in range(first, end):
        cap = awards.providers[k].ramp_cap
        most = min(awards.most[k, t], cap, room)
        columns[k, t] = add_column(draft, most, awards.cost[k, t])
        total += max(most, 0.0)
        if total > cap + EPSILON and cap < room and (k + 1 == end or awards.providers[k + 1].ramp_cap > cap):
            for other in range(first, k + 1):
                add_entry(draft, columns[other, t], 1.0)
            end_row(draft, cap, cap)
            total = cap
    return total


@inline
def _add_awards_below(
    draft: Draft,
    awards: Awards,
    units: UnitColumns,
    i: int,
    t: int,
    first: int,
    end: int,
    least: float,
    most: float,
) -> None:
    """Awards whose room is `least`, and rises with the output to `most`."""
    if _add_awards(draft, awards, units.awards, first, end, t, most) > least + EPSILON:
        for k in range(first, end):
            add_entry(draft, units.awards[k, t], 1.0)
        add_entry(draft, units.cells[i, t].main, -1.0)
        add_entry(draft, units.cells[i, t].second, -1.0)
        end_row(draft, least, most)


@inline
def _share_headroom(
    draft: Draft,
    fleet: Fleet,
    awards: Awards,
    units: UnitColumns,
    i: int,
    t: int,
    end: int,
    reserve_max: float,
) -> None:
    """Between the up awards, which are the unit's providers before `end`, and its reserve."""
    cell = units.cells[i, t]
    first = awards.starts[i]
    base = available(fleet, units.commitment, units.low, i, t) - units.low[i, t]
    least = base - (units.high[i, t] - units.low[i, t])
    most = available(fleet, units.commitment, units.high, i, t) - units.low[i, t]
    claimed = _add_awards(draft, awards, units.awards, first, end, t, most) if end > first else 0.0
    if units.reserve_counts[t]:
        if reserve_max >= most:
            cell.third = ALL_HEADROOM
            units.reserve[i, t] = base
        elif claimed + reserve_max <= least:
            units.reserve[i, t] = reserve_max
        else:
            cell.third = add_column(draft, reserve_max, 0.0)
            claimed += reserve_max
    if claimed > max(least, 0.0) + NARROWEST:
        for k in range(first, end):
            add_entry(draft, units.awards[k, t], 1.0)
        add_entry(draft, cell.third, 1.0)
        add_entry(draft, cell.main, 1.0)
        add_entry(draft, cell.second, 1.0)
        add_entry(draft, units.cells[i, t - 1].second if t > 0 else ABSENT, -1.0)
        end_row(draft, base, most)


@kernel
def add_units(draft: Draft, fleet: Fleet, extras: UnitExtras, awards: Awards, units: UnitColumns) -> None:
    commitment = units.commitment
    periods = len(fleet.periods)
    for i in range(len(fleet.units)):
        end_up = end_down = awards.starts[i]
        end = awards.starts[i + 1]
        for k in range(awards.starts[i], end):
            if not awards.providers[k].offline:
                end_down = k + 1
                end_up = k + 1 if awards.providers[k].up else end_up
        gives_up = end_up > awards.starts[i]
        for t in range(periods):
            is_on = commitment[i, t] != 0
            low = units.low[i, t]
            high = units.high[i, t]
            if high > low + NARROWEST:
                added = extras.cost_linear[i, t]
                kink = low
                if t + 1 < periods and commitment[i, t + 1] == 0:
                    added += fleet.units[i].shutdown_cost_per_mw
                elif t + 1 < periods and (gives_up or units.reserve_counts[t + 1]):
                    kink += available(fleet, commitment, units.high, i, t + 1)
                    kink -= available(fleet, commitment, units.low, i, t + 1)
                units.cells[i, t].second = _add_output(draft, fleet, i, low, kink, added)
                units.cells[i, t].main = _add_output(draft, fleet, i, kink, high, added)
                if t > 0:
                    _add_ramp(draft, fleet, units, i, t)
            if is_on and (gives_up or units.reserve_counts[t]):
                _share_headroom(draft, fleet, awards, units, i, t, end_up, extras.reserve_max[i])
            if is_on and end_down > end_up:
                floor = fleet.p_min[i, t]
                _add_awards_below(draft, awards, units, i, t, end_up, end_down, low - floor, high - floor)
            if not is_on and end > end_down:
                room = awards.offline_room[i, t]
                _add_awards_below(draft, awards, units, i, t, end_down, end, room, room)
