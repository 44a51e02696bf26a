"""A forward DP that keeps the few paths of least reduced cost and slack, one for each set of the units' ages.

A path's next states are what the prices would have every unit do, with some choices reversed. ReducedCosts
only add, so sets of reversals are built from the cheapest up and most are never formed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Ints, Record, Records, Singles
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.lagrangian.period_values import FIRST, LAST
from fastucp.kernels.search.reduced_costs import LANES, ReducedCosts
from fastucp.kernels.simd import WIDTH, highest, larger, load, store

MOST_CHOICES = 62
PATH = np.dtype(
    [
        ("cost", "f8"),  # all its reduced costs and slacks
        ("slack", "f8"),  # of its last period
        ("key", "i8"),  # the sum of the units' tags
        ("parent", "i8"),
        ("reversed", "i8"),  # bit k is the parent's k-th choice
    ]
)
CHOICE = np.dtype([("reduced_cost", "f8"), ("unit", "i8")])


class Beam(NamedTuple):
    paths: Records  # (periods + 1, width), cheapest first. An empty place has parent -1 and the highest cost
    ages: NDArray[np.int16]  # (periods + 1, width, units)
    tags: Ints  # (units, ages): random, but the same for twins, and for ages with the same future
    choices: Records  # (width, MOST_CHOICES + 1): each path's, least reduced cost first
    offspring: Records  # PATH: those of one parent, before their slack is counted
    sums: Singles  # (offspring + 1, 2 · LANES): the rows of this period and the last. One is scratch


@subroutine
def _add_unit(
    tables: ReducedCosts, t: int, i: int, age: int, on: int, off: int, sums: Singles, k: int
) -> None:
    """Add to sums[k] so many times the unit's rows if it is on in period t, and if it is off."""
    started, rows = tables.next_age[0, 1], tables.rows
    for lane in range(0, LANES, WIDTH):
        now = load(rows, (t, i, FIRST if age < started else 0, lane))
        store(sums, (k, lane), load(sums, (k, lane)) + now * on)
        if age >= started and t > 0:
            place = FIRST if age == started else 0
            going, ending = load(rows, (t - 1, i, place, lane)), load(rows, (t - 1, i, place + LAST, lane))
            store(sums, (k, LANES + lane), load(sums, (k, LANES + lane)) + (going * on + ending * off))


@subroutine
def _keep(kept: Records, child: Record, cost: float, slack: float) -> None:
    at = 0
    while at < len(kept) - 1 and kept[at].key != child.key:
        at += 1
    if cost < kept[at].cost:
        while at > 0 and kept[at - 1].cost > cost:
            kept[at] = kept[at - 1]
            at -= 1
        kept[at] = child
        kept[at].cost, kept[at].slack = cost, slack


@inline
def _offer(kept: Records, child: Record, sums: Singles, k: int, slack_before: float) -> None:
    slack = highest(larger(load(sums, (k, 0)), load(sums, (k, WIDTH))))
    if child.cost + slack < kept[len(kept) - 1].cost:
        # A stop lowers the unit's limits in the period before.
        again = highest(larger(load(sums, (k, LANES)), load(sums, (k, LANES + WIDTH))))
        _keep(kept, child, child.cost + slack + again - slack_before, slack)


@subroutine
def _extend(tables: ReducedCosts, beam: Beam, t: int, rank: int) -> int:
    """Offer a path's next states to the next period. Returns how many were formed."""
    parent, ages, choices, kept = (
        beam.paths[t, rank],
        beam.ages[t, rank],
        beam.choices[rank],
        beam.paths[t + 1],
    )
    offspring, sums, worst, change = beam.offspring, beam.sums, kept[len(kept) - 1], len(beam.offspring)
    eldest, count = offspring[0], 0
    eldest.cost, eldest.key, eldest.parent, eldest.reversed = parent.cost, 0, rank, 0
    for lane in range(0, LANES, WIDTH):
        store(sums, (0, lane), load(tables.needs, (t, lane)))
        store(sums, (0, LANES + lane), load(tables.needs, (max(t - 1, 0), lane)) * min(t, 1))
    for i in range(len(ages)):
        reduced_cost = tables.for_running[t, i, ages[i]]
        on = 1 if reduced_cost < 0.0 else 0
        eldest.key += beam.tags[i, tables.next_age[ages[i], on]]
        _add_unit(tables, t, i, ages[i], on, 1 - on, sums, 0)
        if parent.cost + abs(reduced_cost) < worst.cost:
            at = count
            while at > 0 and choices[at - 1].reduced_cost > abs(reduced_cost):
                choices[at] = choices[at - 1]
                at -= 1
            choices[at].reduced_cost, choices[at].unit = abs(reduced_cost), i
            count = min(count + 1, MOST_CHOICES)
    _offer(kept, eldest, sums, 0, parent.slack)

    born, latest, before = 1, 0, choices[0].unit
    for k in range(count):
        reduced_cost, i = choices[k].reduced_cost, choices[k].unit
        sign = -1 if tables.for_running[t, i, ages[i]] < 0.0 else 1
        for lane in range(0, 2 * LANES, WIDTH):
            store(sums, (change, lane), 0.0)
        _add_unit(tables, t, i, ages[i], sign, -sign, sums, change)
        # Of twins of one age, it matters only how many are reversed.
        first = latest if beam.tags[i, 0] == beam.tags[before, 0] and ages[i] == ages[before] else 0
        latest, before = born, i
        tag = sign * (beam.tags[i, tables.next_age[ages[i], 1]] - beam.tags[i, tables.next_age[ages[i], 0]])
        for elder in range(first, latest):
            if offspring[elder].cost + reduced_cost < worst.cost and born < change:
                source, child = offspring[elder], offspring[born]
                child.cost, child.key = source.cost + reduced_cost, source.key + tag
                child.parent, child.reversed = rank, source.reversed | 1 << k
                for lane in range(0, 2 * LANES, WIDTH):
                    store(sums, (born, lane), load(sums, (elder, lane)) + load(sums, (change, lane)))
                _offer(kept, child, sums, born, parent.slack)
                born += 1
    return born


@kernel
def advance_beam(tables: ReducedCosts, beam: Beam, first: int, most_states: int) -> int:
    """Go on from period `first` until about `most_states` have been tried. Returns the next period."""
    t, tried = first, 0
    while t < len(tables.needs) and tried < most_states:
        kept = beam.paths[t + 1]
        for rank in range(len(kept)):
            if beam.paths[t, rank].cost < kept[len(kept) - 1].cost:
                tried += _extend(tables, beam, t, rank)
        for rank in range(len(kept)):
            path = kept[rank]
            if path.parent >= 0:
                ages, later = beam.ages[t, path.parent], beam.ages[t + 1, rank]
                running = tables.for_running[t]
                for i in range(len(ages)):
                    later[i] = tables.next_age[ages[i], 1 if running[i, ages[i]] < 0.0 else 0]
                for k in range(MOST_CHOICES):
                    if path.reversed >> k & 1:
                        i = beam.choices[path.parent, k].unit
                        later[i] = tables.next_age[ages[i], 0 if running[i, ages[i]] < 0.0 else 1]
        t += 1
    return t
