"""A store's subproblem, against a linear program written from the model."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fastucp import Case, Constraint, Storage, Unit
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

PERIODS = 8


def random_store(random):
    def sometimes(value, otherwise=0.0):
        return value if random.random() < 0.5 else otherwise

    cyclic = bool(random.random() < 0.4)
    return Storage(
        "S",
        discharge_max=random.uniform(0, 30, PERIODS),
        charge_max=random.uniform(0, 30, PERIODS) * (random.random() < 0.8),
        level_max=random.uniform(40, 70, PERIODS),
        level_min=sometimes(random.uniform(0, 25, PERIODS)),
        charge_efficiency=sometimes(0.8, 1.0),
        discharge_efficiency=sometimes(0.9, 1.0),
        loss=sometimes(random.choice([0.02, 0.5, 0.999])),
        inflow=sometimes(random.uniform(0, 20, PERIODS)),
        initial_level=0.0 if cyclic else random.uniform(0, 40),
        final_level=sometimes(30.0),
        cyclic=cyclic,
        charge_cost=sometimes(random.uniform(-3, 5, PERIODS)),
        discharge_cost=sometimes(2.0),
    )


def least_net_cost(store, hours, prices, flows=None):
    """`prices` are of output, charge and level. With `flows` of those, only among schedules with them."""

    def series(key):
        return np.broadcast_to(getattr(store, key), PERIODS).astype(float)

    eye, zero = np.eye(PERIODS), np.zeros(PERIODS)
    before = np.roll(eye, -1, axis=1) if store.cyclic else np.eye(PERIODS, k=-1)
    kept = (1 - store.loss) ** hours
    gains = [-hours * store.charge_efficiency * eye, hours / store.discharge_efficiency * eye, hours * eye]
    rows = np.hstack([*gains, eye - kept * before])
    right = hours * series("inflow") + eye[0] * kept * store.initial_level
    low = np.concatenate([zero, zero, zero, np.maximum(series("level_min"), eye[-1] * store.final_level)])
    high = np.concatenate([series(key) for key in ("charge_max", "discharge_max", "inflow", "level_max")])
    cost = np.r_[hours * series("charge_cost"), hours * series("discharge_cost"), zero, zero]
    given = np.kron([[-1, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1]], eye)
    cost -= prices.ravel() @ given
    near = {}
    if flows is not None:
        flows = (flows * [[1], [1], [hours]]).ravel()
        near = {"A_ub": np.vstack([given, -given]), "b_ub": np.r_[flows, -flows] + 1e-5}
    found = linprog(cost, A_eq=rows, b_eq=right, bounds=np.column_stack([low, high]), **near)
    return found.fun if found.success else np.inf


def test_the_net_cost_is_the_least_and_the_output_earns_it():
    compared = 0
    for seed in range(150):
        random = np.random.default_rng(seed)
        store, hours = random_store(random), float(random.choice([0.5, 1, 2]))
        rules = [Constraint(key, terms={key: ["S"]}, min=1) for key in ("charge", "level")]
        units = [Unit("G", p_max=9)]
        case = Case(demand=[1] * PERIODS, units=units, storage=[store], period_hours=hours, constraints=rules)
        state = SolveState(case, Settings())
        prices = random.normal([[15], [0], [0]], [[20], [5 * (seed % 2)], [2 * (seed % 2)]], (3, PERIODS))
        found = UnitSubproblems(state, state.data, 1)
        found.update(np.insert(prices, 1, 0, axis=0).ravel() * state.data.rows.table["scale"])
        expected = least_net_cost(store, hours, prices)
        assert found.net_costs[1] <= expected + 1e-5, seed
        if expected < np.inf:
            compared += 1
            assert found.net_costs[1] == pytest.approx(expected, abs=1e-4), seed
            earned = least_net_cost(store, hours, prices, found.answers.flows[0])
            assert earned == pytest.approx(expected, abs=1e-2), seed
    assert compared >= 100
