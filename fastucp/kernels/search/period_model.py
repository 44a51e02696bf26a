"""One period's dispatch on its own, with what ties it to other periods turned into prices and trust regions.

A *block* is one period of one scenario. Every resource is a base point plus *pieces*. A piece may be taken
from 0 to its width, at a cost, and adds to the block's rows. The same pieces make its linear program and
its cuts.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.costs import running_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START

# Taking x costs (cost + ½ · curvature · x) · x. It adds x · sign · (column − reserve − up + down + ahead)
# to the rows, where each of those five is the number of a column of coefficients. Column 0 is all zeros.
PIECE = np.dtype(
    [
        *((name, "f8") for name in ("cost", "curvature", "width", "sign")),
        *((name, "u4") for name in ("column", "reserve", "up", "down", "ahead")),
    ],
    align=True,
)
# A unit's room for reserve products, in bands from the edge before to this one. Each MW in a band earns its
# `worth` and counts in its column. Room is headroom, output over the least, or what the unit gives when off.
BAND = np.dtype([("edge", "f8"), ("worth", "f8"), ("column", "i8")])
UP, DOWN, OFFLINE = range(3)
MOST_EXTRA_PIECES = 11  # of a unit, beside those of its segments and bands
_TINY = 1e-9


class PeriodModel(NamedTuple):
    """Block s · periods + t is period t of scenario s. Rows count within their block."""

    coefficients: Floats  # (blocks, columns, rows); resources that the rows treat alike share a column
    column_of: Ints  # (units, OUTPUT to START)
    row_counts: Ints
    lacking: Floats  # (blocks, rows): the need, less the base points of all but the units
    others: Records  # PIECE, (blocks, pieces)
    slacks: Records  # PIECE, (blocks, pieces): these keep the multipliers within their limits
    extras: UnitExtras  # less what the rows that are left out pay
    bands: Records  # BAND, (units, periods, UP to OFFLINE, bands)
    units: int  # in a scenario
    # The column of the next period's available power, and after it that of the next period's least output.
    # It is 0 unless rows hold the next period's reserve, which this period's outputs limit.
    ahead: int


@inline
def _set_piece(piece: Record, column: int, cost: float, width: float, sign: float) -> None:
    piece.column = column
    piece.cost = cost
    piece.width = width
    piece.sign = sign
    piece.curvature = 0.0
    piece.reserve = piece.up = piece.down = piece.ahead = 0


@inline
def _add_fixed(pieces: Records, count: int, column: int, amount: float) -> int:
    pieces[count].column = column
    pieces[count].width = amount
    return count + (column != 0)


@inline
def _available_power(
    fleet: Fleet, i: int, t: int, slots: Records, dearer: float
) -> tuple[float, float, float]:
    """The least that the period before may leave, what it leaves unasked, and the cost of each MW more.

    `dearer` is what the unit's output costs in that period beside its curve.
    """
    unit = fleet.units[i]
    most: float = slots[t].available
    if not (fleet.ramp_limited and t > 0 and slots[t - 1].on and slots[t - 1].kink > 0.0):
        return most, most, 0.0
    before = slots[t - 1]
    unasked = min(most, before.output + unit.ramp_up)
    more = max(most - unasked, 1e-3)
    rise = running_cost(unit, fleet.segments, before.output + more)
    rise -= running_cost(unit, fleet.segments, before.output)
    price_of_more = rise / more + dearer + before.ramp_price - before.price
    return min(most, before.low + unit.ramp_up), unasked, max(price_of_more, before.scarcity)


@inline
def _fill_bands(bands: Records, room: float, sign: float, pieces: Records, count: int) -> tuple[int, float]:
    """Add what so much room gives as fixed amounts. Returns the new count, and what they earn."""
    earned = filled = 0.0
    for band in bands:
        amount = sign * (min(room, band.edge) - filled)
        if amount != 0.0:
            count = _add_fixed(pieces, count, band.column, amount)
            earned += band.worth * amount
        filled = min(room, band.edge)
    return count, earned


@inline
def _end_in_bands(bands: Records, headroom: float, above_least: float, piece: Record) -> None:
    """Cut a piece of output short where it leaves its bands, and give it their columns and worths."""
    below = 0.0
    for band in bands[UP]:
        if band.edge > headroom - _TINY:
            piece.up = band.column
            piece.cost += band.worth
            break
        below = band.edge
    if below > 0.0:
        piece.width = min(piece.width, headroom - below)
    for band in bands[DOWN]:
        if band.edge > above_least + _TINY:
            piece.down = band.column
            piece.cost -= band.worth
            piece.width = min(piece.width, band.edge - above_least)
            break


@inline
def _output_pieces(
    fleet: Fleet,
    model: PeriodModel,
    i: int,
    t: int,
    slot: Record,
    ramping: tuple[float, float],
    pieces: Records,
    count: int,
) -> int:
    """A MW of output takes a MW of reserve, unless `reserve_max` leaves room for both."""
    unit = fleet.units[i]
    unasked, price_of_more = ramping
    free_room = unasked - model.extras.reserve_max[i]
    bought_room = slot.available - model.extras.reserve_max[i]
    dearer = slot.surcharge + slot.ramp_price + model.extras.cost_linear[i, t]
    left = slot.low
    index = unit.first_segment
    while left < slot.high - _TINY and count < len(pieces) - 2:
        while index + 1 < unit.end_segment and fleet.segments[index + 1].start <= left + _TINY:
            index += 1
        segment = fleet.segments[index]
        cost = segment.slope + 2.0 * unit.quadratic * (left - segment.start) + dearer
        right = min(slot.high, fleet.segments[index + 1].start) if index + 1 < unit.end_segment else slot.high
        is_under_kink = left < slot.kink - _TINY and (slot.bonus > 0.0 or model.ahead > 0)
        if is_under_kink:
            right = min(right, slot.kink)
            cost -= slot.bonus
        reserve = 0
        if left < free_room - _TINY:
            right = min(right, free_room)
        elif left < bought_room - _TINY:
            right = min(right, bought_room)
            cost += price_of_more
        else:
            reserve = model.column_of[i, RESERVE]
        piece = pieces[count]
        _set_piece(piece, model.column_of[i, OUTPUT], cost, right - left, 1.0)
        piece.reserve = reserve
        piece.ahead = model.ahead * is_under_kink
        piece.curvature = 2.0 * unit.quadratic
        if model.bands.shape[3]:
            _end_in_bands(model.bands[i, t], unasked - left, left - fleet.p_min[i, t], piece)
        count += 1
        left += piece.width
    return count


@inline
def takes_part(model: PeriodModel, slots: Records, t: int) -> bool:
    return bool(slots[t].on or (model.ahead > 0 and t + 1 < len(slots) and slots[t + 1].on))


@inline
def unit_pieces(
    fleet: Fleet, model: PeriodModel, i: int, t: int, slots: Records, pieces: Records
) -> tuple[int, int, float]:
    """List what a unit that takes part gives at its least, as a `width` of a `column`, then its pieces.

    Returns where each of the two lists ends, and the cost at that output. Available power may be bought from
    the period before, whose output decides it, or sold back.
    """
    slot = slots[t]
    fixed = 0
    if model.ahead and t + 1 < len(slots):
        fixed = _add_fixed(pieces, 0, model.ahead, slots[t + 1].available - max(slot.kink - slot.low, 0.0))
        fixed = _add_fixed(pieces, fixed, model.ahead + 1, slots[t + 1].low)
    if not slot.on:
        return fixed, fixed, 0.0
    extras = model.extras
    least, unasked, price_of_more = _available_power(fleet, i, t, slots, extras.cost_linear[i, max(t - 1, 0)])
    worth = slots[t - 1].bonus if least < slot.available else 0.0
    held = min(unasked - slot.low, extras.reserve_max[i])
    cost = running_cost(fleet.units[i], fleet.segments, slot.low) + extras.cost_fixed[i, t]
    cost += (slot.surcharge + extras.cost_linear[i, t]) * slot.low + slot.ramp_price * (
        slot.low - slot.output
    )
    cost += slot.bonus * max(slot.kink - slot.low, 0.0) + worth * (unasked - slot.available)

    fixed = _add_fixed(pieces, fixed, model.column_of[i, OUTPUT], slot.low)
    fixed = _add_fixed(pieces, fixed, model.column_of[i, RESERVE], held)
    fixed = _add_fixed(pieces, fixed, model.column_of[i, ON], 1.0)
    if not (slots[t - 1].on if t > 0 else fleet.units[i].initially_on):
        fixed = _add_fixed(pieces, fixed, model.column_of[i, START], 1.0)
        cost += extras.cost_start[i, t]
    for side in range(3 if model.bands.shape[3] else 0):
        room = unasked - slot.low if side == UP else slot.low - fleet.p_min[i, t] if side == DOWN else np.inf
        sign = -1.0 if side == OFFLINE else 1.0
        fixed, earned = _fill_bands(model.bands[i, t, side], room, sign, pieces, fixed)
        cost -= earned

    count = _output_pieces(fleet, model, i, t, slot, (unasked, price_of_more), pieces, fixed)
    more = min(slot.available - unasked, extras.reserve_max[i] - held)
    if more > _TINY:
        _set_piece(pieces[count], model.column_of[i, RESERVE], price_of_more, more, 1.0)
        count += 1
    if worth > 0.0 and least < unasked:
        _set_piece(pieces[count], model.column_of[i, RESERVE], -worth, unasked - least, -1.0)
        count += 1
    return fixed, count, cost
