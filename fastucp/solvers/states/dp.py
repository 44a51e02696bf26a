"""The textbook forward dynamic programme over all 2^N states.

It keeps one path a state. Two paths to a state can differ in how long units have been on or off and
in where they can ramp to, so it is not exact under minimum times or ramps, and it proves no bound.
"""

from functools import partial

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.errors import InputError
from fastucp.kernels.states.forward_dp import NO_PATH, STARTS, Tree, cap_tree, extend_paths, try_paths
from fastucp.kernels.states.paths import MEMORY, initial_memory
from fastucp.model.limits import require_memory
from fastucp.solvers.infeasibility.feasibility_milp import explain_failure
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.scope import crews_of, fleet_with_offers, require_supported
from fastucp.solvers.states.state_table import allowed_table, require_table

_MOST_UNITS_UNTRUNCATED = 22
_UNITS_A_BRANCH = 14
_MOST_BRANCH_BITS = 2
_FIRST_PATHS = 4
_PATHS_A_CALL = 256
_ROUNDING = 1e-12
_ENDINGS_TRIED = 20


def solve(state: SolveState) -> None:
    require_supported(state.case, "method 'dp'")
    keep = _checked_keep(state)
    memories = initial_memory(state.fleet)[None]
    costs = np.zeros(1)
    steps: list[tuple[Ints, Ints]] = []
    count = 1 << len(state.fleet.units)
    tree = Tree(np.empty(2 * count), np.empty(count, np.int64))
    for t in range(state.case.periods):
        running = allowed_table(state, [t])[0]
        _find_arrivals(state, t, memories, costs, running, keep, tree)
        if state.out_of_time():
            return
        states, costs = _cheapest(tree, running, keep)
        steps.append((states, tree.parents[states]))
        extended = np.empty((len(states), len(state.fleet.units)), MEMORY)
        extend_paths(state.fleet, t, memories, tree.parents[states], states, extended)
        memories = extended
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


def _cheapest(tree: Tree, running: Floats, keep: int) -> tuple[Ints, Floats]:
    """Of the states that are reached, with their costs so far."""
    states = np.flatnonzero(tree.parents != NO_PATH)
    totals = tree.dearest[len(running) + states] + running[states]
    kept = np.argpartition(totals, keep)[:keep] if keep < len(states) else slice(None)
    return states[kept], totals[kept]


def _find_arrivals(
    state: SolveState, t: int, memories: Records, costs: Floats, running: Floats, keep: int, tree: Tree
) -> None:
    units = len(state.fleet.units)
    fleet, crews = fleet_with_offers(state.data), crews_of(state.data)
    kinds = STARTS + len(crews.max_starts)
    branches = 1 << min(max(units - _UNITS_A_BRANCH, 0), _MOST_BRANCH_BITS)

    def try_batch(paths: Ints, root: int) -> None:
        scratch = np.empty((units, 2, kinds)), np.empty((units + 1, kinds))
        try_paths(fleet, crews, t, memories, costs, paths, root, *scratch, tree)

    tree.dearest[len(running) :], tree.parents[:] = np.inf, NO_PATH
    cap_tree(running, np.inf, tree)
    order = np.argsort(costs, kind="stable")
    is_capped = keep == len(running)
    for paths in np.split(order, range(_FIRST_PATHS, len(order), _PATHS_A_CALL)):
        state.report("dp")
        if state.out_of_time():
            break
        state.map(partial(try_batch, paths), range(branches, 2 * branches))
        if (
            not is_capped
            and len(order) > len(paths)
            and len(totals := _cheapest(tree, running, keep)[1]) == keep
        ):
            # A state that costs more than these won't be kept.
            cap_tree(running, totals.max() + _ROUNDING * abs(totals.max()), tree)
            is_capped = True
