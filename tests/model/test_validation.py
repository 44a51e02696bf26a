import math

import numpy as np
import pytest

from fastucp import Case, InputError, Link, Renewable, ReserveZone, Storage, Unit

G = Unit("G", p_max=100)


def problems(build, *arguments, **fields):
    with pytest.raises(InputError) as caught:
        build(*arguments, **fields)
    return caught.value.problems


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("p_max", None, "is required"),
        ("p_max", "100", "must be a number, not '100'"),
        ("p_max", True, "must be a number, not True"),
        ("p_max", {100}, "must be a number"),
        ("p_max", math.nan, "must be a finite number, not nan"),
        ("p_max", math.inf, "must be a finite number, not inf"),
        ("p_max", 2e9, "must be at most 1e+09"),
        pytest.param("p_max", 10**5000, "not a huge number", id="huge"),
        ("p_max", 5, "5 is under p_min 10"),
        ("p_max", [50, -1, None], "period 2 must not be negative, not -1; period 3 is required"),
        ("p_max", [-1] * 13, "; and 3 more periods"),
        ("cost_linear", -1e16, "must be at least -1e+15"),
        ("cost_points", [10, 100], "must be a list of [MW, cost per hour] pairs"),
        ("cost_points", [[100, 1], [10, 2]], "MW must rise from point to point, but 10 follows 100"),
        ("cost_points", [[10, 1], [10, 2], [100, 3]], "MW must rise"),
        ("cost_points", [[0, 0], [50, 100], [100, 150]], "convex, but the slope falls from 2 to 1 at 50 MW"),
        ("cost_points", [[20, 0], [100, 9]], "they span 20 to 100 MW, not p_min 10 to p_max 100"),
        ("cost_points", [[10, 0], [90, 9]], "they span 10 to 90 MW"),
        ("startup_cost", [[1, 50], [2, 40]], "tiers must never fall, but [2, 40] follows [1, 50]"),
        ("startup_cost", [[2, 40], [1, 50]], "tiers must never fall"),
        ("startup_cost", [[1, -5]], "must not be negative"),
        ("startup_cost", [], "must be a list of [hours off, cost] pairs"),
        ("startup_cost", {"fixed": 1, "boiler": 1}, "cooling_hours is required"),
        ("startup_cost", {"fixed": 1, "boiler": 1, "cooling_hours": 0}, "cooling_hours must be positive"),
        ("startup_cost", {"boiller": 1}, "unknown key 'boiller'; did you mean 'boiler'?"),
        ("initial_hours", 0, "0 says neither on nor off"),
        ("initial_output", 50, "50 MW, but the unit starts off"),
        ("status", 2, "must be 1 (must run), 0 (must be off) or null (free), not 2"),
        ("status", [1, "on"], "period 2 must be 1 (must run)"),
    ],
)
def test_a_bad_unit_field_is_named_with_its_cause(key, value, cause):
    (problem,) = problems(Unit, "G", **{"p_min": 10, "p_max": 100, key: value})
    assert problem.startswith(f"unit 'G', {key}: ")
    assert cause in problem


def test_all_of_a_units_faults_come_at_once():
    keys = ["p_min", "cost_quadratic", "ramp_up", "ramp_down", "startup_limit", "shutdown_limit", "min_up"]
    keys += ["min_down", "startup_cost", "shutdown_cost", "shutdown_cost_per_mw", "initial_output"]
    assert problems(G.replace, **dict.fromkeys(keys, -1)) == tuple(
        f"unit 'G', {key}: must not be negative, not -1" for key in keys
    )


def test_contradictions_come_with_the_other_faults():
    assert problems(G.replace, name=" ", p_min=200, cost_quadratic=1, cost_points=[[0, 0], [300, 1]]) == (
        "unit ' ', name: must be non-empty text, not ' '",
        "unit ' ', p_max: 100 is under p_min 200",
        "unit ' ', cost_points: give these or cost_quadratic, not both",
    )


def test_loose_values_are_cleaned():
    unit = Unit("G", p_min=np.int32(10), p_max=np.array([5, 90]), ramp_up=math.inf, min_up=None, status=True)
    assert unit.to_dict() == {"name": "G", "p_min": 10.0, "p_max": (5.0, 90.0), "status": 1}
    assert (type(unit.p_min), type(unit.status), unit.capacity) == (float, int, 90)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"p_max": None}, ["p_max: is required"]),
        ({"p_min": [1, 9], "p_max": 5}, ["p_max: is under p_min in period 2"]),
        (
            {"p_min": -1, "p_max": [1, "x"]},
            ["p_min: must not be negative, not -1", "p_max: period 2 must be a number, not 'x'"],
        ),
    ],
)
def test_a_bad_renewable(fields, expected):
    assert problems(Renewable, "W", **fields) == tuple(f"renewable 'W', {line}" for line in expected)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("name", 7, "must be non-empty text, not 7"),
        ("name", "\ud800", "is not valid Unicode"),
        ("period_hours", 0, "must be at least 0.0001, not 0"),
        ("demand", None, "is required"),
        ("demand", 50, "must be a list with one value a period, not 50"),
        ("demand", [], "must be a list with one value a period, not []"),
        ("demand", [50, math.nan], "period 2 must be a finite number"),
        ("reserve", -1, "must not be negative"),
        ("reserve", [1], "has 1 value, but demand has 2 periods"),
        ("reserve_rule", "ramp", "unknown rule 'ramp'; did you mean 'ramp_limited'?"),
        ("reserve_rule", "n-1", "choose from capacity, ramp_limited"),
        ("units", [], "must not be empty"),
        ("units", G, "must be a list of fastucp.Unit"),
        ("units", [{"name": "G"}], "must be a list of fastucp.Unit"),
        ("units", [G, G], "2 are named 'G'; names must be unique"),
        ("renewables", [G], "must be a list of fastucp.Renewable"),
        ("renewables", [Renewable("W", p_max=1)] * 2, "2 are named 'W'"),
    ],
)
def test_a_bad_case_field_is_named_with_its_cause(key, value, cause):
    (problem,) = problems(Case, **{"demand": [50, 60], "units": [G], key: value})
    assert problem.startswith(f"{key}: ")
    assert cause in problem


def test_all_of_a_cases_faults_come_at_once():
    units = [G, G.replace(p_max=[1, 2, 3], status=[1, 1, 1])]
    wind = Renewable("W", p_min=[0, 0, 0], p_max=[1, 1])
    assert problems(Case, demand=[50, 60], reserve=-1, units=units, renewables=[wind]) == (
        "reserve: must not be negative, not -1",
        "units: 2 are named 'G'; names must be unique",
        "unit 'G', p_max: has 3 values, but demand has 2 periods",
        "unit 'G', status: has 3 values, but demand has 2 periods",
        "renewable 'W', p_min: has 3 values, but demand has 2 periods",
    )


def test_a_bad_demand_does_not_hide_repeated_names():
    assert problems(Case, demand=[-1], units=[G, G]) == (
        "demand: period 1 must not be negative, not -1",
        "units: 2 are named 'G'; names must be unique",
    )


def test_a_renewables_name_is_not_taken_for_a_misspelt_unit():
    case = Case(demand=[5], units=[Unit("W2", p_max=9)], renewables=[Renewable("W1", p_max=3)])
    with pytest.raises(InputError, match="no unit 'W1'; that is the name of a renewable"):
        case.with_unit("W1", p_max=1)
    with pytest.raises(InputError, match="no unit 'W1'; that is the name of a renewable"):
        case.replace(reserve_zones=[ReserveZone("north", units=["W1"], reserve=1)])


def test_an_efficiency_that_a_solver_would_take_for_0_is_refused():
    with pytest.raises(InputError, match="discharge_efficiency: 1e-300 is too small"):
        Storage("S", discharge_max=1, level_max=1, discharge_efficiency=1e-300)
    with pytest.raises(InputError, match="efficiency: 1e-300 is too small"):
        Link("L", from_bus="a", to_bus="b", p_max=1, efficiency=1e-300)
