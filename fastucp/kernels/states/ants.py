"""The paper's ant tours, over a flat table of candidate states. Equation numbers are its own.

Period t's states are nodes offsets[t] to offsets[t + 1]. The edge from its a-th node to the b-th of
period t + 1 is edge_offsets[t + 1] + a · (nodes of t + 1) + b; edges into period 0 leave the nest.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.bits import trailing_zeros
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.random import Stream, uniform
from fastucp.kernels.states.paths import Crews, output_range, remember, step_unit

# Trails are kept as τ / τ0 − 1.
RULE = np.dtype([("alpha", "f8"), ("beta", "f8"), ("local_decay", "f8"), ("q0", "f8")])


class Graph(NamedTuple):
    offsets: Ints
    edge_offsets: Ints
    states: Ints  # (nodes, words): unit i is bit i % 64 of word i // 64
    cost: Floats  # running cost of each node


class Ant(NamedTuple):
    memory: Records  # MEMORY, (3, units): at the nest, now, and on trial
    switch: Floats  # one a unit: what switching it now would cost
    bits: Ints  # (2, words): the present state, and the units that can't stay as they are
    step_cost: Floats  # one a candidate
    appeal: Floats


@inline
def _switching(states: Ints, node: int, present: Ints, switch: Floats) -> float:
    total = 0.0
    for word in range(len(present)):
        changed = states[node, word] ^ present[word]
        while changed != 0:
            total += switch[64 * word + trailing_zeros(changed)]
            changed &= changed - 1
    return total


@inline
def _keeps_ramps(fleet: Fleet, t: int, state: Ints, now: Records, trial: Records) -> bool:
    """Fill `trial`, and say whether the outputs that the units can ramp to cover this period and the last."""
    least, most = output_range(fleet, t)
    slack = EPSILON - output_range(fleet, t - 1)[0] if t > 0 else np.inf
    for i in range(len(now)):
        on = state[i >> 6] >> (i & 63) & 1 == 1
        _, low, high, lost = step_unit(fleet, i, t, now[i], on)
        remember(now[i], trial[i], t, on, low, high)
        least -= high
        most -= low
        slack += now[i].high - lost
    return not (least > 0.0 or most < 0.0 or slack < 0.0)


@inline
def _keeps_crews(crews: Crews, t: int, trial: Records) -> bool:
    for crew in range(len(crews.max_starts)):
        starts = 0
        for i in range(len(trial)):
            starts += crews.members[i, crew] and trial[i].on and trial[i].since == t
        if starts > crews.max_starts[crew]:
            return False
    return True


@inline
def _free_from(unit: Record, memory: Record) -> int:
    """The first period in which minimum times let the unit switch."""
    return memory.since + (unit.min_up if memory.on else unit.min_down) if memory.since >= 0 else 0


@inline
def _can_cover(fleet: Fleet, later: int, trial: Records) -> bool:
    """Whether the units that minimum times leave free could meet a later period's demand and reserve."""
    period = fleet.periods[later]
    least = period.demand + period.reserve - period.renewable_max
    most = period.demand - period.renewable_min
    for i in range(len(trial)):
        locked = later < _free_from(fleet.units[i], trial[i])
        may_run = fleet.may_run[i, later] and (trial[i].on or not locked)
        may_rest = fleet.may_rest[i, later] and not (trial[i].on and locked)
        if not (may_run or may_rest):
            return False
        least -= fleet.p_max[i, later] if may_run else 0.0
        most -= 0.0 if may_rest else fleet.p_min[i, later]
    return not (least > EPSILON or most < -EPSILON)


@subroutine
def _can_step(fleet: Fleet, crews: Crews, t: int, state: Ints, now: Records, trial: Records) -> bool:
    """Fill `trial`, and say whether the step is allowed and leaves a way on."""
    if not (_keeps_ramps(fleet, t, state, now, trial) and _keeps_crews(crews, t, trial)):
        return False
    locked_until = 0
    for i in range(len(trial)):
        if trial[i].since == t:
            locked_until = max(locked_until, _free_from(fleet.units[i], trial[i]))
    later = t + 1
    end = min(locked_until, len(fleet.periods))
    while later < end and _can_cover(fleet, later, trial):
        later += 1
    return later >= end


@subroutine
def _weigh_steps(fleet: Fleet, graph: Graph, rule: Record, ant: Ant, t: int, trails: Floats) -> None:
    """Set each candidate's cost, and its appeal τ^α · η^β up to a common factor."""
    first, count, now = graph.offsets[t], graph.offsets[t + 1] - graph.offsets[t], ant.memory[1]
    present, forced = ant.bits[0], ant.bits[1]
    for word in range(len(present)):
        present[word] = forced[word] = 0
    for i in range(len(now)):
        ant.switch[i] = step_unit(fleet, i, t, now[i], not now[i].on)[0]
        present[i >> 6] |= np.int64(now[i].on) << (i & 63)
        forced[i >> 6] |= np.int64(step_unit(fleet, i, t, now[i], now[i].on)[0] == np.inf) << (i & 63)
    lowest = np.inf
    for k in range(count):
        switching = _switching(graph.states, first + k, present, ant.switch)
        for word in range(len(present)):
            if forced[word] & ~(graph.states[first + k, word] ^ present[word]) != 0:
                switching = np.inf
        ant.step_cost[k] = switching + graph.cost[first + k]
        ant.appeal[k] = ant.step_cost[k]
        lowest = min(lowest, ant.appeal[k])
    # For positive costs, 1 / (1 + (cost − lowest) / lowest) is 1 / cost up to a factor.
    scale = max(abs(lowest), 1e-9)
    for k in range(count):
        if ant.appeal[k] < np.inf:
            trail = 1.0 if trails[k] == 0.0 else (1.0 + trails[k]) ** rule.alpha
            ant.appeal[k] = max(trail * (1.0 + (ant.appeal[k] - lowest) / scale) ** -rule.beta, 1e-300)
        else:
            ant.appeal[k] = 0.0


@inline
def choose(appeal: Floats, greedy: bool, stream: Stream) -> int:
    """The most appealing candidate (6), or one drawn by appeal (5, 7); -1 if there is none."""
    best = 0
    total = 0.0
    for k in range(len(appeal)):
        total += appeal[k]
        if appeal[k] > appeal[best]:
            best = k
    if not total > 0.0:
        return -1
    if not greedy:
        total *= uniform(stream)
        for k in range(len(appeal)):
            total -= appeal[k]
            if total < 0.0:
                return k
    return best


@kernel
def walk(
    fleet: Fleet,
    crews: Crews,
    graph: Graph,
    rule: Record,
    trails: Floats,
    ant: Ant,
    stream: Stream,
    tour: Ints,
) -> float:
    """Fill `tour` with one ant's choice in each period. Returns its cost, ramps aside; inf at a dead end."""
    now, trial = ant.memory[1], ant.memory[2]
    for i in range(len(now)):
        now[i] = ant.memory[0, i]
    total = 0.0
    previous = 0
    for t in range(len(tour)):
        first, count = graph.offsets[t], graph.offsets[t + 1] - graph.offsets[t]
        edges = trails[graph.edge_offsets[t] + previous * count :]
        _weigh_steps(fleet, graph, rule, ant, t, edges)
        greedy = uniform(stream) < rule.q0
        while True:
            choice = choose(ant.appeal[:count], greedy, stream)
            if choice < 0:
                return np.inf
            if _can_step(fleet, crews, t, graph.states[first + choice], now, trial):
                break
            ant.appeal[choice] = 0.0
        for i in range(len(now)):
            now[i] = trial[i]
        edges[choice] *= 1.0 - rule.local_decay  # (10)
        total += ant.step_cost[choice]
        tour[t] = previous = choice
    return total
