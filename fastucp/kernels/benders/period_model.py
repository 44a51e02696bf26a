"""One period's dispatch on its own, with what ties it to other periods turned into prices and trust regions.

Every resource is a base point plus *pieces*. A piece may be taken from 0 to its width, at a cost, and adds
to the resource's output and reserve. The same pieces make the period's linear program and its cuts.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.costs import best_output, running_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.resources import UnitExtras

# Taking x costs (cost + ½ · curvature · x) · x, and adds x · output and x · reserve.
PIECE = np.dtype(
    [*((name, "f8") for name in ("cost", "curvature", "width", "output", "reserve")), ("resource", "i8")]
)
MOST_EXTRA_PIECES = 4  # of a unit, beside its segments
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
def _set_piece(piece: Records, i: int, cost: float, width: float, output: float, reserve: float) -> None:
    piece.resource = i
    piece.cost = cost
    piece.curvature = 0.0
    piece.width = width
    piece.output = output
    piece.reserve = reserve


@inline
def _ramp_pieces(
    fleet: Fleet, model: PeriodModel, i: int, t: int, slots: Records, pieces: Records
) -> tuple[int, float]:
    """Available power may be bought from the period before, whose output decides it, or sold back.

    Returns how many pieces that makes, and the available power at the reference.
    """
    unit = fleet.units[i]
    most: float = slots[t].available
    if not (fleet.ramp_limited and t > 0 and slots[t - 1].on):
        return 0, most
    before = slots[t - 1]
    worth = model.reserve_value[i, t]
    price = model.energy_value[i, t - 1] - model.extras.cost_linear[i, t - 1]
    # Not the slot's own output, which a move may raise without paying for it.
    natural = min(max(best_output(unit, fleet.segments, price + worth), before.low), before.high)
    reference = min(most, natural + unit.ramp_up)
    if model.extras.reserve_max[i] < np.inf:
        return 0, reference
    count = 0
    if worth > 0.0 and before.low + unit.ramp_up < reference:
        _set_piece(pieces[count], i, -worth, reference - before.low - unit.ramp_up, 0.0, -1.0)
        count += 1
    if most > reference + _TINY:
        dearer = running_cost(unit, fleet.segments, natural + most - reference)
        slope = (dearer - running_cost(unit, fleet.segments, natural)) / (most - reference)
        _set_piece(pieces[count], i, max(slope - price, worth), most - reference, 0.0, 1.0)
        count += 1
    return count, reference


@subroutine
def unit_pieces(
    fleet: Fleet, model: PeriodModel, i: int, t: int, slots: Records, pieces: Records
) -> tuple[int, float, float]:
    """List the pieces of a unit that is on. Returns how many, and the cost and reserve at its lowest output."""
    unit = fleet.units[i]
    slot = slots[t]
    count, available = _ramp_pieces(fleet, model, i, t, slots, pieces)
    added = slot.surcharge + model.extras.cost_linear[i, t]
    next_worth = model.reserve_value[i, t + 1]
    full_reserve = available - model.extras.reserve_max[i]  # the output up to which reserve is at its most
    left = slot.low
    index = unit.first_segment
    while left < slot.high - _TINY:
        while index + 1 < unit.end_segment and fleet.segments[index + 1].start <= left + _TINY:
            index += 1
        segment = fleet.segments[index]
        cost = segment.slope + 2.0 * unit.quadratic * (left - segment.start) + added
        right = min(slot.high, fleet.segments[index + 1].start) if index + 1 < unit.end_segment else slot.high
        reserve = -1.0
        if left < slot.kink - _TINY and next_worth > 0.0:
            right = min(right, slot.kink)
            cost -= next_worth
        if left < full_reserve - _TINY:
            right = min(right, full_reserve)
            reserve = 0.0
        _set_piece(pieces[count], i, cost, right - left, 1.0, reserve)
        pieces[count].curvature = 2.0 * unit.quadratic
        count += 1
        left = right
    base = running_cost(unit, fleet.segments, slot.low) + added * slot.low + model.extras.cost_fixed[i, t]
    base += next_worth * max(slot.kink - slot.low, 0.0) + model.reserve_value[i, t] * (
        available - slot.available
    )
    return count, base, available - max(slot.low, full_reserve)
