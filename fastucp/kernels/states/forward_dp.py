"""One step of the textbook forward DP: every kept path tries every state of the next period.

What a step costs and whether ramps allow it are sums over units. So a path builds those sums once
for the low bits of a state and once for the high bits, and then a row of states is one vector loop.
"""

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.states.paths import output_range, remember, step_unit

COST, LOW, HIGH, LOST = range(4)


@inline
def _sum_over_states(fleet: Fleet, t: int, memory: Records, first_unit: int, sums: Floats) -> None:
    for kind in range(4):
        sums[kind, 0] = 0.0
    size, i = 1, first_unit
    while size < sums.shape[1]:
        off, on = step_unit(fleet, i, t, memory[i], False), step_unit(fleet, i, t, memory[i], True)
        for kind in range(4):
            lower, upper, if_off, if_on = sums[kind, :size], sums[kind, size:], off[kind], on[kind]
            for state in range(size):
                upper[state] = lower[state] + if_on
            for state in range(size):
                lower[state] += if_off
        size, i = 2 * size, i + 1


@kernel
def try_paths(
    fleet: Fleet,
    t: int,
    memories: Records,
    costs: Floats,
    first_path: int,
    rows: Ints,
    column_sums: Floats,
    row_sums: Floats,
    best: Floats,
    parents: Ints,
) -> None:
    """Lower best[row, column], for the listed rows, to the cheapest way in from these paths."""
    least, most = output_range(fleet, t)
    width, column_bits = best.shape[1], 0
    while 1 << column_bits < width:
        column_bits += 1
    switching, low, high, lost = column_sums[COST], column_sums[LOW], column_sums[HIGH], column_sums[LOST]
    for path in range(len(costs)):
        slack = EPSILON - output_range(fleet, t - 1)[0] if t > 0 else np.inf
        for memory in memories[path]:
            slack += memory.high
        _sum_over_states(fleet, t, memories[path], 0, column_sums)
        _sum_over_states(fleet, t, memories[path], column_bits, row_sums)
        for row in rows:
            so_far = costs[path] + row_sums[COST, row]
            if so_far == np.inf:
                continue
            floor, ceiling, spare = (
                least - row_sums[HIGH, row],
                most - row_sums[LOW, row],
                slack - row_sums[LOST, row],
            )
            values, sources, number = best[row], parents[row], first_path + path
            for column in range(width):
                value = so_far + switching[column]
                better = (value < values[column]) & (high[column] >= floor)
                better &= (low[column] <= ceiling) & (lost[column] <= spare)
                values[column] = value if better else values[column]
                sources[column] = number if better else sources[column]


@kernel
def extend_paths(
    fleet: Fleet, t: int, memories: Records, parents: Ints, states: Ints, extended: Records
) -> None:
    for path in range(len(states)):
        for i in range(len(fleet.units)):
            memory, on = memories[parents[path], i], states[path] >> i & 1 == 1
            _, low, high, _ = step_unit(fleet, i, t, memory, on)
            remember(memory, extended[path, i], t, on, low, high)
