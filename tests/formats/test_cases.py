import subprocess
import sys

import numpy as np
import pytest

import fastucp
from tests.formats.helpers import CASE_V1, ONE_UNIT, load_noting, load_quietly, problems_of


def test_a_file_comes_before_a_bundled_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fastucp.load("simon10").name == "simon10"
    (tmp_path / "simon10").write_bytes(CASE_V1.read_bytes())
    assert fastucp.load("simon10").name == "harbour"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("simon1", "did you mean 'simon10'"),
        ("no.csv", "no such file"),
        (".", "is a folder"),
        (7, "expected a path"),
    ],
)
def test_missing_sources(source, message):
    assert message in problems_of(source)[0]


def test_the_content_decides_the_format(tmp_path):
    case = fastucp.load(CASE_V1)
    for format in ("json", "csv", "xlsx", "markdown"):
        case.save(tmp_path / "case.dat", format=format)
        assert fastucp.load(tmp_path / "case.dat") == case


def test_unknown_output_formats_are_refused(tmp_path):
    with pytest.raises(fastucp.InputError, match="unknown extension"):
        fastucp.load(CASE_V1).save(tmp_path / "case.dat")
    with pytest.raises(fastucp.InputError, match="did you mean 'pglib'"):
        fastucp.load(CASE_V1).save(tmp_path / "case.json", format="pglib-uc")


def test_json_needs_no_table_library():
    code = "import sys, fastucp; fastucp.load('simon10'); print(*sys.modules)"
    root = CASE_V1.parents[3]
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=root)
    assert not {"pandas", "openpyxl", "numba"} & set(run.stdout.split())


@pytest.mark.parametrize("demand", [[7, 8, 9], np.array([7.0, 8, 9]), "7 8 9", "7\n8\n9"])
def test_demand_replaces_the_cases_own(demand):
    case, notices = load_noting(CASE_V1, demand=demand)
    assert case == fastucp.load(CASE_V1).replace(demand=[7, 8, 9])
    assert "own reserve is kept" in notices
    assert "renewables are kept: 'wind'" in notices
    assert "period_hours 0.5 is kept" in notices


def test_a_demand_table_replaces_what_it_gives():
    case = load_quietly(CASE_V1, demand="hour,load,reserve,wind,p_max:gas\n1,7,1,3,50\n2,8,1,4,0\n3,9,2,5,50")
    assert (case.period_hours, case.reserve.tolist()) == (1, [1, 1, 2])
    assert (case.renewables[0].p_max, case.units[1].p_max) == ((3, 4, 5), (50, 0, 50))


def test_demand_of_another_length_needs_another_reserve():
    assert "pass --reserve" in problems_of("simon10", demand=[900, 1000])[0]
    assert load_quietly("simon10", demand=[900, 1000], reserve="10%").reserve.tolist() == [90, 100]


def test_a_gap_in_a_list_of_demand_is_an_error():
    assert "row 2" in problems_of(ONE_UNIT, demand=[1, None, 3])[0]


def test_columns_without_a_table_get_a_notice():
    assert "no effect" in load_noting("simon10", columns={"a": "p_max"})[1]


def test_another_tools_json_is_known_for_what_it_is():
    (problem,) = problems_of('{"system": {"time_keys": ["1"]}, "elements": {"bus": {}}}')
    assert "is JSON of Egret, which fastucp doesn't read; it reads a table" in problem
