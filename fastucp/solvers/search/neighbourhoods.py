"""What all annealers share: the multipliers, the scales of the case, and how neighbourhoods are drawn.

The constants were tuned on generated fleets, the Kazarlis family and RTS-GMLC together. All are
relative to the case's own scales.
"""

import math

import numpy as np

from fastucp.arrays import Commitment, Flags, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.move_listing import LONGEST_MOVE, NEIGHBOURHOOD, value_periods
from fastucp.kernels.search.neighbourhoods import Guide
from fastucp.solvers.lagrangian.dual import LagrangianDual

MOST_MOVES = 160
# Each lane's surplus supply, as a share of the largest unit:
# with available power free, then at each price for it.
_FREE_AVAILABLE_OFFSETS = (
    0,
    -np.inf,
    np.inf,
    0.03,
    -0.03,
    0.08,
    -0.08,
    0.16,
    -0.16,
    0.3,
    -0.3,
    0.42,
    0.55,
    -0.55,
    1,
    -1,
)
PRICED_AVAILABLE_OFFSETS = (0, 0.08, -0.08, 0.3, -0.3, 0.8, -0.8, np.inf)
AVAILABLE_PRICE_FACTORS = (0.4, 1.0, 3.0, np.inf)
_REMEMBERED_SCHEDULES = 4

_NEIGHBOURHOODS_A_ROUND = 8  # for up to 48 periods
_NARROWEST_NEIGHBOURHOOD = 5
_WIDEST_SHARE = 1.1
# For a neighbourhood of 20 periods; both grow with its width.
_MOVES, _STEPS_A_MOVE = 100, 16
_TEMPERATURE_OVER_GAP = 0.16
_GAP_WHILE_INFEASIBLE = 3.7  # in periods of a typical unit's output, like the next
_COLDEST = 0.045
_SHORTAGE_OVER_TEMPERATURE = 23.0  # for a typical unit's capacity
_MOVE_SCALE_OVER_TEMPERATURE = 0.1
_ZONED_SHARE, _ZONE_LENGTH = 0.6, 12


def ramps_limit_reserve(fleet: Fleet) -> bool:
    return bool(fleet.ramp_limited and fleet.units["ramps_bind"].any() and fleet.periods["reserve"].any())


class NeighbourhoodSampler:
    def __init__(self, fleet: Fleet, dual: LagrangianDual) -> None:
        self.periods, self.bound = len(fleet.periods), dual.bound
        self.widest_neighbourhood = min(self.periods, LONGEST_MOVE)
        self.price, self.reserve_price = dual.prices.reshape(2, -1).copy()
        self.price_scale = max(float(np.abs(self.price).mean()), 0.5 * dual.price_scale)
        capacity = np.sort(fleet.p_max.max(axis=1))
        self.unit_size = max(float(capacity[len(capacity) // 2]), 0.02 * float(capacity[-1]), 1e-6)
        self.prices_available = ramps_limit_reserve(fleet)
        shares = (
            _FREE_AVAILABLE_OFFSETS
            + PRICED_AVAILABLE_OFFSETS * len(AVAILABLE_PRICE_FACTORS) * self.prices_available
        )
        self.offsets = (np.array(shares) * max(capacity[-1], 1e-6)).astype(np.float32)

        wanted, value = np.empty((2, *fleet.p_max.shape))
        margin = value_periods(fleet, self.price - self.reserve_price, self.reserve_price, wanted, value)
        states = dual.bundle.states
        column_pool = np.concatenate([states, states[:, :_REMEMBERED_SCHEDULES]], axis=1)
        self.guide = Guide(wanted, value, column_pool, self.reserve_price, margin)
        self._remembered = 0

    def remember(self, commitment: Commitment) -> None:
        """Let annealers adopt this schedule's rows, which is how restarts are recombined."""
        self._remembered += 1
        self.guide.column_pool[:, -1 - self._remembered % _REMEMBERED_SCHEDULES] = commitment

    def draw_neighbourhoods(
        self, random: np.random.Generator, cost: float, short: Flags, reheating: float
    ) -> Records:
        """One round's, spread over the horizon, or over the `short` periods if there are any.

        The temperature follows the proven gap: the further from the best, the more can change.
        A `reheating` over 1 makes the neighbourhoods wider and hotter.
        """
        count = _NEIGHBOURHOODS_A_ROUND * max(self.periods, 48) // 48
        breadth, place, temperature, strictness, variety, zoning = random.random((6, count))
        breadth **= 1 / reheating
        widest, unit_cost = self.widest_neighbourhood, self.price_scale * self.unit_size
        width = np.minimum(
            _NARROWEST_NEIGHBOURHOOD * (_WIDEST_SHARE * widest / _NARROWEST_NEIGHBOURHOOD) ** breadth, widest
        ).astype(int)
        centres = np.flatnonzero(short) if short.any() else np.arange(self.periods)
        centre = centres[((np.arange(count) + place) * (len(centres) / count)).astype(int) % len(centres)]
        gap = _GAP_WHILE_INFEASIBLE * unit_cost
        if cost < math.inf:
            gap = max((cost - self.bound) * min(1.0, 48 / self.periods), 1e-3 * unit_cost)
        hottest, size = (
            gap * _TEMPERATURE_OVER_GAP * reheating * np.exp(1.5 * temperature - 0.75),
            (width / 20) ** 0.37,
        )

        neighbourhoods = np.zeros(count, NEIGHBOURHOOD)
        neighbourhoods["first"] = np.minimum(np.maximum(centre - width // 2, 0), self.periods - width)
        neighbourhoods["end"] = neighbourhoods["first"] + width
        neighbourhoods["moves"], neighbourhoods["steps_a_move"] = (
            np.minimum(_MOVES * size, MOST_MOVES),
            _STEPS_A_MOVE * size,
        )
        neighbourhoods["hottest"], neighbourhoods["coldest"] = (
            hottest,
            np.minimum(0.05 * hottest, _COLDEST * unit_cost),
        )
        neighbourhoods["shortage_price"] = (
            hottest * (_SHORTAGE_OVER_TEMPERATURE / self.unit_size) * np.exp(2 * strictness - 1)
        )
        neighbourhoods["move_scale"] = hottest * _MOVE_SCALE_OVER_TEMPERATURE * np.exp(variety - 0.5)
        neighbourhoods["aside"] = 1 + short.any() * len(self.guide.value) / 50
        neighbourhoods["least_gain"] = 1e-5 * unit_cost
        neighbourhoods["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
        neighbourhoods["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
        return neighbourhoods


Terrain = NeighbourhoodSampler
