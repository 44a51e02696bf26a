"""Prices for demand and reserve, and the lower bound that they prove.

With those two constraints priced instead of imposed, every unit picks its schedule alone. The total
is a true bound at any prices; the bundle method looks for the prices that make it highest.
"""

import math

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.bundle import (
    CENTRE,
    COLUMN,
    DOWN,
    NEED,
    PRICE,
    STEP,
    UP,
    Bundle,
    add_columns,
    solve_master,
)
from fastucp.kernels.fleet import Fleet
from fastucp.solvers.responses import Responses
from fastucp.solvers.run import Run

_COLUMNS_A_UNIT = 8
_MOST_ROUNDS = 150
_LONGEST_STEP = 1e6  # times the first; only an infeasible case, whose prices have no limit, gets there
_TOLERANCE = 1e-5
_GROWTH, _ACCURACY = 1.5, 0.2
_FEWEST_UNITS_TO_SAMPLE, _SAMPLE_STRIDE = 800, 8
_MOST_CELL_VISITS = 30_000_000  # in one call of the master, for Ctrl-C
_MOST_CELLS_TO_FIX = 5e8


def _merit_order(fleet: Fleet) -> tuple[Ints, Floats, Floats]:
    """The units by average cost at full load, with those costs and their capacities."""
    units, segments = fleet.units, fleet.segments
    capacity = fleet.p_max.max(axis=1)
    so_far = np.concatenate([[0.0], np.cumsum(segments["slope"] * segments["width"])])
    at_full_load = units["base_cost"] + so_far[units["end_segment"]] - so_far[units["first_segment"]]
    at_full_load += units["quadratic"] * (capacity - units["p_min"]) ** 2
    average = np.where(capacity > 0, at_full_load / np.maximum(capacity, 1e-9), 0.0)
    order = np.argsort(average, kind="stable")
    return order, average[order], capacity[order]


def _first_guess(fleet: Fleet) -> Floats:
    """The average cost of the last unit needed."""
    _, average, capacity = _merit_order(fleet)
    needed = fleet.periods["demand"] + fleet.periods["reserve"] - fleet.periods["renewable_max"]
    return average[np.minimum(np.searchsorted(np.cumsum(capacity), needed), len(average) - 1)]


def _sample(fleet: Fleet) -> Fleet:
    """Every few units along the merit order, with demand to scale. Its prices are near the fleet's."""
    order, _, capacity = _merit_order(fleet)
    picks = slice(_SAMPLE_STRIDE // 2, None, _SAMPLE_STRIDE)
    share, rows = capacity[picks].sum() / (capacity.sum() or 1.0), order[picks]
    periods = (fleet.periods.view(np.float64) * share).view(fleet.periods.dtype)
    by_unit = ("units", "p_max", "may_run", "may_rest", "restart_cost", "first_start_cost")
    return fleet._replace(periods=periods, **{name: getattr(fleet, name)[rows] for name in by_unit})


class Pricing:
    """`prices` holds the best prices so far, demand's and then reserve's, and `bound` what they prove."""

    def __init__(self, run: Run, sample: Fleet | None = None) -> None:
        self._run = run
        self._fleet = fleet = sample or run.fleet
        count, periods = fleet.p_max.shape
        self._responses = Responses(run, fleet)
        self.bundle = Bundle(
            np.zeros((count, _COLUMNS_A_UNIT), COLUMN),
            np.zeros(count, np.int64),
            np.empty((count, _COLUMNS_A_UNIT, 2 * periods), np.float32),
            np.zeros((count, _COLUMNS_A_UNIT, periods), np.int8),
        )
        guess = _first_guess(fleet)
        self.price_scale = float(np.abs(guess).mean()) or 1.0
        self._table = np.zeros((PRICE + 1, 2 * periods))
        self._table[PRICE, :periods] = guess
        self._table[NEED] = np.concatenate([fleet.periods["demand"], fleet.periods["reserve"]])
        self._table[DOWN, periods:] = -np.inf
        self._renewables = np.array([fleet.periods["renewable_max"], fleet.periods["renewable_min"]])
        self.prices: Floats = self._table[CENTRE]
        self.bound = -math.inf
        self.rounds = 0
        self.converged = False

    def improve(self) -> None:
        """Go on until the next step promises next to nothing."""
        run, table, periods = self._run, self._table, self._renewables.shape[1]
        count, trial, whole = len(self._fleet.units), table[PRICE], self._fleet is run.fleet
        # The fewer the units, the wider the duality gap, and the less the last digits matter.
        tolerance = min(max(2e-3 / count, _TOLERANCE), 1e-4) if whole else 1e-4
        first_step = self.price_scale / (float(table[NEED, :periods].mean()) or 1.0)
        step, promised = first_step, math.inf
        if count >= _FEWEST_UNITS_TO_SAMPLE:
            sample = Pricing(run, _sample(self._fleet))
            sample.improve()
            if sample.converged:
                trial[:] = sample.prices
        order, stream = np.empty(count, np.int64), run.stream(0)
        while self.rounds < _MOST_ROUNDS and not (self.converged or run.should_stop()):
            run.report("prices")
            value = self._evaluate(trial)
            if not math.isfinite(value):
                return
            self.rounds += 1
            if self.rounds > 1 and value > self.bound + 0.4 * promised:
                step = min(_GROWTH * step, _LONGEST_STEP * first_step)
            elif value < self.bound:
                step = max(0.7 * step, 0.1 * first_step)
            if value > self.bound:
                self.bound, self.prices[:] = value, trial
                run.raise_bound(value if whole else -math.inf)
            table[STEP] = step
            table[UP : DOWN + 1, :periods] = step * self._renewables
            enough = tolerance * abs(self.bound)
            accuracy = _ACCURACY * max(min(promised, 0.01 * abs(self.bound)), enough)
            visits = min(30 * count, _MOST_CELL_VISITS // periods)
            cost = solve_master(self.bundle, table, order, stream, accuracy, visits)
            promised = cost + float((trial * (trial - self.prices)).sum()) / step - self.bound
            self.converged = promised <= enough

    def _evaluate(self, prices: Floats) -> float:
        """The bound at these prices, NaN if time ran out. The units' schedules join the bundle."""
        found = self._responses

        def keep(first: int, end: int) -> None:
            add_columns(
                self._fleet, prices, first, end, found.commitment, found.output, found.net_costs, self.bundle
            )

        if not found.update(prices, keep):
            return math.nan
        renewables = (self._renewables * prices[: self._renewables.shape[1]]).max(axis=0).sum()
        return float(found.net_costs.sum() + (prices * self._table[NEED]).sum() - renewables)

    def draw_commitment(self, random: np.random.Generator | None) -> Commitment:
        """A schedule for each unit from its mix: drawn by weight, or else the one that weighs most."""
        weight, pattern = self.bundle.columns["weight"], self.bundle.columns["pattern"]
        if random:
            score = weight / random.exponential(size=weight.shape)
        else:
            score = np.einsum("ijk,ik->ij", pattern[:, :, None] == pattern[:, None, :], weight) * (weight > 0)
        commitment: Commitment = self.bundle.states[np.arange(len(score)), score.argmax(axis=1)]
        return commitment

    def respond(self, premium: Floats) -> Commitment:
        """What the units would do if capacity earned `premium` more in each period."""
        self._responses.update(self.prices + np.tile(premium, 2))
        return self._responses.commitment.copy()

    def without_hopeless_states(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""
        fleet = self._fleet
        if not self.rounds or fleet.p_max.size * len(fleet.periods) > _MOST_CELLS_TO_FIX:
            return fleet
        return self._responses.without_dear_states(self.prices, cost - self.bound + 1e-8 * abs(cost) + 1e-6)
