"""The knapsacks of mixed inequalities, against a twin that tries many outputs for each unit."""

import numpy as np
import pytest

from fastucp.kernels.lagrangian.rounding import Cuts, Knapsacks, find_cuts
from fastucp.kernels.rows import ON, OUTPUT, RESERVE, START, STOP
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.lagrangian.mixed_cuts import MixedCuts
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests.random_cases import random_network_case, random_one_bus_case


def naive_extremes(data, i, t, of_output, of_reserve):
    """The least and the most that a unit gives in the middle of a run, starting, and stopping."""
    fleet, unit = data.fleet, data.fleet.units[i]
    low, top = fleet.p_min[i, t], fleet.p_max[i, t]
    swing = unit["ramp_up"] + unit["ramp_down"] if fleet.ramp_limited and t else np.inf
    found = []
    for limit, held in ((np.inf, swing), (unit["startup_limit"], np.inf), (unit["shutdown_limit"], swing)):
        high, held = max(min(top, limit), low), min(held, data.extras.reserve_max[i])
        available = high if fleet.ramp_limited else top
        outputs = np.append(np.linspace(low, high, 20), np.clip(available - held, low, high))
        reserve = np.minimum(held, available - outputs)
        found.append(((of_output * outputs).min(), (of_output * outputs + of_reserve * reserve).max()))
    return np.transpose(found) * fleet.may_run[i, t]


def naive_efficacy(data, candidates, inequality):
    t, point = inequality["period"], candidates.point
    output, reserve = (inequality["multiples"] @ table[inequality["rows"]] for table in candidates.terms)
    done = point.quantities[t]
    need = inequality["need"] - point.tolerance * (2 + np.abs(output).max())
    slack, weights, values = inequality["missed"], [], []
    for i in range(data.resources):
        given = output[i] * done[OUTPUT, i]
        if i < data.first_store:
            given += reserve[i] * done[RESERVE, i]
            apart = data.fleet.units["min_up"][i] > 1
            shares = [
                done[ON, i] - done[START, i] - done[STOP, i] * apart,
                done[START, i],
                done[STOP, i] * apart,
            ]
            by_item = naive_extremes(data, i, t, output[i], reserve[i])
            least, most = by_item @ shares
        else:
            least, most = sorted([output[i] * point.low[t, i], output[i] * point.high[t, i]])
        stays = given - least < most - given - 1e-6
        slack += max(given - least, 0) * stays
        if i < data.first_store:
            weights += list(by_item[0 if stays else 1] * [1, 1, apart])
            values += shares
        else:
            need -= least if stays else most
    cuts = Cuts(np.empty((1, len(weights))), np.empty(1), np.empty(1))
    knapsack = Knapsacks(*(np.array([each], float) for each in (weights, values, need, slack)))
    find_cuts(knapsack, np.empty(len(weights)), np.empty(len(weights), np.int64), cuts)
    return cuts.efficacies[0]


@pytest.mark.parametrize("draw", [random_one_bus_case, random_network_case])
def test_each_cut_is_as_effective_as_the_twins_and_is_broken(draw):
    broken = 0
    for seed in range(12):
        state = SolveState(draw(seed), Settings(threads=1))
        dual = LagrangianDual(state)
        raise_bound(state, dual)
        if state.data.fleet_is_whole or not dual.converged:
            continue
        candidates = MixedCuts(dual, dual.combination())
        efficacies = candidates.efficacies()
        expected = [naive_efficacy(state.data, candidates, each) for each in candidates.inequalities]
        assert efficacies == pytest.approx(expected, abs=1e-4), seed
        chosen = np.flatnonzero(efficacies > 1e-3)
        table, coefficients = candidates.cuts(chosen)
        activity = (coefficients * candidates.point.quantities[table["period"]]).sum(axis=(1, 2))
        assert (activity + candidates.inequalities["missed"][chosen] < table["need"]).all(), seed
        broken += len(chosen)
    assert broken >= 10
