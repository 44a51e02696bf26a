import csv
import json
import re

import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main
from fastucp.report.page import page_bytes
from tests.report.samples import all_on_result
from tests.studies.test_simulate import finer, small

pytest.importorskip("plotly")


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecast = small([80] * 6, period_hours=8, start="2030-01-01").with_unit(
        "coal", fuel="=<b>coal", rates={"CO2": 1}
    )
    forecast.save("forecast.json")
    finer(forecast, 2).replace(demand=[80] * 11 + [130]).save("actual.json")


def charts_of(page):
    return json.loads(re.search('<script id="charts"[^>]*>(.*?)</script>', page)[1])


def test_simulate_writes_a_study_whose_solution_passes_the_checker(tmp_path, capsys):
    assert main(["simulate", "forecast.json", "actual.json", "-o", "run"]) == 0
    assert re.search(r"Total cost +38,400 +45,300", capsys.readouterr().out)
    assert main(["check", "actual.json", "run/solution.json"]) == 0
    with (tmp_path / "run" / "by-fuel.csv").open() as file:
        coal = next(csv.DictReader(file))
    assert (coal["fuel"], float(coal["CO2"])) == ("'=<b>coal", pytest.approx(3920))

    page = (tmp_path / "run" / "report.html").read_text(encoding="utf-8")
    markup = re.sub("<script.*?</script>", "", page, flags=re.DOTALL)
    assert "By day" in markup and "By unit, without the 1 that never ran" in markup
    assert "steam" not in markup and "Shut-down cost" not in markup and "<b>" not in markup
    drawn = {chart["title"].partition(" (")[0]: chart["data"] for chart in charts_of(page)["charts"]}
    assert [trace["y"][0] for trace in drawn["Price duration"]] == pytest.approx([10, 50])
    assert [trace["y"][-1] for trace in drawn["Day-ahead against real time: power"][:2]] == [80, 130]


def test_simulate_writes_a_solution_file_if_one_is_named():
    assert main(["simulate", "forecast.json", "actual.json", "-o", "real.json"]) == 0
    assert fastucp.load_result(
        fastucp.load("actual.json"), "real.json"
    ).day_ahead.total_cost == pytest.approx(38_400)


def test_compare_takes_simulations_solutions_and_cases(tmp_path, capsys):
    assert main(["simulate", "forecast.json", "actual.json", "-o", "run"]) == 0
    assert main(["solve", "forecast.json", "-o", "plan.json"]) == 0
    capsys.readouterr()
    runs = ["compare", "forecast.json", "plan.json", "actual.json", "run"]
    assert main([*runs, "-o", "all.html"]) == main([*runs, "-o", "all.csv"]) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "actual costs 4,500.00 (11.72%) more than forecast" in out and "no bound for run" in out
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    titles = [chart["title"] for chart in charts_of(page)["charts"]]
    assert titles[:3] == ["Energy by fuel", "Change in energy from forecast", "Cost by day"]
    assert (tmp_path / "all.csv").read_text().startswith("figure,forecast,actual,run\ntotal_cost,")

    assert main(["compare", "actual.json", "run/solution.json", "forecast.json", "run/solution.json"]) == 2
    (tmp_path / "run" / "days" / "0002.npz").unlink()
    assert main(["compare", "run", "actual.json"]) == 2
    assert "has 1 of its 2 days" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("simulate forecast.json", "name the ACTUAL case"),
        ("simulate forecast.json actual.json -o actual.json", "is an input file"),
        ("compare forecast.json", "two or more"),
        ("compare forecast.json actual.json -o page.pdf", "name an .html or a .csv"),
    ],
)
def test_bad_arguments(words, message, capsys):
    assert main(words.split()) == 2
    assert message in capsys.readouterr().err


def test_the_page_of_a_year_of_short_periods_holds_its_hours():
    result = all_on_result(2, 2 * 8760)
    result = fastucp.Result(**vars(result) | {"case": result.case.replace(period_hours=0.5)})
    content = charts_of(page_bytes(result, []).decode())
    assert (content["periods"], content["periodHours"]) == (8760, 1)
    hourly = np.reshape(result.case.demand, (-1, 2)).mean(axis=1)
    assert content["charts"][0]["data"][-1]["y"] == pytest.approx(hourly, abs=0.01)
