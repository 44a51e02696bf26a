"""Seeded cases that use every rule: against brute force where it reaches, and against each other."""

import math
from collections import Counter

import pytest

import fastucp
from fastucp.solvers import auto
from tests import naive
from tests.random_cases import random_case
from tests.solvers.milp.cold import cold_milp


def outcome(case, method, **keywords):
    """The cost and the bound; both inf if the case is called infeasible."""
    try:
        result = fastucp.solve(case, method, **keywords)
    except fastucp.InfeasibleError:
        return math.inf, math.inf
    assert fastucp.check(case, result) == []
    return result.total_cost, -math.inf if result.lower_bound is None else result.lower_bound


def compare_with_brute_force(case):
    """Returns the methods whose schedules were compared: none if the case is infeasible."""
    optimum, compared = naive.optimum(case), []
    assert cold_milp(case)[0] == pytest.approx(optimum, abs=0.02)
    for method in ("auto", "exact", "acs", "dp"):
        try:
            cost, bound = outcome(case, method)
        except fastucp.NoSolutionError:
            assert method in ("acs", "dp") and optimum < math.inf
            continue
        assert bound - 0.01 <= optimum <= cost + 0.01
        assert (cost == math.inf) == (optimum == math.inf)
        if method in ("auto", "exact"):
            assert cost == pytest.approx(optimum, rel=1e-4, abs=0.01)
        compared += [method] * (cost < math.inf)
    return compared


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_against_brute_force(first):
    compared = Counter()
    for seed in range(first, first + 20):
        compared.update(compare_with_brute_force(random_case(seed, 3, 4)))
    assert 10 <= compared["auto"] == compared["exact"] < 20, "both feasible and infeasible draws are needed"
    assert min(compared["acs"], compared["dp"]) >= 8


@pytest.mark.parametrize("first", range(1000, 1180, 60))
def test_auto_and_exact_reach_the_optimum_of_tiny_cases(first):
    feasible = 0
    for seed in range(first, first + 60):
        case = random_case(seed)
        optimum = cold_milp(case)[0]
        feasible += optimum < math.inf
        for method in ("auto", "exact"):
            cost, bound = outcome(case, method)
            assert cost == pytest.approx(optimum, rel=1e-4, abs=0.1), seed
            assert bound <= optimum + 0.1, seed
    assert feasible >= 30


def test_prices_and_search_do_well_without_highs(monkeypatch):
    """On tiny cases HiGHS would hide a fault in the search, which large cases rely on."""
    cases = [random_case(seed) for seed in range(2000, 2060)]
    optima = [outcome(case, "exact")[0] for case in cases]
    monkeypatch.setattr(auto, "_MOST_CELLS_TO_PROVE", 0)
    reached = []
    for case, optimum in zip(cases, optima, strict=True):
        cost, bound = outcome(case, "auto")
        assert bound <= optimum + 1e-3
        assert (cost == math.inf) == (optimum == math.inf)
        if optimum < math.inf:
            reached.append(cost <= optimum + 1e-4 * abs(optimum))
    assert len(reached) >= 30
    assert sum(reached) >= 0.9 * len(reached)


def test_mid_size_cases_give_a_checked_schedule_or_a_proof():
    feasible = 0
    for seed in range(3000, 3012):
        case = random_case(seed, 30, 30)
        cost, bound = outcome(case, "auto")
        other_cost, other_bound = outcome(case, "auto", seed=1)
        assert max(bound, other_bound) <= min(cost, other_cost) + 1e-3
        feasible += cost < math.inf
    assert feasible >= 6
