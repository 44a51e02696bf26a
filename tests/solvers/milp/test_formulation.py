"""The MILP by itself, against the oracle and against the compiled dispatch."""

import math
from dataclasses import replace

import numpy as np
import pytest

import fastucp
from fastucp.kernels.rows import BALANCE_ROW
from fastucp.solvers.milp.copies import identical_units
from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs
from fastucp.solvers.problem.data import problem_data
from tests.random_cases import random_case, scheduled_case
from tests.solvers.milp.cold import cold_milp


def copied(case, copies=2):
    units = [
        unit.replace(name=f"{unit.name}-{k}", ramp_up=None, ramp_down=None, shutdown_cost_per_mw=0)
        for k in range(copies)
        for unit in case.units
    ]
    return case.replace(units=units, demand=copies * case.demand * np.resize([1, 0.5, 1.3], case.periods))


def test_merged_copies_have_the_same_optimum_and_share_out_to_it():
    compared = 0
    for seed in range(10):
        case = copied(random_case(seed, 2, 6))
        optimum, _ = cold_milp(case)
        bound, solution = cold_milp(case, merge_copies=True)
        assert bound <= optimum + 0.01, seed
        if optimum < math.inf:
            found, _ = dispatch_on_highs(problem_data(case), solution.commitment)
            assert found.objective == pytest.approx(optimum, rel=1e-4), seed
            compared += 1
    assert compared >= 5


def test_units_are_copies_only_if_nothing_tells_them_apart():
    unit = fastucp.Unit("any", p_min=5, p_max=20, cost_linear=10)
    changes = [{}, {}, {}, {"cost_linear": [9, 11]}, {"reserve_max": 1}, {"status": [1, None]}]
    changes += [{"cost_points": [[5, 0], [20, 1]]}, {"ramp_up": 1}, {"ramp_up": 1}]
    units = [unit.replace(name=f"U{i}", **change) for i, change in enumerate(changes)]
    zone = fastucp.ReserveZone("Z", units=["U2"], reserve=1)
    data = problem_data(fastucp.Case(demand=[9, 9], units=units, reserve_zones=[zone]))
    group = identical_units(data)
    assert group.tolist() == [0, 0, 1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize("seed", range(6))
def test_the_dispatch_on_highs_matches_the_compiled_one(seed):
    case, commitment, _ = scheduled_case(seed)
    found, _ = dispatch_on_highs(problem_data(case), commitment)
    assert found.objective == pytest.approx(fastucp.dispatch(case, commitment).total_cost, rel=1e-7)


def test_its_prices_are_marginal_costs_in_any_units():
    units = [fastucp.Unit(name, p_max=1e6, cost_linear=price) for name, price in (("A", 3e4), ("B", 7e4))]
    data = problem_data(fastucp.Case(demand=[5e5, 15e5], units=units))
    found, rows = dispatch_on_highs(data, np.ones((2, 2), np.int8))
    assert found.prices[rows.table["kind"] == BALANCE_ROW] == pytest.approx([3e4, 7e4])
    assert dispatch_on_highs(data, np.zeros((2, 2), np.int8)) is None
    fixed_off = replace(data, fleet=data.fleet._replace(may_run=~data.fleet.may_run))
    assert dispatch_on_highs(fixed_off, np.ones((2, 2), np.int8)) is None
