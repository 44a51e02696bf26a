"""Each kernel family through its thinnest wrapper, on one thread: pytest bench"""

import numpy as np
import pytest

import fastucp
from bench.measuring import pglib_case
from bench.paper import bisection_costs
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.search.annealer import Annealer
from fastucp.solvers.search.beam import offer_beam
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import ANNEALING
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

CASES = {
    "100 units": lambda: fastucp.generate(100),
    "1000 units": lambda: fastucp.generate(1000),
    "rts_gmlc": lambda: pglib_case("rts_gmlc/2020-07-06"),
    "ferc": lambda: pglib_case("ferc/2015-01-01_hw"),
}


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    return fastucp.solve(CASES[request.param]())


@pytest.fixture
def run(solved):
    return SolveState(solved.case, Settings(threads=1))


def converged(run):
    pricing = LagrangianDual(run)
    pricing.improve()
    return pricing


@pytest.mark.benchmark(group="state table")
@pytest.mark.parametrize("units", [12, 16, 20])
def test_state_table(benchmark, units):
    case = fastucp.generate(units)
    costs = benchmark(fastucp.state_costs, case, threads=1)
    np.testing.assert_allclose(costs[12], bisection_costs(case, 12), rtol=1e-6)


@pytest.mark.benchmark(group="single-unit schedules")
def test_responses(benchmark, run):
    assert benchmark(UnitSubproblems(run, run.fleet, threads=1).update, converged(run).prices)


@pytest.mark.benchmark(group="prices")
def test_bundle_method(benchmark, run, solved):
    assert 0.98 * solved.total_cost < benchmark(converged, run).bound <= solved.total_cost


@pytest.mark.benchmark(group="dispatch")
def test_dispatch(benchmark, run, solved):
    assert benchmark(run.dispatch, solved.commitment).cost == pytest.approx(solved.total_cost)


@pytest.mark.benchmark(group="beam")
@pytest.mark.parametrize("units", [16, 100, 300])
def test_beam(benchmark, units):
    run = SolveState(fastucp.generate(units), Settings(threads=1))
    benchmark(offer_beam, run, converged(run))
    assert run.cost < 1.005 * run.bound


@pytest.mark.benchmark(group="a round of search")
def test_search(benchmark, run, solved):
    annealer = Annealer(run, Guidance(run, converged(run)), 0, ANNEALING)
    annealer.begin(solved.commitment, None)
    benchmark(annealer.advance)
    assert annealer.current.cost <= solved.total_cost * (1 + 1e-7)


@pytest.mark.benchmark(group="the paper's methods")
@pytest.mark.parametrize(("method", "options"), [("dp", {}), ("acs", {"preset": "paper"})])
def test_simon10(benchmark, method, options):
    result = benchmark(fastucp.solve, fastucp.load("simon10"), method, threads=1, **options)
    assert result.total_cost < 83_445.16
