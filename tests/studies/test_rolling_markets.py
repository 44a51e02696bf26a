"""Rolling horizons on cases with budgets, constraints, products and scenarios."""

import math

import numpy as np
import pytest

import fastucp
from fastucp import Budget, Case, Constraint, ReserveProduct, Scenario, Storage, Unit
from tests.random_markets import random_market_case
from tests.solvers.milp.cold import cold_milp

pytestmark = pytest.mark.filterwarnings("ignore:storage .* at once")

UNITS = [
    Unit("coal", p_min=20, p_max=100, cost_quadratic=0.05, cost_linear=10, rates={"CO2": 1.0}),
    Unit("gas", p_max=150, cost_quadratic=0.1, cost_linear=30, rates={"CO2": 0.4}),
]
HOURS = np.arange(72)
BASE = Case(demand=70 + HOURS + 30 * np.sin(HOURS / 3.82), units=UNITS)


@pytest.mark.parametrize("seed", range(8))
def test_a_roll_finds_a_sound_schedule_and_a_true_bound_exactly_when_there_is_a_schedule(seed):
    case = random_market_case(seed)
    hours = {"window": 2 * case.period_hours, "overlap": seed % 2 * case.period_hours}
    optimum, _ = cold_milp(case)
    if optimum == math.inf:
        with pytest.raises(fastucp.InfeasibleError):
            fastucp.solve(case, gap=0.01, **hours)
        return
    result = fastucp.solve(case, gap=0.01, **hours)
    assert fastucp.check(case, result) == []
    assert result.lower_bound - 0.05 <= optimum <= result.total_cost + 0.05


@pytest.mark.parametrize(
    "budget",
    [
        Budget("rule", terms={"CO2": "all"}, max=5200),
        Budget("rule", terms={"CO2": "all"}, max=5200, penalty=15),
        Budget("rule", terms={"output": ["gas"]}, min=[900, 2000, 800], hours=30),
    ],
)
def test_a_budget_is_kept_at_about_the_cost_and_price_of_the_whole_solve(budget):
    case = BASE.replace(budgets=[budget])
    whole, rolled = fastucp.solve(case), fastucp.solve(case, window=12, overlap=4)
    assert rolled.total_cost <= 1.005 * whole.total_cost
    assert rolled.gap < 0.02
    assert rolled.budget_prices["rule"] == pytest.approx(whole.budget_prices["rule"], rel=0.25)


def test_a_span_that_cannot_be_kept_is_named_late_in_the_horizon():
    case = BASE.replace(budgets=[Budget("daily", terms={"CO2": "all"}, hours=12, max=[9999] * 5 + [10])])
    with pytest.raises(fastucp.InfeasibleError, match=r"periods 61 to 72 have no .* budget daily, span 6"):
        fastucp.solve(case, window=12, overlap=0)


def test_awards_and_prices_are_joined():
    case = BASE.slice(0, 12).replace(
        commodity_prices={"CO2": np.arange(12.0)},
        reserve_products=[ReserveProduct("spin", requirement=np.arange(1, 13), cost={"coal": 9, "gas": 2})],
        constraints=[Constraint("floor", terms={"output": ["gas"]}, min=10)],
    )
    whole, rolled = fastucp.solve(case), fastucp.solve(case, window=4)
    assert rolled.total_cost == pytest.approx(whole.total_cost)
    assert rolled.awards["spin"]["gas"] == pytest.approx(np.arange(1, 13), abs=1e-3)
    assert rolled.product_prices["spin"] == pytest.approx(whole.product_prices["spin"], abs=0.01)
    assert rolled.constraint_prices["floor"] == pytest.approx(whole.constraint_prices["floor"], abs=0.01)


def test_each_scenario_goes_on_from_its_own_outputs_levels_and_spending():
    base = BASE.slice(0, 24).with_unit("coal", ramp_up=10, ramp_down=10, min_up=3)
    case = base.replace(
        storage=[Storage("dam", discharge_max=30, level_max=300, initial_level=200)],
        budgets=[Budget("carbon", terms={"CO2": "all"}, max=1300)],
        scenarios=[Scenario("low", changes={"demand": 0.6 * base.demand}), Scenario("high")],
    )
    whole, rolled = fastucp.solve(case), fastucp.solve(case, window=8)
    assert fastucp.check(case, rolled) == []
    assert rolled.lower_bound <= whole.total_cost <= rolled.total_cost * 1.0001 <= 1.01 * whole.total_cost
    assert (
        rolled.scenarios["high"].budget_prices["carbon"] > 1 + rolled.scenarios["low"].budget_prices["carbon"]
    )
