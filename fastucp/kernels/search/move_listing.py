"""Drawing a neighbourhood's moves, with a leaning to those that the Lagrangian prices say cost little."""

import numpy as np

from fastucp.arrays import Commitment, Floats, Record, Records
from fastucp.kernels.bits import leading_zeros, trailing_zeros
from fastucp.kernels.costs import best_output, running_cost, switch_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, uniform
from fastucp.kernels.search.moves import ramp_margin, switching_change

LONGEST_MOVE = 62
MOST_ZONES = 8
# A move's key is its reduced cost times a random share from here to 1.
_LUCKIEST = 0.03
# A schedule that was best at some prices is likelier to be of use than its reduced cost says.
_COLUMN_FAVOUR = 0.05
# Long moves with a free end have many near twins, which would crowd the pool.
_CROWDING_A_PERIOD = 0.3

NEIGHBOURHOOD = np.dtype(
    [
        ("first", "i8"),
        ("end", "i8"),
        ("moves", "i8"),
        ("move_scale", "f8"),  # the reduced cost under which moves are about equally likely
        ("aside", "f8"),  # how many times less likely a move is if it does nothing urgent
        # A unit that soon forgets its past may be moved once in each zone. Length 0 is one zone.
        ("zone_length", "i8"),
        ("zone_shift", "i8"),
        ("steps_a_move", "f8"),
        ("hottest", "f8"),
        ("coldest", "f8"),
        ("shortage_price", "f8"),  # per MW, on top of twice the period's price of reserve
        ("least_gain", "f8"),
        ("kept", "i8"),  # set by the search: how many moves
    ]
)


@kernel
def value_periods(fleet: Fleet, energy: Floats, available: Floats, wanted: Floats, value: Floats) -> int:
    """Fill each unit's best output at these prices, and its net cost in the middle of a run.

    Returns how many periods on each side of a move may feel it.
    """
    margin = 1
    for i in range(len(fleet.units)):
        unit = fleet.units[i]
        margin = max(margin, ramp_margin(fleet, i) + 2 if unit.ramps_bind else 1)
        for t in range(len(fleet.periods)):
            top = fleet.p_max[i, t]
            output = min(max(best_output(unit, fleet.segments, energy[t]), fleet.p_min[i, t]), top)
            if fleet.ramp_limited:
                free = min(best_output(unit, fleet.segments, energy[t] + available[t]), top)
                output = max(output, min(free, top - unit.ramp_up))
                top = min(top, output + unit.ramp_up)
            wanted[i, t] = output
            value[i, t] = running_cost(unit, fleet.segments, output) - energy[t] * output - available[t] * top
    return margin


@subroutine
def _keep_lowest(moves: Records, count: int, wanted: int) -> int:
    """Move 0 holds the key that a new move must beat."""
    while count > wanted:
        highest, kept = 0.0, 1
        for k in range(1, count):
            highest = max(highest, moves[k].key)
        moves[0].key = highest * max(wanted / count, 0.5) ** 0.7
        for k in range(1, count):
            if moves[k].key < moves[0].key:
                moves[kept] = moves[k]
                kept += 1
        count = kept
    return count


@subroutine
def _note(
    move: Record, key: float, i: int, first: int, end: int, flips: int, neighbourhood: Record, memory: int
) -> int:
    """Returns 1, or 0 if the move lies too near the next zone for the two to be independent."""
    move.key, move.unit, move.first, move.end, move.flips, move.group = (
        key,
        i,
        first,
        end,
        flips,
        i * MOST_ZONES,
    )
    if 3 * memory > neighbourhood.zone_length:
        return 1
    origin = neighbourhood.first - neighbourhood.zone_shift
    zone = (first - origin) // neighbourhood.zone_length
    move.group += zone
    return 1 if end + memory <= origin + (zone + 1) * neighbourhood.zone_length else 0


@inline
def _key(reduced_cost: float, neighbourhood: Record, stream: Stream) -> float:
    key: float = (neighbourhood.move_scale + max(reduced_cost, 0.0)) * (_LUCKIEST + uniform(stream))
    return key


@subroutine
def list_moves(
    fleet: Fleet,
    slots: Records,
    value: Floats,
    column_pool: Commitment,
    urgency: Floats,
    neighbourhood: Record,
    stream: Stream,
    moves: Records,
) -> int:
    """Keep the neighbourhood's moves of lowest key. Returns the count, move 0 included.

    A move adopts one of the unit's schedules in `column_pool`, sets a stretch of periods all on or all
    off, or moves a shortest run or rest by one period. `urgency` is an extra price on capacity.
    """
    periods, count, bar = len(fleet.periods), 1, moves[0]
    bar.key = np.inf
    first, end = neighbourhood.first, neighbourhood.end
    for i in range(len(fleet.units)):
        row, unit = slots[i], fleet.units[i]
        memory = max(max(unit.min_up, unit.min_down), unit.cold_after)
        memory = max(memory, 2 * (ramp_margin(fleet, i) + unit.ramps_bind))
        # Without this, small units would fill the pool only for being small.
        weight = 1.0 / np.sqrt(fleet.p_max[i, first] + 0.1)
        if count + column_pool.shape[1] > len(moves):
            count = _keep_lowest(moves, count, neighbourhood.moves)
        listed = count
        for k in range(column_pool.shape[1]):
            differences, schedule = 0, column_pool[i, k]
            for t in range(first, end):
                differences |= np.int64((schedule[t] != 0) != row[t].on) << (t - first)
            if differences == 0:
                continue
            a = first + trailing_zeros(np.int64(differences))
            b, flips, total = (
                first + 64 - leading_zeros(np.int64(differences)),
                differences >> (a - first),
                0.0,
            )
            for other in range(listed, count):
                if moves[other].first == a and moves[other].flips == flips:
                    total = np.inf
            aside = neighbourhood.aside
            for t in range(a, b):
                sign = (flips >> (t - a) & 1) * (-1.0 if row[t].on else 1.0)
                total += sign * value[i, t]
                aside = 1.0 if sign * urgency[t] > 0.0 else aside
            total += switching_change(fleet, i, row, a, b, flips)
            key = weight * aside * _COLUMN_FAVOUR * _key(total, neighbourhood, stream)
            if key < bar.key:
                count += _note(moves[count], key, i, a, b, flips, neighbourhood, memory)

        # The most that the neighbourhood could take off a move's reduced cost.
        relief = 0.0
        for t in range(first, end):
            gain = value[i, t] - urgency[t] * fleet.p_max[i, t]
            relief += max(gain if row[t].on else -gain, 0.0)
        for t in range(first, min(row[end - 1].until + 1, periods)):
            relief += row[t].switch_cost
        if row[end - 1].until == end < periods and row[end].until < periods:
            relief += row[row[end].until].switch_cost
        for a in range(first, end):
            if count + end - a + 2 > len(moves):
                count = _keep_lowest(moves, count, neighbourhood.moves)
            state, opens = not row[a].on, row[a].since == a
            allowed = fleet.may_run[i] if state else fleet.may_rest[i]
            since, reduced, flips, hopeless = (
                a,
                0.0,
                0,
                bar.key / (weight * _LUCKIEST) - neighbourhood.move_scale,
            )
            aside = neighbourhood.aside
            if opens:
                since = row[a - 1].since if a > 0 else -1
            else:
                reduced = switch_cost(fleet, i, state, row[a].since, a)
            for b in range(a + 1, end + 1):
                last, crowd = row[b - 1], 1.0 + _CROWDING_A_PERIOD * (b - a - 1)
                if not (allowed[b - 1] and (reduced - relief) * (1.0 if opens else crowd) < hopeless):
                    break
                reduced -= last.switch_cost
                if last.on == state:
                    continue
                flips |= 1 << (b - 1 - a)
                aside = 1.0 if (urgency[b - 1] if state else -urgency[b - 1]) > 0.0 else aside
                gain = value[i, b - 1] - urgency[b - 1] * fleet.p_max[i, b - 1]
                reduced += gain if state else -gain
                total, until, closing_since, crowding = reduced, last.until, b, 1.0 if opens else crowd
                if until == b and b < periods:  # it joins the next run or rest
                    total, until, closing_since = total - row[b].switch_cost, row[b].until, since
                elif b < periods:
                    total, crowding = total + switch_cost(fleet, i, not state, since, b), crowding * crowd
                if until < periods:
                    total += (
                        switch_cost(fleet, i, row[until].on, closing_since, until) - row[until].switch_cost
                    )
                key = (
                    weight * aside * crowding * _key(total, neighbourhood, stream)
                    if total * crowding < hopeless
                    else np.inf
                )
                if key < bar.key:
                    count += _note(moves[count], key, i, a, b, flips, neighbourhood, memory)
            length = row[a].until - a
            if opens and a + length < end and length <= (unit.min_down if state else unit.min_up):
                for left in range(max(a - 1, first), a + 1):
                    total = (value[i, left + length] - value[i, left]) * (1.0 if row[left].on else -1.0)
                    key = weight * neighbourhood.aside * _key(total, neighbourhood, stream)
                    if key < bar.key:
                        count += _note(
                            moves[count],
                            key,
                            i,
                            left,
                            left + length + 1,
                            1 + (1 << length),
                            neighbourhood,
                            memory,
                        )
    return _keep_lowest(moves, count, neighbourhood.moves)
