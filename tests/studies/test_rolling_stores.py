"""Rolling horizons on cases with stores and networks."""

from contextlib import suppress

import numpy as np
import pytest

import fastucp
from fastucp import Case, Storage, Unit
from fastucp.studies import outline
from tests.random_cases import random_network_case, random_one_bus_case

pytestmark = pytest.mark.filterwarnings("ignore:storage .* at once")


@pytest.mark.parametrize("make", [random_one_bus_case, random_network_case])
def test_a_roll_finds_a_sound_schedule_exactly_when_there_is_one(make):
    rolled = 0
    for seed in range(6):
        case = make(seed, most_periods=6)
        hours = {"window": 2 * case.period_hours, "overlap": seed % 2 * case.period_hours}
        whole = None
        with suppress(fastucp.InfeasibleError):
            whole = fastucp.solve(case, gap=0.01)
        if whole is None:
            with pytest.raises(fastucp.InfeasibleError):
                fastucp.solve(case, gap=0.01, **hours)
            continue
        result = fastucp.solve(case, gap=0.01, **hours)
        assert fastucp.check(case, result) == []
        assert result.total_cost >= whole.lower_bound - 1e-3
        assert result.lower_bound <= whole.total_cost + 1e-3
        rolled += 1
    assert rolled >= 4


UNITS = [Unit("cheap", p_max=100, cost_linear=10), Unit("dear", p_max=100, cost_linear=90)]


@pytest.mark.parametrize(
    ("store", "demand"),
    [
        ({"initial_level": 120}, [60] * 9 + [140] * 3),
        ({"charge_max": 15, "charge_efficiency": 0.9}, [60] * 9 + [140] * 3),
        ({"inflow": 10, "cyclic": True}, [140] * 3 + [60] * 9),
    ],
)
def test_water_is_kept_for_a_peak_that_no_window_sees_coming(store, demand):
    case = Case(
        demand=demand, units=UNITS, storage=[Storage("dam", discharge_max=40, level_max=120, **store)]
    )
    result = fastucp.solve(case, window=3, overlap=0)
    assert result.output[1].max() < 1e-3
    assert result.total_cost == pytest.approx(fastucp.solve(case).total_cost, rel=1e-4)


def test_a_coarse_outline_keeps_the_peaks(monkeypatch):
    monkeypatch.setattr(outline, "_MOST_CELLS", 0)
    monkeypatch.setattr(outline, "_FEWEST_PERIODS", 4)
    coarse = outline.Outline(Case(demand=[10, 190, 20, 180, 90, 90, 50, 70], units=UNITS))
    assert coarse.case.demand.tolist() == [15, 185, 60, 90]
    assert coarse.period_of.tolist() == [0, 1, 0, 1, 3, 3, 2, 2]


def test_a_season_of_wind_is_stored_for_the_next():
    hours = np.arange(24 * 20)
    wind = np.clip(
        90 + 50 * np.cos(hours / 76) + 60 * np.random.default_rng(0).normal(size=120).repeat(4), 0, None
    )
    stores = [
        Storage("battery", charge_max=30, discharge_max=30, level_max=90, charge_efficiency=0.9, cyclic=True),
        Storage(
            "cavern", charge_max=30, discharge_max=80, level_max=3000, charge_efficiency=0.4, cyclic=True
        ),
    ]
    case = Case(
        demand=80 + 20 * np.sin(hours / 3.82),
        units=[Unit("gas", p_max=25, cost_linear=90, status=1)],
        renewables=[fastucp.Renewable("wind", p_max=wind)],
        storage=stores,
        shed_cost=2000,
    )
    assert (
        fastucp.solve(case, window=48, overlap=12, gap=1e-3).total_cost
        < 1.01 * fastucp.solve(case, gap=1e-3).total_cost
    )


def test_a_case_too_large_to_solve_whole_still_rolls(monkeypatch):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.005")
    dam = Storage("dam", discharge_max=40, level_max=500, initial_level=500)
    case = Case(
        demand=[60] * 590 + [140] * 10, units=[unit.replace(status=1) for unit in UNITS], storage=[dam]
    )
    with pytest.raises(fastucp.InputError, match="--window"):
        fastucp.solve(case)
    assert fastucp.solve(case, window=100, overlap=0).total_cost < 1.01 * 10 * (case.demand.sum() - 500)


def test_binding_limits_and_prices_keep_their_periods():
    result = fastucp.solve(fastucp.load("triangle"), window=12, overlap=6)
    rows = {line.name: row for row, line in enumerate(result.case.lines)}
    assert max(limit.period for limit in result.binding_limits) > 12
    for limit in result.binding_limits:
        assert result.line_flow[rows[limit.line], limit.period - 1] == pytest.approx(limit.flow, abs=1e-3)
    congested = np.flatnonzero(np.ptp(result.bus_prices, axis=0) > 1e-2) + 1
    assert set(congested) <= {limit.period for limit in result.binding_limits}
