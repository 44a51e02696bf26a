"""The reduced costs and the beam, against every schedule of tiny cases, at prices drawn by lot."""

import itertools

import numpy as np
import pytest

from fastucp.kernels.search.reduced_costs import LIMITS
from fastucp.solvers.search import beam
from fastucp.solvers.search.reduced_costs import PRICE_OFFSETS, split_costs
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from tests import naive
from tests.random_cases import scheduled_case

TYPICAL_PRICE = 20.0


def priced_case(seed, units, periods):
    """A feasible case without ramps, in which the last unit is sometimes the first one's twin."""
    case = scheduled_case(seed, units, periods)[0]
    fleet = [unit.replace(ramp_up=None, ramp_down=None) for unit in case.units]
    fleet += [fleet[0].replace(name="twin")] * (seed % 4 == 0)
    random = np.random.default_rng(seed)
    energy, available = random.uniform(0, 40 * case.period_hours, periods), random.uniform(0, 3, periods)
    return SolveState(case.replace(units=fleet), Settings(threads=1)), energy, available


def schedules(case, unit):
    """Each of the unit's: (states, switching cost, lowest outputs, highest, available, charge per MW)."""
    for states in naive.unit_schedules(case, unit):
        if (ranges := naive.output_ranges(case, unit, states)) is not None:
            stops = [states[t] and naive.neighbours(unit, states, t)[1] for t in range(case.periods)]
            available = naive.reaches(case, unit, states, ranges[1])
            charge = unit.shutdown_cost_per_mw * np.array(stops)
            yield states, naive.switching_cost(case, unit, states), *ranges, available, charge


def net_costs(case, unit, schedule, prices):
    """(periods, prices): the least that the unit's output costs, less what it earns."""
    states, _, low, high, _, charge = schedule
    return np.array(
        [
            [
                on and naive.least_net_cost(case, unit, price - charge[t], low[t], high[t])[0]
                for price in prices[t]
            ]
            for t, on in enumerate(states)
        ]
    )


def reckoned_costs(case, energy):
    """Every feasible commitment's cost, with each period dispatched at the best of the trial prices."""
    trials = energy[:, None] + TYPICAL_PRICE * PRICE_OFFSETS[LIMITS:]
    fewest, most = np.transpose([naive.renewable_range(case, t) for t in range(case.periods)])
    paid = np.minimum(trials * (case.demand - fewest)[:, None], trials * (case.demand - most)[:, None])
    options = [[(*each, net_costs(case, u, each, trials)) for each in schedules(case, u)] for u in case.units]
    costs = {}
    for rows in itertools.product(*options):
        states, *parts = zip(*rows, strict=True)
        switching, low, high, available, _, net = map(sum, parts)
        spare = [high + most - case.demand, case.demand - fewest - low]
        spare += [available + most - case.demand - case.reserve, available - low - case.reserve]
        if np.min(spare) >= -2e-3:
            costs[states] = switching + (paid + net).max(axis=1).sum()
    return costs


@pytest.mark.parametrize("seed", range(20))
def test_a_schedules_reduced_costs_add_up_to_its_net_cost_over_the_least(seed):
    run, energy, available = priced_case(seed, 4, 6)
    case, (tables, base_cost) = (
        run.case,
        split_costs(run.fleet, np.r_[energy + available, available], TYPICAL_PRICE),
    )
    least_costs = []
    for i, unit in enumerate(case.units):
        costs = {
            each[0]: each[1] + net_costs(case, unit, each, energy[:, None]).sum() - available @ each[4]
            for each in schedules(case, unit)
        }
        least_costs.append(min(costs.values()))
        for states, cost in costs.items():
            age, reduced_cost = -1 if unit.initially_on else 0, 0.0
            for t, on in enumerate(states):
                reduced_cost += max(tables.for_running[t, i, age] * (1 if on else -1), 0)
                age = tables.next_age[age, on]
            assert reduced_cost == pytest.approx(cost - least_costs[-1], abs=1e-4)
    most_wind = np.array([naive.renewable_range(case, t)[1] for t in range(case.periods)])
    worth = (energy + available) @ (case.demand - most_wind) + available @ case.reserve
    assert base_cost == pytest.approx(sum(least_costs) + worth)


def test_a_wide_beam_finds_the_cheapest_commitment_and_a_narrow_one_prices_its_own():
    assert sum(compare_beams(seed) for seed in range(40)) >= 60


def compare_beams(seed):
    """Returns how many schedules were compared."""
    run, energy, available = priced_case(seed, 3, 4)
    tables, base_cost = split_costs(run.fleet, np.r_[energy + available, available], TYPICAL_PRICE)
    costs = reckoned_costs(run.case, energy)
    wide, narrow = (beam.sweep(run, tables, width, 1e6) for width in (400, 2))
    if not costs:
        assert wide is None and narrow is None
        return 0
    assert base_cost + wide.excess == pytest.approx(min(costs.values()), abs=0.05)
    for found in filter(None, (wide, narrow)):
        own = costs[tuple(map(tuple, found.commitment.tolist()))]
        assert base_cost + found.excess == pytest.approx(own, abs=0.05)
        assert own <= naive.dispatch_cost(run.case, found.commitment) + 0.05
    return 1 + (narrow is not None)
