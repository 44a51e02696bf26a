"""When the beam's schedule ends the solve, and when annealing must follow."""

import pytest

import fastucp
from fastucp.solvers.search.parameters import BEAM
from tests.solvers.ramp_bound import ramp_bound_case


def stages_and_result(case, **keywords):
    steps = []
    result = fastucp.solve(case, progress=steps.append, **keywords)
    return {step.stage for step in steps}, result


@pytest.mark.parametrize("seed", range(6))
def test_the_beam_alone_matches_the_full_dp(seed):
    case = fastucp.generate(12, seed=seed)
    _, result = stages_and_result(case)
    assert result.history[0].stage == "beam"
    assert result.history[0].cost <= 1.0002 * fastucp.solve(case, "dp").total_cost


def test_a_beam_with_room_to_spare_needs_no_annealing():
    stages, result = stages_and_result(fastucp.load("simon10"))
    assert "search" not in stages
    assert result.total_cost == pytest.approx(83_350.08, abs=0.005)


def test_a_crowded_beam_is_not_trusted(monkeypatch):
    monkeypatch.setitem(vars(BEAM), "widest", 2)
    assert "search" in stages_and_result(fastucp.generate(16))[0]


def test_a_beam_that_ramps_mislead_is_not_trusted():
    stages, _ = stages_and_result(ramp_bound_case(8, 16).replace(reserve_rule="capacity"))
    assert {"beam", "search"} <= stages


def test_ages_too_many_to_tabulate_skip_the_beam():
    case = fastucp.generate(10, 168)
    case = case.replace(units=[case.units[0].replace(min_up=150), *case.units[1:]])
    assert "beam" not in stages_and_result(case)[0]
