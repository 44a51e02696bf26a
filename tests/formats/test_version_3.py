"""Case and solution files of version 3."""

import json
import random

import pytest

import fastucp
from fastucp import InputError
from fastucp.formats.case_json import case_from_dict
from fastucp.formats.solution_json import result_from_dict
from fastucp.report.schedule import format_schedule
from tests.formats.helpers import FIXTURES, problems_of
from tests.formats.test_mangled import TRIALS

CASE_V3 = FIXTURES / "case_v3.json"
SOLUTION_V3 = FIXTURES / "solution_v3.json"


def content(path):
    return json.loads(path.read_text(), parse_float=lambda digits: round(float(digits), 8))


def test_the_fixtures_are_read_whole_and_written_back_the_same(tmp_path):
    case = fastucp.load(CASE_V3)
    result = fastucp.load_result(case, SOLUTION_V3)
    assert fastucp.check(case, result) == []
    case.save(tmp_path / "case.json")
    result.save(tmp_path / "solution.json")
    assert content(tmp_path / "case.json") == content(CASE_V3)
    assert content(tmp_path / "solution.json") == content(SOLUTION_V3)


@pytest.mark.filterwarnings("error::fastucp.Notice")
def test_a_store_may_charge_in_one_scenario_and_discharge_in_another_without_a_notice():
    case = fastucp.load(CASE_V3)
    result = fastucp.dispatch(case, fastucp.load_result(case, SOLUTION_V3))
    assert result.total_cost == pytest.approx(content(SOLUTION_V3)["total_cost"])
    assert (result.charge * result.discharge).max() > 1e-3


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


def spoilt(document, chance):
    """One value, at any depth, becomes something else."""
    places = []

    def walk(node):
        for key in node if isinstance(node, dict) else range(min(len(node), 3)):
            places.append((node, key))
            if isinstance(node[key], dict | list):
                walk(node[key])

    walk(document)
    node, key = chance.choice(places)
    other, other_key = chance.choice(places)
    strange = [None, -1, 0, 1e300, "all", "steam", "", True, [], {}, [[1]], [None], {"steam": {}}, {"": 1}]
    node[key] = chance.choice([*strange, *[json.loads(json.dumps(other[other_key]))] * 6])
    return document


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
def test_whatever_is_spoilt_gives_a_verdict_or_an_input_error():
    case = fastucp.load(CASE_V3)
    kinds = set()
    for chance in map(random.Random, range(TRIALS)):
        solution = content(SOLUTION_V3)
        try:
            if chance.random() < 0.6:
                kinds.add(type(fastucp.check(case_from_dict(spoilt(content(CASE_V3), chance), ""), solution)))
            else:
                result = result_from_dict(case, spoilt(solution, chance))
                kinds.add(type(fastucp.check(case, result) or format_schedule(result)))
        except InputError:
            kinds.add(InputError)
    assert kinds == {list, str, InputError}
