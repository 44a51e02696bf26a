import gzip

import pytest

from fastucp import Renewable, Unit
from tests.formats.helpers import load_noting, problems_of
from tests.formats.pglib.small_file import curve, small_file_text


def test_mapping(tmp_path):
    (tmp_path / "day.json.gz").write_bytes(gzip.compress(small_file_text().encode()))
    case, notices = load_noting(tmp_path / "day.json.gz")
    assert (case.name, case.reserve_rule, case.reserve.tolist(), notices) == (
        "day",
        "ramp_limited",
        [5, 5],
        "",
    )
    steam = Unit(
        "steam",
        p_min=20,
        p_max=100,
        cost_points=[[20, 400], [60, 1000], [100, 2000]],
        ramp_up=30,
        ramp_down=40,
        startup_limit=50,
        shutdown_limit=25,
        min_up=3,
        min_down=2,
        startup_cost=[[2, 100], [6, 250]],
        initial_hours=4,
        initial_output=50,
    )
    assert case.units == (
        steam,
        steam.replace(name="peaker", status=1, initial_hours=-7, initial_output=None),
    )
    assert case.renewables == (Renewable("wind", p_min=[0, 1], p_max=[8, 9]),)


@pytest.mark.parametrize(
    ("changes", "notice", "key", "value"),
    [
        ({"ramp_shutdown_limit": 90}, "hour before a stop", "shutdown_limit", 60),
        (
            {"piecewise_production": curve((20, 4), (60, 90), (100, 99))},
            "hull",
            "cost_points",
            ((20, 4), (100, 99)),
        ),
        ({"piecewise_production": curve((10, 4), (90, 9))}, "is moved", "cost_points", ((20, 4), (100, 9))),
        ({"piecewise_production": curve((20, 4), (80, 9))}, "ends under", "p_max", 80),
        (
            {"startup": [{"lag": 2, "cost": 9}, {"lag": 4, "cost": 5}]},
            "capped",
            "startup_cost",
            ((2, 5), (4, 5)),
        ),
        ({"time_down_minimum": 1}, "first start-up lag", "min_down", 1),
        ({"time_up_t0": 0}, "time_up_t0 is 0", "initial_hours", 0.001),
        ({"time_down_t0": 3}, "time_down_t0 is ignored", "initial_hours", 4),
        ({"power_output_t0": 120}, "outside the unit's range", "initial_output", 120),
        ({"unit_on_t0": 0, "time_down_t0": 1}, "power_output_t0 is ignored", "initial_output", None),
    ],
)
def test_each_departure_gets_a_notice(changes, notice, key, value):
    case, notices = load_noting(small_file_text(**changes))
    assert notices.startswith("unit 'steam': ")
    assert notice in notices
    assert getattr(case.units[0], key) == value


def test_a_wide_shutdown_limit_is_exact_without_reserve():
    assert load_noting(small_file_text(reserves=(0, 0), ramp_shutdown_limit=90))[1] == ""


def test_every_fault_is_reported_at_once():
    text = small_file_text(reserves=[1], must_run=2, startup=[], ramp_up=1).replace(
        'periods": 2', 'periods": 3'
    )
    assert [problem.removeprefix("case text: ") for problem in problems_of(text)] == [
        "time_periods: is 3, but demand has 2 values",
        "reserves: has 1 values, but demand has 2 periods",
        "thermal generator 'steam': unknown key 'ramp_up'; did you mean 'ramp_up_limit'?",
        "thermal generator 'steam', must_run: must be 0 or 1, not 2",
        "thermal generator 'steam', startup: must be a list of objects with lag and cost, not []",
    ]
