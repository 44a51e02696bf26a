import json

import pytest

import fastucp
from tests.formats.helpers import CASE_V1, problems_of
from tests.random_cases import random_case


def test_version_1_stays_readable():
    case = fastucp.load(CASE_V1)
    coal, gas = case.units
    assert (case.name, case.period_hours, case.reserve_rule) == ("harbour", 0.5, "ramp_limited")
    assert (case.demand.tolist(), case.reserve.tolist()) == ([100, 150, 90], [10, 0, 5])
    assert (coal.p_max, coal.initial_output, coal.status) == ((120, 120, 110), 80, 1)
    assert coal.startup_cost == {"fixed": 50, "boiler": 200, "cooling_hours": 3}
    assert (gas.startup_cost, gas.status) == (((0.5, 20), (2, 60)), (0, None, None))
    assert case.renewables[0].p_max == (20, 20, 10)
    assert case.to_dict() == json.loads(CASE_V1.read_text())


@pytest.mark.parametrize("seed", range(20))
def test_round_trip(tmp_path, seed):
    random_case(seed).save(tmp_path / "case.json.gz")
    assert fastucp.load(tmp_path / "case.json.gz") == random_case(seed)


def test_null_is_absent_and_the_name_is_the_stem(tmp_path):
    content = {
        "name": None,
        "demand": [5],
        "reserve": None,
        "units": [{"name": "G", "p_max": 9, "p_min": None}],
    }
    (tmp_path / "mine.json").write_text(json.dumps(content))
    expected = fastucp.Case(name="mine", demand=[5], units=[fastucp.Unit("G", p_max=9)])
    assert fastucp.load(tmp_path / "mine.json") == expected


def test_every_fault_is_reported_at_once():
    content = {"demand": [5, -1], "reserv": 1, "units": [{"name": "G", "pmax": 9}, {"p_max": 1}, 7]}
    assert problems_of(json.dumps(content)) == [
        "case text: unknown key 'reserv'; did you mean 'reserve'?",
        "case text: unit 'G': unknown key 'pmax'; did you mean 'p_max'?",
        "case text: unit 'G', p_max: is required",
        "case text: unit 2, name: is required",
        "case text: unit 3: must be an object, not 7",
        "case text: demand: period 2 must not be negative, not -1",
    ]
