"""Building, changing and refusing cases of format 3."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import fastucp
from fastucp import (
    Budget,
    Bus,
    Case,
    Constraint,
    InputError,
    Line,
    Notice,
    Renewable,
    ReserveProduct,
    Scenario,
    Storage,
    Unit,
)
from fastucp.formats.case_json import case_from_dict
from fastucp.model.market_arrays import AWARD, RENEWABLE, UNIT, offers_of, rule_arrays
from tests.random_markets import random_market_case

PLAIN = Case(
    demand=[50, 80, 60],
    period_hours=0.5,
    units=[
        Unit("coal", p_max=100, rates={"CO2": 0.9}),
        Unit("gas", p_max=50, quick_start=True, rates={"CO2": 0.4, "fuel": {"per_mwh": 7, "per_start": 40}}),
        Unit("atom", p_max=20),
    ],
    renewables=[Renewable("wind", p_max=[5, 6, 7])],
    storage=[Storage("cell", discharge_max=5, level_max=10)],
)


def product(**fields):
    return {"reserve_products": [ReserveProduct("spin", **fields)]}


def budget(terms=None, **fields):
    return {"budgets": [Budget("cap", terms=terms or {"CO2": "all"}, **{"max": 9} | fields)]}


def changes(**given):
    return {"scenarios": [Scenario("calm", changes=given)]}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: {"commodity_prices": {"C02": 9}}, "no unit has a rate of 'C02'; did you mean 'CO2'"),
        (lambda: {"commodity_prices": {"CO2": [1, 2]}}, "'CO2': has 2 values, but demand has 3"),
        (lambda: {"units": [Unit("G", p_max=1, rates={"gas": {"per_MWh": 1}})]}, "did you mean 'per_mwh'"),
        (lambda: {"units": [Unit("G", p_max=1, rates={"output": 1})]}, "'output' is the name of a quantity"),
        (lambda: {"units": [Unit("G", p_max=1, rates=0.4)]}, "must be an object from commodity to rate"),
        (lambda: budget({"outputs": "all"}), "budget 'cap', terms: .*did you mean 'output'"),
        (lambda: budget({"output": ["cole"]}), "no unit 'cole'; did you mean 'coal'"),
        (lambda: budget({"output": "coal"}), 'must be "all", a list of names'),
        (lambda: budget({"CO2": ["atom"]}), "no unit with a rate of it is named 'atom'"),
        (lambda: budget({"output": {"coal": [1, 2]}}), "output of 'coal': has 2 values"),
        (lambda: budget({"level": "all"}), "level can't be added up"),
        (lambda: budget(hours=0.75), "not a whole number of periods"),
        (lambda: budget(hours=1, max=[1, 2, 3]), "has 3 values, but the budget has 2 spans of 1 h"),
        (lambda: budget(max=None), "give min, max or both"),
        (lambda: budget(hours=1, min=[1, 10]), "is under min in span 2"),
        (lambda: product(direction="upward"), "did you mean 'up'"),
        (lambda: product(direction="down", offline=True), "can only give reserve up"),
        (lambda: product(offline=True, providers=["cell"]), "only units give offline reserve"),
        (lambda: product(providers=["wnd"]), "did you mean 'wind'"),
        (lambda: product(includes=["spin"]), "names the product itself"),
        (lambda: product(includes=["reg"]), "no reserve product 'reg'"),
        (lambda: product(max={"cell": 3}), "max: the product has no provider 'cell'"),
        (lambda: product(cost={"gas": [1]}), "cost of 'gas': has 1 value"),
        (lambda: product() | {"renewables": [Renewable("gas", p_max=1)]}, "more than one .* named 'gas'"),
        (lambda: {"reserve_products": [ReserveProduct("CO2")]}, "also the name of a commodity"),
        (
            lambda: {"scenarios": [Scenario("a", probability=0.5), Scenario("b", probability=0.6)]},
            "sum to 1.1",
        ),
        (lambda: {"scenarios": [Scenario("a", probability=0.2), Scenario("b")]}, "counts as 1/2"),
        (lambda: {"scenarios": [Scenario("a", probability=20)]}, "0.2 for 20%"),
        (lambda: {"scenarios": [Scenario("a"), Scenario("a")]}, "2 are named 'a'"),
        (lambda: changes(shed_cost=5), "shed_cost is not a series"),
        (lambda: changes(demands=[1, 2, 3]), "did you mean 'demand'"),
        (lambda: changes(units={"gas": {"min_up": 2}}), "min_up is not a series"),
        (lambda: changes(demand=[1, 2]), "scenario 'calm', demand: has 2 values"),
        (lambda: changes(renewables={"wnd": {"p_max": 1}}), "scenario 'calm', .*did you mean 'wind'"),
        (lambda: changes(renewables={"wind": {"p_max": [1]}}), "renewable 'wind', p_max: has 1 value"),
        (lambda: changes(renewables={"wind": {"p_min": 6}}), "scenario 'calm', .*under p_min in period 1"),
    ],
)
def test_a_fault_is_named_with_its_place(make, message):
    with pytest.raises(InputError, match=message):
        PLAIN.replace(**make())


def test_any_case_comes_back_from_its_file_and_from_a_copy():
    for case in map(random_market_case, range(30)):
        assert case_from_dict(json.loads(json.dumps(case.to_dict())), "") == case
        assert pickle.loads(pickle.dumps(case)) == copy.deepcopy(case) == case


def test_the_version_is_3_only_where_it_must_be():
    case = fastucp.load("triangle")
    shifted = case.replace(lines=[line.replace(shift_flow=5) for line in case.lines])
    unchanged = case.with_unit(case.units[0].name, rates={}, quick_start=False)
    assert [each.to_dict()["version"] for each in (case, unchanged, shifted, PLAIN)] == [2, 2, 3, 3]


def test_mappings_are_copied_and_then_frozen():
    rates = {"CO2": 1.0}
    unit = Unit("G", p_max=1, rates=rates)
    rates["CO2"] = 2.0
    assert unit.rates == {"CO2": 1.0}
    with pytest.raises(TypeError, match="replace"):
        unit.rates["CO2"] = 3.0


def test_pandas_objects_with_names_are_read_by_name():
    rule = Constraint("inertia", terms={"commitment": pd.Series({"gas": 2, "coal": 5})}, min=1)
    offer = ReserveProduct("spin", cost=pd.DataFrame({"gas": [1, 2, 3]}), max=pd.Series([4, 5, 6]))
    assert (rule.terms["commitment"], offer.cost, offer.max) == (
        {"gas": 2, "coal": 5},
        {"gas": (1, 2, 3)},
        (4, 5, 6),
    )


def test_a_scenarios_case_is_the_case_with_its_changes_and_shares_the_rest():
    case = PLAIN.replace(
        **changes(demand=[1, 2, 3], renewables={"wind": {"p_max": 0}}, commodity_prices={"CO2": 5})
    )
    own = case.scenario("calm")
    assert own == PLAIN.replace(
        demand=[1, 2, 3], renewables=[Renewable("wind", p_max=0)], commodity_prices={"CO2": 5}
    )
    assert own.units is case.units
    with pytest.raises(InputError, match="did you mean 'calm'"):
        case.scenario("clam")
    with pytest.warns(Notice, match="does not replace the demand that these scenarios give: 'calm'"):
        case.replace(demand=[9, 9, 9])


def test_names_become_rows_and_a_budget_counts_hours():
    case = PLAIN.replace(
        **product(providers=["wind", "gas"], max={"gas": 4}, cost=[1, 2, 3]),
        **budget({"fuel": "all", "spin": ["gas"], "starts": {"atom": 3}}, hours=1, max=[5, np.inf]),
    )
    offers = offers_of(case)
    assert (offers.kind.tolist(), offers.provider.tolist()) == ([RENEWABLE, UNIT], [0, 1])
    assert (offers.max[:, 0].tolist(), offers.cost[1].tolist()) == ([np.inf, 4], [1, 2, 3])
    rule = rule_arrays(case, case.budgets[0])
    terms = [(term.quantity, *term.rows, term.weights[0, 0]) for term in rule.terms]
    assert terms == [("output", 1, 3.5), ("starts", 1, 40), (AWARD, 1, 0.5), ("starts", 2, 3)]
    assert (rule.edges.tolist(), rule.max.tolist(), rule.penalty) == ([0, 2, 3], [5, np.inf], np.inf)


def test_whatever_is_taken_out_is_no_longer_mentioned():
    for case in map(random_market_case, range(40)):
        for key in ("units", "renewables", "storage", "links", "reserve_products", "constraints", "budgets"):
            if len(members := getattr(case, key)) > (key == "units"):
                name = members[0].name
                assert f'"{name}"' not in json.dumps(case.without(name).to_dict())


def test_one_bus_keeps_each_scenarios_demand_and_drops_the_rules_on_flows():
    case = Case(
        buses=[Bus("A", demand=[1, 2]), Bus("B", demand=3)],
        lines=[Line("AB", from_bus="A", to_bus="B", reactance=1)],
        units=[Unit("G", p_max=9, bus="A")],
        constraints=[Constraint("tie", terms={"line_flow": "all"}, max=2)],
        **changes(buses={"B": {"demand": [5, 6]}}, lines={"AB": {"limit": 1}}),
    )
    with pytest.warns(Notice, match="left out: 'tie'"):
        plate = case.single_bus()
    assert (plate.scenario("calm").demand.tolist(), plate.constraints) == ([6, 8], ())
    with pytest.raises(InputError, match="is the sum over the buses; change theirs"):
        case.replace(**changes(demand=[4, 4]))
