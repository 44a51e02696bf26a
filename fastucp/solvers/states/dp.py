"""The textbook forward dynamic programme over all 2^N states.

It keeps one path a state. Two paths to a state can differ in how long units have been on or off and
in where they can ramp to, so it is not exact under minimum times or ramps, and it proves no bound.
"""

from functools import partial

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.errors import InputError
from fastucp.kernels.states.forward_dp import extend_paths, try_paths
from fastucp.kernels.states.paths import MEMORY, initial_memory
from fastucp.model.limits import require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.state_table import allowed_table, require_table

_MOST_UNITS_UNTRUNCATED = 22
_STATES_A_ROW = 256
_PAIRS_A_CALL = 2**27
_ENDINGS_TRIED = 20


def solve(state: SolveState) -> None:
    keep = _checked_keep(state)
    fleet, count = state.fleet, len(state.fleet.units)
    memories, costs = initial_memory(fleet)[None], np.zeros(1)
    steps: list[tuple[Ints, Ints]] = []
    for t in range(len(fleet.periods)):
        running = allowed_table(state, [t])[0]
        arrival, parents = _cheapest_arrivals(state, t, memories, costs, running)
        if state.out_of_time():
            return
        totals = arrival + running
        states = np.flatnonzero(totals < np.inf)
        if keep < len(states):
            states = states[np.argpartition(totals[states], keep)[:keep]]
        steps.append((states, parents[states]))
        extended = np.empty((len(states), count), MEMORY)
        extend_paths(fleet, t, memories, steps[-1][1], states, extended)
        memories, costs = extended, totals[states]

    # A path's cost leaves out what ramps add, so a close runner-up may turn out cheaper.
    for path in np.argsort(costs, kind="stable")[:_ENDINGS_TRIED]:
        if costs[path] >= state.cost:
            break
        visited = []
        for states, parents in reversed(steps):
            visited.append(states[path])
            path = parents[path]
        state.offer((np.array(visited[::-1]) >> np.arange(count)[:, None] & 1).astype(np.int8))
    explain_failure(state)


def _checked_keep(state: SolveState) -> int:
    count, keep = len(state.case.units), state.settings.options.get("keep")
    require_table(state.case, 2, "dp visits every state, so use method 'auto' for a fleet this large")
    if keep is None and count > _MOST_UNITS_UNTRUNCATED:
        raise InputError(
            f"a full dp on {count} units tries up to 4^{count} pairs of states a period, which would take "
            "hours; truncate it with --keep K, or use method 'auto'"
        )
    kept = 1 << count if keep is None else min(int(keep), 1 << count)
    require_memory(kept * count * MEMORY.itemsize, f"keeping {kept:,} paths", "lower --keep")
    return kept


def _cheapest_arrivals(
    state: SolveState, t: int, memories: Records, costs: Floats, running: Floats
) -> tuple[Floats, Ints]:
    width = min(len(running), _STATES_A_ROW)
    best = np.full((len(running) // width, width), np.inf)
    parents = np.zeros(best.shape, np.int64)
    rows = np.flatnonzero((running.reshape(best.shape) < np.inf).any(axis=1))
    shares = np.array_split(rows, state.threads if len(rows) * len(costs) > 1000 else 1)
    batch = max(_PAIRS_A_CALL * len(shares) // max(len(rows) * width + 4 * len(best), 1), 1)

    def try_batch(first: int, own_rows: Ints) -> None:
        sums = np.empty((4, width)), np.empty((4, len(best)))
        paths = slice(first, first + batch)
        try_paths(state.fleet, t, memories[paths], costs[paths], first, own_rows, *sums, best, parents)

    for first in range(0, len(costs), batch):
        state.report("dp")
        if state.out_of_time():
            break
        state.map(partial(try_batch, first), shares)
    return best.ravel(), parents.ravel()
