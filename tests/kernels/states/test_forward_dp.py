import numpy as np
import pytest

from fastucp import Case, Unit
from fastucp.kernels.states.forward_dp import extend_paths, try_paths
from fastucp.kernels.states.paths import MEMORY, Crews, initial_memory
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.kernels.states.naive_paths import every_state, step_cost
from tests.random_cases import scheduled_case

UNITS = 4
NO_CREWS = Crews(np.zeros((UNITS, 0), bool), np.zeros(0, np.int64))


def arrivals(fleet, t, memories, costs, shape, rows, crews=NO_CREWS):
    best, parents = np.full(shape, np.inf), np.zeros(shape, np.int64)
    sums = np.empty((6, shape[1])), np.empty((6, shape[0])), np.empty(shape[1])
    for batch in (slice(0, 2), slice(2, None)):
        try_paths(fleet, crews, t, memories[batch], costs[batch], batch.start, rows, *sums, best, parents)
    return best.ravel(), parents.ravel()


@pytest.mark.parametrize("seed", range(18))
def test_each_state_is_reached_from_its_cheapest_path(seed):
    case, _, _ = scheduled_case(seed, UNITS)
    fleet, random, states = pack(case), np.random.default_rng(seed), every_state(UNITS)
    shape = [(1, 16), (4, 4), (8, 2)][seed // 6]
    paths, memories, costs = [[]], initial_memory(fleet)[None], np.zeros(1)
    for t in range(case.periods):
        totals = costs[:, None] + [[step_cost(case, [*path, state]) for state in states] for path in paths]
        best, parents = arrivals(fleet, t, memories, costs, shape, np.arange(shape[0]))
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


def test_only_the_listed_rows_are_tried():
    fleet = pack(scheduled_case(2, UNITS)[0])
    start = (fleet, 0, initial_memory(fleet)[None], np.zeros(1), (4, 4))
    whole = arrivals(*start, np.arange(4))[0].reshape(4, 4)
    first, *others = np.flatnonzero(whole.min(axis=1) < np.inf)
    whole[others] = np.inf
    assert others
    assert arrivals(*start, np.array([first]))[0].tolist() == whole.ravel().tolist()


def test_crews_bar_the_states_with_too_many_starts():
    units = [Unit(f"U{i}", p_max=10, initial_hours=1 if i == 3 else -1) for i in range(UNITS)]
    fleet = pack(Case(demand=[5], units=units))
    crews = Crews(np.array([[1, 0], [0, 1], [1, 1], [1, 1]], bool), np.array([1, 1]))
    best, _ = arrivals(fleet, 0, initial_memory(fleet)[None], np.zeros(1), (4, 4), np.arange(4), crews)
    allowed = [any(state) and state[2] + max(state[:2]) <= 1 for state in every_state(UNITS)]
    assert (best < np.inf).tolist() == allowed
