import numpy as np
import pytest

from fastucp.kernels.jit import kernel
from fastucp.kernels.search.swings import AVAILABLE, HIGH, TABLES, Reach, measure_fleet
from fastucp.kernels.search.walk import LONGEST_CHAIN, Walk, _extent, walk_on
from fastucp.solvers.problem.packing import pack
from fastucp.solvers.search.swings import measured_swings, period_swings, short_swings
from tests import naive
from tests.random_cases import scheduled_case

pytestmark = pytest.mark.parametrize("seed", range(16))
UNITS, PERIODS = 5, 8
VALUE = np.random.default_rng(0).normal(size=(UNITS, PERIODS))


def measured(fleet, commitment):
    rows = UNITS + LONGEST_CHAIN
    reach = Reach(np.zeros((rows, PERIODS), np.int8), np.zeros((TABLES, rows, PERIODS + 1)), np.zeros(rows))
    reach.commitment[:UNITS] = commitment
    assert measure_fleet(fleet, VALUE, reach)
    return reach


def naive_swing(case, unit, states, top, bottom):
    """With the output at its least in one period, the most in the other."""
    low, high = (np.array(each, float) for each in naive.output_ranges(case, unit, states))
    high[bottom] = low[bottom] + 1e-9
    return naive.output_ranges(case, unit, states, (low - 1e-9, high))[1][top] - low[bottom]


def test_a_swing_is_the_most_that_supply_can_differ(seed):
    case, commitment, _ = scheduled_case(seed, UNITS, PERIODS)
    fleet = pack(case)
    tops, bottoms = np.nonzero(1 - np.eye(PERIODS))
    swings = measured_swings(fleet, measured(fleet, commitment).tables, tops, bottoms, HIGH)
    for top, bottom, spare in zip(tops, bottoms, swings["spare"], strict=True):
        most = sum(naive_swing(case, *each, top, bottom) for each in zip(case.units, commitment, strict=True))
        wind = naive.renewable_range(case, top)[1] - naive.renewable_range(case, bottom)[0]
        assert spare == pytest.approx(most + wind - case.demand[top] + case.demand[bottom], abs=1e-4)


def test_a_feasible_schedule_has_every_swing(seed):
    case, commitment, _ = scheduled_case(seed, UNITS, PERIODS)
    fleet = pack(case)
    tables = measured(fleet, commitment).tables
    assert (period_swings(fleet, tables)["spare"] >= 0).all()
    assert not len(short_swings(fleet, tables, PERIODS))


@kernel
def extent(room, stream):
    return _extent(room, stream)


def test_a_switch_stays_within_its_room(seed):
    stream = np.array([seed], np.uint64)
    for room in range(4):
        assert {extent(room, stream) for _ in range(200)} == set(range(room + 1))


def test_a_walk_keeps_the_units_rules_and_its_own_sums(seed):
    case, commitment, _ = scheduled_case(seed, UNITS, PERIODS)
    fleet = pack(case)
    fleet.periods["demand"] *= np.linspace(0.2, 5, PERIODS)  # out of reach, so that it walks on

    def swings_of(reach):
        further = measured_swings(fleet, reach.tables, [6, 1], [2, 7], [AVAILABLE, HIGH])
        return np.concatenate([period_swings(fleet, reach.tables), further])

    reach = measured(fleet, commitment)
    swings = swings_of(reach)
    scratch = np.empty(len(swings), np.int64), np.empty((LONGEST_CHAIN, 3), np.int64)
    walk = Walk(swings, (len(swings) - 2) // PERIODS, VALUE, 0.01, 100.0, 1.0, 0.01, *scratch)
    short = walk_on(fleet, reach, walk, 200, np.array([seed], np.uint64))

    ended = reach.commitment[:UNITS]
    assert (ended != commitment).any()
    for unit, states in zip(case.units, ended, strict=True):
        assert naive.switching_cost(case, unit, states) < np.inf
        assert naive.output_ranges(case, unit, states) is not None
    afresh = measured(fleet, ended)
    assert reach.costs[:UNITS] == pytest.approx(afresh.costs[:UNITS])
    assert swings["spare"] == pytest.approx(swings_of(afresh)["spare"], abs=1e-6)
    assert short == (swings["spare"] < 0).sum()
