import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Case, Renewable, Result, Unit
from fastucp.model.checker import broken_rules, broken_state_rules
from tests import naive
from tests.random_cases import scheduled_case

INSIDE, OUTSIDE = 0.9e-4, 1.1e-4  # either side of the tolerance in MW


def claim(case, commitment, output, total_cost, renewable_output=()):
    return Result(
        case=case,
        method="given",
        status="feasible",
        total_cost=total_cost,
        lower_bound=None,
        seconds=0.0,
        commitment=np.array(commitment, np.int8),
        output=np.array(output, float),
        renewable_output=np.array(renewable_output, float).reshape(-1, case.periods),
    )


def one_unit(outputs, total_cost=0.0, states=None, case=None, **unit):
    """A schedule of unit G, which is off where its output is None. Demand is whatever it gives."""
    output = [p or 0 for p in outputs]
    fields = {"demand": np.abs(output), "units": [Unit("G", **{"p_max": 100} | unit)]} | (case or {})
    return claim(Case(**fields), [states or [p is not None for p in outputs]], [output], total_cost)


def verdict(result):
    return broken_rules(result.case, result)


HALF_HOURS = {"case": {"period_hours": 0.5}}
WAS_AT_50 = {"initial_hours": 5, "initial_output": 50}


@pytest.mark.parametrize(
    ("unit", "outputs", "complaint"),
    [
        ({"p_min": 20}, lambda e: [30, 20 - e], "period 2: output 19.9999 MW is under p_min 20"),
        ({}, lambda e: [100 + e, 5], "period 1: output 100.0001 MW is over p_max 100"),
        ({"p_max": [100, 60]}, lambda e: [90, 60 + e], "period 2: output 60.0001 MW is over p_max 60"),
        ({"ramp_up": 10}, lambda e: [50, 60 + e], "period 2: rises 10.0001 MW; ramp_up allows 10"),
        ({"ramp_down": 10}, lambda e: [50, 40 - e], "period 2: falls 10.0001 MW; ramp_down allows 10"),
        ({"ramp_up": 10} | HALF_HOURS, lambda e: [50, 55 + e], "period 2: rises 5.0001 MW; ramp_up allows 5"),
        ({"ramp_down": 10} | HALF_HOURS, lambda e: [50, 45 - e], "period 2: falls 5.0001 MW"),
        ({"ramp_up": 10} | WAS_AT_50, lambda e: [60 + e], "period 1: rises 10.0001 MW"),
        ({"ramp_down": 10} | WAS_AT_50, lambda e: [40 - e], "period 1: falls 10.0001 MW"),
        ({"startup_limit": 30}, lambda e: [30 + e, 90], "period 1: starts at 30.0001 MW, over startup_limit"),
        ({"startup_limit": 30} | WAS_AT_50, lambda e: [90, None, 30 + e], "period 3: starts at 30.0001 MW"),
        ({"shutdown_limit": 30}, lambda e: [90, 30 + e, None], "period 3: stops from 30.0001 MW, over shut"),
    ],
)
def test_a_unit_limit_holds_to_the_tolerance(unit, outputs, complaint):
    assert verdict(one_unit(outputs(INSIDE), **unit)) == []
    assert verdict(one_unit(outputs(OUTSIDE), **unit))[0].startswith(f"G, {complaint}")


@pytest.mark.parametrize(
    ("unit", "valid", "broken", "complaint"),
    [
        ({"min_up": 2}, [1, 1, 0], [0, 1, 0], "period 3: stops after 1 h, under min_up 2 h"),
        ({"min_up": 1.5}, [1, 1, 0], [1, 0, 0], "period 2: stops after 1 h, under min_up 1.5 h"),
        ({"min_up": 1} | HALF_HOURS, [1, 1, 0], [1, 0, 0], "period 2: stops after 0.5 h, under min_up 1 h"),
        ({"min_down": 2}, [1, 0, 0, 1], [1, 1, 0, 1], "period 4: starts after 1 h, under min_down 2 h"),
        ({"min_up": 3, "initial_hours": 2}, [1, 0], [0, 0], "period 1: stops after 2 h, under min_up 3 h"),
        (
            {"min_down": 3, "initial_hours": -2},
            [0, 1],
            [1, 1],
            "period 1: starts after 2 h, under min_down 3 h",
        ),
        ({"status": 1}, [1, 1], [1, 0], "period 2: is off, but its status says it must run"),
        ({"status": [None, 0]}, [1, 0], [1, 1], "period 2: is on, but its status says it must be off"),
        ({}, [1, 1], [1, 2], "period 2: commitment is 2, not 0 or 1"),
    ],
)
def test_a_rule_on_states_needs_no_outputs(unit, valid, broken, complaint):
    for states, expected in ((valid, []), (broken, [f"G, {complaint}"])):
        result = one_unit([50 * bool(on) for on in states], states=states, **unit)
        assert verdict(result) == expected
        assert broken_state_rules(result.case, result.commitment) == expected


def test_a_unit_is_off_during_an_outage():
    unit = {"p_min": 20, "p_max": [100, 10]}
    assert verdict(one_unit([50, None], **unit)) == []
    assert "G, period 2: is on during an outage" in verdict(one_unit([50, 10], **unit))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_unit_that_is_off_gives_nothing(sign):
    for output, expected in ((INSIDE, []), (OUTSIDE, ["G, period 1: gives 0.0001 MW while off"])):
        found = verdict(one_unit([sign * output], states=[0], case={"demand": [0]}))
        assert found[:1] == expected


def test_shutdown_limit_binds_a_known_initial_output():
    assert verdict(one_unit([None], shutdown_limit=50, **WAS_AT_50)) == []
    assert verdict(one_unit([None], shutdown_limit=49, **WAS_AT_50)) == [
        "G, period 1: stops from 50.0000 MW, over shutdown_limit 49"
    ]


@pytest.mark.parametrize(
    ("outputs", "unit"),
    [
        pytest.param([None, 90, None], {"ramp_up": 1, "ramp_down": 1}, id="ramps at a start and a stop"),
        pytest.param([90], {"ramp_up": 1, "ramp_down": 1, "initial_hours": 1}, id="ramps from the unknown"),
        pytest.param([None], {"p_min": 9, "shutdown_limit": 1, "initial_hours": 1}, id="stop from unknown"),
        pytest.param([90], {"shutdown_limit": 1}, id="the horizon's end is no stop"),
        pytest.param([None, 90], {"min_up": 9}, id="run cut short by the horizon"),
        pytest.param([90, None], {"min_down": 9}, id="rest cut short by the horizon"),
        pytest.param([9] * 3 + [None], {"min_up": 2.1, "case": {"period_hours": 0.7}}, id="rounded hours"),
    ],
)
def test_what_the_rules_leave_free(outputs, unit):
    assert verdict(one_unit(outputs, **unit)) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_supply_equals_demand(sign):
    assert verdict(one_unit([50 + sign * INSIDE], case={"demand": [50]})) == []
    assert verdict(one_unit([50 + sign * OUTSIDE], case={"demand": [50]})) == [
        f"period 1: supply is {50 + sign * OUTSIDE:.4f} MW, demand 50.0000"
    ]


@pytest.mark.parametrize(("bound", "sign"), [(10, -1), (30, 1)])
def test_a_renewable_stays_in_its_range(bound, sign):
    case = Case(demand=[50], units=[Unit("G", p_max=100)], renewables=[Renewable("W", p_min=10, p_max=30)])
    inside, outside = bound + sign * INSIDE, bound + sign * OUTSIDE
    assert verdict(claim(case, [[1]], [[50 - inside]], 0, [inside])) == []
    assert verdict(claim(case, [[1]], [[50 - outside]], 0, [outside])) == [
        f"W, period 1: output {outside:.4f} MW is outside 10 to 30"
    ]


def test_curtailed_renewables_and_idle_units_hold_no_reserve():
    case = Case(demand=[5], reserve=1, units=[Unit("G", p_max=100)], renewables=[Renewable("W", p_max=30)])
    assert verdict(claim(case, [[1]], [[0]], 0, [5])) == []
    assert verdict(claim(case, [[0]], [[0]], 0, [5])) == ["period 1: reserve is 0.0000 MW, under 1.0000"]


@pytest.mark.parametrize(
    ("rule", "unit", "held"),
    [
        ("capacity", {"ramp_up": 15, "startup_limit": 45, "shutdown_limit": 55}, [60, 50, 0]),
        ("ramp_limited", {"p_max": [100, 70, 100]}, [60, 20, 0]),
        ("ramp_limited", {"ramp_up": 15}, [60, 5, 0]),
        ("ramp_limited", {"ramp_up": 15, "initial_hours": 1}, [60, 5, 0]),
        ("ramp_limited", {"ramp_up": 15} | WAS_AT_50, [25, 5, 0]),
        ("ramp_limited", {"startup_limit": 45}, [5, 50, 0]),
        ("ramp_limited", {"shutdown_limit": 58}, [60, 8, 0]),
    ],
)
def test_reserve_by_each_rule(rule, unit, held):
    def asking(extra):
        return verdict(
            one_unit([40, 50, None], case={"reserve_rule": rule, "reserve": np.add(held, extra)}, **unit)
        )

    assert asking(INSIDE) == []
    assert asking(OUTSIDE) == [
        f"period {t}: reserve is {mw:.4f} MW, under {mw + OUTSIDE:.4f}" for t, mw in enumerate(held, 1)
    ]


TIERS = {"startup_cost": [[2, 10], [3, 30]]}
COOLING = {"startup_cost": {"fixed": 5, "boiler": 100, "cooling_hours": 4}}
STOPPING = {"p_min": 10, "shutdown_cost": 7, "shutdown_cost_per_mw": 2}


@pytest.mark.parametrize(
    ("outputs", "unit", "cost"),
    [
        ([10, None], {"cost_quadratic": 2, "cost_linear": 30, "cost_fixed": 400}, 900),
        ([10, 10], {"cost_linear": 30, "startup_cost": 1000} | HALF_HOURS, 1300),
        ([25, 75], {"cost_points": [[0, 100], [50, 200], [100, 700]]}, 150 + 450),
        ([100], {"p_min": 100, "cost_points": [[100, 700]]}, 700),
        ([1], TIERS | {"initial_hours": -1}, 10),
        ([None, 1], TIERS | {"initial_hours": -1}, 10),
        ([None, None, 1], TIERS | {"initial_hours": -1}, 30),
        ([1, None, 1], TIERS, 30 + 10),
        ([1], COOLING, 105),
        ([None, 1], COOLING | {"initial_hours": -1}, 5 + 100 * (1 - math.exp(-0.5))),
        ([40, None], STOPPING, 87),
        ([None], STOPPING | WAS_AT_50, 107),
        ([None], STOPPING | {"initial_hours": 1}, 27),
    ],
)
def test_total_cost_holds_to_a_relative_tolerance(outputs, unit, cost):
    claimed = cost + max(2e-8 * cost, 2e-6)
    assert verdict(one_unit(outputs, cost * (1 + 0.9e-8), **unit)) == []
    assert verdict(one_unit(outputs, claimed, **unit)) == [
        f"total_cost is {claimed:.6f}, but the schedule costs {cost:.6f}"
    ]


def test_a_lower_bound_over_the_cost_is_false():
    result = one_unit([10], 300, cost_linear=30)
    assert verdict(replace(result, lower_bound=300.0)) == []
    assert verdict(replace(result, lower_bound=301.0)) == [
        "lower_bound 301.000000 is over the schedule's cost 300.000000"
    ]


def test_malformed_numbers_never_pass():
    result = one_unit([10, 10])
    assert verdict(replace(result, output=np.array([[10, np.nan]]))) == [
        "G, period 2: output is not a finite number"
    ]
    assert verdict(replace(result, output=np.zeros((1, 3)))) == [
        "output has shape (1, 3), but the case needs (1, 2)"
    ]
    assert verdict(replace(result, total_cost=math.nan))[0].startswith("total_cost is nan")


def test_every_broken_rule_is_listed():
    result = one_unit([120, None], 1.0, case={"demand": [120, 5], "reserve": [0, 1]}, min_up=2)
    keywords = ["min_up", "p_max", "supply", "period 1: reserve", "period 2: reserve", "total_cost"]
    assert all(word in line for word, line in zip(keywords, verdict(result), strict=True))


@pytest.mark.parametrize("seed", range(30))
def test_random_valid_schedules_pass_at_the_naive_cost(seed):
    case, commitment, output = scheduled_case(seed)
    wind = [case.demand - output.sum(axis=0)] * len(case.renewables)
    assert verdict(claim(case, commitment, output, naive.total_cost(case, commitment, output), wind)) == []


def test_check_matches_units_by_name():
    case = Case(demand=[50], units=[Unit("small", p_max=10), Unit("large", p_max=100)])
    result = claim(case, [[0], [1]], [[0], [50]], 0)
    assert fastucp.check(case.replace(units=case.units[::-1]), result) == []


def test_the_checker_loads_no_solver_and_no_numba():
    script = "import sys, fastucp.model.checker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "fastucp.model.timeline" in loaded
    assert [m for m in loaded if m.startswith(("numba", "fastucp.solvers", "fastucp.kernels"))] == []
