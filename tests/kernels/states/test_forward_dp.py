import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.kernels.states.forward_dp import NO_PATH, STARTS, Tree, cap_tree, extend_paths, try_paths
from fastucp.kernels.states.paths import MEMORY, Crews, initial_memory
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.kernels.states.naive_paths import every_state, step_cost
from tests.random_cases import scheduled_case

UNITS = 4
NO_CREWS = Crews(np.zeros((UNITS, 0), bool), np.zeros(0, np.int64))


def arrivals(fleet, t, memories, costs, branches=2, crews=NO_CREWS, running=np.zeros(2**UNITS), most=np.inf):  # noqa: B008
    tree = Tree(np.full(2 * 2**UNITS, np.inf), np.full(2**UNITS, NO_PATH))
    cap_tree(running, most, tree)
    kinds = STARTS + len(crews.max_starts)
    for paths in np.split(np.arange(len(costs))[::-1].copy(), [2]):
        for root in range(branches, 2 * branches):
            scratch = np.empty((UNITS, 2, kinds)), np.empty((UNITS + 1, kinds))
            try_paths(fleet, crews, t, memories, costs, paths, root, *scratch, tree)
    return np.where(tree.parents == NO_PATH, np.inf, tree.dearest[2**UNITS :]), tree.parents


@pytest.mark.parametrize("seed", range(18))
def test_each_state_is_reached_from_its_cheapest_path(seed):
    case, _, _ = scheduled_case(seed, UNITS)
    fleet, random, states = pack(case), np.random.default_rng(seed), every_state(UNITS)
    branches = 2 ** (seed // 6)
    paths, memories, costs = [[]], initial_memory(fleet)[None], np.zeros(1)
    for t in range(case.periods):
        totals = costs[:, None] + [[step_cost(case, [*path, state]) for state in states] for path in paths]
        best, parents = arrivals(fleet, t, memories, costs, branches)
        assert best == pytest.approx(totals.min(axis=0))
        reached = np.flatnonzero(best < np.inf)
        assert totals[parents[reached], reached] == pytest.approx(best[reached])
        if not len(reached):
            break

        extended = np.zeros((len(reached), UNITS), MEMORY)
        extend_paths(fleet, t, memories, parents[reached], reached, extended)
        paths = [[*paths[parents[state]], states[state]] for state in reached]
        for path, memory in zip(paths, extended, strict=True):
            assert tuple(memory["on"]) == path[-1]
            low, high = naive.envelope(case, np.transpose(path))[:, :, -1]
            assert (memory["low"], memory["high"]) == (pytest.approx(low), pytest.approx(high))
        memories, costs = extended, best[reached] + random.uniform(0, 200, len(reached))


def test_a_cap_leaves_only_the_states_under_it_and_a_tie_goes_to_the_earlier_path():
    fleet = pack(scheduled_case(2, UNITS)[0])
    start = (fleet, 0, np.tile(initial_memory(fleet), (3, 1)), np.zeros(3))
    whole, parents = arrivals(*start)
    assert (parents[whole < np.inf] == 0).all()
    running = np.random.default_rng(0).uniform(0, 100, 2**UNITS)
    most = np.median((whole + running)[whole < np.inf]) + 1e-6
    capped = arrivals(*start, running=running, most=most)[0]
    assert capped.tolist() == np.where(whole + running <= most, whole, np.inf).tolist() != whole.tolist()


def test_crews_bar_the_states_with_too_many_starts():
    units = [Unit(f"U{i}", p_max=10, initial_hours=1 if i == 3 else -1) for i in range(UNITS)]
    fleet = pack(Case(demand=[5], units=units))
    crews = Crews(np.array([[1, 0], [0, 1], [1, 1], [1, 1]], bool), np.array([1, 1]))
    best, _ = arrivals(fleet, 0, initial_memory(fleet)[None], np.zeros(1), crews=crews)
    allowed = [any(state) and state[2] + max(state[:2]) <= 1 for state in every_state(UNITS)]
    assert (best < np.inf).tolist() == allowed
