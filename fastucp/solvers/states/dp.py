"""The textbook forward dynamic programme over all 2^N states.

It keeps one path a state. Two paths to a state can differ in how long units have been on or off and
in where they can ramp to, so it is not exact under minimum times or ramps, and it proves no bound.
"""

from functools import partial

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.errors import InputError
from fastucp.kernels.states.forward_dp import STARTS, extend_paths, try_paths
from fastucp.kernels.states.paths import MEMORY, initial_memory
from fastucp.model.limits import require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.scope import crews_of, fleet_with_offers, require_supported
from fastucp.solvers.states.state_table import allowed_table, require_table

_MOST_UNITS_UNTRUNCATED = 22
_STATES_A_ROW = 256
_PAIRS_A_CALL = 2**27
_ENDINGS_TRIED = 20


def solve(state: SolveState) -> None:
    require_supported(state.case, "method 'dp'")
    keep = _checked_keep(state)
    memories = initial_memory(state.fleet)[None]
    costs = np.zeros(1)
    steps: list[tuple[Ints, Ints]] = []
    for t in range(state.case.periods):
        running = allowed_table(state, [t])[0]
        arrival, parents = _cheapest_arrivals(state, t, memories, costs, running)
        if state.out_of_time():
            return
        totals = arrival + running
        states = np.flatnonzero(totals < np.inf)
        if keep < len(states):
            states = states[np.argpartition(totals[states], keep)[:keep]]
        steps.append((states, parents[states]))
        extended = np.empty((len(states), len(state.fleet.units)), MEMORY)
        extend_paths(state.fleet, t, memories, parents[states], states, extended)
        memories = extended
        costs = totals[states]
    _offer_endings(state, steps, costs)
    explain_failure(state)


def _offer_endings(state: SolveState, steps: list[tuple[Ints, Ints]], costs: Floats) -> None:
    """A path's cost leaves out what ramps add, so a close runner-up may turn out cheaper."""
    units = np.arange(len(state.fleet.units))[:, None]
    for path in np.argsort(costs, kind="stable")[:_ENDINGS_TRIED]:
        if costs[path] >= state.cost:
            break
        visited = []
        for states, parents in reversed(steps):
            visited.append(states[path])
            path = parents[path]
        state.offer((np.array(visited[::-1]) >> units & 1).astype(np.int8))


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
    fleet, crews = fleet_with_offers(state.data), crews_of(state.data)
    kinds = STARTS + len(crews.max_starts)

    def try_batch(first: int, own_rows: Ints) -> None:
        sums = np.empty((kinds, width)), np.empty((kinds, len(best))), np.empty(width)
        paths = slice(first, first + batch)
        try_paths(fleet, crews, t, memories[paths], costs[paths], first, own_rows, *sums, best, parents)

    for first in range(0, len(costs), batch):
        state.report("dp")
        if state.out_of_time():
            break
        state.map(partial(try_batch, first), shares)
    return best.ravel(), parents.ravel()
