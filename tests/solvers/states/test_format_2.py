"""What `acs`, `dp` and `state_costs` take of format 2, and what they refuse."""

import math

import pytest

import fastucp
from fastucp import Case, Crew, ReserveZone, Storage, Unit
from tests.kernels.states.taken_cases import taken_case, without_ramps

WAYS = {
    "dp": {"method": "dp"},
    "acs": {"method": "acs"},
    "ants alone": {"method": "acs", "local_search": False, "iterations": 4},
    "paper": {"method": "acs", "preset": "paper", "ants": 10, "iterations": 4, "beta": 3, "q0": 0.5},
}
UNITS = [Unit(name, p_min=10, p_max=50, cost_linear=cost) for name, cost in (("A", 10), ("B", 20), ("C", 30))]


def cost_of(case, **keywords):
    try:
        return fastucp.solve(case, **keywords).total_cost
    except (fastucp.InfeasibleError, fastucp.NoSolutionError):
        return math.inf


def test_they_mostly_reach_the_optimum_of_tiny_cases():
    reached, feasible = dict.fromkeys(WAYS, 0), 0
    for seed in range(30):
        case = (taken_case if seed % 2 else without_ramps)(seed, 3, 4)
        optimum = cost_of(case, gap=1e-6)
        feasible += optimum < math.inf
        for name, keywords in WAYS.items():
            cost = cost_of(case, **keywords)
            assert cost >= optimum - 0.05, (name, seed)
            reached[name] += cost < optimum + 1e-3 * abs(optimum) + 0.05
    assert feasible >= 22
    assert min(reached.values()) >= 0.8 * feasible, (reached, feasible)


@pytest.mark.parametrize("way", WAYS)
def test_a_crew_makes_a_unit_start_early(way):
    case = Case(demand=[40, 140], units=UNITS, crews=[Crew("shift", units=["B", "C"])])
    assert cost_of(case, **WAYS[way]) == pytest.approx((30 * 10 + 10 * 20) + (500 + 1000 + 40 * 30))


@pytest.mark.parametrize("way", WAYS)
def test_load_is_shed_where_that_is_cheaper(way):
    case = Case(demand=[140], units=UNITS, shed_cost=25)
    assert cost_of(case, **WAYS[way]) == pytest.approx(500 + 1000 + 40 * 25)


def test_the_papers_ants_take_priced_shortfall_past_the_full_table():
    case = fastucp.generate(30, 12).replace(shed_cost=45, reserve_shortfall_cost=3)
    assert fastucp.solve(case, **WAYS["paper"]).gap < 0.02


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"storage": [Storage("S", discharge_max=5, level_max=5)]}, "storage"),
        ({"reserve_zones": [ReserveZone("Z", units=["A"], reserve=1)]}, "reserve_zones"),
        ({"units": [UNITS[0].replace(reserve_max=1)]}, "reserve_max"),
        (None, "buses.*lines"),
    ],
)
def test_dp_and_the_table_refuse_the_rest_by_name(change, named):
    case = Case(demand=[40], units=UNITS).replace(**change) if change else fastucp.load("triangle")
    with pytest.raises(fastucp.InputError, match=f"'dp'.*{named}.*'auto'"):
        fastucp.solve(case, "dp")
    with pytest.raises(fastucp.InputError, match=f"state_costs.*{named}"):
        fastucp.state_costs(case)
