"""The checker and the accounts on format 3: by hand, and against the oracle."""

from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Budget, Bus, Case, Constraint, Line, Renewable, ReserveProduct, Scenario, Storage, Unit
from fastucp.model.expectation import joined_result
from tests.market_oracle import ABOUT, optimal_result
from tests.model.test_format_2_rules import schedule, totals, verdict
from tests.random_markets import random_market_case

G = Unit("G", p_min=20, p_max=100, cost_linear=10, ramp_up=60, ramp_down=120, initial_hours=5)
IDLE = Unit("idle", p_min=5, p_max=40, startup_limit=25, quick_start=True)
STORE = Storage("S", discharge_max=10, charge_max=6, level_max=20, initial_level=8, discharge_efficiency=0.8)


def awarded(awards, *products, idle=IDLE, **fields):
    """G gives 50 MW, the wind 10 of its 14, and the store rests at 8 MWh."""
    wind = Renewable("W", p_min=7, p_max=14)
    case = Case(
        demand=[60], units=[G, idle], renewables=[wind], storage=[STORE], reserve_products=products, **fields
    )
    result = schedule(case, [[50], [0]], commitment=[[1], [0]], renewable_output=[10], level=[8])
    result = replace(
        result, awards={key: {name: [mw] for name, mw in given.items()} for key, given in awards.items()}
    )
    return replace(result, total_cost=sum(cost.sum() for cost in result.costs_by_kind.values()))


@pytest.mark.parametrize(
    ("name", "fields", "most", "words"),
    [
        ("G", {}, 50, "MW up, but has room for 50"),
        ("G", {"direction": "down"}, 30, "MW down, but has room for 30"),
        ("G", {"minutes": 10}, 10, "within 10 minutes, but ramp_up allows 10"),
        ("G", {"minutes": 10, "direction": "down"}, 20, "ramp_down allows 20"),
        ("G", {"max": {"G": 7}}, 7, "is outside 0 to 7"),
        ("G", {"offline": True}, 0, "offline reserve"),
        ("idle", {}, 0, "has room for 0"),
        ("idle", {"offline": True, "minutes": 1}, 25, "a start would give 25"),
        ("W", {}, 4, "has room for 4"),
        ("W", {"direction": "down"}, 3, "has room for 3"),
        ("S", {"sustain_hours": 0.25}, 10, "has room for 10"),
        ("S", {"direction": "down"}, 6, "has room for 6"),
        ("S", {}, 6.4, "to sustain its awards up"),
        ("S", {"direction": "down", "sustain_hours": 4}, 3, "to sustain its awards down"),
    ],
)
def test_each_limit_on_an_award(name, fields, most, words):
    product = ReserveProduct("P", providers=[name], **fields)
    assert verdict(awarded({"P": {name: most}}, product)) == []
    line, *_ = verdict(awarded({"P": {name: most + 0.01}}, product))
    assert line.startswith(f"{name}, period 1") and words in line


@pytest.mark.parametrize("change", [{"status": 0}, {"p_max": [4]}])
def test_a_unit_that_may_not_run_gives_no_offline_reserve(change):
    result = awarded({"P": {"idle": 1}}, ReserveProduct("P", offline=True), idle=IDLE.replace(**change))
    assert "a start would give 0" in verdict(result)[0]


def test_quicker_products_share_the_ramp_and_awards_leave_less_for_the_old_reserve():
    products = ReserveProduct("quick", minutes=5), ReserveProduct("slow", minutes=20)
    assert "within 20 minutes" in verdict(awarded({"quick": {"G": 5}, "slow": {"G": 16}}, *products))[0]
    result = awarded({"quick": {"G": 5}, "slow": {"G": 15}}, *products, reserve=31)
    assert verdict(result) == ["period 1: reserve is 30.0000 MW, under 31.0000"]


def test_includes_are_not_passed_on_and_a_shortfall_is_priced():
    products = [
        ReserveProduct("a", requirement=3, cost=2),
        ReserveProduct("b", requirement=7, includes=["a"]),
        ReserveProduct("c", requirement=9, includes=["b"], shortfall_cost=100),
    ]
    result = awarded({"a": {"G": 3}, "b": {"G": 4}}, *products)
    assert (verdict(result), totals(result)) == ([], {"running": 500, "awards": 6, "product_shortfall": 500})
    assert verdict(awarded({"a": {"G": 3}}, *products)) == ["b, period 1: awards are 3.0000 MW, under 7.0000"]
    assert "not one of its providers" in verdict(awarded({"a": {"W": 3}}, *products))[0]


def burning(**fields):
    unit = Unit("G", p_max=100, rates={"gas": {"per_mwh": 2, "per_hour": 10, "per_start": 7}})
    return schedule(Case(demand=[20, 40, 60], period_hours=0.5, units=[unit], **fields), [20, 40, 60])


def test_a_commodity_is_charged_at_the_price_of_its_period():
    result = burning(commodity_prices={"gas": [1, 0, 2]})
    assert result.commodities["gas"]["G"].tolist() == [32, 45, 65]
    assert totals(result) == {"running": 25 + 130, "startup": 7}


def test_a_budget_sums_over_its_spans_and_a_constraints_penalty_is_per_hour():
    result = burning(budgets=[Budget("B", terms={"gas": "all", "output": "all"}, hours=1, max=[107, 94])])
    assert result.budget_use["B"].tolist() == [107, 95]
    assert verdict(result) == ["B, period 3: comes to 95.0000, over max 94"]
    rules = {
        "constraints": [Constraint("C", terms={"output": "all"}, min=30, max=50, penalty=3)],
        "budgets": [Budget("B", terms={"commitment": "all"}, min=2, penalty=8)],
    }
    assert burning(**rules).costs_by_kind["penalties"].tolist() == [15, 0, 15 + 4]


def test_a_phase_shifter_drives_flow_round_a_loop():
    ends = {"from_bus": "A", "to_bus": "B", "reactance": 1}
    case = Case(
        buses=[Bus("A"), Bus("B", demand=[40])],
        lines=[Line("shifted", **ends, shift_flow=30), Line("plain", **ends, emergency_limit=39)],
        contingencies=["shifted"],
        units=[Unit("G", p_max=50, bus="A")],
    )
    result = schedule(case, [40])
    assert result.line_flow.ravel() == pytest.approx([35, 5])
    assert "plain, period 1: 1.0000 MW over its emergency limit" in verdict(result)[0]


def test_scenarios_share_all_but_the_quick_units_and_cost_what_is_expected():
    futures = [
        Scenario("low", probability=0.75),
        Scenario("high", probability=0.25, changes={"demand": [90]}),
    ]

    def joined(quick_start):
        case = Case(demand=[50], units=[G, IDLE.replace(quick_start=quick_start)], scenarios=futures)
        low = schedule(case.scenario("low"), [[50], [0]], commitment=[[1], [0]])
        return joined_result(case, [low, schedule(case.scenario("high"), [[70], [20]])], **ABOUT)

    result = joined(True)
    assert (verdict(result), result.total_cost, result.costs.running.sum()) == ([], 550, 550)
    assert "total_cost is 500" in verdict(replace(result, total_cost=500))[0]
    assert "idle, period 1: is not quick_start" in verdict(joined(False))[0]
    wrong = result.scenarios | {"high": result.scenarios["low"]}
    assert verdict(replace(result, scenarios=wrong))[0].startswith("scenario high, period 1: supply is 50")
    with pytest.raises(fastucp.InputError, match=r"pick one, as in result.scenarios\['low'\]"):
        fastucp.check(result.case.scenario("low"), result)


def test_the_oracles_schedules_pass_at_the_oracles_cost():
    results = [
        result for seed in range(16) if (result := optimal_result(random_market_case(seed, None, 3, 4)))
    ]
    assert len(results) > 8
    for result in results:
        assert verdict(result) == fastucp.check(result.case, result.to_dict()) == [], result.case.name
        assert np.sum(list(result.costs_by_kind.values())) == pytest.approx(result.total_cost, rel=1e-6)
