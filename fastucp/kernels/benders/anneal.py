"""Simulated annealing over a pool of moves, at most one a unit, priced by the periods' cuts.

A step is a chain: a move is switched on or off, and while the total is too dear to accept, another is
drawn that makes up for it in the period that suffers most.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Floats, Ints, Record, Records, Singles
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.random import Stream, below, uniform
from fastucp.kernels.simd import WIDTH, highest, larger, load, splat, store

LONGEST_CHAIN = 4
MOST_CREW_CHANGES = 12
_DRAWS = 6
NOW, TRIAL = range(2)
# `excess` is how far the period's cost is over its cut 0, and `ease` the excess past which it counts less.
PERIOD_STATE = np.dtype(
    [("excess", "f8"), ("trial_excess", "f8"), ("ease", "f8"), ("stamp", "i8"), ("covering", "i8")]
)
COOLING = np.dtype(
    [
        ("hottest", "f8"),
        ("coldest", "f8"),
        ("steps_a_move", "f8"),
        ("ease", "f8"),  # the rise in a period's excess that counts in full
        ("easing", "f8"),  # the share of the rest that the annealing overlooks
        ("crew_price", "f8"),  # of a start too many
        ("tries", "i8"),  # if the cuts turn out to have underrated the best set of moves
    ]
)


class PricedMoves(NamedTuple):
    """Move 0 and row 0 change nothing. Periods count from the start of the frame."""

    moves: Records  # MOVE: `cost` is the change in switching cost, and `linear_cost` in all at cut 0
    row_of: NDArray[np.int32]  # (moves, frame)
    switches: NDArray[np.int8]  # (moves, frame): 1 if it turns the unit on, -1 if off
    rows: Singles  # (rows, cuts): changes in each cut, less the change in cut 0
    crew_changes: Ints  # (moves, 1 + MOST_CREW_CHANGES): how many, then ±(1 + the place in `starts_left`)
    starts_left: Ints  # (crews · periods)


class Annealing(NamedTuple):
    value: Singles  # (2, frame, cuts): over cut 0, as it stands and on trial
    periods: Records  # PERIOD_STATE, one a period of the frame
    covering: NDArray[np.int32]  # (frame, moves): those that switch a unit in the period
    active: NDArray[np.int32]  # one a group: its move
    chosen: NDArray[np.int32]  # one a move: whether the best state has it
    chain: Ints  # (LONGEST_CHAIN, 2): move in, move out


@inline
def shift_starts(pool: PricedMoves, move: int, sign: int) -> int:
    """Make a move's changes to the crews, or undo them. Returns the rise in starts that are too many."""
    rise = 0
    for at in range(1, 1 + pool.crew_changes[move, 0]):
        change = pool.crew_changes[move, at]
        place = abs(change) - 1
        rise -= max(-pool.starts_left[place], 0)
        pool.starts_left[place] -= sign if change > 0 else -sign
        rise += max(-pool.starts_left[place], 0)
    return rise


@inline
def _eased(period: Record, excess: float, easing: float) -> float:
    """A shortfall may cost vastly more than any move. Counting less of it lets the search pass through."""
    eased: float = excess - easing * max(excess - period.ease, 0.0)
    return eased


@inline
def _try_link(
    pool: PricedMoves, work: Annealing, added: int, removed: int, stamp: int, easing: float
) -> tuple[float, float]:
    """Put one more change on trial. Returns the rise in excess: in full, and eased."""
    one = pool.moves[np.uint64(added)]
    other = pool.moves[np.uint64(removed)]
    rise = eased = 0.0
    for t in range(min(one.first_row, other.first_row), max(one.end_row, other.end_row)):
        plus = pool.row_of[np.uint64(added), np.uint64(t)]
        minus = pool.row_of[np.uint64(removed), np.uint64(t)]
        if plus == minus:
            continue
        period = work.periods[np.uint64(t)]
        source = TRIAL if period.stamp == stamp else NOW
        before = period.trial_excess if source == TRIAL else period.excess
        best = splat(0.0)
        for cut in range(0, pool.rows.shape[1], WIDTH):
            change = load(pool.rows, (plus, cut)) - load(pool.rows, (minus, cut))
            value = load(work.value, (source, t, cut)) + change
            store(work.value, (TRIAL, t, cut), value)
            best = larger(best, value)
        period.stamp = stamp
        period.trial_excess = highest(best)
        rise += period.trial_excess - before
        eased += _eased(period, period.trial_excess, easing) - _eased(period, before, easing)
    return rise, eased


@inline
def _keep_trial(pool: PricedMoves, work: Annealing, links: int, stamp: int) -> int:
    """Returns the change in how many moves are made."""
    for t in range(len(work.periods)):
        if work.periods[t].stamp == stamp:
            work.periods[t].excess = work.periods[t].trial_excess
            for cut in range(0, pool.rows.shape[1], WIDTH):
                store(work.value, (NOW, t, cut), load(work.value, (TRIAL, t, cut)))
    made = 0
    for link in range(links):
        added = work.chain[link, 0]
        removed = work.chain[link, 1]
        work.active[pool.moves[max(added, removed)].group] = added
        made += (added > 0) - (removed > 0)
    return made


@inline
def _suffering(
    pool: PricedMoves, work: Annealing, move: Record, stamp: int, stream: Stream
) -> tuple[int, int, float]:
    """A period for the next link, likelier if its excess has risen; the cut that says so; and that rise."""
    found = -1
    worst = 0.0
    chance = 0.5 + uniform(stream)
    for t in range(move.first_row, move.end_row):
        period = work.periods[t]
        chance = 2.0 - chance
        if period.stamp == stamp and (period.trial_excess - period.excess) * chance > worst:
            worst = (period.trial_excess - period.excess) * chance
            found = t
    if found < 0:
        return move.first_row + below(stream, move.end_row - move.first_row), 0, 0.0
    value = work.value[TRIAL, found]
    cut = 0
    while cut + 1 < len(value) and value[cut] < work.periods[found].trial_excess:
        cut += 1
    return found, cut, worst


@inline
def _making_up(pool: PricedMoves, work: Annealing, links: int, stamp: int, stream: Stream) -> int:
    """A move to switch next, which relieves a period or offsets the last link there; 0 if none is found."""
    added = work.chain[links - 1, 0]
    removed = work.chain[links - 1, 1]
    t, cut, suffering = _suffering(pool, work, pool.moves[max(added, removed)], stamp, stream)
    switched = pool.switches[added, t] - pool.switches[removed, t]
    found = suitable = 0
    best = np.inf
    for _ in range(_DRAWS if work.periods[t].covering else 0):
        drawn = work.covering[t, below(stream, work.periods[t].covering)]
        group = pool.moves[drawn].group
        now = work.active[group]
        then = 0 if now == drawn else drawn
        relief = pool.rows[pool.row_of[now, t], cut] - pool.rows[pool.row_of[then, t], cut]
        helps = relief > 0.0 if cut else (pool.switches[then, t] - pool.switches[now, t]) * switched < 0
        for link in range(links):
            helps &= pool.moves[max(work.chain[link, 0], work.chain[link, 1])].group != group
        if helps:
            score = pool.moves[then].linear_cost - pool.moves[now].linear_cost - min(relief, suffering)
            if score < best:
                best = score
                found = drawn
            suitable += 1
            if suitable == 2:
                break
    return found


@inline
def _begin(value: Floats, pool: PricedMoves, work: Annealing, count: int, frame: int, ease: float) -> None:
    for t in range(len(work.periods)):
        period = work.periods[t]
        period.excess = 0.0
        period.stamp = period.covering = 0
        for cut in range(value.shape[1] if frame + t < len(value) else 0):
            work.value[NOW, t, cut] = value[frame + t, cut] - value[frame + t, 0]
            period.excess = max(period.excess, np.float64(work.value[NOW, t, cut]))
        period.ease = period.excess + ease
    for k in range(1, count):
        move = pool.moves[k]
        work.active[move.group] = work.chosen[k] = 0
        for t in range(move.first - frame, move.end - frame):
            if pool.switches[k, t] != 0:
                work.covering[t, work.periods[t].covering] = k
                work.periods[t].covering += 1


@subroutine
def anneal(
    value: Floats,
    pool: PricedMoves,
    work: Annealing,
    count: int,
    frame: int,
    schedule: Record,
    stream: Stream,
) -> float:
    """Mark in `work.chosen` the best set of moves met, other than none, and return its change in cost.

    `value` is the cuts' as things stand. `schedule` is a COOLING.
    """
    _begin(value, pool, work, count, frame, schedule.ease)
    steps = int(schedule.steps_a_move * count) + 1
    temperature = schedule.hottest
    cooling = (schedule.coldest / schedule.hottest) ** (1.0 / steps)
    cost = 0.0
    best = np.inf
    made = 0
    for stamp in range(1, steps + 1):
        temperature *= cooling
        allowed = -temperature * np.log(1.0 - uniform(stream))
        k = 1 + below(stream, count - 1)
        rise = eased = 0.0
        links = crowded = 0
        while k > 0:
            removed = work.active[np.uint64(pool.moves[np.uint64(k)].group)]
            added = 0 if removed == k else k
            work.chain[links, 0] = added
            work.chain[links, 1] = removed
            links += 1
            linear = pool.moves[np.uint64(added)].linear_cost - pool.moves[np.uint64(removed)].linear_cost
            excess = _try_link(pool, work, added, removed, stamp, schedule.easing)
            rise += linear + excess[0]
            eased += linear + excess[1]
            crowded += shift_starts(pool, removed, -1) + shift_starts(pool, added, 1)
            if eased + crowded * schedule.crew_price * (1.0 - schedule.easing) < allowed:
                made += _keep_trial(pool, work, links, stamp)
                cost += rise + crowded * schedule.crew_price
                links = 0
                break
            k = _making_up(pool, work, links, stamp, stream) if links < LONGEST_CHAIN else 0
        for link in range(links):
            shift_starts(pool, work.chain[link, 0], -1)
            shift_starts(pool, work.chain[link, 1], 1)
        if made > 0 and cost < best - 1e-3 * schedule.coldest:
            best = cost
            for each in range(1, count):
                work.chosen[each] = work.active[pool.moves[each].group] == each
    for each in range(1, count):
        if work.active[pool.moves[each].group] == each:
            shift_starts(pool, each, -1)
    return best
