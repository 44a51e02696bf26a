"""Drawing a neighbourhood's moves, with a leaning to those that the Lagrangian prices say cost little."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Record, Records
from fastucp.kernels.bits import leading_zeros, trailing_zeros
from fastucp.kernels.costs import switch_cost
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, subroutine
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
        ("first_scenario", "i8"),
        ("scenarios", "i8"),
        ("moves", "i8"),
        ("move_scale", "f8"),  # the reduced cost under which moves are about equally likely
        ("aside", "f8"),  # how many times less likely a move is if it does nothing urgent
        # A unit that soon forgets its past may be moved once in each zone. Length 0 is one zone.
        ("zone_length", "i8"),
        ("zone_shift", "i8"),
        ("steps_a_move", "f8"),
        ("hottest", "f8"),
        ("coldest", "f8"),
        ("steep", "f8"),  # a cut whose multipliers stray further than this is shrunk to the next
        ("shortage_price", "f8"),
        ("is_checked", "i8"),  # whether the blocks' linear programs check its best moves
        ("tries", "i8"),  # for as long as they refute them
        ("least_gain", "f8"),
        ("kept", "i8"),  # set by the search: whether it changed the schedule
    ]
)


class Subject(NamedTuple):
    """The unit whose moves are being listed."""

    unit: int
    row: Records  # SLOT
    value: Floats
    urgency: Floats
    weight: float  # of its keys, so that small units don't fill the pool only for being small
    memory: int  # periods over which one of its moves may affect another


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
def _note(move: Record, key: float, first: int, end: int, flips: int, subject: Subject, place: Record) -> int:
    """Returns 1, or 0 if the move lies too near the next zone for the two to be independent."""
    move.key = key
    move.unit = subject.unit
    move.first, move.end = first, end
    move.flips = flips
    move.group = subject.unit * MOST_ZONES
    if 3 * subject.memory > place.zone_length:
        return 1
    origin = place.first - place.zone_shift
    zone = (first - origin) // place.zone_length
    move.group += zone
    return 1 if end + subject.memory <= origin + (zone + 1) * place.zone_length else 0


@inline
def _key(reduced_cost: float, subject: Subject, place: Record, stream: Stream) -> float:
    key: float = subject.weight * (place.move_scale + max(reduced_cost, 0.0)) * (_LUCKIEST + uniform(stream))
    return key


@inline
def _list_columns(
    fleet: Fleet,
    subject: Subject,
    columns: Commitment,
    place: Record,
    stream: Stream,
    moves: Records,
    count: int,
) -> int:
    """Moves that adopt one of the unit's `columns` within the neighbourhood."""
    row, first, listed = subject.row, place.first, count
    for k in range(len(columns)):
        differences = 0
        for t in range(first, place.end):
            differences |= np.int64((columns[k, t] != 0) != row[t].on) << (t - first)
        if differences == 0:
            continue
        a = first + trailing_zeros(np.int64(differences))
        b = first + 64 - leading_zeros(np.int64(differences))
        flips = differences >> (a - first)
        total = switching_change(fleet, subject.unit, row, a, b, flips)
        for other in range(listed, count):
            if moves[other].first == a and moves[other].flips == flips:
                total = np.inf
        aside = place.aside
        for t in range(a, b):
            sign = (flips >> (t - a) & 1) * (-1.0 if row[t].on else 1.0)
            total += sign * subject.value[t]
            aside = 1.0 if sign * subject.urgency[t] > 0.0 else aside
        key = aside * _COLUMN_FAVOUR * _key(total, subject, place, stream)
        if key < moves[0].key:
            count += _note(moves[count], key, a, b, flips, subject, place)
    return count


@inline
def _most_relief(fleet: Fleet, subject: Subject, first: int, end: int) -> float:
    """The most that these periods could take off a move's reduced cost."""
    row, periods, relief = subject.row, len(subject.row), 0.0
    for t in range(first, end):
        gain = subject.value[t] - subject.urgency[t] * fleet.p_max[subject.unit, t]
        relief += max(gain if row[t].on else -gain, 0.0)
        relief += row[t].switch_cost
    if row[end - 1].until < periods:
        relief += row[row[end - 1].until].switch_cost
    if row[end - 1].until == end < periods and row[end].until < periods:
        relief += row[row[end].until].switch_cost
    return relief


@inline
def _closing_change(fleet: Fleet, i: int, row: Records, state: bool, since: int, b: int) -> float:
    """The change in switching costs from period b on, if a stretch in `state` from `since` ends there."""
    periods, until, change = len(row), row[b - 1].until, 0.0
    if until == b and b < periods:  # it joins the next run or rest
        change, until = -row[b].switch_cost, row[b].until
    elif b < periods:
        change, since = switch_cost(fleet, i, not state, since, b), b
    if until < periods:
        change += switch_cost(fleet, i, row[until].on, since, until) - row[until].switch_cost
    return change


@inline
def _list_stretches(
    fleet: Fleet,
    subject: Subject,
    a: int,
    relief: float,
    place: Record,
    stream: Stream,
    moves: Records,
    count: int,
) -> int:
    """Moves that reverse the unit's state in period a, and hold it so until some period b."""
    i, row, urgency = subject.unit, subject.row, subject.urgency
    state, opens = not row[a].on, row[a].since == a
    sign = 1.0 if state else -1.0
    allowed = fleet.may_run[i] if state else fleet.may_rest[i]
    hopeless = moves[0].key / (subject.weight * _LUCKIEST) - place.move_scale
    aside, flips = place.aside, 0
    if opens:
        since, reduced = row[a - 1].since if a > 0 else -1, 0.0
    else:
        since, reduced = a, switch_cost(fleet, i, state, row[a].since, a)
    for b in range(a + 1, place.end + 1):
        last = row[b - 1]
        free_end = 1.0 + _CROWDING_A_PERIOD * (b - a - 1)
        crowding = 1.0 if opens else free_end
        if not (allowed[b - 1] and (reduced - relief) * crowding < hopeless):
            break
        reduced -= last.switch_cost
        if last.on == state:
            continue
        flips |= 1 << (b - 1 - a)
        aside = 1.0 if sign * urgency[b - 1] > 0.0 else aside
        reduced += sign * (subject.value[b - 1] - urgency[b - 1] * fleet.p_max[i, b - 1])
        total = reduced + _closing_change(fleet, i, row, state, since, b)
        crowding *= free_end if last.until > b else 1.0
        if total * crowding < hopeless:
            key = aside * crowding * _key(total, subject, place, stream)
            if key < moves[0].key:
                count += _note(moves[count], key, a, b, flips, subject, place)
    return count


@inline
def _list_shifts(subject: Subject, a: int, place: Record, stream: Stream, moves: Records, count: int) -> int:
    """Moves that shift the run or rest which opens in period a, by one period either way."""
    row, value = subject.row, subject.value
    length = row[a].until - a
    for left in range(max(a - 1, place.first), a + 1):
        total = (value[left + length] - value[left]) * (1.0 if row[left].on else -1.0)
        key = place.aside * _key(total, subject, place, stream)
        if key < moves[0].key:
            count += _note(moves[count], key, left, left + length + 1, 1 + (1 << length), subject, place)
    return count


@subroutine
def list_moves(
    fleet: Fleet,
    slots: Records,
    value: Floats,
    column_pool: Commitment,
    urgency: Floats,
    copies: Ints,
    favour: Floats,
    neighbourhood: Record,
    stream: Stream,
    moves: Records,
) -> int:
    """Keep the neighbourhood's moves of lowest key. Returns the count, move 0 included.

    A move adopts one of the unit's schedules in `column_pool`, sets a stretch of periods all on or all
    off, or shifts a shortest run or rest by one period. `urgency` is an extra price on capacity.
    `favour` makes the moves of each unit of a scenario so many times likelier.
    """
    first, end, count = neighbourhood.first, neighbourhood.end, 1
    moves[0].key = np.inf
    scenarios = neighbourhood.scenarios
    first_unit = neighbourhood.first_scenario * len(favour)
    for i in range(first_unit, first_unit + scenarios * len(favour)):
        if not 0 < copies[i] <= scenarios:
            continue
        row, unit = slots[i], fleet.units[i]
        memory = max(max(unit.min_up, unit.min_down), unit.cold_after)
        memory = max(memory, 2 * (ramp_margin(fleet, i) + unit.ramps_bind))
        weight = 1.0 / (np.sqrt(fleet.p_max[i, first] + 0.1) * favour[i % len(favour)])
        weight *= np.sqrt(scenarios / copies[i])  # or the moves of single scenarios would crowd out the rest
        subject = Subject(i, row, value[i], urgency, weight, memory)
        if count + column_pool.shape[1] > len(moves):
            count = _keep_lowest(moves, count, neighbourhood.moves)
        count = _list_columns(fleet, subject, column_pool[i], neighbourhood, stream, moves, count)
        relief = _most_relief(fleet, subject, first, end)
        for a in range(first, end):
            if count + end - a + 2 > len(moves):
                count = _keep_lowest(moves, count, neighbourhood.moves)
            count = _list_stretches(fleet, subject, a, relief, neighbourhood, stream, moves, count)
            shortest = row[a].until - a <= (unit.min_up if row[a].on else unit.min_down)
            if row[a].since == a and row[a].until < end and shortest:
                count = _list_shifts(subject, a, neighbourhood, stream, moves, count)
    return _keep_lowest(moves, count, neighbourhood.moves)
