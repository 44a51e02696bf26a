"""Fleets on which a rounding is far from feasible: the search itself must repair it, and come close."""

import pytest

import fastucp
from fastucp.solvers import auto

TRAITS = {
    "narrow ranges": {"min_output": 0.9},
    "slow ramps and no reserve": {"ramp_scale": 0.3, "reserve_share": 0},
    "slow ramps that limit reserve": {"ramp_scale": 0.4, "reserve_rule": "ramp_limited"},
    "solar that must be taken": {"solar": 0.6, "must_take": 0.8, "min_output": 0.7},
}


@pytest.mark.parametrize("trait", TRAITS)
def test_the_annealing_finds_a_good_schedule_without_the_beam_or_highs(trait):
    steps = []
    result = fastucp.solve(fastucp.generate(420, **TRAITS[trait]), gap=1e-3, progress=steps.append)
    assert {step.stage for step in steps} <= {"compiling", "prices", "search"}
    assert result.status == "optimal"


FIVE_MINUTES = {"periods": 96, "period_minutes": 5}
DEAD_ENDS = {
    "ramps that last many periods": {"units": 25, "ramp_scale": 0.35, **FIVE_MINUTES},
    "reserve that needs nearly every ramp": {"units": 12, "reserve_rule": "ramp_limited", **FIVE_MINUTES},
    "narrow ranges and long runs": {"units": 40, "min_output": 0.9, **FIVE_MINUTES},
    "no range at all": {"units": 200, "min_output": 1},
}


@pytest.mark.parametrize("trait", DEAD_ENDS)
def test_the_walk_finds_a_schedule_where_the_annealing_alone_needed_highs(trait, monkeypatch):
    monkeypatch.setattr(auto, "find_any_schedule", lambda _: pytest.fail("it came to HiGHS"))
    assert fastucp.solve(fastucp.generate(seed=1, **DEAD_ENDS[trait]), gap=0.5).status == "optimal"


@pytest.mark.parametrize("seed", range(3))
def test_one_idle_annealing_does_not_confirm_a_beam_that_leaves_a_wide_gap(seed):
    case = fastucp.generate(25, seed=925, min_output=0.9)  # its beam is 0.3% over the optimum
    assert fastucp.solve(case, seed=seed).gap < 2e-3


def test_restarts_give_the_same_schedule_on_any_number_of_threads():
    case = fastucp.generate(14, ramp_scale=0.35, min_output=0.8)
    one, three = (fastucp.solve(case, threads=threads) for threads in (1, 3))
    assert one.gap > 3e-4, "so narrow a gap needs no restart"
    assert (one.commitment == three.commitment).all()
