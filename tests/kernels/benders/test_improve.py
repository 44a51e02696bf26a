"""Annealing on the cuts: what it claims to gain, an exact dispatch confirms."""

import numpy as np
import pytest

from fastucp.kernels.benders.improve import value_units
from fastucp.solvers.benders import annealer as module
from tests import naive
from tests.kernels.benders.searches import annealers, without_memory


def test_with_no_memory_the_gain_claimed_is_the_gain_made(monkeypatch):
    claims, improve = [], module.improve_schedule
    monkeypatch.setattr(module, "improve_schedule", lambda *arguments: claims.append(improve(*arguments)))

    def exact_periods(case):
        """Every limit and every bus's shedding is in the model from the start."""
        return without_memory(case.single_bus() if case.lines else case)

    gains = 0
    for annealer in annealers(range(60), exact_periods):
        claims.clear()
        start = annealer.current
        annealer._history.infeasible_rounds = 6  # for a penalty that no gain outweighs
        found = annealer._round(start, careful=False)
        assert start.cost - found.cost == pytest.approx(sum(claims), abs=1e-5 * abs(start.cost) + 0.01)
        gains += found.cost < start.cost - 1
    assert gains >= 10


def test_a_units_value_is_its_least_net_cost():
    compared = 0
    for annealer in annealers(range(0, 16, 2), without_memory):
        data, case = annealer._state.data, annealer._state.case
        energy = annealer.random.uniform(0, 60, data.fleet.p_max.shape)
        wanted, value = np.empty((2, *energy.shape))
        value_units(data.fleet, data.extras, energy, 0 * energy, wanted, value)
        for i, t in zip(*np.nonzero(data.fleet.may_run), strict=True):
            unit = case.units[i]
            corners = [mw for mw, _ in unit.cost_points or ()]
            outputs = np.clip([0, 1e9, *corners], naive.at(unit.p_min, t), naive.at(unit.p_max, t))
            curve = np.interp(outputs, *np.transpose(unit.cost_points)) if unit.cost_points else 0
            costs = (
                curve + naive.at(unit.cost_linear, t) * outputs + naive.at(unit.cost_fixed, t)
            ) * case.period_hours
            assert value[i, t] == pytest.approx((costs - energy[i, t] * outputs).min())
            compared += 1
    assert compared >= 30
