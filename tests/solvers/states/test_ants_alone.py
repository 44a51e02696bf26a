"""`acs` with no local search."""

import numpy as np
import pytest

import fastucp
from tests.random_cases import random_one_bus_case
from tests.random_markets import random_market_case

BEST_KNOWN = {
    "kazarlis20": 1_123_297.43,
    "kazarlis40": 2_242_595.75,
    "kazarlis60": 3_359_955.26,
    "kazarlis80": 4_480_326.46,
    "kazarlis100": 5_597_770.83,
}


def alone(case, seed=0, **options):
    return fastucp.solve(case, "acs", seed, local_search=False, **options)


def test_they_find_the_optimum_of_kazarlis10():
    case = fastucp.load("kazarlis10")
    assert sum(alone(case, seed).total_cost < 563_937.70 for seed in range(10)) >= 9


@pytest.mark.parametrize("name", BEST_KNOWN)
def test_they_come_near_the_best_known_cost(name):
    assert alone(fastucp.load(name)).total_cost < 1.0005 * BEST_KNOWN[name]


def test_they_come_near_the_bound_of_a_large_fleet():
    assert alone(fastucp.generate(1000, seed=9), iterations=2).gap < 5e-4


def test_trails_lower_the_cost_for_the_same_number_of_tours():
    case = fastucp.load("kazarlis100")
    with_trails, without = ([alone(case, seed, alpha=alpha) for seed in range(3)] for alpha in (1, 0))
    for measure in (lambda result: result.total_cost, lambda result: result.ant_costs.mean()):
        assert np.mean([*map(measure, with_trails)]) < np.mean([*map(measure, without)])


@pytest.mark.parametrize(
    "options",
    [
        {"ramp_scale": 0.35},
        {"ramp_scale": 0.5, "reserve_rule": "ramp_limited"},
        {"stores": 2, "buses": 6, "contingencies": True},
        {"products": True},
        {"emissions": True, "co2_cap": 0.9},
        {"scenarios": 3},
    ],
    ids=lambda options: " ".join(options),
)
def test_they_come_near_auto_under_ramps_and_every_kind_of_row(options):
    case = fastucp.generate(20, 24, 0, **options)
    assert alone(case).total_cost < 1.005 * fastucp.solve(case).total_cost


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
@pytest.mark.parametrize("draw", [random_one_bus_case, random_market_case])
def test_they_mostly_reach_the_optimum_of_tiny_cases_of_any_kind(draw):
    excess = {"cost-to-go": [], "cost": []}
    for case in map(draw, range(10)):
        try:
            optimum = fastucp.solve(case, gap=1e-6).total_cost
        except fastucp.InfeasibleError:
            continue
        for visibility, found in excess.items():
            try:
                options = {"candidates": 16, "iterations": 4} if visibility == "cost" else {}
                cost = alone(case, visibility=visibility, **options).total_cost
            except fastucp.NoSolutionError:
                cost = np.inf
            found.append((cost - optimum) / max(abs(optimum), 100))
    assert min(map(min, excess.values())) > -1e-4
    assert np.mean(np.less(excess["cost-to-go"], 1e-3)) >= 0.8
    assert np.mean(np.less(excess["cost"], np.inf)) >= 0.7


def test_they_start_from_a_warm_start_and_do_not_depend_on_threads():
    case = fastucp.generate(20, 24, 1, stores=1, ramp_scale=0.5)
    first, second = (alone(case, threads=threads, iterations=3, gap=0) for threads in (1, 2))
    assert np.array_equal(first.commitment, second.commitment)
    assert alone(case, warm_start=first, iterations=1, gap=0).ant_costs.min() <= first.total_cost * (1 + 1e-6)
