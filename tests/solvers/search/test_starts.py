"""Roundings and grafts keep every unit's own rules."""

import numpy as np
import pytest

import fastucp
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.starts import Plan, grafted, rounded
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.random_cases import scheduled_case


def priced(case):
    state = SolveState(case, Settings(threads=1))
    dual = LagrangianDual(state)
    dual.improve()
    return state, dual


def test_a_rounding_keeps_each_units_ramps_and_nearly_meets_demand():
    case = fastucp.generate(60, ramp_scale=0.4)
    state, dual = priced(case)
    random, largest = np.random.default_rng(0), state.fleet.p_max.max()
    for plan in (rounded(dual, None), rounded(dual, random)):
        assert np.abs(plan.output.sum(axis=0) - case.demand).max() < 4 * largest
        for unit, states, outputs in zip(case.units, plan.commitment, plan.output, strict=True):
            assert naive.switching_cost(case, unit, states) < np.inf
            assert naive.output_ranges(case, unit, states, (outputs - 1e-3, outputs + 1e-3)) is not None


def test_a_graft_keeps_the_minimum_times():
    mixed = 0
    for seed in range(40):
        case, commitment, _ = scheduled_case(seed, 4, 9)
        state, random = SolveState(case, Settings()), np.random.default_rng(seed)
        base = state.dispatch(commitment)
        options = [list(naive.unit_schedules(case, unit)) for unit in case.units]
        for _ in range(8):
            other = np.array([each[random.integers(len(each))] for each in options], np.int8)
            first, end = sorted(random.choice(10, 2, replace=False))
            periods = (np.arange(9) >= first) & (np.arange(9) < end)
            plan = grafted(state.fleet, base, Plan(other, 1.0 * other, *np.zeros((2, 9))), periods)
            for unit, states, *parents in zip(case.units, plan.commitment, commitment, other, strict=True):
                assert naive.switching_cost(case, unit, states) < np.inf
                mixed += all((states != parent).any() for parent in parents)
    assert mixed >= 50


@pytest.mark.parametrize(
    ("donor", "expected"),
    [("110011110011", "110011111111"), ("111111110011", "111111111111"), ("100001111001", "100001111111")],
)
def test_a_graft_takes_whole_rests_that_lie_mostly_in_its_periods(donor, expected):
    unit = fastucp.Unit("any", p_max=2, cost_linear=1, min_down=2, initial_hours=1)
    state = SolveState(fastucp.Case(demand=[0] * 12, units=[unit]), Settings())
    states = np.array([list(donor)], np.int8)
    base, periods = state.dispatch(np.ones_like(states)), np.arange(12) < 6
    plan = grafted(state.fleet, base, Plan(states, 0.0 * states, *np.zeros((2, 12))), periods)
    assert "".join(map(str, plan.commitment[0])) == expected
