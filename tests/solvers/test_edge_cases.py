"""Cases that have broken other solvers, with each method, against brute force."""

import math

import pytest

import fastucp
from fastucp import Case, Renewable, Unit
from fastucp.solvers.settings import METHODS
from tests import naive

BACKUP = Unit("Backup", p_max=200, cost_linear=90, cost_fixed=5)


def beside_backup(demand, period_hours=1, **fields):
    unit = Unit("Cheap", **{"p_min": 20, "p_max": 100, "cost_linear": 10, "cost_fixed": 30, **fields})
    return Case(demand=demand, period_hours=period_hours, units=[unit, BACKUP])


# Each with the first unit's output in the one best schedule.
CASES = {
    "min up past the horizon": (beside_backup([50, 10, 50, 50], min_up=30), [0, 0, 50, 50]),
    "min down past the horizon": (
        beside_backup([50, 50, 10, 50], min_down=30, initial_hours=1),
        [50, 50, 0, 0],
    ),
    "locked off past the horizon": (beside_backup([50, 50], min_down=30, initial_hours=-1), [0, 0]),
    "zero demand near the end": (
        beside_backup([60, 60, 60, 0, 60], min_down=8, initial_hours=3),
        [60, 60, 60, 0, 0],
    ),
    "start in period 1 with only a start-up limit": (beside_backup([90, 90], startup_limit=30), [30, 90]),
    "one period under both limits": (
        beside_backup([0, 90, 0], startup_limit=60, shutdown_limit=45),
        [0, 45, 0],
    ),
    "on at 0 MW": (beside_backup([50, 0, 50], p_min=0, startup_cost=500), [50, 0, 50]),
    "p_min 0 with no fixed cost": (beside_backup([50, 0, 120], p_min=0, cost_fixed=0), [50, 0, 100]),
    "p_min equal to p_max": (beside_backup([120, 99, 100], p_min=100), [100, 0, 100]),
    "15-minute periods": (
        beside_backup([90] * 4, 0.25, ramp_up=40, min_up=0.6, initial_hours=0.1, initial_output=40),
        [50, 60, 70, 80],
    ),
    "2-hour periods": (
        beside_backup([90] * 4, 2, ramp_up=10, startup_limit=30, min_down=3, initial_hours=-1),
        [0, 30, 50, 70],
    ),
    "return from outage with a ramp under p_min": (
        beside_backup([80] * 4, p_max=[100, 0, 100, 100], ramp_up=5, ramp_down=5, initial_hours=9),
        [80, 0, 80, 80],
    ),
    "one unit": (Case(demand=[30, 0, 70], units=[BACKUP]), [30, 0, 70]),
    "one period": (beside_backup([130]), [100]),
    "one unit and one period": (Case(demand=[30], units=[BACKUP]), [30]),
    "no demand at all": (beside_backup([0, 0]), [0, 0]),
    "wind covers everything": (
        beside_backup([50, 50]).replace(renewables=[Renewable("Wind", p_max=80)]),
        [0, 0],
    ),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", CASES)
def test_each_method_finds_the_best_schedule(name, method):
    case, output = CASES[name]
    result = fastucp.solve(case, method)
    assert result.output[0] == pytest.approx(output, abs=1e-4)
    assert result.total_cost == pytest.approx(naive.optimum(case), abs=0.01)
    assert result.lower_bound is None or result.lower_bound <= result.total_cost


@pytest.mark.parametrize("method", METHODS)
def test_a_unit_stays_on_at_0_mw_to_save_a_start(method):
    assert fastucp.solve(CASES["on at 0 MW"][0], method).commitment[0].tolist() == [1, 1, 1]


@pytest.mark.parametrize("wind", [math.nan, -1.0])
def test_nan_or_negative_wind_is_refused_with_its_place(wind):
    with pytest.raises(fastucp.InputError, match=r"Wind.*p_max.*period 2"):
        Renewable("Wind", p_max=[5, wind])
