"""What `solve` promises whatever the method: repeatability, limits, warm starts, progress and refusals."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

import fastucp
from fastucp.solvers import solve_state as run_module
from fastucp.solvers.settings import METHODS
from tests.solvers.ramp_bound import ramp_bound_case


@pytest.fixture(scope="module")
def kazarlis10():
    return fastucp.load("kazarlis10")


@pytest.mark.parametrize(
    ("method", "make"),
    [
        *((method, lambda: fastucp.load("kazarlis10")) for method in ("acs", "dp", "auto")),
        ("acs", lambda: fastucp.generate(16, seed=1)),
        ("acs", lambda: fastucp.generate(60, seed=2)),
        ("auto", lambda: fastucp.load("kazarlis60")),
        ("auto", lambda: fastucp.generate(30, seed=1)),
        ("auto", lambda: fastucp.generate(1500, seed=3)),
        ("auto", lambda: fastucp.generate(40, 120, seed=4)),
        ("auto", lambda: ramp_bound_case(8, 16)),
        ("exact", lambda: fastucp.generate(12, seed=5)),
    ],
)
def test_a_seed_gives_the_same_schedule_on_any_number_of_threads(method, make):
    case = make()
    one, *others = (fastucp.solve(case, method, seed=7, threads=threads) for threads in (1, 2, 5))
    for other in others:
        assert np.array_equal(other.commitment, one.commitment)
        assert other.total_cost == one.total_cost


@pytest.mark.parametrize(
    ("name", "best_known"),
    [("kazarlis20", 1_123_297.43), ("kazarlis100", 5_597_770.83)],
)
def test_auto_is_near_the_best_known_cost_with_a_true_bound(name, best_known):
    result = fastucp.solve(fastucp.load(name))
    assert result.lower_bound < best_known < result.total_cost + 1 < 1.0005 * best_known


@pytest.mark.parametrize(("units", "periods", "gap"), [(1000, 24, 2e-4), (100, 168, 1e-3)])
def test_auto_proves_a_small_gap_on_large_fleets(units, periods, gap):
    assert fastucp.solve(fastucp.generate(units, periods)).gap <= gap


def test_auto_is_near_exact_where_ramps_bind():
    case = ramp_bound_case(8, 16)
    quick, proven = fastucp.solve(case), fastucp.solve(case, "exact", gap=1e-3)
    assert proven.status == "optimal"
    assert quick.lower_bound <= proven.lower_bound <= quick.total_cost <= 1.005 * proven.total_cost


def test_acs_past_the_full_table_is_near_auto():
    case = fastucp.generate(100)
    ants_alone = fastucp.solve(case, "acs", local_search=False)
    assert ants_alone.total_cost <= 1.002 * fastucp.solve(case).total_cost


def test_status_is_optimal_only_when_the_gap_asked_for_is_proven(kazarlis10):
    assert fastucp.solve(fastucp.load("kazarlis40")).status == "feasible"
    assert fastucp.solve(kazarlis10, "dp", gap=0.5).status == "feasible"
    loose = fastucp.solve(kazarlis10, gap=0.02)
    assert loose.status == "optimal" and 0 < loose.gap <= 0.02


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 0])
def test_exact_proves_the_gap_of_the_true_quadratic_cost(kazarlis10, gap):
    result = fastucp.solve(kazarlis10, "exact", gap=gap)
    assert result.status == "optimal" and result.gap <= gap + 1e-9
    assert result.lower_bound <= 563_937.69


def test_a_warm_start_is_the_first_schedule_and_is_never_worsened():
    case = fastucp.load("kazarlis40")
    earlier = fastucp.solve(case)
    for start in (earlier, earlier.commitment):
        result = fastucp.solve(case, seed=3, warm_start=start)
        assert result.history[0].stage == "warm start"
        assert result.total_cost <= result.history[0].cost == pytest.approx(earlier.total_cost)


def test_a_warm_start_that_no_longer_fits_is_repaired(kazarlis10):
    earlier = fastucp.solve(kazarlis10.replace(demand=0.9 * kazarlis10.demand))
    with pytest.warns(fastucp.Notice, match="warm start"):
        result = fastucp.solve(kazarlis10, warm_start=earlier)
    assert result.total_cost == pytest.approx(563_937.69, abs=0.005)


def test_progress_only_ever_tightens():
    steps = []
    result = fastucp.solve(fastucp.load("kazarlis60"), progress=steps.append)
    costs = [step.cost for step in steps if step.cost is not None]
    bounds = [step.lower_bound for step in steps if step.lower_bound is not None]
    assert {"prices", "search"} <= {step.stage for step in steps}
    assert costs == sorted(costs, reverse=True) and costs[-1] == result.total_cost
    assert bounds == sorted(bounds) and bounds[-1] == result.lower_bound


@pytest.mark.parametrize("method", METHODS)
def test_time_may_run_out_at_any_moment(kazarlis10, method, monkeypatch):
    """The clock ticks once each time that it is read, so every limit falls at another place."""
    ticks = itertools.count()
    monkeypatch.setattr(run_module, "time", SimpleNamespace(perf_counter=lambda: float(next(ticks))))
    outcomes = set()
    for limit in np.unique(np.geomspace(1, 1500, 40).round()):
        try:
            result = fastucp.solve(kazarlis10, method, time_limit=limit, threads=1)
        except fastucp.NoSolutionError as error:
            assert "allow more than" in str(error)
            outcomes.add("none")
        else:
            assert fastucp.check(kazarlis10, result) == []
            assert result.seconds < limit + 60
            outcomes.add("schedule")
    assert outcomes == {"none", "schedule"}


@pytest.mark.parametrize(
    ("method", "stage", "has_schedule"),
    [("auto", "prices", False), ("dp", "dp", False), ("exact", "HiGHS", True)],
)
def test_ctrl_c_keeps_the_best_schedule_so_far(kazarlis10, method, stage, has_schedule):
    # Only a gap that the cuts leave open reaches HiGHS.
    case = fastucp.load("kazarlis40") if method == "exact" else kazarlis10

    def press(progress):
        if progress.stage == stage:
            raise KeyboardInterrupt

    with pytest.raises(fastucp.Interrupted) as caught:
        fastucp.solve(case, method, progress=press)
    assert (caught.value.result is not None) == has_schedule


def test_acs_keeps_each_ants_cost_and_the_best_so_far(kazarlis10):
    result = fastucp.solve(kazarlis10, "acs", preset="paper", ants=7, iterations=5)
    assert result.ant_costs.shape == (35,)
    assert result.best_costs[-1] == result.ant_costs.min() == result.total_cost


@pytest.mark.parametrize(
    "change",
    [{"rule": "as"}, {"rule": "as", "alpha": 3}, {"beta": 2}, {"rho": 0.6}, {"q0": 0.3}, {"tau0": 1e-12}],
)
def test_each_parameter_steers_the_ants(change):
    case, base = fastucp.load("simon10"), {"preset": "paper", "iterations": 6}
    base |= {"rule": "as"} if "alpha" in change else {}
    plain, changed = (fastucp.solve(case, "acs", **options) for options in (base, base | change))
    assert not np.array_equal(plain.ant_costs, changed.ant_costs)


def test_dp_refuses_a_large_fleet_and_says_what_to_use():
    with pytest.raises(fastucp.InputError, match=r"2\^100 states.*'auto'"):
        fastucp.solve(fastucp.load("kazarlis100"), "dp")
    with pytest.raises(fastucp.InputError, match="--keep"):
        fastucp.solve(fastucp.generate(23, 2), "dp")


def test_a_case_past_the_memory_budget_is_refused(monkeypatch):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.001")
    with pytest.raises(fastucp.InputError, match="--window"):
        fastucp.solve(fastucp.load("kazarlis100"))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "exakt"}, "method.*'exact'"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "seed"),
        ({"gap": 2}, "gap"),
        ({"gap": float("nan")}, "gap"),
        ({"time_limit": 0}, "time_limit"),
        ({"threads": 0}, "threads"),
        ({"progress": 3}, "progress"),
        ({"timelimit": 3}, "time_limit"),
        ({"ants": 3}, "method 'acs' has"),
        ({"method": "acs", "rho": 2}, "rho"),
        ({"method": "acs", "preset": "papr"}, "paper"),
        ({"method": "dp", "keep": 0}, "keep"),
        ({"overlap": 3}, "needs a window"),
        ({"warm_start": np.ones((3, 3))}, r"warm_start.*\(10, 24\)"),
        ({"warm_start": np.full((10, 24), 2)}, "period 1 is 2"),
    ],
)
def test_bad_arguments_are_named(kazarlis10, keywords, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.solve(kazarlis10, **keywords)


def test_a_tight_limit_gets_a_stopgap_then_a_search_and_then_better_prices(monkeypatch):
    monkeypatch.setattr(run_module.SolveState, "share_of_time_used", lambda run: 0.9 if run.best else 0.0)
    stages = []
    result = fastucp.solve(
        fastucp.generate(500), time_limit=600, progress=lambda step: stages.append(step.stage)
    )
    assert result.history[0].stage == "stopgap" and result.history[0].gap > 1e-3
    assert "prices" in stages[stages.index("search") :]
    assert result.gap < 1e-3


def test_acs_does_not_stall_on_a_very_large_fleet():
    assert fastucp.solve(fastucp.generate(3000), "acs").gap < 2e-4


def test_a_long_plain_case_past_the_memory_budget_is_solved_in_windows(monkeypatch):
    case = fastucp.generate(20, 480)
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.015")
    with pytest.warns(fastucp.Notice, match="four days at a time"):
        assert fastucp.solve(case, gap=0.01).gap < 0.02
