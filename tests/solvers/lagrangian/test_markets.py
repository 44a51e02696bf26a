"""The bound under products, rules and scenarios, against the oracle."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from fastucp import Case, Constraint, Scenario, Unit, generate
from fastucp.kernels.rows import Rows
from fastucp.solvers.lagrangian.cuts import tighten_bound
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.lagrangian.rounding import balanced_rounding, dive
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import market_oracle
from tests.random_markets import random_market_case


def bounds(case, cost=None, threads=1):
    """The dual before and after the cuts, which aim at `cost`."""
    state = SolveState(case, Settings(gap=0, threads=threads))
    dual = LagrangianDual(state)
    raise_bound(state, dual)
    state.best = SimpleNamespace(cost=cost or 1.01 * dual.bound)
    return dual, tighten_bound(state, dual)


@pytest.mark.parametrize("parts", [None, ("products",), ("constraints", "budgets", "rates"), ("scenarios",)])
def test_no_bound_passes_the_optimum_and_most_are_near_it(parts):
    gaps = []
    for seed in range(6):
        case = random_market_case(seed, parts)
        if (optimum := market_oracle.optimum(case)) < math.inf:
            gaps.append((optimum - bounds(case, optimum + 1)[1].bound) / max(abs(optimum), 1))
    assert min(gaps) > -1e-6
    assert sorted(gaps)[len(gaps) // 2] < 0.05


def test_cuts_round_an_inertia_floor_up_to_whole_units():
    units = [Unit(f"G{k}", p_max=100, cost_linear=10, cost_fixed=500) for k in range(5)]
    inertia = Constraint("inertia", terms={"commitment": {unit.name: 400 for unit in units}}, min=1000)
    dual, tight = bounds(Case(demand=[50], units=units, constraints=[inertia]), 2000)
    assert (dual.bound, tight.bound) == pytest.approx((500 + 2.5 * 500, 500 + 3 * 500), rel=1e-3)


def test_like_scenarios_have_the_bound_of_the_case_alone():
    case = generate(12, 12, ramp_scale=0.4, reserve_rule="ramp_limited", stores=1)
    futures = [Scenario(f"S{k}", probability=share) for k, share in enumerate([0.1, 0.6, 0.3])]
    assert bounds(case.replace(scenarios=futures))[0].bound == pytest.approx(bounds(case)[0].bound, rel=3e-4)


def test_scenarios_give_the_same_dual_on_any_number_of_threads_and_copies_agree():
    case = generate(30, 12, wind=0.3, scenarios=12, stores=1)
    one, other = (bounds(case, threads=threads)[1] for threads in (1, 3))
    assert (one.bound, one.prices.tolist()) == (other.bound, other.prices.tolist())
    random, shared = np.random.default_rng(0), one.data.scenarios.shared
    dived = dive(one, Rows.none(), 1.01 * one.bound, random, 1.0)
    fixed = one.reduced_cost_fixing(1.001 * one.bound)
    for table in one.draw_commitment(random), balanced_rounding(dived, random), fixed.may_run, fixed.may_rest:
        copies = table.reshape(12, 30, -1)[:, shared]
        assert (copies == copies[0]).all()
    assert not fixed.may_run.all()


def test_a_scenario_more_adds_the_same_to_the_activities():
    cases = (generate(10, 6, scenarios=count) for count in (10, 50))
    few, many = (len(LagrangianDual(SolveState(case, Settings())).bundle.activity) for case in cases)
    assert many < 5.5 * few
