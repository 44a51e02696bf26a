import numpy as np
import pytest
from scipy.optimize import minimize

from fastucp.kernels.lagrangian.bundle import (
    CENTRE,
    COLUMN,
    DOWN,
    NEED,
    PRICE,
    STEP,
    UP,
    Bundle,
    add_columns,
    solve_master,
)
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.random_cases import scheduled_case

UNITS, SLOTS, PERIODS = 4, 3, 6
pytestmark = pytest.mark.parametrize("seed", range(8))


def random_bundle(random, counts):
    columns, in_use = np.zeros((UNITS, SLOTS), COLUMN), np.arange(SLOTS) < np.array(counts)[:, None]
    weights = random.random(columns.shape) * in_use
    columns["weight"] = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    supply = random.uniform(0, 50, (UNITS, SLOTS, 2 * PERIODS)).astype(np.float32)
    columns["cost"] = 20 * supply[:, :, :PERIODS].sum(axis=2) + random.uniform(0, 500, columns.shape)
    return Bundle(columns, np.array(counts), supply, np.zeros((UNITS, SLOTS, PERIODS), np.int8))


def values(bundle, prices):
    return bundle.columns["cost"] - bundle.supply @ prices


def mix(bundle):
    """Each unit's weighted (1, cost, supply)."""
    cost = bundle.columns["cost"]
    return np.einsum("ik,ikj->ij", bundle.columns["weight"], np.dstack([cost**0, cost, bundle.supply]))


def offer(seed, bundle, prices, net_costs, first=0, end=UNITS):
    case, commitment, output = scheduled_case(seed, UNITS, PERIODS)
    add_columns(pack(case), prices, first, end, commitment, output, net_costs, bundle)
    return case, commitment, output


def test_a_first_column_holds_the_schedule_and_all_the_weight(seed):
    random = np.random.default_rng(seed)
    bundle, prices = random_bundle(random, [0] * UNITS), random.uniform(0, 30, 2 * PERIODS)
    net_costs = random.normal(0, 1000, UNITS)
    case, commitment, output = offer(seed, bundle, prices, net_costs, first=1, end=3)
    assert bundle.counts.tolist() == bundle.columns["weight"][:, 0].tolist() == [0, 1, 1, 0]
    for i in (1, 2):
        reserve = naive.reaches(case, case.units[i], commitment[i], output[i]) - output[i]
        assert bundle.supply[i, 0] == pytest.approx(np.concatenate([output[i], reserve]), abs=1e-5)
        assert values(bundle, prices)[i, 0] == pytest.approx(net_costs[i])
        assert (bundle.states[i, 0] == commitment[i]).all()


def test_only_a_better_column_joins(seed):
    random = np.random.default_rng(seed)
    bundle, prices = random_bundle(random, [2] * UNITS), random.uniform(0, 30, 2 * PERIODS)
    offer(seed, bundle, prices, values(bundle, prices)[:, :2].min(axis=1) + np.array([-1, 0, 1, -1]))
    assert bundle.counts.tolist() == [3, 2, 2, 3]


def test_a_full_bundle_makes_room_without_changing_its_mix(seed):
    random = np.random.default_rng(seed)
    bundle, prices = random_bundle(random, [SLOTS] * UNITS), random.uniform(0, 30, 2 * PERIODS)
    bundle.columns["weight"][0] = 0, 1, 0
    before, known = mix(bundle), values(bundle, prices)
    offer(seed, bundle, prices, known.min(axis=1) - 1)
    assert mix(bundle) == pytest.approx(before, rel=1e-6)
    assert values(bundle, prices).min(axis=1) == pytest.approx(known.min(axis=1) - 1)
    dearest_idle = 0 if known[0, 0] > known[0, 2] else 2
    assert values(bundle, prices)[0].argmin() == dearest_idle


def test_the_master_finds_the_prices_of_a_general_solver(seed):
    random = np.random.default_rng(seed)
    bundle = random_bundle(random, [1, 2, SLOTS, SLOTS])
    in_use, table, step = bundle.columns["weight"] > 0, np.zeros((PRICE + 1, 2 * PERIODS)), 0.3
    table[CENTRE] = random.uniform(0, [25] * PERIODS + [3] * PERIODS)
    table[NEED], table[STEP] = random.uniform(40, 130, 2 * PERIODS), step
    table[UP, :PERIODS], table[DOWN] = 40 * step, [15 * step] * PERIODS + [-np.inf] * PERIODS
    cost, supply = bundle.columns["cost"][in_use], bundle.supply[in_use]

    def prices(weights):
        level = table[CENTRE] + step * (table[NEED] - weights @ supply)
        return level - np.clip(level, table[DOWN], table[UP])

    owners = np.nonzero(in_use)[0] == np.arange(UNITS)[:, None]
    expected = minimize(
        lambda weights: (cost @ weights + (prices(weights) ** 2).sum() / (2 * step)) / 1e3,
        bundle.columns["weight"][in_use],
        bounds=[(0, 1)] * len(cost),
        constraints={"type": "eq", "fun": lambda weights: owners @ weights - 1},
        tol=1e-13,
    ).x
    found = solve_master(bundle, table, np.empty(UNITS, np.int64), np.array([seed], np.uint64), 1e-6, 10**5)
    assert table[PRICE] == pytest.approx(prices(expected), abs=1e-3)
    assert bundle.columns["weight"][in_use] == pytest.approx(expected, abs=1e-3)
    assert found == pytest.approx(cost @ bundle.columns["weight"][in_use])
