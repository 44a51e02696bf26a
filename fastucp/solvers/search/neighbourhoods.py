"""What all annealers share: the multipliers, the scales of the case, and how neighbourhoods are drawn."""

import math

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.move_listing import LONGEST_MOVE, NEIGHBOURHOOD, value_periods
from fastucp.kernels.search.neighbourhoods import Guide
from fastucp.solvers.lagrangian.dual import LagrangianDual
from fastucp.solvers.search.params import DEFAULTS, AnnealingParams

# Each lane's surplus supply, as a share of the largest unit: with available power free, then at each
# price for it.
_STEPS = (0.03, 0.08, 0.16, 0.3, 0.55, 1.0)
_FREE_AVAILABLE_OFFSETS = (0.0, -np.inf, np.inf, 0.42, *_STEPS, *(-step for step in _STEPS))
PRICED_AVAILABLE_OFFSETS = (0, 0.08, -0.08, 0.3, -0.3, 0.8, -0.8, np.inf)
AVAILABLE_PRICE_FACTORS = (0.4, 1.0, 3.0, np.inf)
_REMEMBERED_SCHEDULES = 4
_ZONED_SHARE = 0.6
_ZONE_LENGTH = 12


def ramps_limit_reserve(fleet: Fleet) -> bool:
    return bool(fleet.ramp_limited and fleet.units["ramps_bind"].any() and fleet.periods["reserve"].any())


def _implied_limits(fleet: Fleet) -> Flags:
    """`Grid.implied`."""
    no_reserve = fleet.periods["reserve"] == 0
    no_curtailment = fleet.periods["renewable_min"] == fleet.periods["renewable_max"]
    implied: Flags = np.array([no_reserve, no_reserve | no_curtailment]) & (not ramps_limit_reserve(fleet))
    return implied


class NeighbourhoodSampler:
    def __init__(
        self, fleet: Fleet, dual: LagrangianDual, params: AnnealingParams = DEFAULTS.annealing
    ) -> None:
        self.params = params
        self.periods = len(fleet.periods)
        self.bound = dual.bound
        self.widest = min(self.periods, LONGEST_MOVE)
        self.effort = min(max(math.sqrt(fleet.p_max.size / params.small_case), 0.5), 1.0)
        self._count = max(round(params.neighbourhoods * self.effort), 1) * max(self.periods, 48) // 48
        self.most_moves = int(params.moves * _growth(LONGEST_MOVE)) + 1
        self.price, self.reserve_price = dual.prices.reshape(2, -1).copy()
        self.price_scale = max(float(np.abs(self.price).mean()), 0.5 * dual.price_scale)
        self.highest_price = float(np.abs(dual.prices).max())
        capacity = np.sort(fleet.p_max.max(axis=1))
        self.unit_size = max(float(capacity[len(capacity) // 2]), 0.02 * float(capacity[-1]), 1e-6)
        self.prices_available = ramps_limit_reserve(fleet)
        self.implied = _implied_limits(fleet)
        priced = PRICED_AVAILABLE_OFFSETS * len(AVAILABLE_PRICE_FACTORS) * self.prices_available
        self.offsets = (np.array(_FREE_AVAILABLE_OFFSETS + priced) * max(capacity[-1], 1e-6)).astype("f4")

        wanted, value = np.empty((2, *fleet.p_max.shape))
        margin = value_periods(fleet, self.price - self.reserve_price, self.reserve_price, wanted, value)
        states = dual.bundle.states
        column_pool = np.concatenate([states, states[:, :_REMEMBERED_SCHEDULES]], axis=1)
        if not params.column_pool:
            column_pool = column_pool[:, :0].copy()
        self.guide = Guide(wanted, value, column_pool, self.reserve_price, margin)
        self._remembered = 0

    def remember(self, commitment: Commitment) -> None:
        """Let annealers adopt this schedule's rows, which is how restarts are recombined."""
        if self.params.column_pool:
            self._remembered += 1
            self.guide.column_pool[:, -1 - self._remembered % _REMEMBERED_SCHEDULES] = commitment

    def draw(
        self, random: np.random.Generator, cost: float, short: Flags, focus: Flags, reheating: float
    ) -> Records:
        """One round's neighbourhoods: about the `short` periods, else those in `focus`, else all.

        A `reheating` over 1 anneals them for longer, and often makes them wider and hotter.
        """
        params = self.params
        unit_period = self.price_scale * self.unit_size
        count = self._count
        if focus.any():
            count = max(int(count * math.sqrt(focus.mean())), 2)
        boost = reheating ** random.random()
        breadth, place, warmth, strictness, variety, zoning = random.random((6, count))
        first, width = self._spans(breadth ** (1 / boost), place, short if short.any() else focus)
        hottest = self._gap(cost) * params.temperature_over_gap * boost * np.exp(1.5 * warmth - 0.75)

        drawn = np.zeros(count, NEIGHBOURHOOD)
        drawn["first"] = first
        drawn["end"] = first + width
        drawn["moves"] = params.moves * _growth(width)
        drawn["steps_a_move"] = params.steps_a_move * reheating * _growth(width)
        drawn["hottest"] = hottest
        drawn["coldest"] = np.minimum(0.05 * hottest, params.coldest * unit_period)
        drawn["shortage_price"] = hottest * params.shortage_over_temperature / self.unit_size
        drawn["shortage_price"] *= np.exp(2 * strictness - 1)
        drawn["move_scale"] = 0.1 * hottest * np.exp(variety - 0.5)
        drawn["aside"] = 1 + short.any() * len(self.guide.value) / 50
        drawn["least_gain"] = 1e-5 * unit_period
        drawn["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
        drawn["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
        return drawn

    def _spans(self, breadth: Floats, place: Floats, about: Flags) -> tuple[Ints, Ints]:
        """First periods and widths. The widths are even on a log scale, and some are the widest."""
        narrowest, count = self.params.narrowest, len(place)
        width = np.minimum(narrowest * (1.1 * self.widest / narrowest) ** breadth, self.widest).astype(int)
        centres = np.flatnonzero(about) if about.any() else np.arange(self.periods)
        centre = centres[((np.arange(count) + place) * (len(centres) / count)).astype(int) % len(centres)]
        return np.minimum(np.maximum(centre - width // 2, 0), self.periods - width), width

    def _gap(self, cost: float) -> float:
        """The proven gap of 48 periods: the further a schedule may be from the best, the more can change."""
        unit_period = self.price_scale * self.unit_size
        if cost == math.inf:
            return self.params.gap_in_repair * unit_period
        return max((cost - self.bound) * min(1.0, 48 / self.periods), 1e-3 * unit_period)


def _growth(width: Ints | int) -> Floats:
    """How many more moves and steps a neighbourhood gets than one of 20 periods."""
    return np.power(width / 20, 0.37)
