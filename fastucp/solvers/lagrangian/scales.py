"""The sizes of a case's prices and resources, which the steps of the bundle method are measured by.

A resource that only stands by for emergencies has no size, however large it is.
"""

import numpy as np

from fastucp.arrays import Floats
from fastucp.kernels.resources import SHED
from fastucp.kernels.rows import CREW_ROW, CUT_ROW, ON, RESERVE_ROW, SLACK, STOP, Rows
from fastucp.solvers.lagrangian.first_prices import average_costs, first_guess
from fastucp.solvers.problem.data import ProblemData

_DEAR = 20.0  # times the highest price that is likely
# A row that few resources feel gets a longer step, but no more than this many times the balance's.
_LONGEST_STEP = 1e3
_LONGEST_STEP_OF_STATES = 1e7
_STEP_OF_A_CUT = 0.5  # cuts of one period are much alike, so their steps add up


class Scales:
    """Prices are those of the whole problem, so with scenarios they are weighted by probability."""

    def __init__(self, data: ProblemData) -> None:
        parts = data.scenarios.parts if data.scenarios else [data]
        weights = data.scenarios.probabilities if data.scenarios else np.ones(1)
        self.shares: Floats = weights * len(weights)
        """Each scenario's prices over those of the mean one."""
        guesses = np.array([first_guess(part.fleet) for part in parts])
        average, capacity = average_costs(parts[0].fleet)
        costed = np.sort(average[average > 0])
        usual = float(costed[(len(costed) - 1) // 2]) if len(costed) else 0.0
        self.guess: Floats = np.minimum(guesses, _DEAR * usual) * weights[:, None]
        """Of the price of energy, as (scenarios, periods)."""
        self.price = float(np.abs(self.guess).mean()) or (usual or 1.0) / len(parts)
        demand = np.abs(data.fleet.periods["demand"]) / len(parts)
        self.first_step = self.price / (float(demand.mean()) or float(capacity.max()) or 1.0)

        units = np.minimum(capacity, demand.max() or np.inf) * (average <= _DEAR * max(guesses.max(), usual))
        self.largest = float(units.max()) or 1.0
        """The capacity of the largest unit that is likely to run."""
        stores = data.stores.periods["charge_max"] + data.stores.periods["discharge_max"]
        offers = (data.offers.high - data.offers.low).mean(axis=1) * (data.offer_kinds < SHED)
        others = np.minimum(stores.max(axis=1), units.sum()), np.minimum(offers, self.largest)
        self.sizes: Floats = np.concatenate([np.tile(units, len(parts)), *others])
        """For each resource, about the MW by which its choice can move a row."""
        self._of_all = float(self.sizes @ self.sizes) / len(parts) or 1.0

    def of_rows(self, rows: Rows) -> Floats:
        """Each row's share of the step, such that the resources move all multipliers about alike."""
        table, terms = rows
        quantity, kind = terms["quantity"], table["kind"]
        size = self.sizes.take(terms["resource"], mode="clip") * (quantity != SLACK)
        size = np.where((quantity >= ON) & (quantity <= STOP), size > 0, size)
        so_far = np.concatenate([[0.0], np.cumsum((terms["coefficient"] * size) ** 2)])
        norms = so_far[table["end_term"]] - so_far[table["first_term"]]
        longest = np.where(kind == CUT_ROW, _LONGEST_STEP_OF_STATES, _LONGEST_STEP)
        least = np.where(kind == CREW_ROW, 1.0, self._of_all / longest)
        scales: Floats = self._of_all / np.maximum(norms, least) * self.shares[table["scenario"]]
        scales[(kind == RESERVE_ROW) & (table["need"] <= 0)] = 0.0  # these always hold
        scales[kind == CUT_ROW] *= _STEP_OF_A_CUT
        return scales
