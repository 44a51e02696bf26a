"""The prices of format 3, from `solve` to the settlement. Set FASTUCP_ORACLE_SEEDS to try more cases."""

import json
import math
import os
from collections import Counter

import numpy as np
import pytest

import fastucp
from fastucp.cli.main import main
from tests.random_markets import PARTS, random_market_case

SEEDS = range(int(os.environ.get("FASTUCP_ORACLE_SEEDS", "14")))
STEP = 0.25

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")


def solved(parts=None):
    for seed in SEEDS:
        try:
            yield fastucp.solve(random_market_case(seed, parts, 3, 4))
        except fastucp.InfeasibleError:
            continue


def moved(case, key, name, fields, count, place, step):
    """The case with a requirement, or both limits of a rule, moved in one period or span."""

    def shifted(values):
        return np.full(count, values) + step * (np.arange(count) == place)

    if key == "reserve":
        return case.replace(reserve=shifted(case.reserve))
    members = [
        member.replace(**{f: shifted(getattr(member, f)) for f in fields if getattr(member, f) is not None})
        if member.name == name
        else member
        for member in getattr(case, key)
    ]
    return case.replace(**{key: members})


def slopes(result):
    """For each priced thing, what its prices say that a step of 1 would cost."""
    hours = result.case.period_hours
    if result.case.reserve.any():
        yield "reserve", "", (), hours * result.reserve_prices
    for key, fields, prices, factor in (
        ("reserve_zones", ["reserve"], result.zone_prices, hours),
        ("reserve_products", ["requirement"], result.product_prices, hours),
        ("constraints", ["min", "max"], result.constraint_prices, hours),
        ("budgets", ["min", "max"], result.budget_prices, -1),
    ):
        assert list(prices) == [member.name for member in getattr(result.case, key)]
        yield from ((key, name, fields, factor * row) for name, row in prices.items())


def test_each_price_lies_between_the_finite_differences():
    """The cost is convex in each limit, so a step either way costs at least what the price says."""
    priced = Counter()
    for whole in solved():
        result = [*whole.scenarios.values(), whole][0]
        for key, name, fields, slope in slopes(result):
            place = int(np.abs(slope).argmax())
            priced[key] += abs(slope[place]) > 0.01
            for step in (STEP, -STEP):
                try:
                    case = moved(result.case, key, name, fields, len(slope), place, step)
                    cost = fastucp.dispatch(case, result).total_cost
                except (fastucp.InfeasibleError, fastucp.InputError):  # also a requirement under 0
                    cost = math.inf
                slack = 0.01 + 1e-6 * abs(result.total_cost) + 1e-3 * abs(slope[place])
                assert cost - result.total_cost >= step * slope[place] - slack, (
                    case.name,
                    key,
                    name,
                    place,
                    step,
                )
    assert all(
        priced[key] for key in ("reserve", "reserve_zones", "reserve_products", "constraints", "budgets")
    )


def test_a_cap_gives_the_carbon_price_that_would_do_the_same():
    case = fastucp.generate(10, emissions=True)
    tonnes = np.sum([*fastucp.solve(case).commodities["CO2"].values()])
    capped = fastucp.solve(
        case.replace(budgets=[fastucp.Budget("cap", terms={"CO2": "all"}, max=0.85 * tonnes)])
    )
    taxed = fastucp.dispatch(case.replace(commodity_prices={"CO2": capped.budget_prices["cap"][0]}), capped)
    assert np.sum([*taxed.commodities["CO2"].values()]) == pytest.approx(0.85 * tonnes, rel=1e-4)
    assert taxed.prices == pytest.approx(capped.prices, rel=1e-3)


def test_no_more_is_awarded_than_is_required_beside_a_cap():
    case = fastucp.generate(20, seed=1, products=True, co2_cap=0.85)
    awards = fastucp.solve(case, gap=0.01).awards["regulation_down"]
    assert sum(awards.values()) == pytest.approx(case.reserve_products[1].requirement, abs=1e-3)


def test_payments_balance_and_lost_opportunities_stay_within_the_duality_gap():
    for result in solved(PARTS[:-1]):
        hull = fastucp.convex_hull_prices(result.case)
        slack = 0.01 + 1e-5 * abs(result.total_cost)
        for paid in (result.payments(), result.payments(hull)):
            assert paid["load_energy"] == pytest.approx(
                paid["energy_revenue"] + paid["congestion_rent"], abs=slack
            )
            assert paid["load_reserve"] == pytest.approx(paid["reserve_revenue"], abs=slack)
        lost = result.settlement(hull)["lost_opportunity"]
        assert lost.min() >= -slack, result.case.name
        assert lost.sum() <= result.total_cost - hull.bound + slack, result.case.name


def test_on_one_bus_the_lost_opportunities_are_the_duality_gap(tmp_path, capsys):
    fastucp.generate(10, wind=0.3, stores=1, products=True).save(tmp_path / "case.json")
    assert main(["solve", str(tmp_path / "case.json"), "--hull-prices", "--json"]) == 0
    solution = json.loads(capsys.readouterr().out)
    hull = solution["convex_hull_prices"]
    lost = sum(row["lost_opportunity"] for row in hull["settlement"])
    assert lost == pytest.approx(solution["total_cost"] - hull["bound"], abs=1e-6 * solution["total_cost"])
    assert lost > 100
