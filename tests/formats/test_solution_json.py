import json

import pytest

import fastucp
from fastucp.formats.solution_json import result_from_dict
from tests.formats.helpers import CASE_V1, SOLUTION_V1, harbour_result


def test_version_1_stays_readable():
    result = harbour_result()
    assert result.commitment.tolist() == [[1, 1, 1], [0, 1, 0]]
    assert result.output.tolist() == [[80, 100, 80], [0, 30, 0]]
    assert (result.total_cost, result.lower_bound, result.history[0].stage) == (1994, 1495.5, "search")
    assert fastucp.check(result.case, result) == []
    assert result.to_dict() == json.loads(SOLUTION_V1.read_text())


def test_rows_follow_the_case_and_unknown_keys_pass():
    content = json.loads(SOLUTION_V1.read_text()) | {"added_later": 1}
    content["output"] = dict(reversed(content["output"].items()))
    assert result_from_dict(fastucp.load(CASE_V1), content).output[0].tolist() == [80, 100, 80]


def test_every_fault_is_reported_at_once():
    content = json.loads(SOLUTION_V1.read_text()) | {"total_cost": None}
    content["commitment"] = {"coal": [1, 1], "oil": [0, 0, 0]}
    with pytest.raises(fastucp.InputError) as caught:
        result_from_dict(fastucp.load(CASE_V1), content)
    assert caught.value.problems == (
        "commitment: the case has no ['oil']",
        "commitment: no values for ['gas']",
        "commitment of 'coal': has 2 values, but the case has 3 periods",
        "total_cost: is required",
    )


def test_a_solution_table_is_refused_with_the_cure(tmp_path):
    harbour_result().save(tmp_path / "out.csv")
    with pytest.raises(fastucp.InputError, match="only a JSON solution"):
        fastucp.load_result(fastucp.load(CASE_V1), tmp_path / "out.csv")
