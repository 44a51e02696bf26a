import itertools

import numpy as np
import pytest

import fastucp
from fastucp import Case, Unit
from fastucp.kernels.rows import OUTPUT, RESERVE
from fastucp.kernels.states.to_go import fill_to_go
from fastucp.kernels.states.transitions import ON
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.states.transitions import transition_table
from tests import naive
from tests.kernels.states.taken_cases import colony_on, period_cost
from tests.random_cases import scheduled_case


def least_net_cost(case, unit, prices):
    """Over every on/off schedule, each period at its best output."""
    best = np.inf
    for states in itertools.product((0, 1), repeat=case.periods):
        cost, ranges = naive.switching_cost(case, unit, states), naive.output_ranges(case, unit, states)
        if ranges is None or cost == np.inf:
            continue
        for t in np.flatnonzero(states):
            kinks = np.clip([mw for mw, _ in unit.cost_points or ()], *ranges[:, t])
            outputs = np.append(np.linspace(*ranges[:, t], 400), kinks)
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
    case = scheduled_case(seed, 3)[0]
    case = case.replace(units=[unit.replace(ramp_up=None, ramp_down=None) for unit in case.units])
    outlook = colony_on(case)[1].outlook
    lanes, table = outlook.lanes(), outlook.table
    paid, reserve = lanes.cuts.price[:, lanes.model.column_of[0, [OUTPUT, RESERVE]], 0].T
    fill_to_go(table, 0.0, 0.0, np.zeros((case.periods, 3)))
    expected = [least_net_cost(case, unit, np.array([paid - reserve, reserve])) for unit in case.units]
    assert table.to_go[0, table.choices["first_node"]] == pytest.approx(expected, abs=3, rel=1e-5)


def test_with_the_whole_excess_an_edge_costs_what_that_unit_adds_to_the_others():
    units = [Unit(f"U{i}", p_min=10, p_max=50, cost_linear=10 + i, cost_fixed=70) for i in range(3)]
    case = Case(demand=[60], units=units, shed_cost=30)
    outlook = colony_on(case)[1].outlook
    outlook.lanes()
    for i, choice in enumerate(outlook.table.choices):
        on, edge = outlook.reference.commitment[:, 0].copy(), outlook.table.edges[0, choice["first_node"], ON]
        off_cost, on_cost = (period_cost(case, 0, np.where(np.arange(3) == i, k, on)) for k in (0, 1))
        assert edge["at_prices"] + edge["excess"] == pytest.approx(on_cost - off_cost, abs=0.1)


def test_only_twins_share_tags():
    table = transition_table(problem_data(fastucp.load("kazarlis20")))
    assert (
        np.unique(table.nodes["tag"][table.choices["first_node"]], return_counts=True)[1].tolist() == [2] * 10
    )
