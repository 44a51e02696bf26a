"""What steers the search: its starts, its trust, and the units that it favours."""

from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.lagrangian.rounding import balanced_rounding, dive, share_on
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.neighbourhoods import Symptoms, draw_favours, draw_neighbourhoods
from fastucp.solvers.search.parameters import ANNEALING
from fastucp.solvers.search.trust import TrustHistory
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


def priced(case):
    state = SolveState(case, Settings(threads=1))
    dual = LagrangianDual(state)
    raise_bound(state, dual)
    return state, dual


@pytest.fixture(scope="module")
def network():
    return priced(fastucp.generate(20, buses=8, stores=1, contingencies=True))


def test_a_balanced_rounding_strays_less_from_the_combination_than_lots_do():
    _, dual = priced(fastucp.generate(60, identical=True, stores=1))
    random = np.random.default_rng(0)

    def error(commitment):
        return np.abs(((commitment - share_on(dual)) * dual.fleet.p_max).sum(axis=0)).sum()

    balanced = sum(error(balanced_rounding(dual, random)) for _ in range(8))
    assert balanced < 0.7 * sum(error(dual.draw_commitment(random)) for _ in range(8))


def test_a_dive_prices_the_limits_that_it_is_given_and_leaves_its_dual_alone(network):
    state, dual = network
    before = dual.bound, len(dual.prices), share_on(dual)
    limits = state.data.network.rows(
        [(line, -1, 0, 1) for line in np.flatnonzero(np.isfinite(state.data.network.limit[:, 0]))]
    )
    branch = dive(dual, limits, 1.01 * dual.bound, np.random.default_rng(0), 1.0)
    assert np.isin(limits.keys(), branch.rows.keys()).all()
    assert len(np.unique(branch.rows.keys())) == len(branch.prices) > len(dual.prices)
    assert (branch.fleet.may_run != dual.fleet.may_run).any()
    assert (dual.bound, len(dual.prices)) == before[:2]
    assert np.array_equal(share_on(dual), before[2])


def test_a_price_spike_in_a_refuted_round_makes_only_its_periods_wary(network):
    state, dual = network
    guide = Guidance(state, dual)
    annealer = Annealer(state, guide, 0, ANNEALING)
    annealer.begin(fastucp.solve(state.case).commitment, None)
    start = annealer.current
    multipliers = start.resources.multipliers.copy()
    multipliers[9] = 1000 * guide.price
    found = replace(start, cost=start.cost + 1, resources=start.resources._replace(multipliers=multipliers))
    history = TrustHistory(guide, replace(ANNEALING.trust, daring=0.0), annealer.random, 1.0)
    assert not history.bold(start.cost).wary.any()
    history.note(start, found)
    trust = history.bold(start.cost)
    assert np.flatnonzero(trust.wary).tolist() == [8, 9, 10]
    assert (trust.stores[8:11] == ANNEALING.trust.store_share[0]).all()


def test_focused_neighbourhoods_favour_the_units_whose_prices_have_strayed(network):
    strayed = np.zeros((20, 24))
    strayed[[3, 4]] = 5.0
    random = np.random.default_rng(0)
    symptoms = Symptoms(1000.0, np.zeros((1, 24)), False)
    around = draw_neighbourhoods(Guidance(*network), ANNEALING, random, symptoms, True)
    favours = draw_favours(ANNEALING, random, np.tile(around, 4), strayed, 24)
    assert np.flatnonzero((favours > 1).any(axis=0)).tolist() == [3, 4]
    assert (favours == 1).all(axis=1).any()
