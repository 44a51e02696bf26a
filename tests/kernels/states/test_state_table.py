import numpy as np
import pytest

import fastucp
from fastucp.kernels.states.state_table import relax_switches
from tests import naive
from tests.random_cases import random_case


def assert_matches_bisection(case, states):
    table = fastucp.state_costs(case)
    assert table.shape == (case.periods, 2 ** len(case.units))
    for t in range(case.periods):
        bits = [[state >> i & 1 for i in range(len(case.units))] for state in states]
        expected = [naive.period_cost(case, t, state) for state in bits]
        assert table[t, states] == pytest.approx(expected, rel=1e-8, abs=1e-5)


@pytest.mark.parametrize("seed", range(30))
def test_every_state_of_a_tiny_case_matches_bisection(seed):
    case = random_case(seed, 6, 4)
    assert_matches_bisection(case, list(range(2 ** len(case.units))))


@pytest.mark.parametrize("seed", range(12))
def test_states_across_rows_and_blocks_match_bisection(seed):
    case = random_case(seed, 20, 3)
    assert_matches_bisection(
        case, np.random.default_rng(seed).integers(2 ** len(case.units), size=60).tolist()
    )


def test_threads_do_not_change_the_table():
    case = fastucp.generate(20, 3)
    assert np.array_equal(fastucp.state_costs(case, threads=1), fastucp.state_costs(case, threads=3))


def test_a_table_past_the_budget_is_refused_with_advice():
    with pytest.raises(fastucp.InputError, match=r"2\^40 states.*fastucp.solve"):
        fastucp.state_costs(fastucp.load("kazarlis40"))


@pytest.mark.parametrize("count", [1, 3, 6])
def test_relaxing_switches_matches_all_pairs(count):
    random = np.random.default_rng(count)
    values, (turn_on, turn_off) = random.uniform(0, 50, 2**count), random.uniform(0, 9, (2, count))
    values[random.random(2**count) < 0.3] = np.inf
    bits = np.arange(2**count)[:, None] >> np.arange(count) & 1
    switching = (bits[:, None] < bits) @ turn_on + (bits[:, None] > bits) @ turn_off
    expected = (values + switching).min(axis=1)
    relax_switches(values, turn_on, turn_off)
    assert values == pytest.approx(expected)
