"""Each period's dispatch cost as the highest of a few Benders cuts.

By duality, any multipliers give a lower bound on a period's cost: what its needs are worth, plus each
resource's least net cost. Those net costs add, so changing a unit is one vector addition and one maximum.
Cut 0 has the Lagrangian multipliers. The others come from the period's own linear program.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.benders.period_lp import Simplex, solve_period
from fastucp.kernels.benders.period_model import PeriodModel, unit_pieces
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, below, uniform
from fastucp.kernels.vectors import add_scaled, dot

CHORDS = 4  # that stand for a curved piece in the linear program
_STEEP = 1e15


class PeriodCuts(NamedTuple):
    multipliers: Floats  # (periods, cuts, rows)
    energy_price: Floats  # (periods, resources, cuts)
    reserve_price: Floats  # (periods, units, cuts)
    of_others: Floats  # (periods, cuts): each cut's value with no unit on
    value: Floats  # (periods, cuts)
    last_used: Ints  # (periods, cuts)
    pieces: Records  # scratch, for one unit


@inline
def _add_piece(piece: Record, energy: Floats, reserve: Floats, sign: float, total: Floats) -> None:
    gradient = 1.0 / piece.curvature if piece.curvature > 1.0 / _STEEP else _STEEP
    cost, curvature, width, of_output, of_reserve = (
        piece.cost,
        piece.curvature,
        piece.width,
        piece.output,
        piece.reserve,
    )
    for cut in range(len(total)):
        margin = of_output * energy[cut] + of_reserve * reserve[cut] - cost
        taken = min(max(margin * gradient, 0.0), width)
        total[cut] += sign * taken * (0.5 * curvature * taken - margin)


@subroutine
def add_unit(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    i: int,
    t: int,
    slots: Records,
    sign: float,
    total: Floats,
) -> None:
    """Add to `total`, for each cut, `sign` times the net cost of a unit that is on."""
    count, cost, held = unit_pieces(fleet, model, i, t, slots, cuts.pieces)
    energy = cuts.energy_price[t, i]
    reserve = cuts.reserve_price[t, i]
    output = slots[t].low
    for cut in range(len(total)):
        total[cut] += sign * (cost - energy[cut] * output - reserve[cut] * held)
    for k in range(count):
        _add_piece(cuts.pieces[k], energy, reserve, sign, total)


@subroutine
def value_period(fleet: Fleet, model: PeriodModel, cuts: PeriodCuts, slots: Records, t: int) -> int:
    """Work out the period's cuts for the units that are on. Returns the highest."""
    value = cuts.value[t]
    for cut in range(len(value)):
        value[cut] = cuts.of_others[t, cut]
    for i in range(len(fleet.units)):
        if slots[i, t].on:
            add_unit(fleet, model, cuts, i, t, slots[i], 1.0, value)
    return highest_cut(value)


@inline
def highest_cut(value: Floats) -> int:
    best = 0
    for cut in range(len(value)):
        if value[cut] > value[best]:
            best = cut
    return best


@subroutine
def _value_others(model: PeriodModel, cuts: PeriodCuts, t: int, first: int, end: int) -> None:
    total = cuts.of_others[t, first:end]
    for cut in range(first, end):
        cuts.of_others[t, cut] = dot(cuts.multipliers[t, cut], model.lacking[t])
    for piece in model.others[t]:
        if piece.width > 0.0:
            energy = cuts.energy_price[t, piece.resource, first:end]
            _add_piece(piece, energy, energy, 1.0, total)


@subroutine
def _as_chords(source: Records, target: Records, count: int) -> int:
    """Add pieces to the linear program's. A trace on each cost keeps twins from tying."""
    for piece in source:
        parts = CHORDS if piece.curvature > 0.0 else 1
        for part in range(parts if piece.width > 0.0 else 0):
            target[count] = piece
            chord = target[count]
            chord.width /= parts
            if chord.width < np.inf:
                chord.cost += piece.curvature * chord.width * (part + 0.5) + 1e-10 * count * (
                    1.0 + abs(piece.cost)
                )
            count += 1
    return count


@subroutine
def _state_program(
    fleet: Fleet, model: PeriodModel, cuts: PeriodCuts, slots: Records, t: int, simplex: Simplex
) -> int:
    """Fill the pieces of the period's linear program and what its rows lack. Returns how many pieces."""
    for row in range(model.lacking.shape[1]):
        simplex.lacking[row] = model.lacking[t, row]
    count = _as_chords(model.slacks[t], simplex.pieces, 0)
    count = _as_chords(model.others[t], simplex.pieces, count)
    for i in range(len(fleet.units)):
        if slots[i, t].on:
            own, _, held = unit_pieces(fleet, model, i, t, slots[i], cuts.pieces)
            add_scaled(simplex.lacking, -slots[i, t].low, model.on_output[t, i])
            add_scaled(simplex.lacking, -held, model.on_reserve[t, i])
            count = _as_chords(cuts.pieces[:own], simplex.pieces, count)
    return count


@subroutine
def _new_cut(model: PeriodModel, cuts: PeriodCuts, t: int, start: int, count: int, simplex: Simplex) -> int:
    """Solve the stated program from cut `start`, into the place of the cut that has been idle longest."""
    place = 1
    for cut in range(1, cuts.value.shape[1]):
        if cuts.last_used[t, cut] < cuts.last_used[t, place]:
            place = cut
    multipliers = cuts.multipliers[t, place, : model.row_counts[t]]
    for row in range(len(multipliers)):
        multipliers[row] = cuts.multipliers[t, start, row]
    solve_period(model, t, count, simplex, multipliers)
    for i in range(cuts.energy_price.shape[1]):
        cuts.energy_price[t, i, place] = dot(multipliers, model.on_output[t, i])
    for i in range(cuts.reserve_price.shape[1]):
        cuts.reserve_price[t, i, place] = dot(multipliers, model.on_reserve[t, i])
    _value_others(model, cuts, t, place, place + 1)
    return place


@subroutine
def settle_period(
    fleet: Fleet, model: PeriodModel, cuts: PeriodCuts, slots: Records, t: int, simplex: Simplex, clock: int
) -> float:
    """Add the cut that is tight for the units that are on, and return the period's cost."""
    known = highest_cut(cuts.value[t])
    cuts.last_used[t, known] = clock
    place = _new_cut(model, cuts, t, known, _state_program(fleet, model, cuts, slots, t, simplex), simplex)
    value_period(fleet, model, cuts, slots, t)
    value = cuts.value[t]
    if value[place] > value[known] + 1e-8 * abs(value[known]):
        cuts.last_used[t, place] = clock
    cost: float = max(value[place], value[known])
    return cost


@kernel
def prepare_periods(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    slots: Records,
    first: int,
    end: int,
    samples: int,
    simplex: Simplex,
    stream: Stream,
    clock: int,
) -> None:
    """Value the cuts of the periods in range(first, end), for a new model whose prices are filled in.

    Each period also gets `samples` cuts for what it would lack if a random unit came on or went off.
    """
    for t in range(first, end):
        _value_others(model, cuts, t, 0, cuts.value.shape[1])
        value_period(fleet, model, cuts, slots, t)
        settle_period(fleet, model, cuts, slots, t, simplex, clock)
        for _ in range(samples):
            count = _state_program(fleet, model, cuts, slots, t, simplex)
            i = below(stream, len(fleet.units))
            change = fleet.p_max[i, t] * (3.0 * uniform(stream) - 1.5)
            share = uniform(stream)
            add_scaled(simplex.lacking, change * share, model.on_output[t, i])
            add_scaled(simplex.lacking, change * (1.0 - share), model.on_reserve[t, i])
            place = _new_cut(model, cuts, t, 0, count, simplex)
            is_new = True
            for cut in range(cuts.value.shape[1]):
                is_new &= cut == place or abs(cuts.of_others[t, cut] - cuts.of_others[t, place]) > 1e-6
            if is_new:
                cuts.last_used[t, place] = clock
        if samples:
            value_period(fleet, model, cuts, slots, t)
