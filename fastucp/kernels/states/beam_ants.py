"""Ants that walk in step through the periods, as in Beam-ACO. Equation numbers are those of the paper.

In each period the states that any ant can step to are pooled, and the colony draws as many distinct
ones as it has ants. A state's appeal τ^α · η^β is exp(−score / temperature).

Ant 0 retraces the reference, and takes over the past of any ant that reaches the same state for less. So
every detour that pays is kept, even one by an ant whose tour ends badly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastucp.arrays import Commitment, Floats, Ints, Record, Records, Singles
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, uniform
from fastucp.kernels.search.period_cuts import highest_cut
from fastucp.kernels.states.ants import choose
from fastucp.kernels.states.candidates import MOST_REVERSIBLE, Family, Pool, offer_family, running_cost_of
from fastucp.kernels.states.lanes import MOST_DEPTH, NO_AGE, Lanes, fill_unit_rows, highest_lane
from fastucp.kernels.states.transitions import Transitions, step_costs

# `reach` is how far over the best score states are still looked for.
BEAM_RULE = np.dtype([("q0", "f8"), ("temperature", "f8"), ("reach", "f8")])
# An ant after a period. Its `parent` is the ant that it was before, or −1 if there is no such ant.
STEP = np.dtype([("cost", "f8"), ("parent", "i8")])


class Guide(NamedTuple):
    """All that the ants read."""

    table: Transitions
    lanes: Lanes
    pull: Floats  # (periods, choices): temperature · α · ln(τ for on / τ for off)
    retraced: Commitment  # (periods, choices): the tour that ant 0 keeps to. If it is empty, none does


class Walk(NamedTuple):
    """The first axis of `nodes`, `lanes` and `highest` is the parity of the period."""

    steps: Records  # STEP, (periods + 1, ants)
    on: Commitment  # (periods, ants, choices)
    nodes: NDArray[np.int32]  # (2, ants, choices)
    lanes: Singles  # (2, ants, groups, lanes): those of the ant's last periods, less the highest
    highest: Ints  # (2, ants, groups): which that is
    appeal: Floats  # one for each place in the pool


@inline
def _add_lesser(totals: Floats, row: Singles, sign: float, instead: float) -> None:
    for lane in range(len(totals)):
        totals[lane] += min(sign * row[lane], instead)


@inline
def _begin_totals(guide: Guide, walk: Walk, family: Family, t: int, ant: int) -> None:
    """With no unit on in this period, and none stopping."""
    depth = guide.lanes.rows.shape[1]
    for group in range(len(family.totals)):
        totals, before = family.totals[group], walk.lanes[t & 1, ant, group - 1]
        of_others = guide.lanes.cuts.of_others[group // depth * len(walk.on) + t]
        for lane in range(len(totals)):
            totals[lane] = before[lane] if group % depth else of_others[lane]


@inline
def _weigh_choices(guide: Guide, walk: Walk, family: Family, t: int, ant: int) -> float:
    """Fill each reversal as if from off to on, and each lane's bound. Returns what those have in common."""
    table, lanes, later = guide.table, guide.lanes, guide.table.to_go[t + 1]
    depth, common = lanes.rows.shape[1], 0.0
    for number in range(len(table.choices)):
        choice, k = table.choices[number], walk.nodes[t & 1, ant, number]
        node, reversal = table.nodes[k], family.reversals[number]
        off, on = later[node.if_off], later[node.if_on] - guide.pull[t, number]
        in_the_past = 0.0
        group = choice.scenario * depth
        for i in range(choice.unit, choice.end, family.units):
            to_rest, to_run = step_costs(lanes.fleet, i, t, node, k == choice.first_node)
            off, on = off + to_rest, on + to_run
            if lanes.row_age[i] != node.age:
                fill_unit_rows(lanes, i, t, node.age)
            for back in range(1, depth):
                in_the_past += lanes.rows[i, back, walk.highest[t & 1, ant, group + back - 1]]
            group += depth
        common += off if off < np.inf else on
        reversal.additive = on - off
        reversal.key = table.nodes[node.if_on].tag - table.nodes[node.if_off].tag
        reversal.reduced_cost = on - off + in_the_past
        if on < np.inf:
            share = -reversal.reduced_cost * depth / (group - choice.scenario * depth)
            group = choice.scenario * depth
            for i in range(choice.unit, choice.end, family.units):
                _add_lesser(family.totals[group], lanes.rows[i, 0], 1.0, share)
                group += depth
    return common


@inline
def _first_choice(
    guide: Guide, walk: Walk, pool: Pool, family: Family, t: int, ant: int, retraces: bool
) -> None:
    """Add to the family's first state what each choice prefers in the tightest lanes."""
    rows, nodes, first = guide.lanes.rows, guide.table.nodes, family.states[0]
    depth = rows.shape[1]
    for number in range(len(family.reversals)):
        choice, reversal = family.choices[number], family.reversals[number]
        node, reduced_cost = nodes[walk.nodes[t & 1, ant, number]], reversal.reduced_cost
        group = choice.scenario * depth
        for i in range(choice.unit, choice.end, family.units):
            reduced_cost += rows[i, 0, family.tightest[group]]
            group += depth
        on = guide.retraced[t, number] != 0 if retraces else reduced_cost < 0.0
        if not on and reversal.additive == -np.inf:  # a rounding may break a rule that the table keeps
            first.additive = np.inf
        pool.first_choice[len(pool.reversible) if retraces else ant, number] = on
        first.key += nodes[node.if_on if on else node.if_off].tag
        reversal.reduced_cost = abs(reduced_cost)
        reversal.sign = -1.0 if on else 1.0
        if on:
            first.additive += reversal.additive if reversal.additive > -np.inf else 0.0
            reversal.additive = -reversal.additive
            reversal.key = -reversal.key
        group = choice.scenario * depth
        for i in range(choice.unit, choice.end, family.units):
            for back in range(0 if on else 1, 1 if on or node.age == 0 else depth):
                _add_lesser(family.totals[group + back], rows[i, back], -reversal.sign, np.inf)
            group += depth


@subroutine
def _form_first(
    guide: Guide, walk: Walk, pool: Pool, family: Family, t: int, ant: int, retraces: bool
) -> bool:
    """Fill the family's first state and its reversals; false if the ant has no step."""
    first, totals, tightest = family.states[0], family.totals, family.tightest
    _begin_totals(guide, walk, family, t, ant)
    first.additive = walk.steps[t, ant].cost + _weigh_choices(guide, walk, family, t, ant)
    if not first.additive < np.inf:
        return False
    first.key = first.reversed = first.slot = 0
    first.ant = ant
    for group in range(len(totals)):
        is_past = group % guide.lanes.rows.shape[1] > 0
        tightest[group] = walk.highest[t & 1, ant, group - 1] if is_past else highest_cut(totals[group])
    _begin_totals(guide, walk, family, t, ant)
    _first_choice(guide, walk, pool, family, t, ant, retraces)
    for group in range(len(totals)):
        # Measured from here, the lanes that matter are small enough for single precision.
        offset = totals[group, tightest[group]]
        for lane in range(totals.shape[1]):
            family.sums[0, group, lane] = totals[group, lane] - offset
        first.additive += offset
    first.bound = first.additive
    first.score = first.additive + running_cost_of(family.sums, 0)
    return first.score < np.inf  # type: ignore[no-any-return]


@subroutine
def _take_step(
    guide: Guide, walk: Walk, pool: Pool, t: int, ant: int, state: Record, row: int, sums: Singles
) -> None:
    """`row` is the state's in `pool.first_choice`, and its slot is in `sums`."""
    step, on, table = walk.steps[t + 1, ant], walk.on[t, ant], guide.table
    for i in range(len(on)):
        on[i] = pool.first_choice[row, i]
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
    for group in range(sums.shape[1]):
        own, top = sums[state.slot, group], highest_lane(sums, state.slot, group)
        for lane in range(len(own)):
            walk.lanes[~t & 1, ant, group, lane] = own[lane] - top
            if own[lane] == top:
                walk.highest[~t & 1, ant, group] = lane


@inline
def _retrace(guide: Guide, walk: Walk, pool: Pool, family: Family, t: int) -> None:
    """Take ant 0's step, and withdraw its state from the pool."""
    if not (walk.steps[t, 0].parent >= 0 and _form_first(guide, walk, pool, family, t, 0, True)):
        return
    own, reached = family.states[0], walk.nodes[~t & 1]
    _take_step(guide, walk, pool, t, 0, own, len(pool.reversible), family.sums)
    for k in range(len(pool.states)):
        state = pool.states[k]
        if state.key == own.key and state.ant >= 0:
            is_same = True
            if state.score < own.score:
                # The key can't tell twins apart. Ant 1 has yet to step, so its place serves to look.
                _take_step(guide, walk, pool, t, 1, state, state.ant, pool.sums)
                for i in range(reached.shape[1]):
                    is_same &= reached[0, i] == reached[1, i]
                    # A stop still to come may change the period before, so that must be the same too.
                    if t > 0 and guide.lanes.rows.shape[1] == MOST_DEPTH:
                        is_same &= walk.on[t - 1, 0, i] == walk.on[t - 1, state.ant, i]
                if is_same:
                    _take_step(guide, walk, pool, t, 0, state, state.ant, pool.sums)
            walk.appeal[k] = 0.0 if is_same else walk.appeal[k]


@inline
def _draw_steps(
    guide: Guide, walk: Walk, pool: Pool, family: Family, rule: Record, t: int, stream: Stream
) -> None:
    """Each ant in turn takes one of the states left, by (6) or (7)."""
    for k in range(len(pool.states)):
        appeal = np.exp(max((pool.states[0].score - pool.states[k].score) / rule.temperature, -700.0))
        walk.appeal[k] = appeal if pool.states[k].ant >= 0 else 0.0
    if len(guide.retraced):
        _retrace(guide, walk, pool, family, t)
    for ant in range(min(len(guide.retraced), 1), walk.steps.shape[1]):
        k = choose(walk.appeal, uniform(stream) < rule.q0, stream)
        walk.steps[t + 1, ant].parent = -1
        if k >= 0:
            walk.appeal[k] = 0.0
            _take_step(guide, walk, pool, t, ant, pool.states[k], pool.states[k].ant, pool.sums)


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
            guide.lanes.row_age[i] = NO_AGE
        for ant in range(walk.steps.shape[1]):
            if walk.steps[t, ant].parent >= 0 and _form_first(guide, walk, pool, family, t, ant, False):
                offer_family(pool, family, guide.lanes.rows, rule.reach)
        _draw_steps(guide, walk, pool, family, rule, t, stream)


@kernel
def trace_tours(steps: Records, ants: Ints) -> None:
    """Fill ants[t, k] with the ant that walked period t of the k-th tour."""
    for k in range(ants.shape[1]):
        ant = k
        for t in range(len(ants) - 1, -1, -1):
            ants[t, k] = ant
            ant = max(steps[t + 1, ant].parent, 0)
