"""Rates, products, rules and scenarios, to and from tables."""

import pandas as pd
import pytest

import fastucp
from fastucp import Budget, Constraint, InputError, ReserveProduct, Scenario, Unit
from fastucp.cli.main import main
from tests.formats.helpers import FIXTURES, load_noting, load_quietly, problems_of, units_of
from tests.random_markets import random_market_case

SUFFIXES = (".csv", ".xlsx", ".tsv", ".md")


@pytest.mark.parametrize("seed", range(20))
def test_a_saved_case_reads_back_equal(tmp_path, seed):
    case, path = random_market_case(seed), tmp_path / f"case{SUFFIXES[seed % 4]}"
    case.save(path)
    assert load_quietly(path) == case


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_and_values_read_back_equal(tmp_path, suffix):
    names = ["all", "[]", "=Total: a|b"]
    case = fastucp.Case(
        demand=[5, 6],
        units=[Unit(name, p_max=9, rates={"Total": 1.125, "a:b": {"per_start": 2}}) for name in names],
        commodity_prices={"Total": [1, -2], "a:b": 3},
        reserve_products=[
            ReserveProduct("none", providers=[]),
            ReserveProduct("up", providers=names, includes=["none"], max={"all": [1, 2]}, cost={"[]": 4}),
        ],
        constraints=[Constraint("c", terms={"output": ["all"], "starts": "all", "up": []}, max=[None, 8])],
        budgets=[Budget("b", terms={"Total": {"[]": [1, 0.5]}}, hours=1, max=[7, 8], penalty=5)],
        scenarios=[
            Scenario("same"),
            Scenario("1", changes={"reserve": 1, "units": {names[2]: {"status": [None, 0], "p_min": None}}}),
            Scenario(
                "dear",
                changes={
                    "commodity_prices": {"a:b": [4, 5]},
                    "reserve_products": {"up": {"cost": {"all": 2}}},
                },
            ),
        ],
    )
    for each in (case, fastucp.load(FIXTURES / "case_v3.json")):
        each.save(tmp_path / f"case{suffix}")
        assert load_quietly(tmp_path / f"case{suffix}") == each


BY_HAND = """name,p_max,fuel,heat rate,VOM,CO2 (kg/MWh),quick start
Coal,400,coal,10,3,950,no
Gas,200,gas,7,2,370,yes

hour,load,commodity_prices.price:gas
1,280,4
2,390,5

commodity_prices
name,price
coal,2

budgets
name,quantity,of,weight,max
carbon,CO2,all,,500

constraints
name,quantity,of,weight,min
inertia,commitment,Coal,1200,1500
inertia,,Gas,800,
"""


def test_tables_written_by_hand():
    case = load_quietly(BY_HAND)
    gas = Unit("Gas", p_max=200, cost_linear=2, fuel="gas", quick_start=True, rates={"gas": 7, "CO2": 0.37})
    assert (case.units[1], case.commodity_prices) == (gas, {"coal": 2, "gas": (4, 5)})
    assert case.budgets == (Budget("carbon", terms={"CO2": "all"}, max=500),)
    assert case.constraints == (
        Constraint("inertia", terms={"commitment": {"Coal": 1200, "Gas": 800}}, min=1500),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coal,2\n", "CO2,2\n", "a price of 'coal' among the commodity_prices"),
        ("coal,2\n", "coal,by period\n", "a price or a column 'commodity_prices.price:coal'"),
        ("CO2,all,,", "CO2,all,2,", "takes one row and no weight"),
        ("CO2,all,,", "CO2,,,", "in the column 'of' a name or all"),
        ("inertia,,Gas", "inertia,,Coal", "names one entry twice"),
        ("inertia,,Gas", "inertia,,Gaz", "did you mean 'Gas'"),
        (",800,", ",lots,", "column 'weight': must be a number"),
    ],
)
def test_a_slip_is_named(old, new, message):
    (problem,) = problems_of(BY_HAND.replace(old, new))
    assert message in problem


def test_another_programs_table_of_constraints_is_left_alone(tmp_path):
    with pd.ExcelWriter(tmp_path / "case.xlsx") as book:
        pd.DataFrame({"p_max": [9], "mc": [1]}).to_excel(book, sheet_name="units", index=False)
        pd.DataFrame({"name": ["x"], "min": [1], "max": [2]}).to_excel(
            book, sheet_name="constraints", index=False
        )
    assert not load_quietly(tmp_path / "case.xlsx", demand=[5]).constraints


@pytest.mark.parametrize(
    ("headers", "cells", "rates"),
    [
        ("CO2 (t/MWh)", "0.9", {"CO2": 0.9}),
        ("CO₂ intensity (g/kWh)", "900", {"CO2": 0.9}),
        ("co2_emissions", "0.9", {"CO2": 0.9}),
        ("Heat rate (Btu/kWh)", "9000", {"fuel": 9}),
        ("Fuel,Heat rate,Emissions CO2 Lbs/MMBTU", "coal,10,200", {"coal": 10, "CO2": 0.90718474}),
        ("Efficiency,CO2 (t/MWh_th)", "0.4,0.34", {"CO2": 0.85}),
        ("rate:NOx", "0.002", {"NOx": 0.002}),
        ("Efficiency,CO2", "0.4,0.34", {}),
        ("CO2", "900", {}),
        ("CO2 (t/GJ)", "0.09", {}),
    ],
)
def test_emissions_and_heat_rates_become_rates(headers, cells, rates):
    case, notices = load_noting(f"p_max,mc,{headers}\n100,20,{cells}\n", demand=[50])
    assert (dict(case.units[0].rates), case.units[0].cost_linear) == (pytest.approx(rates), 20)
    assert rates or "map it to 'rate:CO2'" in notices


def test_a_unit_with_no_emissions_given_is_named():
    assert (
        "empty for the units in rows 3" in load_noting("p_max,mc,CO2 (t/MWh)\n9,1,0.4\n9,1,\n", demand=[1])[1]
    )


def test_the_fuel_of_a_start_is_burnt_and_emitted_too():
    (unit,) = units_of("name,p_max,heat rate,start heat,fuel price,CO2 (t/MMBtu)\nG,100,8,50,3,0.5\n")
    assert unit.rates == {"fuel": {"per_mwh": 8, "per_start": 50}, "CO2": {"per_mwh": 4, "per_start": 25}}


WINDY = fastucp.Case(
    demand=[50, 60], units=[Unit("G", p_max=99)], renewables=[fastucp.Renewable("wind", p_max=9)]
)


@pytest.mark.parametrize(
    "table",
    [
        "low,high\n40,70\n45,80\n",
        "low,hour,high,remark\n40,1,70,checked\n45,2,80,\n",
        "Three futures\n\nhour;low;high\n2;45;80\n1;40,0;70\n",
        "time,low,high\n2031-03-14 00:00,40,70\n2031-03-14 01:00,45,80\n",
        pd.DataFrame({"low": [40, 45], "high": [70, 80]}),
        pd.DataFrame({"low": [40, 45], "high": [70, 80]}, pd.date_range("2031", periods=2, freq="h")),
    ],
)
@pytest.mark.filterwarnings("ignore::fastucp.Notice")
def test_a_column_for_each_scenario(table):
    low, high = Scenario("low", changes={"demand": [40, 45]}), Scenario("high", changes={"demand": [70, 80]})
    assert WINDY.with_scenarios(table) == WINDY.replace(scenarios=[low, high])


def test_numbered_scenarios_of_several_series():
    frame = pd.DataFrame([[1, 7], [2, 8]])
    case = WINDY.with_scenarios({"wind": frame, "p_max:G": "hour,0,1\n1,90,70\n2,90,0\n"}, [0.25, 0.75])
    second = case.scenario("1")
    assert (second.renewables[0].p_max, second.units[0].p_max) == ((7, 8), (70, 0))
    assert [scenario.probability for scenario in case.scenarios] == [0.25, 0.75]


def test_a_networks_demand_is_shared_among_its_buses():
    case = fastucp.load("triangle")
    more = case.with_scenarios(pd.DataFrame({"same": case.demand, "less": case.demand / 2})).scenario("less")
    assert more.demand == pytest.approx(case.demand / 2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("a,b\n1,2\n", "needs a header and 2 rows"),
        ("a,b\n1,2\n3,\n", "row 3, column 'b': has no value"),
        ("a,a\n1,2\n3,4\n", "a scenario's name of its own"),
        ("time,a\n0:00,2\n0:30,4\n", "0.5 h apart"),
        ({"wnd": "a\n1\n2\n"}, "did you mean 'wind'"),
        ({"wind": "a\n1\n2\n", "demand": "b\n1\n2\n"}, "not all have 'a', 'b'"),
        ("hour,a,b\nprobability,0.5,0.6\n1,1,2\n2,3,4\n", "sum to 1.1"),
    ],
)
def test_faults_of_a_table_of_scenarios(tables, message):
    with pytest.raises(InputError, match=message):
        WINDY.with_scenarios(tables)


def test_scenarios_on_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    WINDY.save("case.json")
    (tmp_path / "wind.csv").write_text("hour,calm,gusty\nprobability,20%,80%\n1,0,30\n2,1,40\n")
    assert main(["convert", "case.json", "--scenarios", "wind=wind.csv", "-o", "futures.xlsx"]) == 0
    gusty = Scenario("gusty", probability=0.8, changes={"renewables": {"wind": {"p_max": [30, 40]}}})
    assert load_quietly("futures.xlsx").scenarios[1] == gusty
    assert main(["convert", "case.json", "--scenarios", "wind=wind.csv", "-o", "wind.csv"]) == 2
