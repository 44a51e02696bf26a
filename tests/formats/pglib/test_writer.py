import pytest

import fastucp
from fastucp import Case, Unit
from fastucp.formats.pglib.writer import pglib_from_case
from tests.formats.helpers import load_noting
from tests.formats.pglib.small_file import small_file_text


def test_round_trip(tmp_path):
    case = fastucp.load(small_file_text())
    case.save(tmp_path / "case.json", format="pglib")
    assert load_noting(tmp_path / "case.json") == (case, "")


def test_absent_limits_become_ones_that_never_bind():
    tiers = [[0, 1], [1, 2], [4.5, 7]]
    unit = Unit("G", p_min=10, p_max=50, cost_linear=2, cost_fixed=5, min_down=1.5, startup_cost=tiers)
    written = pglib_from_case(Case(demand=[20], reserve=3, units=[unit]))["thermal_generators"]["G"]
    assert written["piecewise_production"] == [{"mw": 10, "cost": 25}, {"mw": 50, "cost": 105}]
    assert written["startup"] == [{"lag": 2, "cost": 2}, {"lag": 5, "cost": 7}]
    assert (written["time_down_minimum"], written["time_down_t0"], written["ramp_startup_limit"]) == (
        2,
        5,
        50,
    )


def test_a_wide_cost_curve_is_cut_to_the_range():
    unit = Unit("G", p_min=10, p_max=30, cost_points=[[0, 0], [20, 20], [40, 60]])
    points = pglib_from_case(Case(demand=[20], units=[unit]))["thermal_generators"]["G"][
        "piecewise_production"
    ]
    assert [(point["mw"], point["cost"]) for point in points] == [(10, 10), (20, 20), (30, 40)]


@pytest.mark.parametrize(
    ("unit", "case", "named"),
    [
        ({}, {"period_hours": 0.5}, "period_hours"),
        ({"p_max": [50, 40]}, {}, "p_max"),
        ({"status": 0}, {}, "status"),
        ({"status": [1, None]}, {}, "status"),
        ({"cost_quadratic": 0.1}, {}, "cost_quadratic"),
        ({"startup_cost": {"fixed": 1, "boiler": 2, "cooling_hours": 3}}, {}, "cooling_hours"),
        ({"shutdown_cost": 1}, {}, "shutdown_cost"),
        ({"shutdown_cost_per_mw": 1}, {}, "shutdown_cost_per_mw"),
        ({"ramp_up": 5}, {}, "startup_limit"),
        ({"ramp_down": 5}, {}, "shutdown_limit"),
        ({"startup_limit": 20}, {"reserve": 1}, "reserve_rule"),
        ({"initial_hours": 1.5}, {}, "initial_hours"),
        ({"initial_hours": 1, "shutdown_limit": 20}, {}, "unknown initial_output"),
        ({"initial_hours": 1, "initial_output": 60}, {}, "initial_output outside"),
    ],
)
def test_refusals_name_the_rule(unit, case, named):
    with pytest.raises(fastucp.InputError, match=named) as caught:
        pglib_from_case(Case(demand=[20, 20], units=[Unit("G", **{"p_min": 10, "p_max": 50} | unit)], **case))
    assert len(caught.value.problems) == 1
