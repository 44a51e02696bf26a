"""Each refusal names the period, the units, the rule and the MW missing."""

import math

import pytest

import fastucp
from fastucp import Case, Renewable, Unit
from fastucp.solvers.infeasibility.dual_ray import cost_ceiling, require_no_ray
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.settings import METHODS, Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.random_cases import scheduled_case

SMALL = Unit("Small", p_max=10, cost_linear=50)


def beside_small(demand, **fields):
    unit = Unit("Big", **{"p_min": 40, "p_max": 100, "cost_linear": 10, **fields})
    return Case(demand=demand, units=[unit, SMALL])


CAUSES = {
    "demand over capacity": (beside_small([50, 125]), ["demand is over capacity in period 2", "15 MW"]),
    "reserve over capacity": (
        beside_small([50, 100]).replace(reserve=17),
        ["reserve is over capacity in period 2", "7 MW", "--cap-reserve"],
    ),
    "an outage": (beside_small([50, 50], p_max=[100, 0]), ["period 2", "40 MW", "Big (outage"]),
    "minimum output": (
        beside_small([50, 28], status=1),
        ["minimum output is over demand in period 2", "12 MW", "Big (status: must run)"],
    ),
    "wind that can't be curtailed": (
        beside_small([50]).replace(renewables=[Renewable("Wind", p_min=58, p_max=60)]),
        ["period 1", "8 MW", "renewables"],
    ),
    "locked on": (
        beside_small([50, 5], min_up=4, initial_hours=1),
        ["period 2", "35 MW", "Big (locked by its initial state", "min_up"],
    ),
    "locked off": (
        beside_small([50], min_down=4, initial_hours=-1),
        ["period 1", "40 MW", "Big (locked by its initial state", "min_down"],
    ),
    "start-up limit under p_min": (
        beside_small([5, 50], startup_limit=30),
        ["period 2", "40 MW", "Big", "startup_limit 30 MW is under p_min 40"],
    ),
    "must run and can't": (
        beside_small([50], status=1, min_down=4, initial_hours=-1),
        ["Big in period 1 must be on (status: must run) and off (locked"],
    ),
    "ramps too slow": (
        beside_small([40, 100], ramp_up=20, min_down=2, initial_hours=5, initial_output=40),
        ["period 2", "at least 10 MW", "ramp_up holds Big", "shed_cost"],
    ),
    "a restart beats the ramp": (
        beside_small([40, 100], ramp_up=5, initial_hours=5, initial_output=40),
        ["period 1", "30 MW", "ramp_up (only a fresh start", "holds Big"],
    ),
    "a stop beats the ramp": (
        beside_small([100, 40], ramp_down=5, initial_hours=5),
        ["period 2", "30 MW", "ramp_down (only a stop", "holds Big"],
    ),
    "demand in the gap between units": (beside_small([50, 18]), ["period 2", "8 MW", "Big"]),
    "min down spans two peaks": (
        beside_small([50, 0, 45], min_down=3, initial_hours=5),
        ["period 3", "35 MW", "min_down holds Big"],
    ),
    "a unit's own rules conflict": (
        beside_small([5, 5, 5], status=[1, 0, None], min_up=3).replace(demand=[50, 5, 5]),
        ["Big", "period 2", "min_up 3"],
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_is_named_in_one_line(name, method):
    case, phrases = CAUSES[name]
    with pytest.raises(fastucp.InfeasibleError) as caught:
        fastucp.solve(case, method)
    message = str(caught.value)
    assert "\n" not in message
    assert [phrase for phrase in phrases if phrase not in message] == [], message


def test_a_larger_fleet_whose_ramps_are_too_slow_is_proven_infeasible():
    units = [
        Unit(f"G{i}", p_max=100, cost_linear=10 + i, ramp_up=5, startup_limit=5, initial_hours=9)
        for i in range(20)
    ]
    with pytest.raises(
        fastucp.InfeasibleError, match=r"period 11 to period 12 .* 300 MW too little.*ramp_up holds G"
    ):
        fastucp.solve(Case(demand=[500] * 11 + [900], units=units))


def test_a_fleet_that_starts_too_high_to_ramp_down_is_refused_without_a_search():
    unit = Unit("G", p_min=10, p_max=100, ramp_down=5, shutdown_limit=10, initial_hours=9, initial_output=90)
    case = Case(demand=[85, 70], units=[unit])
    with pytest.raises(
        fastucp.InfeasibleError, match=r"at least 10 MW too much in period 2.*ramp_down holds G"
    ):
        require_plausible(case, problem_data(case))


def test_a_fall_over_several_periods_is_refused_without_a_search():
    unit = Unit("G", p_max=100, ramp_down=10, shutdown_limit=10)
    case = Case(demand=[90, 90, 80, 70, 60], units=[unit], renewables=[Renewable("W", p_max=3)])
    require_plausible(case, problem_data(case))
    case = case.replace(demand=[90, 90, 78, 66, 54])
    with pytest.raises(fastucp.InfeasibleError, match=r"falls .* period 2 to period 4 .* 1 MW too little"):
        require_plausible(case, problem_data(case))


def test_a_dual_ray_names_the_periods_and_the_rule():
    units = [Unit(f"G{i}", p_min=80, p_max=100, cost_linear=10 + i, min_down=3) for i in range(30)]
    state = SolveState(Case(demand=[1500, 1500, 2900, 900, 2900, 1500], units=units), Settings(threads=1))
    dual = LagrangianDual(state)
    dual.improve()
    with pytest.raises(fastucp.InfeasibleError, match=r"periods 3 to 5 .* min_up and min_down: .*shed_cost"):
        require_no_ray(state, dual)


def test_no_schedule_costs_more_than_the_ceiling():
    for seed in range(20):
        case, commitment, output = scheduled_case(seed)
        assert naive.total_cost(case, commitment, output) < cost_ceiling(problem_data(case)) < math.inf
