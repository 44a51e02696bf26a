import json

import openpyxl
import pandas
import pytest

import fastucp
from fastucp.formats import solution_tables
from fastucp.formats.solution_json import result_from_dict
from fastucp.formats.solutions import require_solution_path
from tests.formats.helpers import CASE_V1, SOLUTION_V1, harbour_result


@pytest.mark.parametrize("name", ["out.json", "out", "OUT.JSON"])
def test_json(tmp_path, name):
    harbour_result().save(tmp_path / name)
    assert json.loads((tmp_path / name).read_text()) == json.loads(SOLUTION_V1.read_text())


@pytest.mark.parametrize(("name", "separator"), [("out.csv", ","), ("out.tsv", "\t")])
def test_delimited_text_is_the_frame(tmp_path, name, separator):
    harbour_result().save(tmp_path / name)
    written = pandas.read_csv(tmp_path / name, sep=separator)
    pandas.testing.assert_frame_equal(written, harbour_result().to_frame(), check_dtype=False)


def test_workbook(tmp_path):
    harbour_result().save(tmp_path / "out.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")}
    assert dict(sheets["summary"])["total_cost"] == 1994
    assert sheets["output"][::2] == [("period", "coal", "gas", "wind"), (2, 100, 30, 20)]
    assert sheets["commitment"][3] == (3, 1, 0)
    assert sheets["periods"][2] == (2, 150, 0, 15, 950, 60, 0, 20)


def test_a_fleet_too_wide_for_a_sheet_is_turned(monkeypatch):
    monkeypatch.setattr(solution_tables, "MAX_SHEET_COLUMNS", 3)
    assert solution_tables.solution_sheets(harbour_result())["output"][1] == ["coal", 80, 100, 80]


def test_names_are_never_formulas(tmp_path):
    case = fastucp.load(CASE_V1.read_text().replace("coal", "=1+1"))
    result = result_from_dict(case, json.loads(SOLUTION_V1.read_text().replace("coal", "=1+1")))
    result.save(tmp_path / "out.csv")
    result.save(tmp_path / "out.xlsx")
    assert (tmp_path / "out.csv").read_text().splitlines()[1].startswith("1,'=1+1,thermal,")
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["output"]["B1"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_paths_are_refused_before_the_solve(tmp_path):
    with pytest.raises(fastucp.InputError, match=r"unknown extension '\.pdf'"):
        require_solution_path(tmp_path / "out.pdf")
    require_solution_path(tmp_path / "out.csv.gz")
    assert list(tmp_path.iterdir()) == []
