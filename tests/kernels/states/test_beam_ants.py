"""The default ants. Equation numbers are those of Simon, Padhy and Anand."""

from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp import Case, Crew, Unit
from fastucp.solvers.states import beam_ants
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.nest import Nest
from tests.kernels.states.naive_paths import every_state
from tests.kernels.states.taken_cases import colony_on, without_ramps


def test_once_they_have_a_schedule_their_estimates_are_a_little_under_the_dispatch():
    errors = []
    for seed in range(30):
        case = without_ramps(seed)
        try:
            state, ants = colony_on(case, ants=3)
        except fastucp.InfeasibleError:
            continue
        for _ in range(3):
            estimates = np.full(3, np.inf)
            ants.verify(ants.walk(estimates), estimates)
        if state.best:
            for tour, estimate in zip(ants.walk(estimates), estimates, strict=True):
                cost = state.dispatch(ants.commitment(tour)).cost
                errors += [(cost - estimate) / max(abs(cost), 1000)] if cost < np.inf else []
    assert len(errors) > 50
    assert min(errors) > -1e-3
    assert np.median(errors) < 1e-4


@pytest.mark.parametrize("rule", ["capacity", "ramp_limited"])
def test_the_first_ant_never_does_worse_than_the_reference(rule):
    case = fastucp.generate(12, 24, ramp_scale=0.6, reserve_rule=rule)
    state, ants = colony_on(case, ants=4, q0=0, beta=0.1)
    estimates, checked = np.full(4, np.inf), 0
    for _ in range(12):
        tours = ants.walk(estimates)
        assert estimates[0] <= ants.outlook.reference.cost * (1 + 1e-4)
        checked += ants.outlook.reference.cost < np.inf
        ants.verify(tours, estimates)
    assert checked >= 3 and state.best


def test_even_the_first_tours_keep_the_crews():
    units = [Unit(f"U{i}", p_min=10, p_max=50, cost_linear=10 + i, cost_fixed=900) for i in range(6)]
    case = Case(
        demand=[60, 60, 60, 60, 280],
        units=units,
        crews=[Crew("all", units=[u.name for u in units], max_starts=2)],
    )
    state, ants = colony_on(case, ants=4)
    estimates = np.full(4, np.inf)
    tours = ants.walk(estimates)
    assert state.dispatch(ants.commitment(tours[estimates.argmin()])).cost < np.inf


def one_period(count):
    """Any six units must run, and they differ only in what it costs to start them."""
    starts = np.random.default_rng(count).uniform(0, 30, count)
    units = [Unit(f"U{i}", p_max=10, cost_linear=10, startup_cost=cost) for i, cost in enumerate(starts)]
    return Case(demand=[55], units=units), starts


def test_greedy_ants_take_the_best_states_of_all_by_equation_6():
    case, starts = one_period(11)
    states = np.array(every_state(11))
    costs = np.full(8, np.inf)
    colony_on(case, ants=8, q0=1)[1].walk(costs)
    costs.sort()
    cheapest = 550 + np.sort(states[states.sum(axis=1) >= 6] @ starts)[:8]
    assert costs[0] == pytest.approx(cheapest[0], abs=1)
    assert np.diff(costs[:7]) == pytest.approx(np.diff(cheapest[:7]), abs=0.01)  # one retraces the reference


@pytest.mark.parametrize(("rule", "q0"), [("acs", 0.4), ("as", 0.0)], ids=["equations 6 and 7", "equation 5"])
def test_an_ant_chooses_in_proportion_to_appeal(rule, q0, monkeypatch):
    monkeypatch.setattr(beam_ants, "PARAMETERS", replace(beam_ants.PARAMETERS, visibility_scale=0.5, reach=9))
    units = [
        Unit("A", p_max=10, cost_linear=10, startup_cost=20),
        Unit("B", p_max=10, cost_linear=10, startup_cost=50),
    ]
    case, start = Case(demand=[5], units=units), np.ones((2, 1), np.int8)
    _, ants = colony_on(case, start, ants=1, rule=rule, q0=0.4, alpha=2, beta=1.5, rho=0)
    ants.trails[:] = [0.5, 0.0, 0.0, 0.3]  # A off, A on, B off, B on
    trail = np.array([1.0 * 1.0, 1.5 * 1.3, 1.0 * 1.3])  # of A alone, B alone, and both
    appeal = trail**2 * np.exp(-np.array([20, 50, 70]) / (0.5 * ants._unit_cost)) ** 1.5
    expected = (1 - q0) * appeal / appeal.sum() + q0 * (appeal == appeal.max())
    taken = [ants.commitment(ants.walk(np.zeros(1))[0])[:, 0] @ [1, 2] for _ in range(1500)]
    assert np.bincount(taken)[1:] / len(taken) == pytest.approx(expected, abs=0.035)


def test_trails_follow_equations_8_to_10(monkeypatch):
    case, _ = one_period(9)
    colony = {"ants": 4, "iterations": 3, "rho": 0.2, "tau0": 1e-4}
    state, ants = colony_on(case, **colony)
    nest, walk, tours = Nest(state, ants, Colony(**colony)), ants.walk, []
    monkeypatch.setattr(ants, "walk", lambda costs: tours.append(walk(costs)) or tours[-1])
    tau = np.full(18, 1e-4)
    for _ in range(3):
        nest.iterate()
        for tour in tours[-1]:
            tau[tour] = 0.8 * tau[tour] + 0.2 * 1e-4
        best = 2 * np.arange(9) + state.best.commitment[:, 0]
        tau[best] = 0.8 * tau[best] + 0.2 / state.cost
        assert 1e-4 * (1 + ants.trails) == pytest.approx(tau)


def test_an_ant_reverses_more_twins_than_a_mask_has_bits():
    units = [Unit(f"U{i}", p_max=10, cost_linear=10, cost_fixed=5) for i in range(400)]
    costs = np.full(1, np.inf)
    _, ants = colony_on(Case(demand=[1995], units=units), ants=1, q0=1)
    assert ants.commitment(ants.walk(costs)[0]).sum() == 200
    assert costs == pytest.approx(19_950 + 200 * 5, abs=1)
