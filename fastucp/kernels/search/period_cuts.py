"""Each block's dispatch cost as the highest of a few Benders cuts.

By duality, any multipliers give a lower bound on a block's cost: what its needs are worth, plus each
resource's least net cost. Those net costs add, so changing a unit is one vector addition and one maximum.
Cut 0 has the Lagrangian multipliers. The next few are *walls*, with a row's multiplier at its limit. The
others come from the block's own linear program.
"""

from typing import NamedTuple

from fastucp.arrays import Floats, Ints, Records, Singles
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, below, uniform
from fastucp.kernels.rows import OUTPUT, RESERVE
from fastucp.kernels.search.period_lp import Simplex, narrow_program, solve_block, state_program
from fastucp.kernels.search.period_model import PeriodModel, takes_part, unit_pieces
from fastucp.kernels.simd import WIDTH, larger, load, smaller, splat, store
from fastucp.kernels.vectors import add_scaled, dot

FOR_EVER = 2**62  # as `last_used`, for a cut that is never replaced
_STEEP = 1e15
_UNITS_A_SUM = 8  # more would lose too much in single precision


class PeriodCuts(NamedTuple):
    multipliers: Floats  # (blocks, cuts, rows)
    price: Floats  # (blocks, columns, cuts)
    rough_price: Singles  # the same
    of_others: Floats  # (blocks, cuts): each cut's value with no unit on
    value: Floats  # (blocks, cuts)
    steepness: Floats  # (blocks, cuts): the furthest that a multiplier is from cut 0's
    last_used: Ints  # (blocks, cuts); 0 for one that has been of no use
    rounding: float  # MW by which a row may seem to be missed, in single precision
    pieces: Records  # scratch, for one unit
    sums: Singles  # scratch, (periods of a frame, cuts)


@subroutine
def add_net_costs(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    i: int,
    slots: Records,
    first: int,
    end: int,
    sign: float,
) -> None:
    """Add to `cuts.sums`, from period `first` on, `sign` times the unit's least net cost under each cut."""
    price = cuts.rough_price
    first_block = i // model.units * len(slots)
    for t in range(first, end):
        if not takes_part(model, slots, t):
            continue
        fixed, count, cost = unit_pieces(fleet, model, i, t, slots, cuts.pieces)
        block = first_block + t
        for cut in range(0, price.shape[2], WIDTH):
            net = splat(cost)
            for k in range(fixed):
                net = net - load(price, (block, cuts.pieces[k].column, cut)) * cuts.pieces[k].width
            for k in range(fixed, count):
                piece = cuts.pieces[k]
                paid = load(price, (block, piece.column, cut)) - load(price, (block, piece.reserve, cut))
                paid = paid + (load(price, (block, piece.down, cut)) - load(price, (block, piece.up, cut)))
                margin = (paid + load(price, (block, piece.ahead, cut))) * piece.sign - piece.cost
                gradient = 1.0 / piece.curvature if piece.curvature > 1.0 / _STEEP else _STEEP
                taken = smaller(larger(margin * gradient, 0.0), piece.width)
                net = net + taken * (taken * (0.5 * piece.curvature) - margin)
            store(cuts.sums, (t - first, cut), load(cuts.sums, (t - first, cut)) + net * sign)


@subroutine
def move_sums(sums: Singles, value: Floats) -> None:
    """Add the first of `sums` to `value`, and clear them."""
    for t in range(len(value)):
        for cut in range(value.shape[1]):
            value[t, cut] += sums[t, cut]
        for cut in range(0, value.shape[1], WIDTH):
            store(sums, (t, cut), 0.0)


@subroutine
def value_blocks(
    fleet: Fleet, model: PeriodModel, cuts: PeriodCuts, slots: Records, first: int, end: int
) -> None:
    """Work out the cuts of some neighbouring blocks of one scenario, for the units that are on."""
    scenario, t = divmod(first, slots.shape[1])
    value = cuts.value[first:end]
    for block in range(first, end):
        for cut in range(value.shape[1]):
            cuts.value[block, cut] = cuts.of_others[block, cut]
    for k in range(model.units):
        i = scenario * model.units + k
        add_net_costs(fleet, model, cuts, i, slots[i], t, t + end - first, 1.0)
        if (model.units - 1 - k) % _UNITS_A_SUM == 0:
            move_sums(cuts.sums, value)


@inline
def highest_cut(value: Floats) -> int:
    best = 0
    for cut in range(len(value)):
        if value[cut] > value[best]:
            best = cut
    return best


@subroutine
def _value_others(model: PeriodModel, cuts: PeriodCuts, block: int, first: int, end: int) -> None:
    total = cuts.of_others[block, first:end]
    multipliers = cuts.multipliers[block]
    for cut in range(first, end):
        steepness = 0.0
        for row in range(multipliers.shape[1]):
            steepness = max(steepness, abs(multipliers[cut, row] - multipliers[0, row]))
        cuts.steepness[block, cut] = steepness
        total[cut - first] = dot(multipliers[cut], model.lacking[block]) - cuts.rounding * steepness
    for piece in model.others[block]:
        if piece.width > 0.0:
            price = cuts.price[block, piece.column, first:end]
            gradient = 1.0 / piece.curvature if piece.curvature > 1.0 / _STEEP else _STEEP
            sign, cost, width, curvature = piece.sign, piece.cost, piece.width, piece.curvature
            for cut in range(len(total)):
                margin = sign * price[cut] - cost
                taken = min(max(margin * gradient, 0.0), width)
                total[cut] += taken * (0.5 * curvature * taken - margin)


@subroutine
def _new_cut(
    model: PeriodModel, cuts: PeriodCuts, block: int, start: int, count: int, simplex: Simplex
) -> int:
    """Solve the stated program from cut `start`, into the place of the cut that has been idle longest."""
    last_used = cuts.last_used[block]
    place = 0
    for cut in range(len(last_used)):
        if last_used[cut] < last_used[place] and cut != start:
            place = cut
    multipliers = cuts.multipliers[block, place, : model.row_counts[block]]
    for row in range(len(multipliers)):
        multipliers[row] = cuts.multipliers[block, start, row]
    solve_block(model.coefficients[block], count, simplex, multipliers)
    for column in range(model.coefficients.shape[1]):
        price = dot(multipliers, model.coefficients[block, column])
        cuts.price[block, column, place] = cuts.rough_price[block, column, place] = price
    _value_others(model, cuts, block, place, place + 1)
    return place


@inline
def _stamp(cuts: PeriodCuts, block: int, place: int, clock: int) -> int:
    """Note that a new cut is of use, unless it repeats another: then that one is. Returns which."""
    last_used, of_others = cuts.last_used[block], cuts.of_others[block]
    last_used[place] = 0
    for cut in range(len(last_used)):
        is_same = abs(cuts.steepness[block, cut] - cuts.steepness[block, place]) < 1e-6
        if last_used[cut] and is_same and abs(of_others[cut] - of_others[place]) < 1e-7 * abs(of_others[cut]):
            place = cut
    last_used[place] = max(last_used[place], clock)
    return place


@subroutine
def add_cuts(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    slots: Records,
    block: int,
    samples: Floats,
    simplex: Simplex,
    stream: Stream,
    clock: int,
) -> None:
    """Add the cut that is tight for the units that are on. It is not valued yet.

    Each of `samples` adds one more, for a block that lacked about so many MW more at a random unit.
    """
    known = highest_cut(cuts.value[block])
    cuts.last_used[block, known] = max(cuts.last_used[block, known], clock)
    count = state_program(fleet, model, slots, block, cuts.pieces, simplex)
    tight = _stamp(cuts, block, _new_cut(model, cuts, block, known, count, simplex), clock)
    if len(samples):
        count = narrow_program(model.coefficients[block], count, simplex)
    for megawatts in samples:
        i = block // slots.shape[1] * model.units + below(stream, model.units)
        share = min(1.5 * uniform(stream), 1.0) if model.column_of[i, RESERVE] else 1.0
        for row in range(len(simplex.lacking)):
            simplex.lacking[row] = simplex.stated[row]
        add_scaled(simplex.lacking, megawatts * share, model.coefficients[block, model.column_of[i, OUTPUT]])
        reserve = model.coefficients[block, model.column_of[i, RESERVE]]
        add_scaled(simplex.lacking, megawatts * (1.0 - share), reserve)
        _stamp(cuts, block, _new_cut(model, cuts, block, tight, count, simplex), clock)


@kernel
def prepare_blocks(
    fleet: Fleet,
    model: PeriodModel,
    cuts: PeriodCuts,
    slots: Records,
    first: int,
    end: int,
    samples: Floats,
    simplex: Simplex,
    stream: Stream,
    clock: int,
) -> None:
    """Renew and value the cuts of the blocks in range(first, end), once their prices are filled in."""
    for block in range(first, end):
        _value_others(model, cuts, block, 0, cuts.value.shape[1])
        add_cuts(fleet, model, cuts, slots, block, samples, simplex, stream, clock)
    periods = slots.shape[1]
    while first < end:
        until = min(end, first + len(cuts.sums), (first // periods + 1) * periods)
        value_blocks(fleet, model, cuts, slots, first, until)
        first = until
