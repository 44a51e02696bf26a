"""Every price of a result against finite differences, and the choice among equally cheap answers."""

import numpy as np
import pytest

import fastucp
from fastucp import Bus, Case, Link, Renewable, ReserveProduct, ReserveZone, Storage, Unit
from fastucp.solvers.problem.data import problem_data
from tests.random_markets import random_market_case

pytestmark = pytest.mark.filterwarnings("ignore::fastucp.Notice")

STEP = 0.01
CHEAP = Unit("cheap", p_max=100, cost_linear=5)
DEAR = Unit("dear", p_max=100, cost_linear=60)
SLOW = CHEAP.replace(ramp_up=85, ramp_down=85)


def all_on(case):
    return fastucp.dispatch(case, np.ones((len(case.units), case.periods)))


def nudged(member, keys, length, at, step):
    series = {key: getattr(member, key) for key in keys if getattr(member, key) is not None}
    return member.replace(**{key: value + step * (np.arange(length) == at) for key, value in series.items()})


def priced_series(case, result):
    """The list, the member's number, the keys that the price is of, and the cost of a unit more of those."""
    hours = case.period_hours
    if case.buses:
        yield "buses", len(case.buses) - 1, ["demand"], result.bus_prices[-1] * hours
    else:
        yield None, None, ["demand"], result.prices * hours
    if result.reserve_prices is not None:
        yield None, None, ["reserve"], result.reserve_prices * hours
    for key, series, prices, factor in (
        ("reserve_zones", ["reserve"], result.zone_prices, hours),
        ("reserve_products", ["requirement"], result.product_prices, hours),
        ("constraints", ["min", "max"], result.constraint_prices, hours),
        ("budgets", ["min", "max"], result.budget_prices, -1),
    ):
        for k, member in enumerate(getattr(case, key)):
            yield key, k, series, prices[member.name] * factor


def test_each_price_lies_between_the_costs_of_a_little_less_and_a_little_more():
    nonzero = set()
    for seed in range(45):
        case = random_market_case(seed, ("rates", "shifts", "products", "constraints", "budgets"))
        commitment = problem_data(case).fleet.may_run[: len(case.units)]
        try:
            result = fastucp.dispatch(case, commitment)
        except fastucp.InfeasibleError:
            continue
        for key, k, series, prices in priced_series(case, result):
            at = np.abs(prices).argmax()
            for step in (STEP, -STEP):
                try:
                    if key:
                        members = list(getattr(case, key))
                        members[k] = nudged(members[k], series, len(prices), at, step)
                    changed = (
                        case.replace(**{key: members}) if key else nudged(case, series, len(prices), at, step)
                    )
                    change = fastucp.dispatch(changed, commitment).total_cost - result.total_cost
                except (fastucp.InfeasibleError, fastucp.InputError):
                    continue
                assert change >= prices[at] * step - 1e-3 - 1e-3 * abs(change), (seed, key, series)
                if abs(change) > 0.005 and change == pytest.approx(prices[at] * step, rel=0.02):
                    nonzero.add(key or series[0])
    assert nonzero >= {
        "buses",
        "demand",
        "reserve",
        "reserve_zones",
        "reserve_products",
        "constraints",
        "budgets",
    }


@pytest.mark.parametrize("first", [CHEAP, SLOW], ids=["merit order", "interior point"])
@pytest.mark.parametrize(
    "idle",
    [
        {},
        {"shed_cost": 5000},
        {"reserve_zones": [ReserveZone("all", units=["cheap", "dear"], reserve=[0, 0, 1])]},
        {"storage": [Storage("empty", charge_max=0, discharge_max=5, level_max=5)]},
    ],
)
@pytest.mark.parametrize("reserve_max", [None, 500])
def test_where_every_unit_is_full_the_price_is_that_of_the_last_megawatt(first, idle, reserve_max):
    case = Case(demand=[200, 120, 20], units=[first.replace(reserve_max=reserve_max), DEAR], **idle)
    case = case.replace(units=[case.units[0].replace(ramp_down=first.ramp_down and 70), DEAR])
    assert all_on(case).prices[:2] == pytest.approx([60, 60], abs=1e-3)


def test_a_solve_has_prices_whatever_the_case_has():
    assert np.isfinite(fastucp.solve(fastucp.generate(6, 4).replace(shed_cost=5000)).prices).all()


def test_stores_do_not_charge_and_discharge_at_once_for_nothing():
    lossy = Storage("lossy", charge_max=20, discharge_max=20, level_max=40, charge_efficiency=0.8)
    stores = [lossy, lossy.replace(name="lossless", charge_efficiency=1, level_max=10)]
    result = all_on(
        Case(
            demand=[50] * 4,
            units=[DEAR],
            storage=stores,
            renewables=[Renewable("wind", p_max=[300, 300, 0, 0])],
        )
    )
    assert result.total_cost == pytest.approx(60 * (100 - 32 - 10))
    assert np.minimum(result.charge, result.discharge).max() < 1e-6


def test_a_store_does_both_at_once_where_that_saves_money():
    store = Storage("lossy", charge_max=20, discharge_max=20, level_max=0, charge_efficiency=0.5)
    case = Case(demand=[50], units=[DEAR.replace(p_min=60)], storage=[store], surplus_cost=100)
    with pytest.warns(fastucp.Notice, match="at once"):
        assert all_on(case).surplus[0, 0] == pytest.approx(0, abs=1e-5)


def test_free_awards_come_to_no_more_than_is_required():
    store = Storage(
        "battery", charge_max=30, discharge_max=30, level_max=99, initial_level=50, final_level=50
    )
    products = [
        ReserveProduct("fast", requirement=[10, 0], providers=["dear", "battery"]),
        ReserveProduct("slow", requirement=25, includes=["fast"], max={"cheap": 0}),
    ]
    awards = all_on(
        Case(demand=[110, 110], units=[CHEAP, DEAR], storage=[store], reserve_products=products)
    ).awards
    assert sum(sum(own.values()) for own in awards.values()) == pytest.approx([25, 25], abs=1e-5)


def test_power_does_not_circle_around_free_links():
    links = [Link(a + b, from_bus=a, to_bus=b, p_max=1e9) for a, b in ("pq", "qp")]
    case = Case(
        buses=[Bus("p"), Bus("q", demand=[120])],
        units=[CHEAP.replace(bus="p"), DEAR.replace(bus="q")],
        links=links,
    )
    assert all_on(case).link_flow[:, 0] == pytest.approx([100, 0], abs=1e-5)


def test_rounding_is_not_shown_as_a_shortfall():
    case = Case(demand=[150], units=[CHEAP, DEAR], reserve=50 + 1e-6, reserve_shortfall_cost=1e6)
    assert not all_on(case).costs_by_kind["reserve_shortfall"].any()
