"""One period's dispatch on its own, with what ties it to other periods turned into prices and trust regions.

Every resource is a base point plus *pieces*. A piece may be taken from 0 to its width, at a cost, and adds
to the resource's output and reserve. The same pieces make the period's linear program and its cuts.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.resources import UnitExtras

# Taking x costs (cost + ½ · curvature · x) · x, and adds x · output and x · reserve.
PIECE = np.dtype(
    [*((name, "f8") for name in ("cost", "curvature", "width", "output", "reserve")), ("resource", "i8")]
)
MOST_EXTRA_PIECES = 5  # of a unit, beside its segments
_TINY = 1e-9


class PeriodModel(NamedTuple):
    """Resources are the units, then the others, then the rows' slacks. Rows count within their period."""

    on_output: Floats  # (periods, resources, rows): the coefficients
    on_reserve: Floats  # (periods, units, rows)
    row_counts: Ints
    lacking: Floats  # (periods, rows): the need, less the base points of all but the units
    others: Records  # PIECE, (periods, pieces)
    slacks: Records  # PIECE, (periods, pieces): these keep the multipliers within their limits
    extras: UnitExtras
    # What the reference dispatch pays each unit for output at fixed available power, and for that power.
    energy_value: Floats  # (units, periods)
    reserve_value: Floats  # (units, periods + 1)


@inline
def _set_piece(piece: Record, i: int, cost: float, width: float, output: float, reserve: float) -> None:
    piece.resource = i
    piece.cost = cost
    piece.curvature = 0.0
    piece.width = width
    piece.output = output
    piece.reserve = reserve


@inline
def _available_power(
    fleet: Fleet, model: PeriodModel, i: int, t: int, slots: Records
) -> tuple[float, float, float]:
    """The least that the period before may leave, what it leaves unasked, and the cost of each MW more."""
    unit = fleet.units[i]
    most: float = slots[t].available
    if not (fleet.ramp_limited and t > 0 and slots[t - 1].on):
        return most, most, 0.0
    before = slots[t - 1]
    worth = model.reserve_value[i, t]
    price = model.energy_value[i, t - 1] - model.extras.cost_linear[i, t - 1]
    # Not the slot's own output, which a move may raise without paying for it.
    natural = min(max(best_output(unit, fleet.segments, price + worth), before.low), before.high)
    unasked = min(most, natural + unit.ramp_up)
    more = max(most - unasked, 1e-3)
    dearer = running_cost(unit, fleet.segments, natural + more) - running_cost(unit, fleet.segments, natural)
    return min(most, before.low + unit.ramp_up), unasked, max(dearer / more - price, worth)


@inline
def _output_pieces(
    fleet: Fleet,
    model: PeriodModel,
    i: int,
    t: int,
    slot: Record,
    ramping: tuple[float, float],
    pieces: Records,
) -> int:
    """A MW of output takes a MW of reserve, unless `reserve_max` leaves room for both."""
    unit = fleet.units[i]
    unasked, price_of_more = ramping
    free_room = unasked - model.extras.reserve_max[i]
    bought_room = slot.available - model.extras.reserve_max[i]
    next_worth = model.reserve_value[i, t + 1]
    count = 0
    left = slot.low
    index = unit.first_segment
    while left < slot.high - _TINY:
        while index + 1 < unit.end_segment and fleet.segments[index + 1].start <= left + _TINY:
            index += 1
        segment = fleet.segments[index]
        cost = segment.slope + 2.0 * unit.quadratic * (left - segment.start)
        cost += slot.surcharge + model.extras.cost_linear[i, t]
        right = min(slot.high, fleet.segments[index + 1].start) if index + 1 < unit.end_segment else slot.high
        if left < slot.kink - _TINY and next_worth > 0.0:
            right = min(right, slot.kink)
            cost -= next_worth
        reserve = 0.0
        if left < free_room - _TINY:
            right = min(right, free_room)
        elif left < bought_room - _TINY:
            right = min(right, bought_room)
            cost += price_of_more
        else:
            reserve = -1.0
        _set_piece(pieces[count], i, cost, right - left, 1.0, reserve)
        pieces[count].curvature = 2.0 * unit.quadratic
        count += 1
        left = right
    return count


@subroutine
def unit_pieces(
    fleet: Fleet, model: PeriodModel, i: int, t: int, slots: Records, pieces: Records
) -> tuple[int, float, float]:
    """List the pieces of a unit that is on. Returns how many, and its cost and reserve at its lowest output.

    Available power may be bought from the period before, whose output decides it, or sold back.
    """
    slot = slots[t]
    least, unasked, price_of_more = _available_power(fleet, model, i, t, slots)
    count = _output_pieces(fleet, model, i, t, slot, (unasked, price_of_more), pieces)
    worth = model.reserve_value[i, t]
    held = min(unasked - slot.low, model.extras.reserve_max[i])
    more = min(slot.available - unasked, model.extras.reserve_max[i] - held)
    if more > _TINY:
        _set_piece(pieces[count], i, price_of_more, more, 0.0, 1.0)
        count += 1
    if worth > 0.0 and least < unasked:
        _set_piece(pieces[count], i, -worth, unasked - least, 0.0, -1.0)
        count += 1
    cost = running_cost(fleet.units[i], fleet.segments, slot.low) + model.extras.cost_fixed[i, t]
    cost += (slot.surcharge + model.extras.cost_linear[i, t]) * slot.low
    cost += model.reserve_value[i, t + 1] * max(slot.kink - slot.low, 0.0) + worth * (
        unasked - slot.available
    )
    return count, cost, held
