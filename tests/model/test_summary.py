from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Bus, Case, Line, Renewable, Unit
from tests.market_oracle import optimal_result, optimum
from tests.random_markets import random_market_case

pytest.importorskip("pandas")

CASE = Case(
    start="2030-01-01T12:00",
    period_hours=12,
    shed_cost=500,
    buses=[Bus("north"), Bus("south", demand=[30, 110, 170])],
    lines=[Line("tie", from_bus="north", to_bus="south", reactance=0.1)],
    units=[
        Unit(
            "A",
            p_max=100,
            cost_linear=10,
            fuel="coal",
            rates={"CO2": 1},
            bus="north",
            status=1,
            initial_hours=1,
        ),
        Unit(
            "B",
            p_min=5,
            p_max=50,
            cost_linear=40,
            startup_cost=7,
            fuel="gas",
            rates={"CO2": 0.5},
            bus="south",
        ),
    ],
    renewables=[Renewable("wind", p_max=[40, 20, 0], bus="north")],
)


@pytest.fixture(scope="module")
def result():
    return fastucp.solve(CASE, gap=0)


def test_by_fuel(result):
    table = result.summary()
    assert list(table.columns) == [
        "energy",
        "capacity_factor",
        "starts",
        "curtailed",
        "cost",
        "revenue",
        "CO2",
    ]
    assert list(table.index) == ["coal", "gas", "renewables", "shed load"]
    assert table.loc["coal"].tolist() == pytest.approx([2280, 190 / 300, 0, 0, 22_800, 12 * 50_900, 2280])
    assert table.loc["gas"].tolist() == pytest.approx([600, 1 / 3, 1, 0, 24_007, 300_000, 300])
    assert table.loc["renewables", "curtailed"] == pytest.approx(120)
    assert table.loc["shed load", ["energy", "cost"]].tolist() == pytest.approx([240, 120_000])


def test_by_bus_unit_and_calendar_day(result):
    assert result.summary("bus").energy.to_dict() == pytest.approx({"north": 2880, "south": 840})
    assert list(result.summary("unit").index) == ["A", "B", "wind", "shed load"]
    days = result.summary("day")
    assert days.energy["2030-01-02"] == pytest.approx(12 * 280) and len(days) == 2
    undated = replace(result, case=CASE.replace(start=None)).summary("day")
    assert undated.energy.to_dict() == pytest.approx({1: 12 * 140, 2: 12 * 170})
    with pytest.raises(fastucp.InputError, match="did you mean 'unit'"):
        result.summary("units")


@pytest.mark.parametrize("seed", range(8))
def test_every_grouping_adds_up_to_the_cost_and_the_demand(seed):
    cases = (random_market_case(100 * seed + offset, most_units=3, most_periods=3) for offset in range(100))
    case = next(case for case in cases if optimum(case) < np.inf)
    result = optimal_result(case)
    cases = [case.scenario(each.name) for each in case.scenarios] or [case]
    demand = np.average(
        [each.demand.sum() for each in cases], weights=[s.probability or 1 for s in case.scenarios] or None
    )
    for by in ("fuel", "unit", "bus", "day"):
        table = result.summary(by)
        assert table.cost.sum() == pytest.approx(result.total_cost, abs=0.01)
        assert table.energy.sum() == pytest.approx(demand * case.period_hours, abs=0.01)


def test_a_comparison_has_a_column_for_each(result):
    table = fastucp.compare({"base": result, "calm": fastucp.solve(CASE.without("wind"), gap=0)})
    assert list(table.columns) == ["base", "calm"]
    assert table.loc["difference", "calm"] == pytest.approx(12 * (300 + 100 + 400))
    assert table.loc["energy: renewables"].tolist() == pytest.approx([600, 0])
    assert table.loc[["CO2", "difference_proven"], "calm"].tolist() == pytest.approx([12 * 260, 1])


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ((99, 99.5), r"within the runs' gaps, 1\.00 and 1\.50, so it proves nothing"),
        ((99, None), "no bound for b"),
    ],
)
def test_a_difference_that_the_gaps_could_explain_is_said_to_prove_nothing(result, bounds, message):
    runs = {
        name: replace(result, total_cost=cost, lower_bound=bound)
        for name, cost, bound in zip("ab", (100, 101), bounds, strict=True)
    }
    with pytest.warns(fastucp.Notice, match=message):
        assert fastucp.compare(runs).loc["difference_proven", "b"] == 0


@pytest.mark.parametrize("given", [[], {}, {"a": "a.json"}])
def test_only_results_are_compared(given):
    with pytest.raises(fastucp.InputError, match="results: "):
        fastucp.compare(given)
