import json
from types import SimpleNamespace

import numpy as np
import pytest

import fastucp
from fastucp import Case, Unit
from fastucp.cli.main import main
from fastucp.solvers.settings import Settings
from fastucp.studies import rolling
from fastucp.studies.windows import window_case, window_from_any_state
from tests.random_cases import random_case

SEEDS = range(60)


def whole_or_none(case):
    try:
        return fastucp.solve(case, gap=1e-3)
    except fastucp.InfeasibleError:
        return None


@pytest.fixture
def windows(monkeypatch):
    """Each case that the roll solves, with its settings."""
    seen, solve_window = [], rolling.solve_keeping_state

    def watched(case, settings, **keywords):
        seen.append((case, settings))
        return solve_window(case, settings)

    monkeypatch.setattr(rolling, "solve_keeping_state", watched)
    return seen


@pytest.mark.parametrize("seed", SEEDS)
def test_a_roll_finds_a_sound_schedule_exactly_when_there_is_one(seed):
    case, random = random_case(seed, most_units=5, most_periods=12), np.random.default_rng(seed)
    length = int(random.integers(1, min(case.periods, 6)))
    hours = {"window": length * case.period_hours, "overlap": random.integers(length) * case.period_hours}
    if (whole := whole_or_none(case)) is None:
        with pytest.raises(fastucp.InfeasibleError):
            fastucp.solve(case, gap=0.01, **hours)
        return
    result = fastucp.solve(case, gap=0.01, **hours)
    assert fastucp.check(case, result) == []
    assert result.total_cost >= whole.lower_bound - 1e-3
    assert result.lower_bound <= whole.total_cost + 1e-3

    # What is left of a schedule is a schedule of the window, at the same cost, and of its relaxation.
    first = int(random.integers(1, case.periods))
    rest = {key: getattr(whole, key)[:, first:] for key in ("commitment", "output", "renewable_output")}
    cost = np.sum(whole.costs, axis=(0, 1))[first:].sum()
    tail = fastucp.Result(
        case=window_case(case, first, case.periods, whole.commitment, whole.output),
        **{"method": "given", "status": "feasible", "total_cost": cost, "lower_bound": None, "seconds": 0},
        **rest,
    )
    assert fastucp.check(tail.case, tail) == []
    relaxed = window_from_any_state(case, first, case.periods)
    assert fastucp.check(relaxed, fastucp.dispatch(relaxed, tail.commitment)) == []


def test_minimum_times_span_several_windows():
    slow = Unit("slow", p_min=10, p_max=100, cost_linear=5, cost_fixed=500, min_up=9, min_down=7)
    quick = Unit("quick", p_max=100, cost_linear=20)
    case = Case(demand=[150] + [10] * 9 + [90] * 10, units=[slow, quick])
    result = fastucp.solve(case, window=2, overlap=0)
    assert result.commitment[0].tolist() == [1] * 9 + [0] * 7 + [1] * 4


def test_hours_off_before_the_horizon_still_price_a_start():
    unit = Unit("late", p_min=5, p_max=50, startup_cost=[[1, 10], [9, 70]], initial_hours=-3)
    case = Case(demand=[0] * 6 + [20], units=[unit])
    assert fastucp.solve(case, window=2, overlap=0).total_cost == pytest.approx(70)


def trap(periods=12):
    """Stopping `big` saves money, but the last period needs it and it then rests for 6 hours."""
    big = Unit("big", p_min=10, p_max=100, cost_linear=30, min_down=6, initial_hours=5)
    small = Unit("small", p_max=50, cost_linear=10)
    return Case(demand=[120] * (periods - 6) + [40] * 5 + [120], units=[big, small])


def test_an_infeasible_window_steps_back_and_widens(windows):
    result = fastucp.solve(trap(40), window=2, overlap=0)
    assert result.commitment[0].all()
    assert 2 < max(case.periods for case, _ in windows) <= 8


def test_a_late_fault_is_proven_without_widening_to_the_start(windows):
    units = [
        Unit("base", p_min=40, p_max=100, initial_hours=1, status=1),
        Unit("peak", p_min=40, p_max=100, min_up=3),
    ]
    with pytest.raises(fastucp.InfeasibleError, match="periods 37 to 40 have no schedule, whatever"):
        fastucp.solve(Case(demand=[50] * 37 + [130, 50, 50], units=units), window=4)
    assert max(case.periods for case, _ in windows) == 4


def test_a_week_of_50_units_is_proven_close_to_the_optimum():
    case = fastucp.generate(50, 168)
    rolled = fastucp.solve(case, window=48, overlap=24)
    assert rolled.gap < 0.003


def test_the_overlap_is_half_by_default_and_hours_are_not_periods(windows):
    case = trap().with_unit("big", status=1).replace(period_hours=0.5)
    fastucp.solve(case, window=2)
    assert [part.demand.tolist() for part, _ in windows] == [
        case.demand[first : first + 4].tolist() for first in (0, 2, 4, 6, 8)
    ]


def test_a_window_that_covers_the_case_keeps_its_bound():
    result = fastucp.solve(trap(), window=100)
    assert (result.status, result.total_cost) == ("optimal", fastucp.solve(trap()).total_cost)


@pytest.mark.parametrize("method", ["acs", "dp", "exact"])
def test_every_method_rolls(method):
    result = fastucp.solve(trap(), method, window=4, overlap=1)
    assert result.method == method
    assert result.commitment[0].all()


@pytest.fixture
def slow_windows(monkeypatch):
    """On a pretend clock, a window needs `needs[n]` seconds, or else one, to find a schedule."""
    state, solve_window = SimpleNamespace(now=0.0, limits=[], needs={}, solved=0), rolling.solve_keeping_state

    def solve(case, settings, **keywords):
        need = state.needs.get(state.solved, 1.0)
        state.limits.append((settings.time_limit, settings.gap))
        state.now += min(need, settings.time_limit)
        if need > settings.time_limit:
            raise fastucp.NoSolutionError("too little time")
        state.solved += 1
        return solve_window(case, Settings())

    monkeypatch.setattr(rolling, "solve_keeping_state", solve)
    monkeypatch.setattr(rolling, "time", SimpleNamespace(perf_counter=lambda: state.now))
    monkeypatch.setattr(rolling, "Compiling", SimpleNamespace(seconds=lambda: 0.0))
    return state


def test_windows_share_the_time_left_and_a_hard_one_takes_its_first_schedule(slow_windows):
    slow_windows.needs = {1: 6.0}
    fastucp.solve(trap().with_unit("big", status=1), window=3, overlap=0, time_limit=17, gap=0)
    assert slow_windows.limits == [(3.4, 0), (4, 0), (12, 1), (6, 1), (5, 1)]


def test_running_out_of_time_names_the_window_and_keeps_the_limit(slow_windows):
    slow_windows.needs = {2: 100.0}
    with pytest.raises(fastucp.NoSolutionError, match="time ran out in window 3 of 4; allow more than 16 s"):
        fastucp.solve(trap().with_unit("big", status=1), window=3, overlap=0, time_limit=16)
    assert slow_windows.now == 16


def test_progress_counts_windows_and_claims_no_figures():
    steps = []
    fastucp.solve(trap().with_unit("big", status=1), window=4, overlap=0, progress=steps.append)
    assert {step.stage for step in steps} - {"compiling", "the bound"} == {
        f"window {n} of 3" for n in (1, 2, 3)
    }
    assert {(step.cost, step.lower_bound) for step in steps} == {(None, None)}


def test_ctrl_c_does_not_pass_a_window_off_as_the_schedule(monkeypatch):
    def interrupted(case, settings, **keywords):
        raise fastucp.Interrupted(fastucp.solve(case))

    monkeypatch.setattr(rolling, "solve_keeping_state", interrupted)
    with pytest.raises(fastucp.Interrupted) as caught:
        fastucp.solve(trap(), window=4)
    assert caught.value.result is None


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"window": 0}, "window: must be positive"),
        ({"window": float("nan")}, "window: must be a finite number"),
        ({"window": "4"}, "window: must be a number"),
        ({"window": 2.5}, "window: 2.5 h is not a whole number of 1 h periods"),
        ({"window": 4, "overlap": -1}, "overlap: must not be negative"),
        ({"window": 4, "overlap": 0.5}, "overlap: 0.5 h is not a whole number"),
        ({"window": 4, "overlap": 4}, "overlap: 4 h must be shorter than the window of 4 h"),
        ({"overlap": 2}, "overlap: needs a window"),
        ({"window": 4, "warm_start": np.ones((2, 12))}, "warm_start: can't be combined with a window"),
    ],
)
def test_bad_windows_are_named(keywords, message):
    with pytest.raises(fastucp.InputError, match=message):
        fastucp.solve(trap(), **keywords)


def test_the_command_rolls(capsys):
    assert main(["solve", "kazarlis10", "--window", "12", "--overlap", "6", "--json"]) == 0
    solution = json.loads(capsys.readouterr().out)
    assert solution["lower_bound"] < solution["total_cost"]
    assert fastucp.check(fastucp.load("kazarlis10"), solution) == []
