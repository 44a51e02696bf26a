"""`fastucp.dispatch`, against a plain linear programme."""

import math

import numpy as np
import pytest

import fastucp
from fastucp import Case, Renewable, Unit
from tests import naive
from tests.random_cases import random_case

SLOW = Unit("Slow", p_max=100, cost_linear=10, ramp_up=20, ramp_down=20, min_up=2)
FAST = Unit("Fast", p_max=100, cost_linear=50)


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_it_matches_the_linear_programme(first):
    feasible = 0
    for seed in range(first, first + 20):
        case, random = random_case(seed, 5, 6), np.random.default_rng(seed)
        choices = [naive.unit_schedules(case, unit) or [(1,) * case.periods] for unit in case.units]
        commitment = [max(own, key=lambda states: sum(states) + 3 * random.random()) for own in choices]
        expected = naive.dispatch_cost(case, commitment)
        try:
            cost = fastucp.dispatch(case, commitment).total_cost
        except fastucp.InfeasibleError:
            cost = math.inf
        assert cost == pytest.approx(expected, abs=0.01), seed
        feasible += cost < math.inf
    assert feasible


def test_it_looks_ahead_where_hour_by_hour_would_fail():
    result = fastucp.dispatch(Case(demand=[100, 30], units=[SLOW, FAST]), np.ones((2, 2)))
    assert result.output == pytest.approx(np.array([[50, 30], [50, 0]]), abs=1e-4)
    # One more MW in period 2 lets Slow replace one of Fast's in period 1.
    assert result.prices == pytest.approx([50, 10 - 40], abs=1e-3)


@pytest.mark.parametrize("period_hours", [0.25, 1])
def test_a_price_is_the_cost_of_one_more_mwh(period_hours):
    case = fastucp.load("simon10").replace(reserve=0, period_hours=period_hours)
    case = case.replace(demand=1300 + 0.2 * case.demand)
    case = case.replace(units=[unit.replace(initial_hours=9) for unit in case.units])
    on = np.ones((10, 24))
    result = fastucp.dispatch(case, on)
    for t in (0, 9, 18):
        nudge = 0.05 * (np.arange(24) == t)
        more, less = (fastucp.dispatch(case.replace(demand=case.demand + s * nudge), on) for s in (1, -1))
        slope = (more.total_cost - less.total_cost) / (0.1 * period_hours)
        assert result.prices[t] == pytest.approx(slope, rel=2e-3)


def test_curtailed_wind_sets_a_price_of_zero():
    case = Case(demand=[40, 90], units=[FAST], renewables=[Renewable("Wind", p_max=60)])
    result = fastucp.dispatch(case, {"Fast": [1, 1]})
    assert result.renewable_output[0] == pytest.approx([40, 60])
    assert result.prices == pytest.approx([0, 50], abs=1e-6)


@pytest.mark.parametrize(
    ("commitment", "cause"),
    [([[1, 0], [1, 1]], "Slow.*min_up"), ([[1, 1], [0, 0]], "50 MW in all")],
)
def test_an_impossible_commitment_gets_its_cause(commitment, cause):
    with pytest.raises(fastucp.InfeasibleError, match=cause):
        fastucp.dispatch(Case(demand=[100, 30], units=[SLOW, FAST]), commitment)
