import itertools

import numpy as np
import pytest

import fastucp
from fastucp.kernels.states.transitions import fill_to_go
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.states.transitions import transition_table
from tests import naive
from tests.random_cases import random_case


def least_net_cost(case, unit, prices):
    """Over every on/off schedule, each period at its best output."""
    best = np.inf
    for states in itertools.product((0, 1), repeat=case.periods):
        cost, ranges = naive.switching_cost(case, unit, states), naive.output_ranges(case, unit, states)
        if ranges is None or cost == np.inf:
            continue
        for t in np.flatnonzero(states):
            outputs = np.linspace(*ranges[:, t], 400)
            stops = t + 1 < case.periods and not states[t + 1]
            available = ranges[1, t] if case.reserve_rule == "ramp_limited" else naive.at(unit.p_max, t)
            earned = (prices[0, t] - stops * unit.shutdown_cost_per_mw) * outputs + prices[1, t] * available
            cost += (
                case.period_hours * np.array([naive.hourly_cost(unit, p) for p in outputs]) - earned
            ).min()
        best = min(best, cost)
    return best


@pytest.mark.parametrize("seed", range(10))
def test_costs_to_go_match_trying_every_schedule(seed):
    case = random_case(seed, 3, 4)
    case = case.replace(units=[unit.replace(ramp_up=None, ramp_down=None) for unit in case.units])
    data = problem_data(case)
    prices = np.random.default_rng(seed).uniform(0, [[50], [5]], (2, case.periods)) * case.period_hours
    table = transition_table(data)
    fill_to_go(data.fleet, data.extras, prices, np.zeros(data.fleet.p_max.shape), table)
    expected = [least_net_cost(case, unit, prices) for unit in case.units]
    assert table.to_go[0, table.first_node[:-1]] == pytest.approx(expected, abs=3)


def test_only_twins_share_tags():
    table = transition_table(problem_data(fastucp.load("kazarlis20")))
    assert np.unique(table.nodes["tag"][table.first_node[:-1]], return_counts=True)[1].tolist() == [2] * 10
