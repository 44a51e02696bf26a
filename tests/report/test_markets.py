"""Commodities, products, rules and scenarios in each output."""

import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fastucp
from fastucp import Budget, Case, Constraint, ReserveProduct, Scenario, Unit
from fastucp.cli.main import main
from fastucp.model.expectation import joined_result
from fastucp.report.findings import shortfalls
from fastucp.report.schedule import format_schedule
from tests.formats.test_version_3 import CASE_V3, SOLUTION_V3
from tests.market_oracle import ABOUT, optimal_result
from tests.model.test_format_2_rules import schedule
from tests.random_markets import random_market_case

COSTS = ["running_cost", "startup_cost", "shutdown_cost"]


def market(commodity="CO2", product="spin", rule="cap"):
    case = Case(
        demand=[20, 40, 60],
        units=[Unit("G", p_max=100, cost_linear=10, rates={commodity: 0.5})],
        reserve_products=[ReserveProduct(product, requirement=5, cost=2, shortfall_cost=100)],
        constraints=[Constraint("floor", terms={"output": "all"}, min=25, penalty=7)],
        budgets=[Budget(rule, terms={commodity: "all"}, hours=2, max=[30, 50])],
    )
    return replace(
        schedule(case, [20, 40, 60]),
        awards={product: {"G": [5, 5, 4]}},
        total_cost=1200 + 28 + 100 + 35,
        prices=np.full(3, 10.0),
        product_prices={product: np.array([2.0, 2, 100])},
        constraint_prices={"floor": np.array([7.0, 0, 0])},
        budget_prices={rule: np.array([33.0, 0])},
    )


def futures():
    units = [Unit("G", p_max=50, cost_linear=10), Unit("Q", p_max=20, cost_linear=30, quick_start=True)]
    scenarios = [
        Scenario("mild", probability=0.8),
        Scenario("cold", probability=0.2, changes={"demand": [80]}),
    ]
    case = Case(demand=[40], units=units, shed_cost=100, scenarios=scenarios)
    mild = schedule(case.scenario("mild"), [[40], [0]], commitment=[[1], [0]])
    results = [mild, schedule(case.scenario("cold"), [[50], [20]], shed=[10])]
    return joined_result(
        case, [replace(own, commitment=own.commitment.astype(np.int8)) for own in results], **ABOUT
    )


def words(text):
    return " ".join(text.split())


def test_the_terminal_shows_use_against_limit_with_prices_and_warns_of_what_is_broken():
    shown = words(format_schedule(market()))
    for row in (
        "CO2 60.0 0.500",
        "spin 5.0 4.7 1.0 34.67 100.00",
        "floor 1 1 20 >= 25 7.00",
        "cap 1 to 2 30 <= 30 33.00",
    ):
        assert row in shown
    assert shortfalls(market()) == [
        "Reserve products are short: 1 MWh, up to 1 MW, in period 3, of spin.",
        "The constraint 'floor' is broken: by up to 5, in period 1.",
    ]


def test_the_terminal_shows_the_spread_the_shared_commitment_and_who_sheds():
    shown = words(format_schedule(futures()))
    for part in ("1 48.0 1~", "Expected cost 740.00", "Standard deviation 680.00", "cold 20% 2,100.00 10.0"):
        assert part in shown
    assert "Load is shed in 1 of 2 scenarios (20% likely): cold." in shown


def test_the_frame_has_a_column_for_each_commodity_and_a_row_for_each_rule():
    frame = market().to_frame().set_index(["unit", "period"]).sort_index()
    assert frame.loc["G", ["CO2", "spin_award"]].to_numpy().T.tolist() == [[10, 20, 30], [5, 5, 4]]
    assert frame.loc["cap", ["used", "max", "price"]].to_numpy().T.tolist() == [
        [10, 30, 30],
        [30, 30, 50],
        [33, 33, 0],
    ]
    assert frame[COSTS].sum().sum() == market().total_cost
    assert market("fuel").to_frame()["fuel_amount"].sum() == 60
    by_scenario = futures().to_frame().groupby(["scenario", "probability"])["output"].sum()
    assert by_scenario.to_dict() == {("cold", 0.2): 80, ("mild", 0.8): 40}


def test_every_output_takes_any_case_and_the_csv_adds_up(tmp_path):
    for result in filter(None, (optimal_result(random_market_case(seed, None, 3, 3)) for seed in range(12))):
        for suffix in ("csv", "xlsx", "html"):
            result.save(tmp_path / f"out.{suffix}")
        table = pd.read_csv(tmp_path / "out.csv")
        costs = table[COSTS].sum(axis=1) * table.get("probability", 1)
        assert costs.sum() == pytest.approx(result.total_cost, abs=0.01)
        assert max(map(len, format_schedule(result).splitlines())) <= 80
        assert "<table>" in result._repr_html_()


def sheets(result, tmp_path):
    result.save(tmp_path / "out.xlsx")
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx")}


def test_the_workbook_has_a_sheet_for_each_part(tmp_path):
    book = sheets(market(), tmp_path)
    assert book["awards"] == [("period", "spin: G"), (1, 5), (2, 5), (3, 4)]
    assert book["budgets"][1] == ("cap", 1, 2, 30, None, 30, 33)
    assert book["settlement"][1][:4] == ("G", 1200, 420, 1228)
    assert {"commodities", "products", "constraints", "payments"} < book.keys()
    book = sheets(futures(), tmp_path)
    assert book["scenarios"][2] == ("cold", 0.2, 2100, 10)
    assert book["commitment"][1] == (1, 1, 0.2)


def page(path):
    html = path.read_text(encoding="utf-8")
    data = json.loads(re.search(r'<script id="charts"[^>]*>(.*?)</script>', html)[1])
    return html.partition("<script")[0], [chart["title"] for chart in data["charts"]]


def test_the_page_draws_each_part_and_names_stay_text(tmp_path):
    result = market("<b>x", "=<i>y", "<u>z")
    result.save(tmp_path / "out.html")
    html, titles = page(tmp_path / "out.html")
    assert {"Reserve prices", "Amounts of <b>x", "Constraint: floor", "Budget: <u>z"} < set(titles)
    assert "Settlement at marginal prices" in html and not re.search("<[biu]>", html)
    result.save(tmp_path / "out.csv")
    assert not re.search('(^|,)"?=', (tmp_path / "out.csv").read_text(), re.MULTILINE)


def test_the_report_shows_all_scenarios_or_the_one_that_is_picked(tmp_path, capsys):
    command = ["report", str(CASE_V3), str(SOLUTION_V3), "-o", str(tmp_path / "out.html")]
    assert main(command) == 0
    assert page(tmp_path / "out.html")[1][0] == "The cost of each scenario"
    assert main([*command, "--scenario", "calm"]) == 0
    assert "Expected cost" not in page(tmp_path / "out.html")[0]
    assert main([*command, "--scenario", "clam"]) == 2
    assert "did you mean 'calm'" in capsys.readouterr().err


def test_plots_show_products_and_the_mean_of_scenarios():
    def drawn(plot, result):
        ax = plot(result, Figure().subplots())
        return ax.get_title(), [text.get_text() for text in ax.get_legend().get_texts()]

    assert drawn(fastucp.plot_reserve, market())[1] == ["spin"]
    assert drawn(fastucp.plot_prices, market())[1] == ["Energy", "spin"]
    assert drawn(fastucp.plot_dispatch, futures()) == (
        "Dispatch, mean of 2 scenarios",
        ["Demand", "Shed load", "Q", "G"],
    )
