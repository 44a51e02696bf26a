"""What all lines of search share: the Lagrangian prices, the scales of the case, and how windows are drawn.

The constants were tuned on generated fleets, the Kazarlis family and RTS-GMLC together. All are
relative to the case's own scales.
"""

import math

import numpy as np

from fastucp.arrays import Commitment, Flags, Records
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.search.move_listing import LONGEST_EDIT, WINDOW, value_periods
from fastucp.kernels.search.neighbourhoods import Guide
from fastucp.solvers.lagrangian.dual import LagrangianDual

MOST_EDITS = 160
# Each lane's surplus supply, as a share of the largest unit: with reach free, then at each price of reach.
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

_WINDOWS_A_ROUND = 8  # for up to 48 periods
_NARROWEST_WINDOW = 5
_WIDEST_SHARE = 1.1
# For a window of 20 periods; both grow with its width.
_EDITS, _MOVES_AN_EDIT = 100, 16
_HEAT_OVER_GAP = 0.16
_GAP_WHILE_INFEASIBLE = 3.7  # in periods of a typical unit's output, like the next
_COLDEST = 0.045
_SHORTAGE_OVER_HEAT = 23.0  # for a typical unit's capacity
_EDIT_SCALE_OVER_HEAT = 0.1
_ZONED_SHARE, _ZONE_LENGTH = 0.6, 12


def ramps_limit_reserve(fleet: Fleet) -> bool:
    return bool(fleet.ramp_limited and fleet.units["ramps_bind"].any() and fleet.periods["reserve"].any())


class Terrain:
    def __init__(self, fleet: Fleet, dual: LagrangianDual) -> None:
        self.periods, self.bound = len(fleet.periods), dual.bound
        self.widest_window = min(self.periods, LONGEST_EDIT)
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
        library = np.concatenate([states, states[:, :_REMEMBERED_SCHEDULES]], axis=1)
        self.guide = Guide(wanted, value, library, self.reserve_price, margin)
        self._remembered = 0

    def remember(self, commitment: Commitment) -> None:
        """Let climbers adopt this schedule's rows, which is how attempts are recombined."""
        self._remembered += 1
        self.guide.library[:, -1 - self._remembered % _REMEMBERED_SCHEDULES] = commitment

    def draw_windows(
        self, random: np.random.Generator, cost: float, short: Flags, boldness: float
    ) -> Records:
        """One round's windows, spread over the horizon, or over the `short` periods if there are any.

        The heat follows the proven gap: the further a schedule may be from the best, the more can change.
        A `boldness` over 1 makes the windows wider and hotter.
        """
        count = _WINDOWS_A_ROUND * max(self.periods, 48) // 48
        breadth, place, heat, strictness, variety, zoning = random.random((6, count))
        breadth **= 1 / boldness
        widest, unit_cost = self.widest_window, self.price_scale * self.unit_size
        width = np.minimum(
            _NARROWEST_WINDOW * (_WIDEST_SHARE * widest / _NARROWEST_WINDOW) ** breadth, widest
        ).astype(int)
        centres = np.flatnonzero(short) if short.any() else np.arange(self.periods)
        centre = centres[((np.arange(count) + place) * (len(centres) / count)).astype(int) % len(centres)]
        gap = _GAP_WHILE_INFEASIBLE * unit_cost
        if cost < math.inf:
            gap = max((cost - self.bound) * min(1.0, 48 / self.periods), 1e-3 * unit_cost)
        hottest, size = gap * _HEAT_OVER_GAP * boldness * np.exp(1.5 * heat - 0.75), (width / 20) ** 0.37

        windows = np.zeros(count, WINDOW)
        windows["first"] = np.minimum(np.maximum(centre - width // 2, 0), self.periods - width)
        windows["end"] = windows["first"] + width
        windows["edits"], windows["moves_an_edit"] = (
            np.minimum(_EDITS * size, MOST_EDITS),
            _MOVES_AN_EDIT * size,
        )
        windows["hottest"], windows["coldest"] = hottest, np.minimum(0.05 * hottest, _COLDEST * unit_cost)
        windows["shortage_price"] = (
            hottest * (_SHORTAGE_OVER_HEAT / self.unit_size) * np.exp(2 * strictness - 1)
        )
        windows["edit_scale"] = hottest * _EDIT_SCALE_OVER_HEAT * np.exp(variety - 0.5)
        windows["aside"] = 1 + short.any() * len(self.guide.value) / 50
        windows["least_gain"] = 1e-5 * unit_cost
        windows["zone_length"] = (zoning < _ZONED_SHARE) * _ZONE_LENGTH
        windows["zone_shift"] = zoning * (_ZONE_LENGTH / _ZONED_SHARE)
        return windows
