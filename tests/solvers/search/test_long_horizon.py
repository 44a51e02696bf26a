"""Windows of a fleet, and the schedule and bound that they add up to."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp.kernels.costs import schedule_cost
from fastucp.solvers import auto
from fastucp.solvers.dispatch.one_bus import dispatch_schedule
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.problem.packing import pack
from fastucp.solvers.search import long_horizon
from fastucp.solvers.search.fleet_window import fleet_window
from fastucp.solvers.search.params import DEFAULTS, WindowParams
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.random_cases import scheduled_case

SHORT_WINDOWS = replace(
    DEFAULTS, windows=WindowParams(look_ahead=1, fewest_periods=3, stride=1, longest_whole=2)
)


def test_a_window_allows_and_prices_what_the_whole_case_does_after_the_same_past():
    allowed = refused = 0
    for seed in range(40):
        case, commitment, output = scheduled_case(seed, 3, 10)
        fleet, first = pack(case), 3 + seed % 4
        window = fleet_window(fleet, first, 10, commitment, output)
        past = naive.total_cost(case, commitment, output)
        past -= schedule_cost(window, commitment[:, first:].copy(), output[:, first:].copy())
        for i, future in itertools.product(range(3), itertools.product((0, 1), repeat=9 - first)):
            states = commitment.copy()
            states[i, first + 1 :] = future
            outputs = np.where(states == commitment, output, states * fleet.p_min)
            if naive.output_ranges(case, case.units[i], states[i], _until(output[i], first)) is None:
                continue
            whole = schedule_cost(fleet, states, outputs)
            part = schedule_cost(window, states[:, first:].copy(), outputs[:, first:].copy())
            assert past + part == pytest.approx(whole)
            allowed += whole < np.inf
            refused += whole == np.inf
        assert dispatch_schedule(window, commitment[:, first:].copy()).cost < np.inf
    assert allowed >= 300 and refused >= 300


def _until(outputs, first):
    known = np.arange(len(outputs)) < first
    return np.where(known, outputs - 1e-6, -np.inf), np.where(known, outputs + 1e-6, np.inf)


def test_joined_windows_keep_every_rule_and_their_bound_is_true():
    joined = 0
    for seed in range(8):
        case = scheduled_case(seed, 4, 20)[0]
        state = SolveState(case, Settings(threads=1))
        if long_horizon.solve_in_windows(state, SHORT_WINDOWS):
            assert fastucp.check(case, state.result()) == []
            whole = LagrangianDual(SolveState(case, Settings(threads=1)))
            whole.improve()
            assert -np.inf < state.bound <= min(state.cost + 1e-6, whole.bound + 1e-3 * abs(whole.bound))
            joined += 1
    assert joined >= 6


def test_a_long_horizon_is_solved_in_windows_and_has_a_close_bound():
    case, steps = fastucp.generate(40, 24 * 11), []
    whole = fastucp.solve(case, progress=steps.append)
    assert "window 4 of 4" in {step.stage for step in steps}
    assert whole.gap < 2e-3


def test_a_window_with_no_schedule_leaves_the_verdict_to_the_whole_horizon():
    slow = fastucp.Unit("slow", p_min=1, p_max=10, cost_linear=1, min_down=2, initial_hours=1)
    quick = fastucp.Unit("quick", p_max=4, cost_linear=1, min_down=3, p_min=3)
    case = fastucp.Case(demand=[5] * 10 + [0, 8] + [5] * 4, units=[slow, quick])
    with pytest.raises(fastucp.InfeasibleError):
        auto.solve(SolveState(case, Settings(threads=1)), SHORT_WINDOWS)
