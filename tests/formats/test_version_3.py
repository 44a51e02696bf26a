"""Case and solution files of version 3."""

import json

import pytest

import fastucp
from fastucp import InputError
from tests.formats.helpers import FIXTURES, problems_of

CASE_V3 = FIXTURES / "case_v3.json"
SOLUTION_V3 = FIXTURES / "solution_v3.json"


def content(path):
    return json.loads(path.read_text())


def test_the_fixtures_are_read_whole_and_written_back_the_same(tmp_path):
    case = fastucp.load(CASE_V3)
    result = fastucp.load_result(case, SOLUTION_V3)
    assert fastucp.check(case, result) == []
    case.save(tmp_path / "case.json")
    result.save(tmp_path / "solution.json")
    assert content(tmp_path / "case.json") == content(CASE_V3)
    assert content(tmp_path / "solution.json") == content(SOLUTION_V3)


def test_one_scenarios_solution_is_an_ordinary_one():
    case = fastucp.load(CASE_V3)
    assert fastucp.check(case.scenario("calm"), content(SOLUTION_V3)["scenarios"]["calm"]) == []


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda all: all.pop("calm"), r"no solution for \['calm'\]"),
        (lambda all: all.update(storm={}), r"the case has no \['storm'\]"),
        (lambda all: all["calm"]["awards"].update(fast={}), "scenario 'calm': awards: .* product .*'fast'"),
        (lambda all: all["calm"]["awards"]["spin"].update(steam=[1]), "'spin': 'steam': has 1 values"),
    ],
)
def test_a_damaged_solution_is_refused_with_its_place(damage, message):
    solution = content(SOLUTION_V3)
    damage(solution["scenarios"])
    with pytest.raises(InputError, match=message):
        fastucp.check(fastucp.load(CASE_V3), solution)


def test_a_bad_unit_is_not_blamed_again_on_the_rules_that_name_it():
    case = content(CASE_V3)
    case["units"][1]["p_max"] = -1
    assert [problem.split(": ")[1] for problem in problems_of(json.dumps(case))] == ["unit 'turbine', p_max"]
