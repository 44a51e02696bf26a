"""Leaving out of a dispatch program what its prices are unlikely to call on.

If the prices found call on none of it either, the answer is that of the whole program.
"""

from itertools import pairwise

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.dispatch.envelope import narrow_envelope
from fastucp.kernels.resources import SHED
from fastucp.kernels.rows import OUTPUT, RESERVE
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

# A small fleet's prices jump with each unit, so that a band would seldom hold.
_FEWEST_UNITS_ON = 50
_UNITS_A_STORE = 3  # with fewer, the stores are most of the program
_UNITS_A_ROW = 15  # with fewer, the band often leaves a congested network no way to keep its limits
_BAND_SHARE_OF_PRICE = 0.06
_NARROW_TRIES = 3


class Narrowing:
    """Outputs go from `low` to `high`, and only the `open_offers` may move.

    A large fleet is held to the outputs that can be best within a band of prices. A network sheds and dumps
    only at the buses whose price has come near the cost of that.
    """

    def __init__(
        self, data: ProblemData, commitment: Commitment, low: Floats, high: Floats, rows: int
    ) -> None:
        """`rows` is how many coupling rows the program starts with."""
        self._data = data
        self._commitment = commitment
        self.low = self._least = low
        self.high = self._most = high
        is_dear = (data.offer_kinds[:, None] >= SHED) & (data.offers.high > 0) & bool(data.network)
        self.open_offers = ~is_dear
        self._band: Floats | None = None
        fewest = max(
            _FEWEST_UNITS_ON, _UNITS_A_STORE * len(data.stores.stores), _UNITS_A_ROW * rows / data.periods
        )
        self._tries_left = _NARROW_TRIES if commitment.sum() >= fewest * data.periods else -1

    def admit(self, matrix: RowMatrix, multipliers: Floats, typical_price: float) -> bool:
        """Make room for what these prices call on, and for a little more. True if they called on any."""
        data = self._data
        prices = matrix.prices(OUTPUT, multipliers)
        of_offers = prices[data.first_offer :]
        called = bool((~self.open_offers & (of_offers > data.offers.cost)).any())
        self.open_offers = self.open_offers | (of_offers > 0.5 * data.offers.cost)
        if self._tries_left >= 0:
            felt = self._felt(prices[: data.first_store], matrix.prices(RESERVE, multipliers))
            called |= self._widen(felt, _BAND_SHARE_OF_PRICE * (typical_price + np.abs(felt)))
        return called

    def _felt(self, energy: Floats, reserve: Floats) -> Floats:
        """The least and the most that a MW of each unit's output earns."""
        data = self._data
        felt = np.array([energy - reserve - data.extras.cost_linear] * 2)
        felt[1] += reserve * np.isfinite(data.extras.reserve_max)[:, None]
        felt[1, :, :-1] += reserve[:, 1:] * data.fleet.ramp_limited
        return felt

    def _widen(self, felt: Floats, margin: Floats) -> bool:
        band = felt + margin * np.array([-1.0, 1.0])[:, None, None]
        if self._band is not None:
            if (felt[0] > self._band[0]).all() and (felt[1] < self._band[1]).all():
                return False
            band = np.array([np.minimum(band[0], self._band[0]), np.maximum(band[1], self._band[1])])
        self._band = band
        self.low = self._least.copy()
        self.high = self._most.copy()
        self._tries_left -= 1
        if self._tries_left >= 0:
            fleet = self._data.fleet
            changes = np.flatnonzero((band[:, 1:] != band[:, :-1]).any(axis=(0, 2))) + 1
            for first, end in pairwise([0, *changes, len(fleet.units)]):  # units that have the same prices
                own = slice(first, end)
                part = fleet._replace(units=fleet.units[own])
                narrow_envelope(
                    part, self._commitment[own], band[:, first].copy(), self.low[own], self.high[own]
                )
        return True
