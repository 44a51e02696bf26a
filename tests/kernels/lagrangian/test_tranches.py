"""One unit's subproblem with awards and scenarios, against the oracle.

In a case that asks for more of everything than the unit has, each shortfall price is a multiplier.
"""

import numpy as np
import pytest

from fastucp import Case, ReserveProduct, Scenario
from fastucp.kernels.rows import AWARD, BALANCE_ROW, OUTPUT, RESERVE
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import market_oracle, naive
from tests.random_cases import random_unit

PERIODS = 9
PRICE = 60.0


def price_taker(seed, scenarios):
    random = np.random.default_rng(seed)

    def sometimes(value):
        return value if random.random() < 0.5 else None

    def series(mean, spread):
        return np.maximum(random.normal(mean, spread, PERIODS), 0).round(1).tolist()

    up, down = random.integers(2, 25, 2)
    unit = random_unit(random, "G", PERIODS, 1.0).replace(
        cost_quadratic=0.05 * (seed < 4 and not scenarios),  # the oracle is slow on squares
        cost_points=None,
        ramp_up=up,
        ramp_down=down,
        cost_linear=series(35, 25),
        reserve_max=sometimes(float(random.integers(0, 20))),
        rates={"gas": {"per_start": 1}},
    )
    products = [
        ReserveProduct(
            f"P{k}",
            direction=direction,
            offline=offline,
            providers=["G"],
            requirement=500,
            shortfall_cost=float(random.integers(1, 25)),
            minutes=sometimes(float(random.choice([10, 30, 90]))),
            max=sometimes(series(8, 5)),
            cost=series(4, 6),
        )
        for k, (direction, offline) in enumerate([("up", False)] * 3 + [("down", False)] * 2 + [("up", True)])
        if random.random() < 0.6 and seed % 3
    ]

    def changes():
        return {"units": {"G": {"cost_linear": series(35, 25)}}, "commodity_prices": {"gas": series(60, 30)}}

    futures = [
        Scenario(f"S{k}", probability=share, changes=changes())
        for k, share in enumerate([0.2, 0.5, 0.3] if scenarios else [])
    ]
    return Case(
        demand=[500] * PERIODS,
        reserve=500,
        units=[unit],
        shed_cost=PRICE,
        reserve_shortfall_cost=float(random.choice([0.01, 6])),
        reserve_rule="capacity" if seed % 4 == 0 else "ramp_limited",
        reserve_products=products,
        commodity_prices={"gas": [price - 300 * (seed % 5 == 0) for price in series(20, 30)]},
        scenarios=futures,
    )


def priced(case):
    dual = LagrangianDual(SolveState(case, Settings(threads=1)))
    table = dual.rows.table
    energy = PRICE * dual.scales.shares[table["scenario"]] / len(dual.scales.shares)
    dual.start_from(np.where(table["kind"] == BALANCE_ROW, energy, table["penalty"]))
    dual.improve(1)
    return dual


@pytest.mark.parametrize("scenarios", [False, True], ids=["alone", "shared"])
@pytest.mark.parametrize("seed", range(18))
def test_the_bound_is_the_optimum_and_the_column_costs_what_it_says(seed, scenarios):
    case = price_taker(seed, scenarios)
    dual, optimum = priced(case), market_oracle.optimum(case)
    if optimum == np.inf:
        assert not dual.rounds
        return
    assert dual.bound == pytest.approx(optimum, abs=0.05)
    cost = 0.0
    for s, scenario in enumerate(case.scenarios or [None]):
        own = case.scenario(scenario.name) if scenario else case
        (unit,), states, done = own.units, dual.bundle.states[s, 0], dual.bundle.schedule[s, 0].astype(float)
        base = unit.replace(cost_linear=0)
        spent = naive.unit_cost(own, base, states, done[OUTPUT]) + done[OUTPUT] @ unit.cost_linear
        spent += (np.diff(states, prepend=unit.initially_on) > 0) @ np.array(own.commodity_prices["gas"])
        room = naive.reaches(own, unit, states, done[OUTPUT]) - done[OUTPUT] - done[RESERVE]
        for p, product in enumerate(own.reserve_products):
            spent += done[AWARD + p] @ product.cost
            room -= done[AWARD + p] * (product.direction == "up" and not product.offline)
        assert room.min() > -1e-3
        cost += spent * (scenario.probability if scenario else 1.0)
    assert dual.bundle.columns["cost"][0, 0] == pytest.approx(cost, abs=0.05)
