"""The search of a neighbourhood. This covers `move_listing`, `moves` and `anneal`, which only it calls."""

import copy
import itertools

import numpy as np
import pytest

from fastucp.kernels.search.anneal import FRAME_ROWS, LONGEST_CHAIN, Workspace
from fastucp.kernels.search.move_listing import LONGEST_MOVE, MOST_ZONES, NEIGHBOURHOOD, value_periods
from fastucp.kernels.search.moves import MOVE, MovePool
from fastucp.kernels.search.neighbourhoods import Guide, search_neighbourhoods
from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.problem.packing import pack
from tests import naive
from tests.kernels.search.search_state import PENALTY, SearchState
from tests.random_cases import random_states, scheduled_case

MOST_MOVES = 40
# Horizon, neighbourhood and zone length: the whole horizon, a frame inside it, and zones.
SHAPES = [(8, 0, 8, 0), (22, 9, 15, 0), (22, 0, 22, 12)]
WIDEST = (LONGEST_MOVE + 4, 2, LONGEST_MOVE + 2, 12)


class Search(SearchState):
    def __init__(self, seed, units=5, shape=None):
        periods, first, end, zone_length = shape or SHAPES[seed // 4 % 3]
        super().__init__(seed, units, periods, stretch=(1.0, 4.0)[seed // 2 % 2])
        lanes, frame = len(self.offsets), -(-periods // WIDTH) * WIDTH
        wanted, value = np.empty((2, units, periods))
        reserve_price = self.random.uniform(0, 3, periods)
        margin = value_periods(self.fleet, np.full(periods, 25.0), reserve_price, wanted, value)
        column_pool = np.array(
            [[random_states(self.random, periods) for _ in range(3)] for _ in range(units)]
        )
        self.guide = Guide(wanted, value, column_pool, reserve_price, margin)
        self.pool = MovePool(
            np.zeros(2 * MOST_MOVES + periods + 3, MOVE),
            np.zeros((MOST_MOVES, frame), np.int32),
            *np.zeros((2, MOST_MOVES, frame), np.float32),
            np.zeros((MOST_MOVES * frame, lanes), np.float32),
            np.zeros(periods, SLOT),
        )
        self.pool.moves["group"][0], self.pool.moves["first_row"][0] = -1, frame
        self.work = Workspace(
            np.zeros((FRAME_ROWS, frame + WIDTH), np.float32),
            np.zeros((2, frame, lanes), np.float32),
            np.zeros((frame, MOST_MOVES), np.int32),
            np.zeros(units * MOST_ZONES, np.int32),
            np.zeros(MOST_MOVES, np.int32),
            np.zeros((LONGEST_CHAIN, 2), np.int64),
            -np.log((np.arange(1024) + 0.5) / 1024),
        )
        self.stream = np.array([seed], np.uint64)
        self.neighbourhood = np.zeros(1, NEIGHBOURHOOD)
        settings = {"first": first, "end": end, "zone_length": zone_length, "moves": MOST_MOVES, "aside": 1}
        settings |= {"move_scale": 100, "steps_a_move": 30, "hottest": 3000, "coldest": 30}
        for key, setting in (settings | {"shortage_price": 50}).items():
            self.neighbourhood[key] = setting

    def run(self, least_gain):
        """Returns how many moves were kept."""
        self.neighbourhood["least_gain"], self.neighbourhood["kept"] = least_gain, 0
        buffers = (self.fleet, self.slots, self.grid, self.guide, self.pool, self.work, self.neighbourhood)
        search_neighbourhoods(*buffers, np.zeros(self.case.periods), self.stretch, PENALTY, self.stream)
        return self.neighbourhood["kept"][0]

    def horizon_cost(self, lane_costs, surplus):
        by_lane = lane_costs - self.grid.available_price * np.append(surplus[1:], 0)[:, None]
        return by_lane.max(axis=1).sum() - PENALTY * np.minimum(surplus, 0) @ self.grid.weight[: len(surplus)]

    def objective(self):
        """What the annealing minimises, from scratch."""
        rows = zip(self.case.units, self.slots["on"].astype(int), strict=True)
        switching = sum(naive.switching_cost(self.case, *row) for row in rows)
        return switching + self.horizon_cost(self.lane_costs(), self.surpluses().min(axis=0))


@pytest.mark.parametrize(("seed", "shape"), [(seed, None) for seed in range(24)] + [(0, WIDEST), (1, WIDEST)])
def test_changed_schedules_keep_the_rules_and_the_tables_follow_them(seed, shape):
    search = Search(seed, shape=shape)
    case, slots, grid = search.case, search.slots, search.grid
    assert sum(search.run(least_gain=-1e12) for _ in range(5)) > 0
    commitment, output = slots["on"].astype(np.int8), slots["output"].copy()
    for unit, states, outputs in zip(case.units, commitment, output, strict=True):
        assert naive.switching_cost(case, unit, states) < np.inf
        assert naive.keeps_limits(case, unit, states, outputs)
    changed = np.flatnonzero((commitment != search.commitment).any(axis=0))
    assert set(changed) <= set(range(search.neighbourhood["first"][0], search.neighbourhood["end"][0]))

    reloaded = np.zeros_like(slots)
    load_schedule(search.fleet, commitment, output, search.stretch, reloaded)
    for key in ("since", "until", "switch_cost", "surcharge"):
        assert slots[key] == pytest.approx(reloaded[key]), key
    assert grid.net_cost + search.reference_costs() == pytest.approx(search.lane_costs(), abs=0.1)
    assert np.array([grid.spare, grid.reserve_room])[:, : case.periods] == pytest.approx(
        search.surpluses(), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(24))
def test_the_gain_that_the_annealing_books_is_the_gain_from_scratch(seed):
    """The booked gain is not returned, but it decides whether the moves are kept."""
    search = Search(seed)
    easy, strict, before = copy.deepcopy(search), copy.deepcopy(search), search.objective()
    kept = search.run(least_gain=-1e12)
    gain = before - search.objective()
    assert kept > 0
    assert easy.run(least_gain=gain - 0.5) == kept
    assert (easy.slots == search.slots).all()
    assert strict.run(least_gain=gain + 0.5) == 0
    assert (strict.slots["on"] == strict.commitment).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_long_annealing_finds_the_best_set_of_moves(seed):
    search = Search(seed, units=3, shape=SHAPES[0])
    pool, grid, periods = search.pool, search.grid, search.case.periods
    search.neighbourhood["steps_a_move"], search.neighbourhood["shortage_price"] = 2000, PENALTY / 10
    search.neighbourhood["hottest"], search.work.chosen[1:] = 30_000, -1
    search.run(least_gain=1e12)
    listed = np.flatnonzero(search.work.chosen >= 0)[1:]

    def cost(moves):
        spare, reserve_room, net = (
            grid.spare[:periods] + pool.spare[moves, :periods].sum(axis=0),
            grid.reserve_room[:periods] + pool.reserve_room[moves, :periods].sum(axis=0),
            grid.net_cost + pool.rows[pool.row_of[moves, :periods]].sum(axis=0),
        )
        return pool.moves["cost"][moves].sum() + search.horizon_cost(net, np.minimum(spare, reserve_room))

    choices = [[0, *listed[pool.moves["unit"][listed] == i]] for i in range(3)]
    best = min(cost(list(moves)) for moves in itertools.product(*choices) if any(moves))
    assert cost(np.flatnonzero(search.work.chosen == 1)) == pytest.approx(best, abs=0.5)


@pytest.mark.parametrize("seed", range(12))
def test_periods_are_valued_at_the_best_steady_output(seed):
    case, _, _ = scheduled_case(seed)
    fleet, random = pack(case), np.random.default_rng(seed)
    energy, available = random.uniform(0, [[45], [15]], (2, case.periods)) * case.period_hours
    wanted, value = np.empty((2, *fleet.p_max.shape))
    value_periods(fleet, energy, available, wanted, value)
    for i, t in np.argwhere(fleet.may_run):
        unit, top = case.units[i], naive.at(case.units[i].p_max, t)
        kink = top - naive.limit(unit.ramp_up) * case.period_hours if fleet.ramp_limited else 0
        net, output = naive.least_net_cost(case, unit, energy[t], unit.p_min, top, kink, available[t])
        assert (wanted[i, t], value[i, t]) == pytest.approx((output, net - available[t] * top))
