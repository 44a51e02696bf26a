"""`acs` with no local search."""

import numpy as np
import pytest

import fastucp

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
    assert sum(alone(case, seed).total_cost < 563_937.70 for seed in range(20)) >= 18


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


def test_they_learn_margins_where_ramps_break_their_first_tours():
    result = alone(fastucp.generate(20, 24, 0, ramp_scale=0.35))
    assert result.ant_costs[0] == np.inf
    assert result.gap < 0.05
