"""Forming the states that an ant may step to, of which there are far too many to list.

A state's score is the cost of the tour up to it, plus the units' costs-to-go, less the pull of the trails.
In any one lane that is a sum over units. So the state that is best in the tightest lane comes first, and
reversing a unit's choice adds at least its reduced cost. Sets of reversals are built from the cheapest up,
until they can't enter the pool.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints, Record, Records, Singles
from fastucp.kernels.jit import inline, subroutine
from fastucp.kernels.simd import WIDTH, load, store
from fastucp.kernels.states.lanes import add_rows, highest_lane

MOST_REVERSIBLE = 62  # the bits of a mask
_OPEN_REVERSALS = 4  # so many of a greedy pass's last reversals may still be undone

STATE = np.dtype(
    [
        ("score", "f8"),
        ("bound", "f8"),  # on the score
        ("additive", "f8"),  # the part of the score that is a sum over units
        ("key", "i8"),  # the sum of the units' tags
        ("ant", "i8"),
        ("reversed", "i8"),  # bit k is the ant's k-th reversible unit
        ("slot", "i8"),  # in the pool's sums
    ]
)
# Reversing one unit's choice.
REVERSAL = np.dtype([("reduced_cost", "f8"), ("additive", "f8"), ("key", "i8"), ("sign", "f8")])


class Pool(NamedTuple):
    """The best distinct states that the colony can step to."""

    states: Records  # STATE, by score. An empty place has ant −1
    sums: Singles  # (slots, groups, lanes)
    first_choice: Commitment  # (ants + 1, choices): where each ant's reversals start; then the retraced
    reversible: Ints  # (ants, MOST_REVERSIBLE)


class Family(NamedTuple):
    """Scratch for the states of one ant. The first is its first choice, and the last two are on trial."""

    states: Records  # STATE
    sums: Singles  # (states, groups, lanes)
    reversals: Records  # REVERSAL, one a unit
    heap: Ints
    order: Ints  # units by reduced cost, as far as they have left the heap
    taken: Ints  # the places in `order` that the greedy pass reversed
    totals: Floats  # (groups, lanes)
    tightest: Ints  # a lane for each group
    choices: Records  # CHOICE
    units: int  # in a scenario


@inline
def _sift_down(heap: Ints, size: int, at: int, reversals: Records) -> None:
    unit = heap[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _is_before(reversals[heap[child + 1]], reversals[heap[child]]):
            child += 1
        if not _is_before(reversals[heap[child]], reversals[unit]):
            break
        heap[at] = heap[child]
        at = child
    heap[at] = unit


@inline
def _is_before(one: Record, other: Record) -> bool:
    """Twins end up side by side."""
    tied = one.reduced_cost == other.reduced_cost
    return one.key < other.key if tied else one.reduced_cost < other.reduced_cost  # type: ignore[no-any-return]


@subroutine
def _pop(heap: Ints, size: int, reversals: Records) -> int:
    unit: int = heap[0]
    heap[0] = heap[size - 1]
    _sift_down(heap, size - 1, 0, reversals)
    return unit


@subroutine
def _reverse(family: Family, rows: Singles, target: int, source: int, i: int) -> None:
    """Make state `target` from state `source` by reversing unit i."""
    state, parent, reversal = family.states[target], family.states[source], family.reversals[i]
    add_rows(family.sums, target, source, rows, family.choices[i], family.units, reversal.sign)
    state.bound = parent.bound + reversal.reduced_cost
    state.additive = parent.additive + reversal.additive
    state.key = parent.key + reversal.key
    state.ant = parent.ant
    state.reversed = parent.reversed
    state.score = state.additive + running_cost_of(family.sums, target)


@inline
def running_cost_of(sums: Singles, k: int) -> float:
    cost = 0.0
    for group in range(sums.shape[1]):
        cost += highest_lane(sums, k, group)
    return cost


@subroutine
def _enter(kept: Records, kept_sums: Singles, state: Record, sums: Singles, k: int) -> None:
    """Put a state in the pool, in place of the worst or of a worse one with the same future."""
    at = 0
    while at < len(kept) - 1 and kept[at].key != state.key:
        at += 1
    if state.score < kept[at].score:
        state.slot = kept[at].slot
        while at > 0 and kept[at - 1].score > state.score:
            kept[at] = kept[at - 1]
            at -= 1
        kept[at] = state
        for group in range(sums.shape[1]):
            for lane in range(0, sums.shape[2], WIDTH):
                store(kept_sums, (state.slot, group, lane), load(sums, (k, group, lane)))


@inline
def _reverse_greedily(family: Family, rows: Singles, size: int) -> tuple[int, int, int]:
    """Take each reversal that pays, cheapest first. Returns the state reached, and units seen and taken."""
    now = seen = taken = 0
    while seen < size:
        state = family.states[now]
        if state.bound + family.reversals[family.heap[0]].reduced_cost >= state.score:
            break
        family.order[seen] = _pop(family.heap, size - seen, family.reversals)
        trial = len(family.states) - 1 - taken % 2
        _reverse(family, rows, trial, now, family.order[seen])
        if family.states[trial].score < state.score:
            now = trial
            family.taken[taken] = seen
            taken += 1
        seen += 1
    return now, seen, taken


@inline
def _settle(pool: Pool, family: Family, rows: Singles, greedy: int, taken: int) -> int:
    """Make all but the last greedy reversals part of the first choice. Returns the first open place."""
    first_open = 0
    for n in range(taken):
        place = family.taken[n]
        if n < taken - _OPEN_REVERSALS or place <= family.taken[taken - 1] - MOST_REVERSIBLE:
            _reverse(family, rows, 0, 0, family.order[place])
            pool.first_choice[family.states[0].ant, family.order[place]] ^= 1
            first_open = place + 1
        else:
            if family.states[greedy].reversed == 0:
                first_open = max(first_open, family.taken[taken - 1] + 1 - MOST_REVERSIBLE)
            family.states[greedy].reversed |= 1 << (place - first_open)
    return first_open


@inline
def _combine(pool: Pool, family: Family, rows: Singles, reversible: Ints, ceiling: float) -> None:
    """Offer every set of these reversals whose bound is low enough, as far as there is room."""
    worst = pool.states[len(pool.states) - 1]
    born = 1
    latest = 0
    for k in range(len(reversible)):
        reversal = family.reversals[reversible[k]]
        # Of twins in the same state, it matters only how many are reversed.
        is_twin = k > 0 and not _is_before(family.reversals[reversible[k - 1]], reversal)
        first = latest if is_twin else 0
        latest = born
        for elder in range(first, latest):
            if family.states[elder].bound + reversal.reduced_cost < min(worst.score, ceiling):
                _reverse(family, rows, born, elder, reversible[k])
                family.states[born].reversed |= 1 << k
                if family.states[born].score < worst.score:
                    _enter(pool.states, pool.sums, family.states[born], family.sums, born)
                born += 1
                if born == len(family.states) - 2:
                    return


@subroutine
def offer_family(pool: Pool, family: Family, rows: Singles, reach: float) -> None:
    """Offer the pool an ant's first choice and the states near it, up to `reach` over the best score."""
    first = family.states[0]
    ceiling = min(pool.states[len(pool.states) - 1].score, pool.states[0].score + reach)
    size = 0
    for i in range(len(family.reversals)):
        if first.bound + family.reversals[i].reduced_cost < ceiling:
            family.heap[size] = i
            size += 1
    for at in range(size // 2 - 1, -1, -1):
        _sift_down(family.heap, size, at, family.reversals)
    greedy, seen, taken = _reverse_greedily(family, rows, size)
    first_open = _settle(pool, family, rows, greedy, taken)
    reversible = pool.reversible[first.ant, : min(size - first_open, MOST_REVERSIBLE)]
    for place in range(first_open, first_open + len(reversible)):
        unit = family.order[place] if place < seen else _pop(family.heap, size - place, family.reversals)
        reversible[place - first_open] = unit
    _enter(pool.states, pool.sums, family.states[greedy], family.sums, greedy)
    _enter(pool.states, pool.sums, first, family.sums, 0)
    _combine(pool, family, rows, reversible, pool.states[0].score + reach)
