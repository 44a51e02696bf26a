"""Case and solution files of version 2, and what the JSON reader mends or remarks on."""

import json

import pytest

import fastucp
from fastucp import InputError, Notice
from tests.formats.helpers import CASE_V1, FIXTURES, load_noting, load_quietly, problems_of
from tests.random_cases import random_network_case, random_one_bus_case

CASE_V2 = FIXTURES / "case_v2.json"
SOLUTION_V2 = FIXTURES / "solution_v2.json"


def content(path):
    return json.loads(path.read_text())


def test_the_fixtures_are_read_whole_and_written_back_the_same():
    case = fastucp.load(CASE_V2)
    result = fastucp.load_result(case, SOLUTION_V2)
    assert fastucp.check(case, result) == []
    assert case.to_dict() == content(CASE_V2)
    assert result.to_dict() == content(SOLUTION_V2)


@pytest.mark.parametrize("make", [random_one_bus_case, random_network_case])
def test_any_case_comes_back_from_its_file(make, tmp_path):
    for case in map(make, range(25)):
        case.save(tmp_path / "case.json")
        assert load_quietly(tmp_path / "case.json") == case


def test_the_version_is_the_oldest_that_holds_the_case():
    case = fastucp.load(CASE_V1)
    assert (case.to_dict()["version"], case.replace(shed_cost=0).to_dict()["version"]) == (1, 2)


def test_a_name_left_out_of_a_solution_stands_for_zeros_and_a_stranger_is_refused():
    case = fastucp.load(CASE_V2)
    solution = content(SOLUTION_V2)
    assert "isle, period 2" in fastucp.check(case, solution | {"shed": {}})[0]
    with pytest.raises(InputError, match=r"level: the case has no \['pond'\]"):
        fastucp.check(case, solution | {"level": {"pond": [0, 0]}})


def test_a_bad_entry_is_not_blamed_again_on_what_refers_to_it():
    case = content(CASE_V2)
    case["buses"][1]["demand"][0] = "high"
    case["lines"][1]["reactance"] = 0
    case["units"][0]["p_max"] = -1
    assert [problem.split(": ")[1] for problem in problems_of(json.dumps(case))] == [
        "unit 'steam', p_max",
        "bus 'port', demand",
        "line 'west', reactance",
    ]


def test_reading_gives_up_after_a_thousand_faults():
    assert len(problems_of(json.dumps({"units": [[]] * 50_000}))) == 1001


def one_unit(**fields):
    return json.dumps({"demand": [100], "units": [{"name": "Ash", "p_max": 160} | fields]})


def test_a_dent_of_a_cent_is_mended_and_a_deep_one_refused():
    case, notices = load_noting(
        one_unit(p_min=40, cost_points=[[40, 733.33], [100, 1833.34], [160, 2933.33]])
    )
    assert (case.units[0].cost_points, "convex hull" in notices) == (((40, 733.33), (160, 2933.33)), True)
    assert (
        "must be convex"
        in problems_of(one_unit(p_min=40, cost_points=[[40, 700], [100, 1900], [160, 2900]]))[0]
    )


def test_a_curve_gives_p_min_only_where_that_is_left_out():
    case, notices = load_noting(one_unit(cost_points=[[40, 700], [160, 2900]]))
    assert (case.units[0].p_min, "p_min is not given" in notices) == (40, True)
    assert "they span" in problems_of(one_unit(p_min=0, cost_points=[[40, 700], [160, 2900]]))[0]


def test_a_unit_that_can_never_start_gets_a_notice():
    assert "unit 'Ash': can never start" in load_noting(one_unit(p_min=50, startup_limit=20))[1]


def test_pglib_names_the_rules_that_it_lacks_and_the_labels_that_it_leaves_out(tmp_path):
    with pytest.raises(
        InputError, match=r"can't express buses, contingencies, a renewable's cost, .*storage"
    ):
        fastucp.load(CASE_V2).save(tmp_path / "case.json", "pglib")
    with pytest.warns(Notice, match="left out: fuel"):
        fastucp.load(one_unit(fuel="gas")).save(tmp_path / "case.json", "pglib")


def test_a_store_that_charges_and_discharges_at_once_gets_a_notice():
    """Only the store's losses can take up the 2 MW that the unit must give over demand."""
    store = fastucp.Storage("cell", discharge_max=10, charge_max=10, level_max=0, charge_efficiency=0.5)
    unit = fastucp.Unit("G", p_min=12, p_max=20, cost_linear=1, status=1)
    with pytest.warns(Notice, match="storage 'cell' charges and discharges at once in period 1"):
        result = fastucp.dispatch(fastucp.Case(demand=[10], units=[unit], storage=[store]), [[1]])
    assert (result.charge.item(), result.discharge.item()) == pytest.approx((4, 2), abs=1e-3)
