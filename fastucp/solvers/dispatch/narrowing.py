"""Leaving out of a dispatch program what its prices are unlikely to call on, and rows unlikely to bind.

If the answer found calls on none of that and breaks none of those, it is the answer of the whole program.
"""

from collections.abc import Sequence

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats
from fastucp.kernels.dispatch.draft import NARROWEST
from fastucp.kernels.dispatch.envelope import narrow_envelope
from fastucp.kernels.resources import SHED, Offers
from fastucp.kernels.rows import AWARD, LINE_ROW, OUTPUT, RESERVE
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch
from fastucp.solvers.dispatch.drafting import Scope
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

_FEWEST_CELLS = 700  # a smaller program gains less than a second try would cost
_UNITS_A_STORE = 3  # with fewer, the stores are most of the program
_UNITS_A_LIMIT = 15  # with fewer, the band often leaves a congested network no way to keep its limits
# Bands are shares of the price. The fewer the units, the further a change of commitment moves it.
_BAND = 0.03
_UNITS_FOR_THAT_BAND = 600
_NARROWEST_BAND = 1e-3
_WIDEST_BAND = 0.3
_BAND_FOR_TROUBLE = 0.3  # times the root of the share of the units' range by which the merit order is off
_SPREAD_OF_TROUBLE = np.array([0.07, 0.23, 0.77, 0.23, 0.07])  # over the periods around it
_MOST_SHARE_LEFT_OPEN = 0.8  # ramps that last many periods leave little to fix, and a second solve costs more
_NARROW_TRIES = 3
_CEILING_OVER_GUESS = 3.0
_NEAR_THE_REACH = 0.9
_ROWS_A_PERIOD_A_ROUND = 32


class Narrowing:
    """`scope` is what the next program is given.

    A large fleet is held to the outputs that can be best within a band of prices. A network sheds and dumps
    only at the buses whose price has come near the cost of that.
    """

    def __init__(self, data: ProblemData, commitment: Commitment, scope: Scope, typical_price: float) -> None:
        self.scope = self._whole = scope
        self._data = data
        self._commitment = commitment
        self._typical_price = typical_price
        self._closed: Flags | None = None
        if data.network and (data.offer_kinds >= SHED).any():
            self._closed = (data.offer_kinds[:, None] >= SHED) & (scope.offers.high > 0)
        self._tries_left = 0
        self._capped_tries = 1

    def begin(self, matrix: RowMatrix, guesses: Sequence[Floats], trouble: Floats | None) -> None:
        """Around each of these multipliers. The merit order's are right in periods far from any `trouble`."""
        data = self._data
        prices = [matrix.prices(OUTPUT, guess) for guess in guesses]
        if self._closed is not None:
            self._open_offers(np.max(prices, axis=0) if prices else np.zeros((data.resources, 1)))
        limits = np.count_nonzero(self.scope.rows & (matrix.rows.table["kind"] == LINE_ROW))
        fewest = max(_FEWEST_CELLS, _UNITS_A_STORE * data.stores.periods.size, _UNITS_A_LIMIT * limits)
        if guesses and np.count_nonzero(self._commitment) >= fewest:
            felt = [self._felt(matrix, *pair) for pair in zip(guesses, prices, strict=True)]
            least = np.minimum(felt[0][0], felt[-1][0])
            most = np.maximum(felt[0][1], felt[-1][1])
            self._tries_left = _NARROW_TRIES
            self._narrow(*self._with_margin(least, most, self._first_band(trouble, len(guesses))))
        self._set_ceilings(np.abs(guesses).max(axis=0) if guesses else np.zeros(len(self.scope.rows)))

    def admit(self, found: Dispatch) -> bool:
        """Make room for what this answer calls on, and for a little more. True if it called on any."""
        was_capped = False
        if (ceilings := self.scope.ceilings) is not None:
            count = len(ceilings)
            missed = np.where(found.matrix.is_equation, np.abs(found.lacking), found.lacking)[:count]
            is_lower = ceilings < found.matrix.rows.table["penalty"][:count]
            was_capped = bool((is_lower & (missed > 0.1 * TOLERANCE_MW)).any())
        called = self._make_room(found)
        if was_capped and not called:
            self.widen_fully()
        self._capped_tries -= was_capped
        self._set_ceilings(np.abs(found.resources.multipliers))
        return called or was_capped

    def _set_ceilings(self, sizes: Floats) -> None:
        """A narrowed program may have no way to keep a row. Its prices then say so sooner under a ceiling."""
        ceilings = None
        if self._tries_left:
            ceilings = _CEILING_OVER_GUESS * (sizes + self._typical_price)
        elif self._closed is not None and self._capped_tries > 0 and self._closed.any():
            ceilings = _CEILING_OVER_GUESS * (sizes + self._whole.offers.cost[self._closed].max())
        self.scope = self.scope._replace(ceilings=ceilings)

    def _make_room(self, found: Dispatch) -> bool:
        called = self._add_rows(found) | self._lift_reach(found)
        if self._closed is None and not self._tries_left:
            return called
        multipliers = found.resources.multipliers
        prices = found.matrix.prices(OUTPUT, multipliers)
        if self._closed is not None:
            called |= self._open_offers(prices)
        if self._tries_left:
            felt = self._felt(found.matrix, multipliers, prices)
            low, high = self._envelope(*felt)
            held_up = (low < self.scope.low - NARROWEST) & (found.output < self.scope.low + TOLERANCE_MW)
            held_down = (high > self.scope.high + NARROWEST) & (found.output > self.scope.high - TOLERANCE_MW)
            if held_up.any() or held_down.any():
                low, high = self._with_margin(*felt, _BAND)
                self._tries_left -= 1
                self._narrow(np.minimum(low, self.scope.low), np.maximum(high, self.scope.high))
                return True
        return called

    def widen_fully(self) -> bool:
        """True if any output was narrowed."""
        was_narrowed = self._tries_left > 0
        self._tries_left = 0
        self.scope = self.scope._replace(low=self._whole.low, high=self._whole.high, ceilings=None)
        return was_narrowed

    def _narrow(self, low: Floats, high: Floats) -> None:
        self.scope = self.scope._replace(low=low, high=high)
        movable = np.count_nonzero(self._whole.high > self._whole.low)
        if not self._tries_left or np.count_nonzero(high > low) > _MOST_SHARE_LEFT_OPEN * movable:
            self.widen_fully()

    def _felt(self, matrix: RowMatrix, multipliers: Floats, prices: Floats) -> tuple[Floats, Floats]:
        """The least and the most that a MW of each unit's output earns, with what it does to its headroom."""
        data = self._data
        energy = prices[: data.first_store] - data.extras.cost_linear
        if not len(data.awards.providers) and not multipliers[~matrix.is_equation].any():
            return energy, energy
        above = reserve = matrix.prices(RESERVE, multipliers)
        most = energy - reserve * np.isinf(data.extras.reserve_max)[:, None]
        if len(providers := data.awards.providers):
            above, below = reserve.copy(), np.zeros(reserve.shape)
            for product in range(data.quantities - AWARD):
                own = (providers["product"] == product) & ~providers["offline"]
                if own.any():
                    units = providers["unit"][own]
                    worth = above if providers["up"][own][0] else below
                    gain = matrix.prices(AWARD + product, multipliers)[units] - data.awards.cost[own]
                    worth[units] = np.maximum(worth[units], gain)
            most += below
        if data.fleet.ramp_limited:
            most[:, :-1] += above[:, 1:]
        return energy - above, most

    def _first_band(self, trouble: Floats | None, guesses: int) -> Floats | float:
        if trouble is None:
            return _BAND * max(_UNITS_FOR_THAT_BAND / len(self._commitment), 1.0)
        ranges = (self._whole.high - self._whole.low).sum(axis=0)
        root = np.sqrt(trouble / np.maximum(ranges, 1e-9))
        root[:-1] = np.maximum(root[:-1], root[1:])  # a ramp is between two periods
        root = np.convolve(root, _SPREAD_OF_TROUBLE)[2:-2]
        band: Floats = np.minimum(_NARROWEST_BAND + _BAND_FOR_TROUBLE * root / guesses, _WIDEST_BAND)
        return band

    def _with_margin(self, least: Floats, most: Floats, share: Floats | float) -> tuple[Floats, Floats]:
        margin = share * (self._typical_price + np.minimum(np.abs(least), np.abs(most)))
        return self._envelope(least - margin, most + margin)

    def _envelope(self, least: Floats, most: Floats) -> tuple[Floats, Floats]:
        low, high = self._whole.low.copy(), self._whole.high.copy()
        narrow_envelope(self._data.fleet, self._commitment, least, most, low, high)
        return low, high

    def _open_offers(self, prices: Floats) -> bool:
        assert self._closed is not None
        offers = self._whole.offers
        prices = prices[self._data.first_offer :]
        called = bool((self._closed & (prices > offers.cost)).any())
        self._closed = self._closed & (prices <= 0.5 * offers.cost)
        narrowed = Offers(offers.low, np.where(self._closed, offers.low, offers.high), offers.cost)
        self.scope = self.scope._replace(offers=narrowed)
        return called

    def _add_rows(self, found: Dispatch) -> bool:
        """The rows that have joined the matrix, and the worst of those left out that are broken."""
        rows = np.ones(len(found.lacking), bool)
        rows[: len(self.scope.rows)] = self.scope.rows
        broken = np.flatnonzero(~rows & (found.lacking > 0.1 * TOLERANCE_MW))
        if len(broken):
            period = found.matrix.rows.table["period"][broken]
            order = np.lexsort((-found.lacking[broken], period))
            rank = np.arange(len(order)) - np.searchsorted(period[order], period[order])
            most = max(_ROWS_A_PERIOD_A_ROUND, np.count_nonzero(rows) // self._data.periods)
            rows[broken[order[rank < most]]] = True
        self.scope = self.scope._replace(rows=rows)
        return len(broken) > 0

    def _lift_reach(self, found: Dispatch) -> bool:
        """Go back to the problem's own limits if one that was cut down has nearly been reached."""
        data, whole, chosen = self._data, self._whole, found.resources
        uses = []
        if whole.offers is not data.offers:
            output = chosen.output[data.first_offer :]
            uses += [
                (output, whole.offers.high, data.offers.high),
                (-output, -whole.offers.low, -data.offers.low),
            ]
        if whole.stores is not data.stores:
            for key in ("charge", "discharge", "level"):
                limits = (stores.periods[f"{key}_max"] for stores in (whole.stores, data.stores))
                uses.append((getattr(chosen, key), *limits))
        if not any(((use > _NEAR_THE_REACH * cut) & (cut < own)).any() for use, cut, own in uses):
            return False
        self._whole = whole._replace(offers=data.offers, stores=data.stores)
        self.scope = self.scope._replace(offers=data.offers, stores=data.stores)
        return True
