"""One step of the textbook forward DP: each state of the next period gets the cheapest way into it.

The states are the leaves of a binary tree, with a unit to each level. What a step costs, and whether ramps
and crews allow it, are sums over units. So a path goes down the tree, and leaves a branch as soon as it
breaks a limit, or costs more than the dearest of the ways that are known into the branch's states.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Records
from fastucp.kernels.bits import trailing_zeros
from fastucp.kernels.fleet import EPSILON, Fleet
from fastucp.kernels.jit import inline, kernel
from fastucp.kernels.states.paths import Crews, output_range, remember, step_unit

# What is summed over a state's units. HIGH is negated, so that each has a most. Each crew's starts follow.
COST, LOW, HIGH, LOST, STARTS = range(5)
NO_PATH = 2**62


class Tree(NamedTuple):
    """Node 1 is the root, node n has the children 2n and 2n + 1, and state s is node 2^units + s."""

    dearest: Floats  # at a leaf the cheapest way in, or the most that one is worth; above, the highest below
    parents: Ints  # for each state, the path of that way, or NO_PATH


@inline
def _weigh_path(fleet: Fleet, crews: Crews, t: int, memory: Records, extra: Floats, sums: Floats) -> None:
    """Fill `sums` with the least that any state has, over its most, and `extra` with what a choice adds."""
    least, most = output_range(fleet, t)
    sums[COST], sums[LOW], sums[HIGH] = 0.0, -most, least
    sums[LOST] = output_range(fleet, t - 1)[0] - EPSILON if t > 0 else -np.inf
    for crew in range(len(crews.max_starts)):
        sums[STARTS + crew] = -crews.max_starts[crew]
    for i in range(len(memory)):
        sums[LOST] -= memory[i].high
        for on in range(2):
            own = extra[i, on]
            own[COST], own[LOW], high, own[LOST] = step_unit(fleet, i, t, memory[i], on == 1)
            own[HIGH] = -high
            for crew in range(len(crews.max_starts)):
                own[STARTS + crew] = on == 1 and crews.members[i, crew] and not memory[i].on
        for kind in range(len(sums) - 1, -1, -1):
            if_off = extra[i, 0, kind] if extra[i, 0, COST] < np.inf else np.inf
            if_on = extra[i, 1, kind] if extra[i, 1, COST] < np.inf else np.inf
            lesser = min(if_off, if_on)
            sums[kind] += lesser
            extra[i, 0, kind], extra[i, 1, kind] = if_off - lesser, if_on - lesser


@inline
def _arrive(tree: Tree, root: int, node: int, path: int, cost: float) -> None:
    """Of two ways that cost the same, the earlier path's is kept."""
    dearest, state = tree.dearest, node - len(tree.parents)
    if cost < dearest[node] or path < tree.parents[state]:
        tree.parents[state] = path
        while dearest[node] != cost:
            dearest[node] = cost
            if node > root:
                cost = max(cost, dearest[node ^ 1])
                node >>= 1


@kernel
def try_paths(
    fleet: Fleet,
    crews: Crews,
    t: int,
    memories: Records,
    costs: Floats,
    paths: Ints,
    root: int,
    extra: Floats,
    sums: Floats,
    tree: Tree,
) -> None:
    """Try these paths on the states under `root`. The cheapest should come first, to prune the others.

    `extra` is scratch of (units, 2, kinds), and `sums` of (units + 1, kinds).
    """
    units = len(fleet.units)
    for path in paths:
        _weigh_path(fleet, crews, t, memories[path], extra, sums[units])
        sums[units, COST] += costs[path]
        top = units
        while root << top >= len(tree.dearest):
            top -= 1
        for i in range(units - 1, top - 1, -1):
            for kind in range(sums.shape[1]):
                sums[i, kind] = sums[i + 1, kind] + extra[i, root >> (i - top) & 1, kind]
        node, i = 2 * root, top - 1  # the node's last bit is unit i
        while i < top:
            own, above, here = extra[i, node & 1], sums[i + 1], sums[i]
            here[COST] = cost = above[COST] + own[COST]
            is_open = cost <= tree.dearest[node] and cost < np.inf
            if is_open:
                for kind in range(LOW, len(here)):
                    here[kind] = above[kind] + own[kind]
                    is_open &= here[kind] <= 0.0
            if is_open and i > 0:
                node, i = 2 * node, i - 1
                continue
            if is_open:
                _arrive(tree, root, node, path, cost)
            finished = trailing_zeros(node + 1)
            node, i = (node + 1) >> finished, i + finished


@kernel
def cap_tree(running: Floats, most: float, tree: Tree) -> None:
    """Forget, and from now on refuse, each way in that costs over `most` with its state's running cost."""
    dearest, states = tree.dearest, len(running)
    for state in range(states):
        cap = most - running[state] if running[state] < np.inf else -np.inf
        tree.parents[state] = tree.parents[state] if dearest[states + state] <= cap else NO_PATH
        dearest[states + state] = min(dearest[states + state], cap)
    while states > 1:
        below, level = dearest[states : 2 * states], dearest[states // 2 : states]
        for node in range(len(level)):
            level[node] = max(below[2 * node], below[2 * node + 1])
        states //= 2


@kernel
def extend_paths(
    fleet: Fleet, t: int, memories: Records, parents: Ints, states: Ints, extended: Records
) -> None:
    for path in range(len(states)):
        for i in range(len(fleet.units)):
            memory, on = memories[parents[path], i], states[path] >> i & 1 == 1
            _, low, high, _ = step_unit(fleet, i, t, memory, on)
            remember(memory, extended[path, i], t, on, low, high)
