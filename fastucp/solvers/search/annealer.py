"""One line of local search: rounds of annealing on a model of the dispatch, each checked by a true one.

It is a trust-region method. The model prices each period on its own, so it is wrong about ramps, and the
more so the further outputs may move. A round that the dispatch refutes narrows that region, and a round
that finds nothing widens it.
"""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from fastucp.arrays import Flags, Floats, Records
from fastucp.kernels.dispatch.envelope import breaks_a_ramp
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.neighbourhoods import search_neighbourhoods
from fastucp.kernels.search.price_grid import OFFER_FIELDS, build_grid
from fastucp.kernels.search.trust_region import SLOT, load_schedule
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.dispatch.one_bus import Dispatch, dispatch_schedule
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW
from fastucp.solvers.search.buffers import new_grid, new_pool, new_workspace
from fastucp.solvers.search.neighbourhoods import (
    AVAILABLE_PRICE_FACTORS,
    PRICED_AVAILABLE_OFFSETS,
    NeighbourhoodSampler,
)
from fastucp.solvers.search.params import DEFAULTS, WalkParams
from fastucp.solvers.search.starts import Plan
from fastucp.solvers.search.walker import Walker
from fastucp.solvers.solve_state import SolveState

_ANY_OUTPUT = 1e6  # a stretch that leaves only the units' own limits
_MARGIN_STEP = 0.005  # of a typical unit
_HEAVIEST = 1e3  # weight of a period, which single precision must still add to a cost
_CELLS_A_CALL = 400_000  # for Ctrl-C


def _short_of(fleet: Fleet, found: Dispatch) -> Flags:
    """(3, periods): where there is too little reserve, too little supply, and too much."""
    short: Flags = found.shortfall > TOLERANCE_MW
    # Renewables that can't be curtailed for want of reserve show as a surplus, but more units cure it.
    held_up = short[2] & (found.renewable - found.shortfall[2] >= fleet.periods["renewable_min"])
    short[0] |= held_up
    short[2] &= ~held_up
    return short


class Annealer:
    """`current` is the best schedule of its present restart, or its latest while none is feasible."""

    def __init__(
        self,
        state: SolveState,
        sampler: NeighbourhoodSampler,
        number: int,
        walk: WalkParams = DEFAULTS.walk,
        give_up: Callable[[], bool] | None = None,
    ) -> None:
        self._state = state
        self._give_up = give_up or state.out_of_time
        self._sampler = sampler
        self._params = sampler.params
        self._walk = walk
        self._stream = state.stream(1, number)
        self.random = np.random.default_rng(self._stream)
        self.rounds = self.idle_rounds = self._repairs = 0
        self._slots = np.zeros(state.fleet.p_max.shape, SLOT)
        self._offers = np.empty((len(state.fleet.segments), OFFER_FIELDS), np.float32)
        self._grid = new_grid(sampler)
        self._pool = new_pool(sampler)
        self._work = new_workspace(sampler)
        self._margins = np.zeros((3, sampler.periods))
        self._has_ramps = bool(state.fleet.units["ramps_bind"].any())
        self._trusted_stretch = self._params.widest_stretch
        self._wins: Counter[float] = Counter()  # by stretch
        self._losses: Counter[float] = Counter()
        self._stretch = _ANY_OUTPUT
        self._loaded: Dispatch | None = None

    def begin(self, start: Dispatch) -> None:
        self.current = start
        self.idle_rounds = self._repairs = 0
        self._least_shortfall = math.inf
        self._focus = np.zeros(self._sampler.periods, np.bool_)
        self._margins[:] = 0.0

    def begin_from(self, plan: Plan, focus: Flags, reheating: float) -> None:
        """Fit the commitment to demand while the outputs stay near the plan's.

        Until it beats the best schedule, the restart keeps to the periods in `focus`, if there are any.
        """
        sampler, params = self._sampler, self._params
        self._margins[:] = 0.0
        self._stretch = params.plan_stretches[self.random.integers(len(params.plan_stretches))]
        self._grid.weight[:] = 1.0
        self._set_penalty(params.repair_penalty)
        self._load(plan, priced=True)
        nowhere = np.zeros(sampler.periods, np.bool_)
        for _ in range(1 if reheating == 1 else 2):
            drawn = sampler.draw(self.random, math.inf, nowhere, focus, reheating)
            self._anneal(drawn, np.zeros(sampler.periods))
        self.begin(self._dispatch(None))
        self._focus = focus

    def advance(self, reheating: float) -> None:
        """One round, and one more to repair it if it lost feasibility."""
        if self.current.cost == math.inf:
            self._repair(reheating)
            return
        params, before = self._params, self.current.cost
        # A restart that closes on the best schedule too slowly would only crawl after it.
        worth_having = before - max(
            params.least_gain * abs(before), params.least_pace * (before - self._state.cost)
        )
        found = self._round(self.current, reheating)
        self._resize_trust_region(before, found.cost, idle=found.cost >= worth_having)
        if found.cost == math.inf:
            found = self._round(found, 1.0)
        if found.cost < before:
            self.current = found
        if found.cost < self._state.cost:
            self._focus = np.zeros_like(self._focus)
        self.idle_rounds = 0 if found.cost < worth_having else self.idle_rounds + 1

    def _repair(self, reheating: float) -> None:
        walk_leads = len(self._slots) >= self._walk.fewest_units_to_lead
        is_due = self._repairs == (0 if walk_leads else 1)
        self._repairs += 1
        self.current = (is_due and self._walk_from(self.current)) or self._round(self.current, reheating)
        shortfall = float(self.current.shortfall.max(axis=0).sum())
        closer = self.current.cost < math.inf or shortfall < 0.7 * self._least_shortfall
        self._least_shortfall = min(self._least_shortfall, shortfall)
        self.idle_rounds = 0 if closer else self.idle_rounds + 1

    def _walk_from(self, start: Dispatch) -> Dispatch | None:
        walker = Walker(self._state, self._sampler, start.commitment, self._stream, self._walk)
        return walker.find_schedule(self._walk.stints_a_repair, self._give_up, self._state.best)

    def _resize_trust_region(self, before: float, after: float, idle: bool) -> None:
        """Narrow it after a loss. After an idle round widen it, the likelier the better that has fared."""
        if not self._has_ramps:
            return
        params, stretch = self._params, self._trusted_stretch
        if after > before:
            self._losses[stretch] += 1
            stretch *= 0.5 if after < math.inf or stretch <= 2 else 0.25
        elif not idle:
            self._wins[stretch] += 1
        elif self.random.random() * (1 + self._losses[2 * stretch]) < 1 + self._wins[2 * stretch]:
            stretch *= 2
        stretch = min(max(stretch, params.narrowest_stretch), params.widest_stretch)
        if stretch != self._trusted_stretch:
            self._trusted_stretch = stretch
            self._loaded = None

    def _round(self, start: Dispatch, reheating: float) -> Dispatch:
        sampler, feasible = self._sampler, start.cost < math.inf
        short = _short_of(self._state.fleet, start)
        if start is not self._loaded:
            if feasible:
                self._prepare_to_improve()
            else:
                self._prepare_to_repair(start, short)
            self._load(start, priced=feasible)
        urgency = (short[:2].any(axis=0) * 1.0 - short[2]) * (sampler.price_scale * self.random.random())
        drawn = sampler.draw(self.random, start.cost, short.max(axis=0), self._focus, reheating)
        changed = self._anneal(drawn, urgency)
        self._loaded = start if feasible and not changed else None
        return self._dispatch(start) if changed else start

    def _anneal(self, neighbourhoods: Records, urgency: Floats) -> bool:
        """Change the model's schedule where that gains, and say whether it did."""
        state = self._state
        self.rounds += 1
        model = (state.fleet, self._slots, self._grid, self._guide, self._pool, self._work)
        stint = max(_CELLS_A_CALL // (max(len(self._slots), 200) * self._sampler.widest), 1)
        for first in range(0, len(neighbourhoods), stint):
            if self._give_up():
                return False
            some = neighbourhoods[first : first + stint]
            search_neighbourhoods(*model, some, urgency, self._stretch, self._penalty, self._stream)
        return bool(neighbourhoods["kept"].any())

    def _dispatch(self, near: Dispatch | None) -> Dispatch:
        state, commitment = self._state, self._slots["on"].view(np.int8)
        # If no schedule turns up, it may be that all of them need the prices that haste rules out.
        hasty = state.best is not None or self.idle_rounds < 2
        return dispatch_schedule(state.fleet, commitment, self._give_up, near, hasty)

    def _load(self, reference: Dispatch | Plan, priced: bool) -> None:
        """Build the model around these outputs. Their prices mean nothing unless they are `priced`."""
        slots = self._slots
        if self._has_ramps and self._params.ramp_prices:
            slots["priced"] = priced
            slots["price"] = reference.energy_price
            slots["bonus"][:, :-1] = reference.reserve_price[1:]
        load_schedule(self._state.fleet, reference.commitment, reference.output, self._stretch, slots)
        if self._sampler.prices_available:
            self._price_available_power(reference.reserve_price)
        self._build_grid()
        self._loaded = None

    def _set_penalty(self, typical_prices: float) -> None:
        """It must outbid every multiplier, or falling short would pay."""
        self._penalty = max(self._sampler.price_scale * typical_prices, 3 * self._sampler.highest_price)

    def _prepare_to_improve(self) -> None:
        self._margins *= 0.5 * (self._margins > 0.4 * _MARGIN_STEP * self._sampler.unit_size)
        self._grid.weight[:] = 1.0
        self._stretch = self._trusted_stretch
        self._set_penalty(self._params.penalty * math.exp(2 * self.random.random()))

    def _prepare_to_repair(self, start: Dispatch, short: Flags) -> None:
        """First every period must be feasible on its own. Only then is there a trajectory to stay near."""
        sampler, params, grid = self._sampler, self._params, self._grid
        step = _MARGIN_STEP * sampler.unit_size
        # A shortfall that the model missed makes it ask for more there. One that it saw and kept gets dearer,
        # until moving it elsewhere pays: that is the way out of a dead end.
        seen = np.minimum(grid.spare, grid.reserve_room)[: sampler.periods] < 0
        self._margins[:, seen] *= 0.5
        missed = short & ~seen
        growth = np.minimum(2 * self._margins + step, sampler.unit_size)
        if self._stretch == params.repair_stretch:  # no fault of the trust region
            growth = np.maximum(growth, start.shortfall.max(axis=0))
        self._margins[missed] += growth[missed]
        grid.weight[: sampler.periods][seen] *= params.weight_growth
        np.minimum(grid.weight, _HEAVIEST, out=grid.weight)
        by_period = breaks_a_ramp(self._state.fleet.units, start.commitment, start.output, 50 * TOLERANCE_MW)
        self._stretch = _ANY_OUTPUT if by_period else params.repair_stretch
        self._set_penalty(
            params.repair_penalty * (1 + min(float(self._margins.max()), sampler.unit_size) / step)
        )

    def _price_available_power(self, reserve_price: Floats) -> None:
        sampler = self._sampler
        seen = np.maximum(sampler.reserve_price, np.minimum(reserve_price, sampler.price_scale))
        levels = np.maximum(seen[1:, None], 0.05 * sampler.price_scale) * AVAILABLE_PRICE_FACTORS
        levels = np.minimum(levels, self._penalty)
        self._grid.available_price[:-1, WIDTH:] = levels.repeat(len(PRICED_AVAILABLE_OFFSETS), axis=1)

    def _build_grid(self) -> None:
        state, sampler, grid = self._state, self._sampler, self._grid
        stint = max(_CELLS_A_CALL // len(self._offers), 1)
        lanes = (sampler.price, sampler.offsets, 0.3 * sampler.price_scale, self._penalty, self._margins)
        for first in range(0, sampler.periods, stint):
            if not self._give_up():
                end = min(first + stint, sampler.periods)
                build_grid(state.fleet, self._slots, first, end, *lanes, self._offers, grid)
        # What the multiplier of demand has over the marginal cost is the price of the limit on supply.
        scarcity = sampler.price - sampler.reserve_price - grid.energy_price[:, 0]
        scarcity = np.maximum(scarcity * sampler.implied[0], -scarcity * sampler.implied[1]).clip(0.0)
        self._guide = sampler.guide._replace(reserve_price=sampler.reserve_price + scarcity)
