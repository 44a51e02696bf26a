"""Repair by a random walk on the commitment alone, for where the annealing's model can't find the way.

That model holds outputs near a reference, and its moves are short. So it can't fit a start into a ramp
that lasts many periods, and seldom hits an exact sum. The walk can, but it knows costs only roughly.
"""

import math
from collections.abc import Callable

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.random import Stream
from fastucp.kernels.rows import BALANCE_ROW
from fastucp.kernels.search.swings import TABLES, Reach, measure_fleet
from fastucp.kernels.search.walk import LONGEST_CHAIN, Walk, walk_on
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.guidance import typical_unit
from fastucp.solvers.search.lumped import lumped_fleet
from fastucp.solvers.search.parameters import WALK, WalkParameters
from fastucp.solvers.search.swings import period_swings, short_swings
from fastucp.solvers.search.workspace import ramp_reach
from fastucp.solvers.solve_state import SolveState


def offer_long_walk(state: SolveState, dual: LagrangianDual, parameters: WalkParameters = WALK) -> None:
    """The last try before HiGHS."""
    if not dual.rounds or state.data.scenarios:
        return
    most_stints = math.ceil(parameters.most_stints * min(24 / state.data.periods, 1.0) ** 0.5)
    walker = Walker(state, dual, dual.draw_commitment(None), state.stream(2), parameters)
    state.report("walk")
    if found := walker.find_schedule(min(state.fleet.p_max.size, most_stints), state.out_of_time):
        state.offer(found.commitment)


def _net_costs(dual: LagrangianDual) -> Floats:
    """Of each unit being on in each period: at the dual's prices, and at the better end of its range."""
    fleet, table = dual.fleet, dual.rows.table
    price, of_reserve = (
        np.bincount(table["period"][own], dual.prices[own], dual.data.periods)
        for own in (table["kind"] == BALANCE_ROW, dual.data.is_system_reserve(table))
    )
    price = price / (dual.data.island.max() + 1)
    units, segments = fleet.units, fleet.segments
    of_unit = np.repeat(np.arange(len(units)), units["end_segment"] - units["first_segment"])
    rising = segments["slope"] + units["quadratic"][of_unit] * segments["width"]
    gains = np.maximum(price - of_reserve - rising[:, None], 0.0) * segments["width"][:, None]
    earned = np.add.reduceat(gains, units["first_segment"]) + (price - of_reserve) * units["p_min"][:, None]
    net_costs: Floats = units["base_cost"][:, None] - earned - of_reserve * fleet.p_max
    return net_costs


class Walker:
    def __init__(
        self,
        state: SolveState,
        dual: LagrangianDual,
        start: Commitment,
        stream: Stream,
        parameters: WalkParameters = WALK,
    ) -> None:
        self._state = state
        self._fleet = fleet = lumped_fleet(dual)
        self._value = _net_costs(dual)
        self._price = dual.price_scale
        self._stream = stream
        self._random = np.random.default_rng(stream)
        self._parameters = parameters
        count, periods = start.shape
        rows = count + LONGEST_CHAIN
        self._reach = Reach(
            np.zeros((rows, periods), np.int8), np.zeros((TABLES, rows, periods + 1)), np.zeros(rows)
        )
        self._commitment = self._reach.commitment[:count]
        self._commitment[:] = start
        self._is_allowed = measure_fleet(fleet, self._value, self._reach)
        self._swings = period_swings(fleet, self._reach.tables)
        self._a_period = len(self._swings) // periods
        self._margins = np.zeros(len(self._swings))
        self._small_unit = max(
            float(np.percentile(fleet.p_max.max(axis=1), 10)), 0.05 * typical_unit(state.data)
        )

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
                found = state.dispatch(self._commitment, near)
                if found.cost < math.inf:
                    return found
                self._ask_for_margins(found.shortfall.max(axis=0))
                stint += self._parameters.stints_a_dispatch
        return None

    def _walk(self, stint: int) -> None:
        parameters, swings = self._parameters, self._swings
        walk = Walk(
            swings,
            self._a_period,
            self._value,
            parameters.cost_weight / self._price / (1 + parameters.cost_fading * stint),
            parameters.temperature
            * self._small_unit
            * parameters.temperature_spread ** self._random.uniform(-1, 1),
            parameters.least_miss * self._small_unit,
            parameters.weight_step,
            np.empty(len(swings), np.int64),
            np.empty((LONGEST_CHAIN, 3), np.int64),
        )
        walk_on(self._fleet, self._reach, walk, parameters.steps_a_stint, self._stream)
        swings["weight"] -= parameters.weight_decay * (swings["weight"] - 1.0)

    def _add_short_swings(self) -> bool:
        added = short_swings(self._fleet, self._reach.tables, ramp_reach(self._fleet))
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
        eased = self._parameters.margin_decay * self._margins
        self._margins -= eased
        self._swings["spare"] += eased
