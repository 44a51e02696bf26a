"""The textbook forward dynamic programme over all 2^N states.

It keeps one path a state. Two paths to a state can differ in how long units have been on or off and
in where they can ramp to, so it is not exact under minimum times or ramps, and it proves no bound.
"""

from functools import partial

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.errors import InputError
from fastucp.kernels.forward_dp import extend_paths, try_paths
from fastucp.kernels.paths import MEMORY, initial_memory
from fastucp.model.limits import require_memory
from fastucp.solvers.last_resort import explain_failure
from fastucp.solvers.run import Run
from fastucp.solvers.state_table import allowed_table, require_table

_MOST_UNITS_UNTRUNCATED = 22
_STATES_A_ROW = 256
_PAIRS_A_CALL = 2**27
_ENDINGS_TRIED = 20


def solve(run: Run) -> None:
    keep = _checked_keep(run)
    fleet, count = run.fleet, len(run.fleet.units)
    memories, costs = initial_memory(fleet)[None], np.zeros(1)
    steps: list[tuple[Ints, Ints]] = []
    for t in range(len(fleet.periods)):
        running = allowed_table(run, [t])[0]
        arrival, parents = _cheapest_arrivals(run, t, memories, costs, running)
        if run.out_of_time():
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
        if costs[path] >= run.cost:
            break
        visited = []
        for states, parents in reversed(steps):
            visited.append(states[path])
            path = parents[path]
        run.offer((np.array(visited[::-1]) >> np.arange(count)[:, None] & 1).astype(np.int8))
    explain_failure(run)


def _checked_keep(run: Run) -> int:
    count, keep = len(run.case.units), run.settings.options.get("keep")
    require_table(run.case, 2, "dp visits every state, so use method 'auto' for a fleet this large")
    if keep is None and count > _MOST_UNITS_UNTRUNCATED:
        raise InputError(
            f"a full dp on {count} units tries up to 4^{count} pairs of states a period, which would take "
            "hours; truncate it with --keep K, or use method 'auto'"
        )
    kept = 1 << count if keep is None else min(int(keep), 1 << count)
    require_memory(kept * count * MEMORY.itemsize, f"keeping {kept:,} paths", "lower --keep")
    return kept


def _cheapest_arrivals(
    run: Run, t: int, memories: Records, costs: Floats, running: Floats
) -> tuple[Floats, Ints]:
    width = min(len(running), _STATES_A_ROW)
    best = np.full((len(running) // width, width), np.inf)
    parents = np.zeros(best.shape, np.int64)
    rows = np.flatnonzero((running.reshape(best.shape) < np.inf).any(axis=1))
    shares = np.array_split(rows, run.threads if len(rows) * len(costs) > 1000 else 1)
    batch = max(_PAIRS_A_CALL * len(shares) // max(len(rows) * width + 4 * len(best), 1), 1)

    def try_batch(first: int, own_rows: Ints) -> None:
        sums = np.empty((4, width)), np.empty((4, len(best)))
        paths = slice(first, first + batch)
        try_paths(run.fleet, t, memories[paths], costs[paths], first, own_rows, *sums, best, parents)

    for first in range(0, len(costs), batch):
        run.report("dp")
        if run.out_of_time():
            break
        run.map(partial(try_batch, first), shares)
    return best.ravel(), parents.ravel()
