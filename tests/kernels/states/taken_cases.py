"""Random cases of format 2, less what the methods on fleet states refuse, and a naive cost for a state."""

import numpy as np

from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.lazy_rows import raise_bound
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState
from fastucp.solvers.states.acs_options import Colony
from fastucp.solvers.states.beam_ants import BeamAnts
from tests import naive
from tests.random_cases import random_one_bus_case


def colony_on(case, start=None, **options):
    state = SolveState(case, Settings(threads=1))
    if start is not None:
        state.offer(start)
    dual = LagrangianDual(state)
    raise_bound(state, dual)
    return state, BeamAnts(state, dual, Colony(**options))


def taken_case(seed, most_units=4, most_periods=6, **unit_changes):
    case = random_one_bus_case(seed, most_units, most_periods)
    units = [unit.replace(reserve_max=None, **unit_changes) for unit in case.units]
    return case.replace(units=units, storage=[], reserve_zones=[])


def without_ramps(seed, most_units=4, most_periods=6):
    return taken_case(seed, most_units, most_periods, ramp_up=None, ramp_down=None)


def hourly_cost(unit, t, output):
    cost = (unit.cost_quadratic * output + naive.at(unit.cost_linear, t)) * output + naive.at(
        unit.cost_fixed, t
    )
    return cost + (np.interp(output, *np.transpose(unit.cost_points)) if unit.cost_points else 0.0)


def period_cost(case, t, state):
    """By SciPy's LP, with each unit's cost as 200 chords."""
    from scipy.optimize import linprog

    columns = []  # (cost, low, high, supply, reserve)
    fixed = lowest = room = 0.0
    for unit in (unit for unit, on in zip(case.units, state, strict=True) if on):
        low, high = naive.at(unit.p_min, t), naive.at(unit.p_max, t)
        if high < low:
            return np.inf
        kinks = [mw for mw, _ in unit.cost_points or () if low < mw < high]
        outputs = np.union1d(np.linspace(low, high, 200 if unit.cost_quadratic else 2), kinks)
        costs = hourly_cost(unit, t, outputs)
        columns += [
            (rise / run, 0, run, 1, -1) for rise, run in zip(np.diff(costs), np.diff(outputs), strict=True)
        ]
        fixed += costs[0]
        lowest += low
        room += high - low
    for source in case.renewables:
        columns.append((naive.at(source.cost, t), naive.at(source.p_min, t), naive.at(source.p_max, t), 1, 0))
    columns += [(-naive.at(load.value, t), 0, naive.at(load.p_max, t), -1, 0) for load in case.flexible_loads]
    for price, *column in (
        (case.shed_cost, 0, case.demand[t], 1, 0),
        (case.surplus_cost, 0, np.inf, -1, 0),
        (case.reserve_shortfall_cost, 0, np.inf, 0, 1),
        (0.0, 0, 0, 0, 0),
    ):
        columns += [] if price is None else [(price, *column)]
    cost, low, high, supply, reserve = np.transpose(columns)
    bounds = np.column_stack([low, high])
    found = linprog(cost, [-reserve], [room - case.reserve[t]], [supply], [case.demand[t] - lowest], bounds)
    return case.period_hours * (fixed + found.fun) if found.success else np.inf
