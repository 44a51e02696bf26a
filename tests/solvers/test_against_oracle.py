"""Tiny cases that mix every rule of format 2. Set FASTUCP_ORACLE_SEEDS to try more than the first few."""

import math
import os

import pytest

import fastucp
from tests.oracle import optimum
from tests.random_cases import random_network_case, random_one_bus_case
from tests.solvers.milp.cold import cold_milp

SEEDS = range(int(os.environ.get("FASTUCP_ORACLE_SEEDS", "6")))


def is_feasible_and_solved(case):
    least = optimum(case)
    assert cold_milp(case)[0] == pytest.approx(least, rel=1e-6, abs=0.02), case.name
    for method in ("auto", "exact"):
        if least == math.inf:
            with pytest.raises(fastucp.InfeasibleError):
                fastucp.solve(case, method)
            continue
        result = fastucp.solve(case, method)
        assert fastucp.check(case, result) == []
        assert result.total_cost == pytest.approx(least, rel=1e-4, abs=0.02), (case.name, method)
        assert result.lower_bound <= least + 1e-6 * abs(least) + 0.01, (case.name, method)
    return least < math.inf


@pytest.mark.filterwarnings("ignore::fastucp.Notice")
@pytest.mark.parametrize("draw", [random_one_bus_case, random_network_case])
def test_the_optimum_is_reached_and_never_exceeded_by_a_bound(draw):
    feasible = [is_feasible_and_solved(draw(seed)) for seed in SEEDS]
    assert len(SEEDS) / 2 <= sum(feasible) < len(SEEDS)
