"""A focused random walk to a commitment that has every swing it needs.

Each step picks a swing that falls short and switches a unit there. While the result is too bad to accept,
further switches try to make up for it, as in `anneal`. A switch may be of any length.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Record, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, below, uniform
from fastucp.kernels.search.swings import TABLES, Reach, measure_unit, unit_swing

LONGEST_CHAIN = 4
_DRAWS_A_LINK = 12


class Walk(NamedTuple):
    swings: Records  # SWING: the same number for each period, in order, and then any others
    a_period: int
    value: Floats  # (units, periods): the net cost of being on
    cost_weight: float  # the MW short that a unit of money counts as
    temperature: float  # MW
    least_miss: float  # what any shortfall counts on top of its MW, so that an exact fit is kept
    weight_step: float
    short: Ints  # scratch, one a swing
    chain: Ints  # (LONGEST_CHAIN, 3): the unit, and the first and end of the periods that differ


@inline
def _copy_row(reach: Reach, source: int, target: int) -> None:
    for t in range(reach.commitment.shape[1]):
        reach.commitment[target, t] = reach.commitment[source, t]
    for table in range(TABLES):
        old, new = reach.tables[table, source], reach.tables[table, target]
        for t in range(len(old)):
            new[t] = old[t]
    reach.costs[target] = reach.costs[source]


@inline
def _stretch_about(states: Commitment, t: int) -> tuple[int, int]:
    """The first and end of the run or rest that period t is in."""
    first, end = t, t + 1
    while first > 0 and states[first - 1] == states[t]:
        first -= 1
    while end < len(states) and states[end] == states[t]:
        end += 1
    return first, end


@inline
def _set(states: Commitment, first: int, end: int, state: int) -> None:
    for t in range(max(first, 0), min(end, len(states))):
        states[t] = state


@subroutine
def _switch(unit: Record, states: Commitment, first: int, end: int, state: int, stream: Stream) -> None:
    """Set these periods, and what minimum times then ask: a neighbour that is too short goes, or moves."""
    periods = len(states)
    own, other = (unit.min_up, unit.min_down) if state else (unit.min_down, unit.min_up)
    _set(states, first, end, state)
    first, end = _stretch_about(states, first)
    lacking = own - (end - first)
    if lacking > 0 and end < periods and (first > 0 or unit.initially_on != state):
        earlier = min(max(below(stream, 3 * lacking + 1) - lacking, 0), lacking)
        _set(states, first - earlier, max(first - earlier, 0) + own, state)
        first, end = _stretch_about(states, first)
    if first > 0:
        since = _stretch_about(states, first - 1)[0]
        if first - since < other and (since > 0 or unit.initially_on == state):
            if below(stream, 2):
                _set(states, since, first, state)
            else:
                _set(states, first - other, since, 1 - state)
    if end < periods:
        until = _stretch_about(states, end)[1]
        if until - end < other and until < periods:
            if below(stream, 2):
                _set(states, end, until, state)
            else:
                _set(states, until, end + other, 1 - state)


@inline
def _extent(room: int, stream: Stream) -> int:
    """None of `room`, all of it, or some, with each order of size equally likely."""
    draw = 3.0 * uniform(stream) - 1.0
    return 0 if draw < 0.0 else min(int((room + 1.0) ** draw), room)


@subroutine
def _draw_switch(
    commitment: Commitment, count: int, swing: Record, stream: Stream
) -> tuple[int, int, int, int]:
    """A unit, the first and end of some periods, and a state for them that is likely to widen the swing."""
    periods = commitment.shape[1]
    i = below(stream, count)
    state = int(swing.bottom == periods or (swing.top < periods and below(stream, 2) == 0))
    t = swing.top if state else swing.bottom
    first, end = _stretch_about(commitment[i], t)
    if commitment[i, t] == state:
        # Its output may be held by a start or a stop nearby.
        t = first - 1 if below(stream, 2) else end
        if not (0 <= t < periods and below(stream, 4) == 0):
            return i, 0, 0, state
        first, end = _stretch_about(commitment[i], t)
    return i, t - _extent(t - first, stream), t + 1 + _extent(end - t - 1, stream), state


@inline
def _miss(spare: float, least_miss: float) -> float:
    return least_miss - spare if spare < 0.0 else 0.0


@subroutine
def _move_swings(
    unit: Record, tables: Floats, old: int, new: int, first: int, end: int, walk: Walk
) -> tuple[float, int]:
    """Count row `new` in place of `old`. Returns the rise in weighted misses, and the worst swing, or -1."""
    swings, periods = walk.swings, tables.shape[2] - 1
    rise, most, worst = 0.0, 0.0, -1
    near = (first * walk.a_period, min(end + 1, periods) * walk.a_period)
    for start, stop in (near, (periods * walk.a_period, len(swings))):
        for k in range(start, stop):
            swing = swings[k]
            if swing.first < end and swing.last >= first:
                before = _miss(swing.spare, walk.least_miss)
                swing.spare += unit_swing(unit, tables, new, swing) - unit_swing(unit, tables, old, swing)
                change = swing.weight * (_miss(swing.spare, walk.least_miss) - before)
                rise += change
                if change > most:
                    most, worst = change, k
    return rise, worst


@inline
def _differing(tables: Floats, one: int, other: int, commitment: Commitment) -> tuple[int, int]:
    first, end = commitment.shape[1], 0
    for t in range(commitment.shape[1]):
        differs = commitment[one, t] != commitment[other, t]
        for table in range(TABLES - 1):
            differs |= tables[table, one, t] != tables[table, other, t]
        first = min(first, t if differs else first)
        end = t + 1 if differs else end
    return first, end


@subroutine
def _step(fleet: Fleet, reach: Reach, walk: Walk, aim: int, stream: Stream) -> bool:
    """Try one chain, starting at swing `aim`, and say whether it was kept."""
    commitment, chain, count = reach.commitment, walk.chain, len(fleet.units)
    allowed = -walk.temperature * np.log(1.0 - uniform(stream))
    links = first = end = state = 0
    for _ in range(_DRAWS_A_LINK * LONGEST_CHAIN):
        if links and below(stream, 2):  # another unit does the opposite of the last
            i, a, b, wanted = below(stream, count), first, end, 1 - state
            b = a if commitment[i, (a + b) // 2] == wanted else b
        else:
            i, a, b, wanted = _draw_switch(commitment, count, walk.swings[aim], stream)
        if a == b:
            continue
        unit, saved = fleet.units[i], count + links
        _copy_row(reach, i, saved)
        _switch(unit, commitment[i], a, b, wanted, stream)
        if not measure_unit(fleet, i, walk.value, reach):
            _copy_row(reach, saved, i)
            continue
        since, until = _differing(reach.tables, i, saved, commitment)
        rise, worst = _move_swings(unit, reach.tables, saved, i, since, until, walk)
        allowed -= rise + walk.cost_weight * (reach.costs[i] - reach.costs[saved])
        if allowed > 0.0:
            return True
        chain[links, 0], chain[links, 1], chain[links, 2] = i, since, until
        first, end, state, links = a, b, wanted, links + 1
        aim = worst if worst >= 0 else aim
        if links == LONGEST_CHAIN:
            break
    for link in range(links - 1, -1, -1):
        i = chain[link, 0]
        _move_swings(fleet.units[i], reach.tables, i, count + link, chain[link, 1], chain[link, 2], walk)
        _copy_row(reach, count + link, i)
    return False


@inline
def _list_short(walk: Walk) -> int:
    count = 0
    for k in range(len(walk.swings)):
        walk.short[count] = k
        count += walk.swings[k].spare < 0.0
    return count


@kernel
def walk_on(fleet: Fleet, reach: Reach, walk: Walk, steps: int, stream: Stream) -> int:
    """Take up to so many steps. Returns how many swings still fall short."""
    count = _list_short(walk)
    for _ in range(steps):
        if count == 0:
            break
        aim = walk.short[below(stream, count)]
        if _step(fleet, reach, walk, aim, stream):
            count = _list_short(walk)
        else:
            walk.swings[aim].weight += walk.weight_step
    return count
