"""Repair by a random walk on the commitment alone, for where the annealing's model can't find the way.

That model holds outputs near a reference, and its moves are short. So it can't fit a start into a ramp
that lasts many periods, and seldom hits an exact sum. The walk can, but it knows costs only roughly.
"""

import math
from collections.abc import Callable

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.random import Stream
from fastucp.kernels.search.swings import TABLES, Reach, measure_fleet
from fastucp.kernels.search.walk import LONGEST_CHAIN, Walk, walk_on
from fastucp.solvers.dispatch.one_bus import Dispatch, dispatch_schedule
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.neighbourhoods import NeighbourhoodSampler
from fastucp.solvers.search.params import DEFAULTS, SearchParams, WalkParams
from fastucp.solvers.search.swings import period_swings, short_swings
from fastucp.solvers.solve_state import SolveState


def offer_long_walk(state: SolveState, dual: LagrangianDual, params: SearchParams) -> None:
    """The last try before HiGHS."""
    sampler = NeighbourhoodSampler(state.fleet, dual, params.annealing)
    most_stints = math.ceil(params.walk.most_stints * min(24 / sampler.periods, 1.0) ** 0.5)
    walker = Walker(state, sampler, dual.draw_commitment(None), state.stream(2), params.walk)
    state.report("walk")
    if found := walker.find_schedule(min(state.fleet.p_max.size, most_stints), state.out_of_time):
        state.keep(found)


class Walker:
    def __init__(
        self,
        state: SolveState,
        sampler: NeighbourhoodSampler,
        start: Commitment,
        stream: Stream,
        params: WalkParams = DEFAULTS.walk,
    ) -> None:
        self._state = state
        self._sampler = sampler
        self._stream = stream
        self._random = np.random.default_rng(stream)
        self._params = params
        fleet, (count, periods) = state.fleet, start.shape
        rows = count + LONGEST_CHAIN
        self._reach = Reach(
            np.zeros((rows, periods), np.int8), np.zeros((TABLES, rows, periods + 1)), np.zeros(rows)
        )
        self._commitment = self._reach.commitment[:count]
        self._commitment[:] = start
        self._is_allowed = measure_fleet(fleet, sampler.guide.value, self._reach)
        self._swings = period_swings(fleet, self._reach.tables)
        self._a_period = len(self._swings) // periods
        self._margins = np.zeros(len(self._swings))
        self._small_unit = max(float(np.percentile(fleet.p_max.max(axis=1), 10)), 0.05 * sampler.unit_size)

    def find_schedule(
        self, stints: int, give_up: Callable[[], bool], near: Dispatch | None = None
    ) -> Dispatch | None:
        """A feasible one, or None if so many stints don't reach any."""
        state, stint = self._state, 0
        while self._is_allowed and stint < stints and not give_up():
            self._walk(stint)
            stint += 1
            if (self._swings["spare"] < 0.0).any():
                self._ease_margins()
            elif not self._add_short_swings():
                found = dispatch_schedule(state.fleet, self._commitment, give_up, near)
                if found.cost < math.inf:
                    return found
                self._ask_for_margins(found.shortfall.max(axis=0))
                stint += self._params.stints_a_dispatch
        return None

    def _walk(self, stint: int) -> None:
        params, swings = self._params, self._swings
        walk = Walk(
            swings,
            self._a_period,
            self._sampler.guide.value,
            params.cost_weight / self._sampler.price_scale / (1 + params.cost_fading * stint),
            params.temperature * self._small_unit * params.temperature_spread ** self._random.uniform(-1, 1),
            params.least_miss * self._small_unit,
            params.weight_step,
            np.empty(len(swings), np.int64),
            np.empty((LONGEST_CHAIN, 3), np.int64),
        )
        walk_on(self._state.fleet, self._reach, walk, params.steps_a_stint, self._stream)
        swings["weight"] -= params.weight_decay * (swings["weight"] - 1.0)

    def _add_short_swings(self) -> bool:
        added = short_swings(self._state.fleet, self._reach.tables, self._sampler.guide.margin)
        self._swings = np.concatenate([self._swings, added])
        self._margins = np.append(self._margins, np.zeros(len(added)))
        return len(added) > 0

    def _ask_for_margins(self, shortfall: Floats) -> None:
        """Swings are needed but not enough. Where the dispatch falls short, a tight one must widen."""
        swings = self._swings
        for t in np.flatnonzero(shortfall > TOLERANCE_MW):
            near = np.flatnonzero((swings["first"] <= t + 1) & (swings["last"] >= t - 1))
            k = near[np.argmin(swings["spare"][near] * self._random.uniform(0.3, 1.0, len(near)))]
            margin = max(swings["spare"][k], 0.0) + shortfall[t]
            self._margins[k] += margin
            swings["spare"][k] -= margin

    def _ease_margins(self) -> None:
        """They may have asked for more than any schedule has."""
        eased = self._params.margin_decay * self._margins
        self._margins -= eased
        self._swings["spare"] += eased
