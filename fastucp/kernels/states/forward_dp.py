"""One step of the textbook forward DP: every kept path tries every state of the next period.

What a step costs and whether ramps allow it are sums over units. So a path builds those sums once
for the low bits of a state and once for the high bits, and then a row of states is one vector loop.
"""

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.bits import trailing_zeros
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.states.paths import Crews, output_range, remember, step_unit

# What is summed over a state's units. The starts of each crew follow.
COST, LOW, HIGH, LOST, STARTS = range(5)


@inline
def _sum_over_states(
    fleet: Fleet, crews: Crews, t: int, memory: Records, first_unit: int, sums: Floats
) -> None:
    for kind in range(len(sums)):
        sums[kind, 0] = 0.0
    size = 1
    i = first_unit
    while size < sums.shape[1]:
        off = step_unit(fleet, i, t, memory[i], False)
        on = step_unit(fleet, i, t, memory[i], True)
        for kind in range(STARTS):
            _add_unit(sums[kind], size, off[kind], on[kind])
        for crew in range(len(crews.max_starts)):
            _add_unit(
                sums[STARTS + crew], size, 0.0, 1.0 if crews.members[i, crew] and not memory[i].on else 0.0
            )
        size *= 2
        i += 1


@inline
def _add_unit(sums: Floats, size: int, if_off: float, if_on: float) -> None:
    """Extend the sums over `size` states to twice as many."""
    lower, upper = sums[:size], sums[size:]
    for state in range(size):
        upper[state] = lower[state] + if_on
    for state in range(size):
        lower[state] += if_off


@inline
def _within_crews(crews: Crews, column_sums: Floats, row_sums: Floats, row: int, allowed: Floats) -> None:
    """Fill `allowed` with the columns' switching costs, or inf where a crew would have too many starts."""
    for column in range(len(allowed)):
        allowed[column] = column_sums[COST, column]
    for crew in range(len(crews.max_starts)):
        starts_left = crews.max_starts[crew] - row_sums[STARTS + crew, row]
        for column in range(len(allowed)):
            allowed[column] += np.inf if column_sums[STARTS + crew, column] > starts_left else 0.0


@kernel
def try_paths(
    fleet: Fleet,
    crews: Crews,
    t: int,
    memories: Records,
    costs: Floats,
    first_path: int,
    rows: Ints,
    column_sums: Floats,
    row_sums: Floats,
    allowed: Floats,
    best: Floats,
    parents: Ints,
) -> None:
    """Lower best[row, column], for the listed rows, to the cheapest way in from these paths."""
    least, most = output_range(fleet, t)
    width = best.shape[1]
    column_bits = trailing_zeros(width)
    low, high, lost = column_sums[LOW], column_sums[HIGH], column_sums[LOST]
    switching = allowed if len(crews.max_starts) else column_sums[COST]
    for path in range(len(costs)):
        slack = EPSILON - output_range(fleet, t - 1)[0] if t > 0 else np.inf
        for memory in memories[path]:
            slack += memory.high
        _sum_over_states(fleet, crews, t, memories[path], 0, column_sums)
        _sum_over_states(fleet, crews, t, memories[path], column_bits, row_sums)
        for row in rows:
            so_far = costs[path] + row_sums[COST, row]
            if so_far == np.inf:
                continue
            if len(crews.max_starts):
                _within_crews(crews, column_sums, row_sums, row, allowed)
            floor = least - row_sums[HIGH, row]
            ceiling = most - row_sums[LOW, row]
            spare = slack - row_sums[LOST, row]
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
