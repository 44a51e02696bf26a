"""Ants that walk in step through the periods, as in Beam-ACO. Equation numbers are those of the paper.

In each period the states that any ant can step to are pooled, and the colony draws as many distinct
ones as it has ants. A state's appeal τ^α · η^β is exp(−score / temperature).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Commitment, Floats, Ints, Record, Records, Singles
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, uniform
from fastucp.kernels.resources import UnitExtras
from fastucp.kernels.states.ants import choose
from fastucp.kernels.states.candidates import MOST_REVERSIBLE, Family, Pool, offer_family, running_cost_of
from fastucp.kernels.states.lanes import IF_OFF, IF_ON, Lanes, fill_unit_rows, highest_lane
from fastucp.kernels.states.transitions import Transitions, step_costs

# `reach` is how far over the best score states are still looked for.
BEAM_RULE = np.dtype([("q0", "f8"), ("temperature", "f8"), ("reach", "f8")])
# An ant after a period. Its `parent` is the ant that it was before, or −1 if there is no such ant.
STEP = np.dtype([("cost", "f8"), ("parent", "i8"), ("lane", "i8")])
_NO_AGE = -2


class Guide(NamedTuple):
    """All that the ants read."""

    fleet: Fleet
    extras: UnitExtras
    table: Transitions
    lanes: Lanes
    pull: Floats  # (periods, units): temperature · α · ln(τ for on / τ for off)


class Walk(NamedTuple):
    """The first axis of `nodes` and `lanes` is the parity of the period."""

    steps: Records  # STEP, (periods + 1, ants)
    on: Commitment  # (periods, ants, units)
    nodes: NDArray[np.int32]  # (2, ants, units)
    lanes: Singles  # (2, ants, lanes): those of the ant's last period, less the highest
    appeal: Floats  # one for each place in the pool


@inline
def _weigh_units(guide: Guide, walk: Walk, family: Family, t: int, ant: int) -> float:
    """Fill each reversal as if from off to on, and each lane's bound. Returns what those have in common."""
    fleet, table, lanes = guide.fleet, guide.table, guide.lanes
    bounds, later = family.totals[0], table.to_go[t + 1]
    for lane in range(len(bounds)):
        bounds[lane] = lanes.worth[t, lane]
    common = 0.0
    for i in range(len(fleet.units)):
        k = walk.nodes[t & 1, ant, i]
        node, reversal = table.nodes[k], family.reversals[i]
        if lanes.row_age[i] != node.age:
            fill_unit_rows(fleet, guide.extras, lanes, i, t, node.age)
        off, on = step_costs(fleet, i, t, node, k == table.first_node[i])
        off += later[node.if_off]
        on += later[node.if_on] - guide.pull[t, i]
        common += off if off < np.inf else on
        reversal.additive = on - off
        reversal.key = table.nodes[node.if_on].tag - table.nodes[node.if_off].tag
        reversal.reduced_cost = on - off - lanes.rows[i, IF_OFF, walk.steps[t, ant].lane]
        if on < np.inf:
            _add_better(bounds, lanes.rows[i, IF_ON], np.inf if off == np.inf else -reversal.reduced_cost)
    return common


@inline
def _add_better(totals: Floats, row: Singles, instead: float) -> None:
    for lane in range(len(totals)):
        totals[lane] += min(row[lane], instead)


@inline
def _first_choice(guide: Guide, walk: Walk, pool: Pool, family: Family, t: int, ant: int, lane: int) -> None:
    """Add to the family's first state what each unit prefers in this lane."""
    rows, nodes, first = guide.lanes.rows, guide.table.nodes, family.states[0]
    now, before = family.totals[IF_ON], family.totals[IF_OFF]
    for k in range(len(now)):
        now[k] = guide.lanes.worth[t, k]
        before[k] = walk.lanes[t & 1, ant, k]
    for i in range(len(family.reversals)):
        node, reversal = nodes[walk.nodes[t & 1, ant, i]], family.reversals[i]
        reduced_cost = reversal.reduced_cost + rows[i, IF_ON, lane]
        on = reduced_cost < 0.0
        pool.first_choice[ant, i] = on
        first.key += nodes[node.if_on if on else node.if_off].tag
        reversal.reduced_cost = abs(reduced_cost)
        reversal.sign = -1.0 if on else 1.0
        if on:
            first.additive += reversal.additive if reversal.additive > -np.inf else 0.0
            reversal.additive = -reversal.additive
            reversal.key = -reversal.key
            _add_better(now, rows[i, IF_ON], np.inf)
        elif node.age != 0:
            _add_better(before, rows[i, IF_OFF], np.inf)


@subroutine
def _offer_steps(
    guide: Guide, walk: Walk, pool: Pool, family: Family, t: int, ant: int, reach: float
) -> None:
    first, step, totals = family.states[0], walk.steps[t, ant], family.totals
    first.additive = step.cost + _weigh_units(guide, walk, family, t, ant)
    if not first.additive < np.inf:
        return
    first.key = first.reversed = 0
    first.ant = ant
    tightest = 0
    for lane in range(totals.shape[1]):
        tightest = lane if totals[0, lane] > totals[0, tightest] else tightest
    _first_choice(guide, walk, pool, family, t, ant, tightest)
    # Measured from here, the lanes that matter are small enough for single precision.
    offset = totals[IF_ON, tightest]
    for lane in range(totals.shape[1]):
        family.sums[0, IF_ON, lane] = totals[IF_ON, lane] - offset
        family.sums[0, IF_OFF, lane] = totals[IF_OFF, lane]
    first.additive += offset
    first.bound = first.additive + totals[IF_OFF, step.lane]
    first.score = first.additive + running_cost_of(family.sums, 0)
    offer_family(pool, family, guide.lanes.rows, reach)


@inline
def _take_step(guide: Guide, walk: Walk, pool: Pool, t: int, ant: int, state: Record) -> None:
    step, on, table = walk.steps[t + 1, ant], walk.on[t, ant], guide.table
    for i in range(len(on)):
        on[i] = pool.first_choice[state.ant, i]
    for k in range(MOST_REVERSIBLE):
        if state.reversed >> k & 1:
            on[pool.reversible[state.ant, k]] ^= 1
    step.parent = state.ant
    step.cost = state.score
    for i in range(len(on)):
        node = table.nodes[walk.nodes[t & 1, state.ant, i]]
        reached = node.if_on if on[i] else node.if_off
        walk.nodes[~t & 1, ant, i] = reached
        step.cost += on[i] * guide.pull[t, i] - table.to_go[t + 1, reached]
    top = highest_lane(pool.sums, state.slot, IF_ON)
    for lane in range(pool.sums.shape[2]):
        walk.lanes[~t & 1, ant, lane] = pool.sums[state.slot, IF_ON, lane] - top
        if pool.sums[state.slot, IF_ON, lane] == top:
            step.lane = lane


@inline
def _draw_steps(guide: Guide, walk: Walk, pool: Pool, rule: Record, t: int, stream: Stream) -> None:
    """Each ant in turn takes one of the states left, by (6) or (7)."""
    for k in range(len(pool.states)):
        appeal = np.exp(max((pool.states[0].score - pool.states[k].score) / rule.temperature, -700.0))
        walk.appeal[k] = appeal if pool.states[k].ant >= 0 else 0.0
    for ant in range(walk.steps.shape[1]):
        k = choose(walk.appeal, uniform(stream) < rule.q0, stream)
        walk.steps[t + 1, ant].parent = -1
        if k >= 0:
            walk.appeal[k] = 0.0
            _take_step(guide, walk, pool, t, ant, pool.states[k])


@kernel
def walk_in_step(
    guide: Guide, walk: Walk, pool: Pool, family: Family, rule: Record, first: int, end: int, stream: Stream
) -> None:
    """Take the colony through the periods in range(first, end)."""
    for t in range(first, end):
        for k in range(len(pool.states)):
            state = pool.states[k]
            state.score = np.inf
            state.ant = state.key = -1
            state.slot = k
        for i in range(len(guide.lanes.row_age)):
            guide.lanes.row_age[i] = _NO_AGE
        for ant in range(walk.steps.shape[1]):
            if walk.steps[t, ant].parent >= 0:
                _offer_steps(guide, walk, pool, family, t, ant, rule.reach)
        _draw_steps(guide, walk, pool, rule, t, stream)


@kernel
def trace_tours(steps: Records, ants: Ints) -> None:
    """Fill ants[t, k] with the ant that walked period t of the k-th tour."""
    for k in range(ants.shape[1]):
        ant = k
        for t in range(len(ants) - 1, -1, -1):
            ants[t, k] = ant
            ant = max(steps[t + 1, ant].parent, 0)
