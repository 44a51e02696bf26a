"""Convex-hull prices: textbook examples, the highest bound, and the lost opportunities."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import linprog

import fastucp
from fastucp import Case, Unit
from fastucp.model.settlement import Settlement
from fastucp.solvers.solve_state import SolveState
from tests import market_oracle, naive
from tests.random_markets import random_market_case


def test_a_unit_that_is_off_sets_the_price():
    """The first example of Schiro, Zheng, Zhao and Litvinov (2016)."""
    flexible = Unit("G1", p_min=10, p_max=50, cost_linear=50, status=1)
    case = Case(demand=[35], units=[flexible, Unit("G2", p_min=50, p_max=50, cost_linear=10)])
    hull = fastucp.convex_hull_prices(case)
    assert (hull.prices[0], hull.bound) == pytest.approx((10, 750), abs=1e-3)
    lost = Settlement(market_oracle.optimal_result(case), hull).columns["lost_opportunity"]
    assert lost == pytest.approx([1000, 0], abs=0.05)


def test_a_ramp_moves_the_cost_of_starting_early_to_the_peak():
    """The example with ramps of Hua and Baldick (2017)."""
    slow = Unit("G2", p_max=100, cost_linear=56, cost_fixed=600, ramp_up=60, ramp_down=60, startup_limit=60)
    case = Case(
        demand=[70, 100, 170], units=[Unit("G1", p_max=100, cost_linear=60), slow.replace(initial_hours=-1)]
    )
    hull = fastucp.convex_hull_prices(case)
    assert hull.prices == pytest.approx([60, 60, 65.6], abs=1e-3)
    assert market_oracle.optimum(case) - hull.bound == pytest.approx(168, abs=0.01)


def best_mixture(case):
    """The cheapest convex combination of every schedule with each output at one of its limits."""
    columns = [
        (k, np.array(states) * unit.p_max, outputs, naive.unit_cost(case, unit, states, outputs))
        for k, unit in enumerate(case.units)
        for states in naive.unit_schedules(case, unit)
        for outputs in itertools.product(*([unit.p_min, unit.p_max] if on else [0] for on in states))
    ]
    owner, capacity, output, cost = map(np.array, zip(*columns, strict=True))
    equations = np.vstack([output.T, owner == np.arange(len(case.units))[:, None]])
    needs = [*case.demand, *[1] * len(case.units)]
    return linprog(cost, (output - capacity).T, -np.array(case.reserve), equations, needs).fun


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_is_the_cost_of_the_best_convex_combination(seed):
    random = np.random.default_rng(seed)
    units = [
        Unit(
            f"G{k}",
            p_min=random.integers(10, 40),
            p_max=random.integers(50, 120),
            cost_linear=random.uniform(10, 40),
            cost_fixed=random.uniform(0, 400),
            startup_cost=random.uniform(0, 900),
            min_up=random.integers(1, 4),
            min_down=random.integers(1, 3),
        )
        for k in range(5)
    ]
    case = Case(demand=random.uniform(60, 220, 5), reserve=random.uniform(0, 30, 5), units=units)
    assert fastucp.convex_hull_prices(case).bound == pytest.approx(best_mixture(case), rel=1e-6)


def test_the_lost_opportunities_add_up_to_the_duality_gap():
    case = fastucp.generate(5, 6, wind=0.3, stores=1, products=True, ramp_scale=0.5, seed=2)
    result, hull = market_oracle.optimal_result(case), fastucp.convex_hull_prices(case)
    lost = Settlement(result, hull).columns["lost_opportunity"]
    assert lost.min() > -1e-6 * result.total_cost
    assert lost.sum() == pytest.approx(result.total_cost - hull.bound, abs=1e-6 * result.total_cost)
    assert lost.sum() > 1e-4 * result.total_cost


@pytest.mark.parametrize("seed", range(10))
def test_no_resource_earns_over_its_best_and_together_they_lose_no_more_than_the_gap(seed):
    case = random_market_case(seed, ("rates", "shifts", "products", "constraints", "budgets"))
    if result := market_oracle.optimal_result(case):
        hull = fastucp.convex_hull_prices(case)
        lost = Settlement(result, hull).columns["lost_opportunity"]
        paid_thinner = Settlement(result, hull).reserve_revenue.any()
        assert lost.min() > -0.02
        assert paid_thinner or lost.sum() <= result.total_cost - hull.bound + 0.02
        assert hull.bound <= result.total_cost + 0.02


def test_what_it_cannot_price_is_refused():
    with pytest.raises(fastucp.InputError, match=r"pick one with case.scenario\('S1'\)"):
        fastucp.convex_hull_prices(fastucp.generate(4, 4, scenarios=2))
    with pytest.raises(fastucp.InputError, match=r"must be a fastucp\.Case"):
        fastucp.convex_hull_prices("kazarlis10")
    with pytest.raises(fastucp.InfeasibleError):
        fastucp.convex_hull_prices(Case(demand=[90], units=[Unit("G", p_max=50)]))


def test_running_out_of_time_gives_the_best_so_far_and_says_so(monkeypatch):
    asked = itertools.count()
    monkeypatch.setattr(SolveState, "seconds_left", lambda state: 1.0 if next(asked) < 20 else 0.0)
    with pytest.warns(fastucp.Notice, match="time ran out"):
        hull = fastucp.convex_hull_prices(fastucp.load("kazarlis10"))
    assert -math.inf < hull.bound < 563_938
