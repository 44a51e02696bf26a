"""Annealing on the cuts: what it claims to gain, an exact dispatch confirms."""

import numpy as np
import pytest

from fastucp.kernels.search.trust_region import load_schedule
from fastucp.kernels.search.unit_prices import value_units
from fastucp.solvers.search import annealer as module
from fastucp.solvers.search import surrogate
from fastucp.solvers.search.parameters import ANNEALING
from tests import naive
from tests.kernels.search.searches import annealers, market, model_of, plain_or_network, without_memory
from tests.random_cases import random_one_bus_case
from tests.random_markets import random_market_case


def one_bus(seed):
    """Every limit and every bus's shedding is in the model from the start."""
    case = plain_or_network(seed)
    return (case.single_bus() if case.buses else case).replace(reserve_zones=())


def budgets_on_states(seed):
    case = market("rates", "budgets", "scenarios")(seed)
    budgets = [each for each in case.budgets if each.terms.keys() <= {"starts", "commitment"}] if case else ()
    return case and case.replace(budgets=budgets, reserve_zones=())


@pytest.mark.parametrize(("draw", "seeds"), [(one_bus, 60), (budgets_on_states, 120)])
def test_with_no_memory_the_gain_claimed_is_the_gain_made(draw, seeds, monkeypatch):
    claims, improve = [], module.improve_schedule
    monkeypatch.setattr(module, "improve_schedule", lambda *arguments: claims.append(improve(*arguments)))
    monkeypatch.setitem(vars(ANNEALING.surrogate), "most_rows_unchecked", 0)
    monkeypatch.setattr(surrogate, "ROUNDING_MW", 1e-4)
    gains = 0
    for annealer in annealers(range(seeds), draw):
        claims.clear()
        start = annealer.current
        found = annealer._round(start, careful=False)
        assert start.cost - found.cost == pytest.approx(sum(claims), abs=1e-5 * abs(start.cost) + 0.05)
        gains += found.cost < start.cost - 1
    assert gains >= 8


def test_after_any_moves_the_slots_are_indexed_as_if_loaded_afresh_and_copies_agree():
    changed = 0
    for annealer in annealers(range(40), random_market_case):
        start, data = annealer.current, annealer._state.data
        annealer._round(start, careful=False)
        slots = annealer._surrogate.slots
        fresh = np.zeros_like(slots)
        load_schedule(data.fleet, slots["on"].astype(np.int8), slots["output"].copy(), 1.0, fresh)
        for field in ("since", "until", "switch_cost"):
            assert np.array_equal(slots[field], fresh[field])
        assert np.isfinite(slots["switch_cost"]).all()
        if data.scenarios:
            shared = slots["on"].reshape(data.scenario_count, -1, data.periods)[:, data.scenarios.shared]
            assert (shared == shared[0]).all()
        changed += (slots["on"] != start.commitment).any()
    assert changed >= 8


def test_a_units_value_is_its_least_net_cost():
    compared = 0
    for annealer in annealers(range(0, 16, 2), lambda seed: without_memory(random_one_bus_case(seed))):
        data, case, model = annealer._state.data, annealer._state.case, model_of(annealer)
        prices = np.zeros(model.lagrangian.shape)
        energy = prices[:, model.periods.column_of[0, 0]] = annealer.random.uniform(0, 60, data.periods)
        wanted, value = np.empty((2, *data.fleet.p_max.shape))
        value_units(data.fleet, model.periods, prices, wanted, value)
        for i, t in zip(*np.nonzero(data.fleet.may_run), strict=True):
            unit = case.units[i]
            corners = [mw for mw, _ in unit.cost_points or ()]
            outputs = np.clip([0, 1e9, *corners], naive.at(unit.p_min, t), naive.at(unit.p_max, t))
            curve = np.interp(outputs, *np.transpose(unit.cost_points)) if unit.cost_points else 0
            costs = (
                curve + naive.at(unit.cost_linear, t) * outputs + naive.at(unit.cost_fixed, t)
            ) * case.period_hours
            assert value[i, t] == pytest.approx((costs - energy[t] * outputs).min())
            compared += 1
    assert compared >= 30
