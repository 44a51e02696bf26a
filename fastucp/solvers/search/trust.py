"""How far a round may stray from its reference dispatch, learnt from the rounds that were refuted."""

import math

import numpy as np

from fastucp.kernels.search.trust_region import SAFE_STRETCH
from fastucp.solvers.dispatch.answer import TOLERANCE_MW, Dispatch
from fastucp.solvers.search.guidance import Guidance
from fastucp.solvers.search.parameters import TrustParameters
from fastucp.solvers.search.period_rows import matching
from fastucp.solvers.search.period_tables import Trust

_PENALTY_GROWTH = 3.0
_MOST_GROWTHS = 6
_FAILURE_ELSEWHERE = 0.3
_MARGIN_OF_A_SHORTFALL = 0.3
_MARGIN_STEP = 0.01  # of a typical unit
_SHORTEST_HOURS = 0.35


class TrustHistory:
    def __init__(
        self, guide: Guidance, parameters: TrustParameters, random: np.random.Generator, period_hours: float
    ) -> None:
        self._guide = guide
        self._parameters = parameters
        self._random = random
        # A trust region counts in ramps, and must still reach as far in MW if the periods are short.
        self._reach = max(_SHORTEST_HOURS / period_hours, 1.0)
        self._surprises = np.zeros(guide.dual.data.periods)  # these hold for later lines too
        self.begin_line()

    def begin_line(self) -> None:
        self.failures = np.zeros((len(self._guide.weights), len(self._surprises)))  # to mend each block
        self._margin = np.zeros(self.failures.shape)
        self._boldness = self._parameters.first_boldness  # with stores, from 0 to 1

    def note(self, start: Dispatch, found: Dispatch) -> None:
        """A bold round led from `start` to `found`."""
        if found is start or start.cost == math.inf:
            return
        has_gained = found.cost < start.cost
        step = self._parameters.boldness_step
        self._boldness = min(max(self._boldness + (step if has_gained else -step), 0.0), 1.0)
        if found.resources.converged and not has_gained:
            self._note_surprises(start, found)

    def note_shortfall(self, current: Dispatch) -> None:
        """A block that stays short gets dearer, until moving its shortfall elsewhere pays."""
        if current.cost < math.inf:
            self.failures[:] = self._margin[:] = 0.0
        elif current.resources.converged:
            table = current.matrix.rows.table
            lacking = np.where(current.matrix.is_equation, np.abs(current.lacking), current.lacking)
            is_missed = (lacking > TOLERANCE_MW) & np.isinf(table["penalty"])
            missed = table[is_missed]
            self.failures += _FAILURE_ELSEWHERE
            self.failures[missed["scenario"], missed["period"]] += 1 - _FAILURE_ELSEWHERE
            if self._guide.data.fleet.ramp_limited:
                # The model is only roughly right about the reserve that the period before leaves.
                at = missed["scenario"], missed["period"]
                self._margin[at] += (
                    _MARGIN_OF_A_SHORTFALL * lacking[is_missed] + _MARGIN_STEP * self._guide.unit_size
                )

    def _note_surprises(self, start: Dispatch, found: Dispatch) -> None:
        """Where a price has shot up, the model counted on ramps or stored energy that were not there."""
        rows = found.matrix.rows
        before = np.abs(matching(start.resources.multipliers, start.matrix.rows.keys(), rows.keys()))
        expected = 2 * before + self._parameters.surprise * self._guide.price
        periods = np.zeros(len(self._surprises))
        periods[rows.table["period"][np.abs(found.resources.multipliers) > expected]] = 1.0
        self._surprises += np.convolve(periods, np.ones(3))[1:-1] > 0  # a ramp takes two periods

    def careful(self, cost: float) -> Trust:
        """For mending a schedule, in a line of search that has reached `cost`."""
        parameters = self._parameters
        guide = self._guide
        penalty = max(parameters.penalty * guide.price, 2 * guide.soft_price)
        gap = max(cost - guide.dual.bound, 1e-3 * guide.unit_cost)
        growth = _PENALTY_GROWTH ** np.minimum(self.failures, _MOST_GROWTHS)
        return Trust(
            stretch=SAFE_STRETCH,
            wary=self._random.random() > parameters.daring**self._surprises,
            stores=np.full(len(self._surprises), parameters.store_share[0]),
            premium=parameters.careful_premium,
            at_stake=parameters.store_share_of_gap * gap,
            penalty=(penalty * guide.weights[:, None] * growth).ravel(),
            margin=self._margin.ravel(),
            swing=parameters.swing * self._random.random() * float(growth.max()),
        )

    def first(self) -> Trust:
        """A rounding's holes are better left to ramps and stores, until a dispatch shows they can't cope."""
        parameters = self._parameters
        trust = self.careful(math.inf)
        trust.stores[~trust.wary] = parameters.first_store_share
        return trust._replace(
            stretch=self._reach * parameters.first_stretch, premium=parameters.first_premium
        )

    def bold(self, cost: float) -> Trust:
        parameters = self._parameters
        trust = self.careful(cost)
        stretch, place = self._random.random(2)
        share, cheapness, length = np.clip(self._boldness + self._random.uniform(-0.25, 0.25, 3), 0, 1)
        periods = len(trust.stores)
        span = _between((parameters.bold_periods, 48), length)
        is_bold = (np.arange(periods) + int(place * 48)) % min(48, periods) < span
        trust.stores[is_bold & ~trust.wary] = _between(parameters.store_share, share)
        premium = _between(parameters.store_premium, 1 - cheapness)
        return trust._replace(stretch=self._reach * parameters.stretch**stretch, premium=premium)


def _between(ends: tuple[float, float], share: float) -> float:
    """On a log scale."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
