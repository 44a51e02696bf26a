"""The compiled search by itself, with HiGHS kept out of it."""

import math

import numpy as np
import pytest

import fastucp
from fastucp import Case, Storage, Unit
from fastucp.solvers import auto
from tests.market_oracle import optimum as market_optimum
from tests.oracle import optimum
from tests.random_cases import random_network_case, random_one_bus_case
from tests.random_markets import random_market_case

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")


@pytest.fixture
def without_highs(monkeypatch):
    monkeypatch.setattr(auto, "_MOST_CELLS_TO_PROVE", 0)
    monkeypatch.setattr(auto, "find_any_schedule", lambda state: None)


@pytest.mark.parametrize("draw", [random_one_bus_case, random_network_case])
def test_it_nearly_always_finds_the_optimum_and_never_bounds_over_it(draw, without_highs):
    feasible = optimal = 0
    for seed in range(12):
        case = draw(seed)
        if (best := optimum(case)) in (None, math.inf):
            continue
        feasible += 1
        try:
            result = fastucp.solve(case, threads=1)
        except fastucp.NoSolutionError:
            continue
        assert result.lower_bound <= best + 1e-5 * abs(best) + 1e-4, seed
        optimal += result.total_cost <= best + 1e-4 * abs(best) + 1e-4
    assert feasible >= 8
    assert optimal >= 0.85 * feasible


def test_a_battery_that_saves_a_start_is_found(without_highs):
    base = Unit("base", p_min=40, p_max=100, cost_linear=20, initial_hours=5)
    peaker = Unit("peaker", p_min=10, p_max=50, cost_linear=21, startup_cost=900)
    battery = Storage("battery", charge_max=10, discharge_max=15, level_max=20, charge_efficiency=0.8)
    case = Case(demand=[70, 70, 70, 112, 70, 70], units=[base, peaker], storage=[battery])
    result = fastucp.solve(case)
    assert not result.commitment[1].any()
    assert result.total_cost == pytest.approx(20 * (450 + 12 / 0.8))


def test_a_seed_gives_one_schedule_on_any_number_of_threads():
    case = fastucp.generate(14, buses=8, stores=2, wind=0.3, contingencies=True)
    one, two = (fastucp.solve(case, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.commitment, two.commitment)
    assert one.gap < 0.02


def test_units_that_have_no_choice_need_one_dispatch():
    case = fastucp.generate(12, stores=1)
    result = fastucp.solve(
        case.replace(units=[unit.replace(status=1, initial_hours=20) for unit in case.units])
    )
    assert result.status == "optimal"
    assert [step.stage for step in result.history] == ["dispatch"]


def test_on_markets_it_nearly_always_finds_the_optimum_too(without_highs):
    feasible = optimal = 0
    for seed in range(24):
        case = random_market_case(seed)
        if (best := market_optimum(case)) == math.inf:
            continue
        feasible += 1
        try:
            result = fastucp.solve(case, threads=1)
        except fastucp.NoSolutionError:
            continue
        assert result.lower_bound <= best + 1e-5 * abs(best) + 0.05, seed
        optimal += result.total_cost <= best + 1e-4 * abs(best) + 0.05
    assert feasible >= 12
    assert optimal >= 0.75 * feasible


def test_a_seed_gives_one_schedule_for_scenarios_on_any_number_of_threads():
    case = fastucp.generate(12, wind=0.3, scenarios=3, products=True)
    one, two = (fastucp.solve(case, threads=threads, gap=2e-3) for threads in (1, 2))
    for name, own in one.scenarios.items():
        assert np.array_equal(own.commitment, two.scenarios[name].commitment)
