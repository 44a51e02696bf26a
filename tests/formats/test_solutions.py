import json
from dataclasses import replace

import numpy as np
import openpyxl
import pandas
import pytest

import fastucp
from fastucp.formats import sheet_rows, solution_tables
from fastucp.formats.solution_json import result_from_dict
from fastucp.formats.solutions import require_solution_path
from fastucp.model.accounts import total_cost
from fastucp.model.result import BindingLimit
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
    monkeypatch.setattr(sheet_rows, "MAX_SHEET_COLUMNS", 3)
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


def grid_result():
    """Two half hours in which West sheds load behind an overloaded line, and reserve is short."""
    case = fastucp.Case(
        start="2030-01-31T06:00",
        period_hours=0.5,
        reserve=30,
        shed_cost=900,
        reserve_shortfall_cost=50,
        buses=[fastucp.Bus("East"), fastucp.Bus("West, 2", demand=[60, 125.125])],
        units=[fastucp.Unit("Oak", p_max=110, cost_linear=17, bus="East", fuel="coal")],
        storage=[fastucp.Storage("Lake", discharge_max=8, level_max=9, initial_level=9, bus="West, 2")],
        flexible_loads=[fastucp.FlexibleLoad("Pump", p_max=5, value=30, bus="East")],
        lines=[
            fastucp.Line("Tie", from_bus="East", to_bus="West, 2", reactance=1, limit=80, overload_cost=3)
        ],
        links=[fastucp.Link("Cable", from_bus="East", to_bus="West, 2", p_max=10, cost=2)],
    )
    arrays = {
        "commitment": [[1, 1]],
        "output": [[65.0, 100]],
        "renewable_output": np.zeros((0, 2)),
        "shed": [[0, 0], [0, 17.125]],
        "discharge": [[0.0, 8]],
        "level": [[9.0, 5]],
        "flexible_load": [[5.0, 0]],
        "link_flow": [[0.0, 10]],
        "bus_prices": [[17.0, 67], [17, 900]],
    }
    result = fastucp.Result(
        case=case,
        method="auto",
        status="feasible",
        total_cost=0.0,
        lower_bound=None,
        seconds=1.0,
        binding_limits=(BindingLimit("Tie", 2, None, 90.0, 80.0, 833.0),),
        **{key: np.array(values) for key, values in arrays.items()},
    )
    return replace(result, total_cost=total_cost(result))


@pytest.mark.parametrize(("name", "separator"), [("out.csv", ","), ("out.tsv", "\t")])
def test_delimited_text_holds_the_whole_schedule(tmp_path, name, separator):
    result = grid_result()
    result.save(tmp_path / name)
    written = pandas.read_csv(tmp_path / name, sep=separator)
    assert list(written)[:9] == list(harbour_result().to_frame())
    assert written.running_cost.sum() == pytest.approx(result.total_cost)
    assert written.groupby("period").output.sum().tolist() == [60, 125.125]
    late = written[written.time == "2030-01-31 06:30"].set_index(["kind", "unit"])
    assert late.loc["thermal", "Oak"][["fuel", "bus"]].tolist() == ["coal", "East"]
    assert late.loc["storage", "Lake"][["discharge", "level"]].tolist() == [8, 5]
    assert late.loc["shed", "West, 2"].output == 17.125
    assert late.loc["reserve_shortfall", "system"].shortfall == 20
    assert late.loc["line", "Tie"][["flow", "overload"]].tolist() == pytest.approx([90, 10])
    assert late.loc["link", "Cable"].flow == 10
    assert late.loc["bus", "West, 2"].price == 900
    assert late.loc["binding_limit", "Tie"][["limit", "price"]].tolist() == [80, 833]
    assert f"17.1250{separator}" in (tmp_path / name).read_text()


def test_a_workbook_holds_the_whole_schedule(tmp_path):
    result = grid_result()
    result.save(tmp_path / "out.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")}
    late = "2030-01-31 06:30"
    assert dict(sheets["summary"])["shed_mwh"] == 17.125 / 2
    assert sheets["output"] == [("period", "Oak"), (1, 65), (2, 100)]
    periods = pandas.DataFrame(sheets["periods"][1:], columns=sheets["periods"][0])
    assert periods.filter(like="_cost").to_numpy().sum() == pytest.approx(result.total_cost)
    assert periods.loc[1, ["shed", "reserve_shortfall", "time"]].tolist() == [17.125, 20, late]
    assert sheets["shed"][::2] == [("period", "West, 2", "time"), (2, 17.125, late)]
    for title, values in {
        "level": [5],
        "link_flow": [10],
        "line_flow": [90],
        "bus_prices": [67, 900],
    }.items():
        assert sheets[title][2][1:-1] == pytest.approx(values)
    assert sheets["binding_limits"][1] == ("Tie", 2, None, 90, 80, 833, late)
    assert "surplus" not in sheets
