"""The numbers of Simon, Padhy and Anand's Table 1, and the known optima of the bundled cases."""

import numpy as np
import pytest

import fastucp

ALL, NO_FIFTH = "1111111111", "1111011111"
DP_STATES = ["1111100000", "1111101000", "1111111000"] + [ALL] * 19 + [NO_FIFTH] * 2
ACS_STATES = ["1111100000", "1111110000", "1111111001"] + [ALL] * 17 + [NO_FIFTH] * 4
PRINTED_DP_HOURS_1_TO_18 = [
    *(2467.9, 2780.7, 3024.2, 3561.7, 3603.1, 3919.5, 4119.2, 4243.9, 4378.2),
    *(4378.2, 4347.3, 4215.7, 4119.2, 3972.0, 4038.4, 3985.2, 3603.1, 3172.0),
]
PRINTED_ACS_TOTAL, PRINTED_ACS_HOUR_20 = 83_445.16, 2732.5
OPTIMA = {"simon10": 83_350.08, "kazarlis10": 563_937.69}


@pytest.fixture(scope="module")
def simon10():
    return fastucp.load("simon10")


def priced(case, states):
    return fastucp.dispatch(case, np.array([[int(bit) for bit in state] for state in states]).T)


def costs_over_seeds(name, method, seeds, **options):
    case = fastucp.load(name)
    return np.array([fastucp.solve(case, method, seed, **options).total_cost for seed in range(seeds)])


def test_peak_demand_equals_capacity_so_reserve_is_capped(simon10):
    assert simon10.demand.max() == sum(unit.capacity for unit in simon10.units) == 1990
    capped = np.flatnonzero(simon10.reserve < 0.2 * simon10.demand - 1e-9) + 1
    assert capped.tolist() == list(range(5, 18))
    assert simon10.reserve == pytest.approx(np.minimum(0.2 * simon10.demand, 1990 - simon10.demand))


def test_the_dp_column_reproduces_in_hours_1_to_18(simon10):
    result = priced(simon10, DP_STATES)
    hourly = (result.costs.running + result.costs.startup + result.costs.shutdown).sum(axis=0)
    assert hourly[:18] == pytest.approx(PRINTED_DP_HOURS_1_TO_18, abs=0.06)
    assert result.total_cost == pytest.approx(83_556.83, abs=0.005)


def test_the_acs_schedule_costs_more_than_printed(simon10):
    assert priced(simon10, ACS_STATES).total_cost == pytest.approx(83_465.75, abs=0.005)
    assert fastucp.state_costs(simon10)[19, -1] > PRINTED_ACS_HOUR_20


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize("method", ["dp", "exact"])
def test_full_dp_and_exact_find_the_optimum(name, method):
    assert fastucp.solve(fastucp.load(name), method).total_cost == pytest.approx(OPTIMA[name], abs=0.005)


def test_the_papers_ants_beat_only_a_truncated_dp(simon10):
    assert fastucp.solve(simon10, "dp", keep=1).total_cost > PRINTED_ACS_TOTAL > OPTIMA["simon10"]


def test_the_paper_preset_beats_the_printed_cost():
    assert (costs_over_seeds("simon10", "acs", 20, preset="paper") < PRINTED_ACS_TOTAL).sum() >= 18


@pytest.mark.parametrize("name", OPTIMA)
def test_default_acs_finds_the_optimum(name):
    assert (costs_over_seeds(name, "acs", 20) < OPTIMA[name] + 0.005).sum() >= 18


@pytest.mark.parametrize("name", OPTIMA)
def test_auto_finds_the_optimum(name):
    assert costs_over_seeds(name, "auto", 5) == pytest.approx(OPTIMA[name], abs=0.005)
