import numpy as np
import pytest

import fastucp
from tests import naive
from tests.kernels.states.taken_cases import period_cost, taken_case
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


@pytest.mark.parametrize("prices", [True, False], ids=["priced", "series alone"])
def test_states_of_format_2_match_a_linear_program(prices):
    feasible = 0
    for seed in range(25):
        case = taken_case(seed, 12, 3)
        if not prices:
            case = case.replace(
                shed_cost=None, surplus_cost=None, reserve_shortfall_cost=None, flexible_loads=[]
            )
            case = case.replace(renewables=[source.replace(cost=0) for source in case.renewables])
        table, random = fastucp.state_costs(case), np.random.default_rng(seed)
        for t, state in random.integers(table.shape, size=(8, 2)):
            expected = period_cost(case, t, [state >> i & 1 for i in range(len(case.units))])
            assert table[t, state] == pytest.approx(expected, abs=0.05), seed
            feasible += expected < np.inf
    assert feasible > 50
