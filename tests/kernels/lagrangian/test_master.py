"""The bundle's columns and the master problem, against dense algebra and a general solver."""

import numpy as np
import pytest
from scipy.optimize import minimize

from fastucp.kernels.lagrangian.columns import Answers
from fastucp.kernels.lagrangian.offers import (
    CENTRE,
    HIGH,
    LOW,
    NEED,
    SCALE,
    TRIAL,
    offers_net_cost,
)
from fastucp.kernels.rows import ON, OUTPUT, QUANTITIES, RESERVE, START, STOP
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.parameters import BundleParameters
from fastucp.solvers.lagrangian.subproblems import unit_scratch
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.naive_rows import dense, random_rows
from tests.random_cases import scheduled_case

UNITS, SLOTS, PERIODS = 4, 3, 6
pytestmark = pytest.mark.parametrize("seed", range(6))


def filled_dual(seed):
    """A dual with full bundles, a renewable, and rows over every quantity."""
    case, commitment, output = scheduled_case(3 * seed, UNITS, PERIODS)
    dual = LagrangianDual(SolveState(case, Settings()), parameters=BundleParameters(columns=SLOTS))
    random = np.random.default_rng(seed)
    for _ in range(6):
        dual.start_from(random.uniform(0, 60, 2 * PERIODS))
        dual.improve(1)
    dual.change_rows(np.arange(2 * PERIODS), random_rows(random, dual.data, 5))
    return dual, case, commitment, output


def offer(dual, commitment, output, prices, net_costs):
    answers = Answers(commitment, output, np.zeros((0, 3, PERIODS)), net_costs)
    dual.master.add(prices, answers, 0, UNITS, unit_scratch(dual.data))


def activities(dual):
    return np.einsum("riqt,ikqt->ikr", dense(dual.rows, dual.data)[:, :UNITS], dual.bundle.schedule)


def values(dual, prices):
    in_use = np.arange(SLOTS) < dual.bundle.counts[:, None]
    return np.where(in_use, dual.bundle.columns["cost"] - activities(dual) @ prices, np.inf)


def test_a_better_column_joins_with_all_its_quantities_and_the_combination_stays(seed):
    dual, case, commitment, output = filled_dual(seed)
    prices = np.random.default_rng(seed).uniform(0, 30, len(dual.prices)) * (
        dual.master.priced.table[SCALE] > 0
    )
    before, known = dual.combination(), values(dual, prices).min(axis=1)
    offer(dual, commitment, output, prices, known + np.array([-1, -1, -1, 1]))
    assert dual.combination() == pytest.approx(before, abs=1e-4)
    assert values(dual, prices).min(axis=1) == pytest.approx(known - [1, 1, 1, 0], abs=0.02)
    for i, k in enumerate(values(dual, prices).argmin(axis=1)[:3]):
        expected = np.zeros((QUANTITIES, PERIODS))
        expected[OUTPUT], expected[ON] = output[i], commitment[i]
        expected[RESERVE] = naive.reaches(case, case.units[i], commitment[i], output[i]) - output[i]
        expected[START] = np.diff(commitment[i], prepend=case.units[i].initially_on) > 0
        expected[STOP, :-1] = np.diff(commitment[i]) < 0
        assert dual.bundle.schedule[i, k] == pytest.approx(expected, abs=1e-4)


def test_offers_go_to_the_bound_that_their_price_favours(seed):
    dual = filled_dual(seed)[0]
    data, coupling = dual.data, dual.master.priced.coupling
    prices = np.random.default_rng(seed).normal(0, 30, len(dual.prices))
    net = data.offers.cost - np.einsum("rit,r->it", dense(dual.rows, data)[:, UNITS:, OUTPUT], prices)
    expected = np.minimum(net * data.offers.low, net * data.offers.high).sum()
    assert offers_net_cost(coupling, UNITS, data.offers, prices, np.empty((1, PERIODS))) == pytest.approx(
        expected
    )


def test_the_master_finds_the_multipliers_of_a_general_solver(seed):
    dual, step = filled_dual(seed)[0], 0.3
    bundle, table, offers = dual.bundle, dual.master.priced.table, dual.data.offers
    table[HIGH, -1] = 5.0
    in_use, live = np.arange(SLOTS) < bundle.counts[:, None], table[SCALE] > 0
    of_offers = dense(dual.rows, dual.data)[:, UNITS, OUTPUT].T
    activity = np.vstack([activities(dual)[in_use], of_offers * 30])
    cost = np.concatenate([bundle.columns["cost"][in_use], np.zeros(PERIODS)])

    def multipliers(x):
        return np.clip(
            table[CENTRE] + step * table[SCALE] * (table[NEED] - x @ activity), table[LOW], table[HIGH]
        )

    def objective(x):
        found = multipliers(x)
        proximal = ((found - table[CENTRE])[live] ** 2 / (2 * step * table[SCALE, live])).sum()
        return (cost @ x + found @ (table[NEED] - x @ activity) - proximal) / 1e3, (
            cost - activity @ found
        ) / 1e3

    owners = np.hstack([np.nonzero(in_use)[0] == np.arange(UNITS)[:, None], np.zeros((UNITS, PERIODS))])
    expected = minimize(
        objective,
        np.concatenate([bundle.columns["weight"][in_use], offers.low[0] / 30]),
        jac=True,
        bounds=[(0, 1)] * in_use.sum() + list(zip(offers.low[0] / 30, offers.high[0] / 30, strict=True)),
        constraints={"type": "eq", "fun": lambda x: owners @ x - 1},
        tol=1e-14,
        options={"maxiter": 1000},
    ).x
    value = dual.master.solve(np.array([seed], np.uint64), step, 1e-4, 2000, 10**9)
    assert table[TRIAL] == pytest.approx(multipliers(expected), rel=1e-3, abs=0.02)
    assert value == pytest.approx(
        cost @ expected + table[TRIAL] @ (table[NEED] - expected @ activity), rel=1e-4
    )
