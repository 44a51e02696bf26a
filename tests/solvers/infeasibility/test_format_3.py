"""Rules, products and scenarios: what is refused, in which words, and what must not be."""

import pytest

import fastucp
from fastucp import Budget, Bus, Case, Constraint, Line, Renewable, ReserveProduct, Scenario, Storage, Unit
from tests.solvers.infeasibility.test_format_2 import any_schedule

COAL = Unit("Coal", p_min=20, p_max=100, cost_linear=10, ramp_up=60, rates={"CO2": 1000})
GAS = Unit("Gas", p_max=50, cost_linear=30, rates={"CO2": 400})
BASE = Case(demand=[60, 90, 120, 40], units=[COAL, GAS])
GRID = Case(
    buses=[Bus("A"), Bus("B", demand=[60, 90])],
    units=[COAL.replace(bus="A"), GAS.replace(bus="B")],
    lines=[Line("L", from_bus="A", to_bus="B", reactance=1)],
)


def with_product(case=BASE, **fields):
    return case.replace(reserve_products=[ReserveProduct("spin", **fields)])


def with_scenarios(case=BASE, **changes):
    return case.replace(scenarios=[Scenario(name, changes=own) for name, own in changes.items()])


def coal(**series):
    return {"units": {"Coal": series}}


CAUSES = {
    "a cap": (
        BASE.replace(budgets=[Budget("carbon", terms={"CO2": "all"}, max=150_000)]),
        ["budget carbon", "max in periods 1 to 4", "nearest that it comes to 150,000 is 202,000"],
    ),
    "one span of a budget": (
        BASE.replace(budgets=[Budget("take", terms={"output": ["Gas"]}, hours=2, min=[10, 95], max=200)]),
        ["budget take", "min in periods 3 to 4", "to 95 is 90"],
    ),
    "a constraint": (
        BASE.replace(constraints=[Constraint("clean", terms={"output": ["Coal"]}, min=0, max=30)]),
        ["constraint clean", "max in periods 2 to 3: in period 3", "to 30 is 70"],
    ),
    "a flow": (
        GRID.replace(constraints=[Constraint("corridor", terms={"line_flow": {"L": 2}}, max=50)]),
        ["constraint corridor", "period 2", "to 50 is 80"],
    ),
    "a product past its providers": (
        with_product(requirement=[5, 15, 5, 5], providers=["Coal"], minutes=10),
        ["product spin", "in period 2", "at most 10 MW of the 15 MW required", "shortfall_cost"],
    ),
    "a product beside the demand": (
        with_product(requirement=45),
        ["product spin", "in period 3", "could give 30 MW of the 45 MW required"],
    ),
    "the system is to blame, and not the rule": (
        BASE.replace(demand=[60, 55], budgets=[Budget("carbon", terms={"CO2": "all"}, max=1)]).with_unit(
            "Coal", p_min=58
        ),
        ["misses: supply is over demand in period 2"],
    ),
    "a scenario": (
        with_scenarios(mild={}, cold={"demand": [60, 90, 160, 40]}),
        ["in scenario cold, demand is over capacity in period 3"],
    ),
    "an outage in the second scenario": (
        with_scenarios(mild={}, trip=coal(p_max=[100, 0, 100, 100])),
        ["in scenario trip, demand is over capacity in period 2", "Coal (outage"],
    ),
    "an outage that another scenario can't bear": (
        with_scenarios(mild={}, trip=coal(p_max=[100, 0, 100, 100]) | {"demand": [60, 40, 120, 40]}),
        ["in scenario mild,", "Coal (as in another scenario)", "scenario trip keeps Coal off in period 2"],
    ),
    "scenarios that want different commitments": (
        with_scenarios(mild={}, still={"demand": [60, 5, 60, 40]}),
        ["in scenario still: supply is over demand in period 2 (15 MW", "Only quick_start units"],
    ),
    "a rule in one scenario": (
        with_scenarios(
            BASE.replace(budgets=[Budget("carbon", terms={"CO2": "all"}, max=210_000)]),
            mild={},
            cold={"demand": [60, 90, 140, 40]},
        ),
        ["in scenario cold: the budget carbon", "is 222,000"],
    ),
    "a unit that no commitment suits": (
        with_scenarios(
            BASE.with_unit("Coal", min_up=3).replace(demand=[40] * 4),
            early=coal(status=[1, None, None, None]),
            late=coal(status=[None, 0, None, None]),
        ),
        ["Coal can't be off", "min_up 3", "scenario late keeps Coal off", "scenario early keeps Coal on"],
    ),
}
WIND = Renewable("Wind", p_min=10, p_max=80)
STORE = Storage("Store", discharge_max=40, charge_max=40, level_max=200, initial_level=200)
FEASIBLE = {
    "a priced rule": BASE.replace(budgets=[Budget("carbon", terms={"CO2": "all"}, max=0, penalty=1)]),
    "a priced product": with_product(requirement=500, shortfall_cost=1),
    "wind that provides": with_product(
        BASE.replace(renewables=[WIND], demand=[10, 200]), requirement=20, providers=["Wind"]
    ),
    "a store that provides": with_product(BASE.replace(storage=[STORE]), requirement=35, providers=["Store"]),
    "units that are off": with_product(
        BASE.replace(demand=[60, 90]), requirement=50, offline=True, providers=["Gas"], minutes=1
    ),
    "an included product": BASE.replace(
        reserve_products=[
            ReserveProduct("fast", providers=["Gas"]),
            ReserveProduct("slow", requirement=20, max=1, includes=["fast"]),
        ]
    ),
    "a quick start": with_scenarios(
        BASE.with_unit("Coal", quick_start=True), mild={}, still={"demand": [60, 5, 60, 40]}
    ),
}


@pytest.mark.parametrize("name", CAUSES)
def test_the_cause_is_named(name):
    case, phrases = CAUSES[name]
    with pytest.raises(fastucp.InfeasibleError) as caught:
        any_schedule(case)
    assert [phrase for phrase in phrases if phrase not in str(caught.value)] == [], str(caught.value)


@pytest.mark.parametrize("name", FEASIBLE)
def test_what_is_feasible_is_not_refused(name):
    assert any_schedule(FEASIBLE[name]) is not None
