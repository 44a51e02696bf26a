"""One line of local search: rounds of annealing neighbourhoods, each verified by an exact dispatch."""

import math

import numpy as np

from fastucp.arrays import Flags, Singles, aligned_zeros
from fastucp.kernels.search.anneal import FRAME_ROWS, LONGEST_CHAIN, Workspace
from fastucp.kernels.search.move_listing import MOST_ZONES
from fastucp.kernels.search.moves import MOVE, MovePool
from fastucp.kernels.search.neighbourhoods import search_neighbourhoods
from fastucp.kernels.search.price_grid import OFFER_FIELDS, Grid, build_grid
from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.dispatch.one_bus import Dispatch
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW
from fastucp.solvers.search.neighbourhoods import (
    AVAILABLE_PRICE_FACTORS,
    MOST_MOVES,
    PRICED_AVAILABLE_OFFSETS,
    NeighbourhoodSampler,
)
from fastucp.solvers.solve_state import SolveState

_EXPONENTIAL_QUANTILES = -np.log((np.arange(1024) + 0.5) / 1024)
# Wider than the ramps, since neighbouring periods tend to move together. A repair takes no such risk.
_TRUST_REGION_STRETCH = 4.0
# A soft price on shortfalls, in typical prices, lets the search pass through them.
_SOFTEST_PENALTY, _REPAIR_PENALTY = 12.0, 30.0
_MARGIN_STEP = 0.005  # of a typical unit
_GAIN_THAT_COUNTS = 2e-5
_CELLS_A_CALL = 400_000


def _aligned(*shape: int) -> Singles:
    return aligned_zeros(np.float32, *shape)


class Annealer:
    """`current` is the best schedule of its present restart, or its latest while none is feasible."""

    def __init__(self, state: SolveState, sampler: NeighbourhoodSampler, number: int) -> None:
        self._state, self._sampler = state, sampler
        self._stream = state.stream(1, number)
        self.random = np.random.default_rng(self._stream)
        (count, periods), lanes = state.fleet.p_max.shape, len(sampler.offsets)
        frame = -(-min(sampler.widest_neighbourhood + 2 * sampler.guide.margin, periods) // WIDTH) * WIDTH
        room = 2 * MOST_MOVES + sampler.widest_neighbourhood + sampler.guide.column_pool.shape[1]
        self._slots = np.zeros((count, periods), SLOT)
        self._offers = np.empty((len(state.fleet.segments), OFFER_FIELDS), np.float32)
        self._grid = Grid(*_aligned(3, periods, lanes), *_aligned(2, periods + 2 * WIDTH))
        self._pool = MovePool(
            np.zeros(room, MOVE),
            np.zeros((MOST_MOVES, frame), np.int32),
            _aligned(MOST_MOVES, frame),
            _aligned(MOST_MOVES, frame),
            _aligned(MOST_MOVES * frame, lanes),
            np.zeros(periods, SLOT),
        )
        self._pool.moves["group"][0], self._pool.moves["first_row"][0] = -1, frame
        self._work = Workspace(
            _aligned(FRAME_ROWS, frame + WIDTH),
            _aligned(2, frame, lanes),
            np.zeros((frame, MOST_MOVES), np.int32),
            np.zeros(count * MOST_ZONES, np.int32),
            np.zeros(MOST_MOVES, np.int32),
            np.zeros((LONGEST_CHAIN, 2), np.int64),
            _EXPONENTIAL_QUANTILES,
        )
        self._margins = np.zeros((3, periods))
        self._loaded: Dispatch | None = None

    def begin(self, start: Dispatch) -> None:
        self.current = start
        self.idle_rounds = 0
        self._margins[:] = 0.0

    def advance(self, reheating: float) -> None:
        before = self.current.cost
        found = self._round(self.current, reheating ** self.random.random())
        if found.cost == math.inf and before < math.inf:
            found = self._round(found, 1.0)
        if found.cost < before or before == math.inf:
            self.current = found
        gained = found.cost + _GAIN_THAT_COUNTS * abs(found.cost) < before
        self.idle_rounds = 0 if gained else self.idle_rounds + 1

    def _round(self, start: Dispatch, reheating: float) -> Dispatch:
        state, sampler, feasible = self._state, self._sampler, start.cost < math.inf
        short = start.shortfall > TOLERANCE_MW
        if start is not self._loaded:
            self._load(start, short)
        urgency = (short[:2].any(axis=0) * 1.0 - short[2]) * (sampler.price_scale * self.random.random())
        neighbourhoods = sampler.draw_neighbourhoods(self.random, start.cost, short.max(axis=0), reheating)
        on_off = (state.fleet, self._slots, self._grid, sampler.guide, self._pool, self._work)
        stint = max(_CELLS_A_CALL // (max(len(self._slots), 200) * sampler.widest_neighbourhood), 1)
        for first in range(0, len(neighbourhoods), stint):
            if state.out_of_time():
                return start
            search_neighbourhoods(
                *on_off,
                neighbourhoods[first : first + stint],
                urgency,
                self._stretch,
                self._penalty,
                self._stream,
            )
        changed = neighbourhoods["kept"].any()
        if changed or not feasible:
            self._loaded = None
        return (
            state.dispatch(self._slots["on"].view(np.int8), start if feasible else None) if changed else start
        )

    def _load(self, start: Dispatch, short: Flags) -> None:
        sampler, fleet, grid = self._sampler, self._state.fleet, self._grid
        step = _MARGIN_STEP * sampler.unit_size
        if start.cost < math.inf:
            self._margins *= 0.5 * (self._margins > 0.4 * step)
            self._stretch = _TRUST_REGION_STRETCH
            self._penalty = sampler.price_scale * _SOFTEST_PENALTY * math.exp(2 * self.random.random())
        else:
            # The grid underrates a shortfall a little, so each failure asks it for more.
            self._margins[short] = np.minimum(3 * self._margins[short] + step, sampler.unit_size)
            self._stretch = 1.0
            self._penalty = sampler.price_scale * _REPAIR_PENALTY * (1 + float(self._margins.max()) / step)
        load_schedule(fleet, start.commitment, start.output, self._stretch, self._slots)
        if sampler.prices_available:
            seen = np.maximum(sampler.reserve_price, np.minimum(start.reserve_price, sampler.price_scale))
            levels = np.maximum(seen[1:, None], 0.05 * sampler.price_scale) * AVAILABLE_PRICE_FACTORS
            grid.available_price[:-1, WIDTH:] = np.minimum(levels, self._penalty).repeat(
                len(PRICED_AVAILABLE_OFFSETS), axis=1
            )
        stint, scale = max(_CELLS_A_CALL // len(self._offers), 1), 0.3 * sampler.price_scale
        layout = (sampler.price, sampler.offsets, scale, self._penalty, self._margins)
        for first in range(0, sampler.periods, stint):
            if not self._state.out_of_time():
                build_grid(
                    fleet,
                    self._slots,
                    first,
                    min(first + stint, sampler.periods),
                    *layout,
                    self._offers,
                    grid,
                )
        self._loaded = start


Climber = Annealer
