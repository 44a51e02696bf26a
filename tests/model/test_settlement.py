"""Who earns what: by hand, and at arbitrary prices on random schedules."""

from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Budget, Case, Constraint, InputError, ReserveProduct, Unit
from fastucp.model.hull_prices import HullPrices
from tests.formats.test_version_3 import CASE_V3, SOLUTION_V3
from tests.market_oracle import optimal_result
from tests.model.test_format_2_rules import schedule
from tests.random_markets import random_market_case

UNITS = [
    Unit("base", p_max=100, cost_linear=10, rates={"CO2": 1}),
    Unit("peak", p_max=60, cost_linear=30, cost_fixed=200),
]


def settled(awards=None, **fields):
    result = schedule(Case(demand=[120], period_hours=0.5, units=UNITS, **fields), [[90], [30]])
    return replace(result, prices=np.array([30.0]), awards=awards)


def test_a_unit_that_sets_the_price_loses_its_fixed_cost():
    assert settled().settlement().to_dict("list") == {
        "energy_revenue": [1350, 450],
        "reserve_revenue": [0, 0],
        "cost": [450, 550],
        "profit": [900, -100],
        "make_whole": [0, 100],
    }


def test_an_award_earns_every_price_that_it_counts_towards_and_spare_reserve_adds_nothing():
    products = [
        ReserveProduct("quick", requirement=4, cost=1),
        ReserveProduct("slow", requirement=10, includes=["quick"]),
    ]
    result = settled({"quick": {"base": [4]}, "slow": {"peak": [6]}}, reserve_products=products, reserve=15)
    result = replace(
        result, product_prices={"quick": np.array([5]), "slow": np.array([2])}, reserve_prices=np.array([8])
    )
    frame = result.settlement()
    assert frame["reserve_revenue"].tolist() == [(4 * 7 + 3 * 8) / 2, (6 * 2 + 12 * 8) / 2]
    assert frame.loc["base", "cost"] == 452


def test_lost_opportunity_counts_what_the_rules_would_pay_and_profit_does_not():
    result = settled(
        constraints=[Constraint("inertia", terms={"commitment": ["peak"]}, min=1)],
        budgets=[Budget("cap", terms={"CO2": "all"}, max=45)],
    )
    hull = HullPrices(
        case=result.case,
        bound=0,
        bus_prices=np.array([[30.0]]),
        best_profits=np.array([7.0, 0.0]),
        constraint_prices={"inertia": np.array([200.0])},
        budget_prices={"cap": np.array([20.0])},
    )
    frame = result.settlement(hull)
    assert frame[["profit", "rule_value", "lost_opportunity"]].to_numpy().tolist() == [
        [900, -900, 7],
        [-100, 100, 0],
    ]
    with pytest.raises(InputError, match="for another case"):
        settled().settlement(hull)


def test_load_pays_what_resources_and_lines_earn_at_any_prices():
    random = np.random.default_rng(0)
    cases = [random_market_case(seed, ("rates", "shifts", "products"), 3, 3) for seed in range(14)]
    rents = []
    for result in filter(None, map(optimal_result, cases)):
        case = result.case
        result = replace(
            result,
            bus_prices=random.uniform(-5, 50, result.shed.shape),
            reserve_prices=random.uniform(0, 9, case.periods),
            zone_prices={zone.name: random.uniform(0, 9, case.periods) for zone in case.reserve_zones},
            product_prices={name: random.uniform(0, 9, case.periods) for name in result.awards},
        )
        paid = result.payments()
        assert paid["load_energy"] == pytest.approx(
            paid["energy_revenue"] + paid["congestion_rent"], abs=1e-3
        )
        assert paid["load_reserve"] == pytest.approx(paid["reserve_revenue"], abs=1e-3)
        nobodys = ("shed", "surplus", "reserve_shortfall", "product_shortfall", "overloads")
        costs = [cost.sum() for kind, cost in result.costs_by_kind.items() if kind not in nobodys]
        assert result.settlement()["cost"].sum() == pytest.approx(sum(costs))
        rents.append(paid["congestion_rent"])
    assert np.count_nonzero(rents) >= 2


def test_what_cant_be_settled_says_what_to_do():
    with pytest.raises(InputError, match=r"pick one, as in result.scenarios\['breezy'\]"):
        fastucp.load_result(fastucp.load(CASE_V3), SOLUTION_V3).settlement()
    with pytest.raises(InputError, match="has no prices"):
        replace(settled(), prices=None, bus_prices=None).settlement()
