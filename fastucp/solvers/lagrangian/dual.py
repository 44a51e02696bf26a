"""Prices for demand and reserve, and the lower bound that they prove.

With those two constraints priced instead of imposed, every unit picks its schedule alone. The total
is a true bound at any prices; the bundle method looks for the prices that make it highest.
"""

import copy
import math
from typing import Self

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.bundle import (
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
from fastucp.solvers.lagrangian.first_prices import first_guess, sample_fleet
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.solve_state import SolveState

_COLUMNS_A_UNIT = 8
_MOST_ROUNDS = 150
_LONGEST_STEP = 1e6  # times the first; only an infeasible case, whose prices have no limit, gets there
_TOLERANCE = 1e-5
_GROWTH, _SHRINKAGE = 1.5, 0.7  # of the step, after a good round and a bad one
_ACCURACY = 0.2  # of the master, as a share of what the last step promised
_FEWEST_UNITS_TO_SAMPLE = 800
_STEP_AFTER_SAMPLE = _STEP_AFTER_SETTLING = 3.0
_MOST_CELL_VISITS = 30_000_000  # in one call of the master, for Ctrl-C
_MOST_CELLS_TO_FIX = 5e8


class LagrangianDual:
    """`prices` holds the best prices so far, demand's and then reserve's, and `bound` what they prove."""

    def __init__(self, state: SolveState, sample: Fleet | None = None) -> None:
        self._state = state
        self.fleet = fleet = sample or state.fleet
        count, periods = fleet.p_max.shape
        self._is_whole = sample is None
        self._subproblems = UnitSubproblems(state, fleet, state.threads)
        self.bundle = Bundle(
            np.zeros((count, _COLUMNS_A_UNIT), COLUMN),
            np.zeros(count, np.int64),
            np.empty((count, _COLUMNS_A_UNIT, 2 * periods), np.float32),
            np.zeros((count, _COLUMNS_A_UNIT, periods), np.int8),
        )
        guess = first_guess(fleet)
        self.price_scale = float(np.abs(guess).mean()) or 1.0
        self._table = np.zeros((PRICE + 1, 2 * periods))
        self._table[PRICE, :periods] = guess
        self._table[NEED] = np.concatenate([fleet.periods["demand"], fleet.periods["reserve"]])
        self._table[DOWN, periods:] = -np.inf
        self._renewables = np.array([fleet.periods["renewable_max"], fleet.periods["renewable_min"]])
        self.prices: Floats = self._table[CENTRE]
        self.bound = -math.inf
        self.rounds = 0
        self._stream = state.stream(0)
        self._step = self._first_step = self.price_scale / (float(fleet.periods["demand"].mean()) or 1.0)
        self.converged = self.cut_short = False

    def improve(self, most_rounds: int = _MOST_ROUNDS) -> None:
        """Go on until the next step promises next to nothing, or half the time is gone with no schedule."""
        state, trial, count = self._state, self._table[PRICE], len(self.fleet.units)
        # The fewer the units, the wider the duality gap, and the less the last digits matter.
        tolerance = min(max(2e-3 / count, _TOLERANCE), 1e-4) if self._is_whole else 1e-4
        if count >= _FEWEST_UNITS_TO_SAMPLE and not self.rounds:
            sample = LagrangianDual(state, sample_fleet(self.fleet))
            sample.improve()
            if sample.converged:
                trial[:] = sample.prices
                self._scale_step(_STEP_AFTER_SAMPLE)
        promised, largest_unit = math.inf, self.fleet.p_max.max()
        for _ in range(most_rounds):
            if self.converged or state.should_stop():
                return
            self.cut_short = self.rounds > 0 and state.best is None and state.share_of_time_used() > 0.5
            if self.cut_short:
                return
            value = self._evaluate(trial)
            if not math.isfinite(value):
                return
            self.rounds += 1
            if promised < math.inf and value > self.bound + 0.4 * promised:
                self._scale_step(_GROWTH)
            elif value < self.bound:
                self._scale_step(_SHRINKAGE)
            if value > self.bound:
                self.bound, self.prices[:] = value, trial
            if self._is_whole:
                state.raise_bound(self.bound)
                state.report("prices")
            enough = tolerance * abs(self.bound)
            promised = self._mix(_ACCURACY * max(min(promised, 0.01 * abs(self.bound)), enough)) - self.bound
            if promised <= enough:
                # The mix must also be near enough to demand and reserve to be worth rounding.
                self.converged = np.abs(trial - self.prices).max() <= self._step * largest_unit
                self._scale_step(1.0 if self.converged else 2 * _GROWTH)

    def _scale_step(self, factor: float) -> None:
        self._step = min(max(factor * self._step, 0.1 * self._first_step), _LONGEST_STEP * self._first_step)

    def _mix(self, accuracy: float) -> float:
        """Solve the master for the next prices to try; return the bound that it expects of them."""
        table, (count, periods) = self._table, self.fleet.p_max.shape
        table[STEP] = self._step
        table[UP : DOWN + 1, :periods] = self._step * self._renewables
        visits = min(30 * count, _MOST_CELL_VISITS // periods)
        cost = solve_master(self.bundle, table, np.empty(count, np.int64), self._stream, accuracy, visits)
        return cost + float((table[PRICE] * (table[PRICE] - self.prices)).sum()) / self._step

    def branch(self) -> Self:
        """A copy, for any thread, in which units can be settled. Its bounds don't hold for the case."""
        twin = copy.copy(self)
        twin.fleet = self.fleet._replace(
            may_run=self.fleet.may_run.copy(), may_rest=self.fleet.may_rest.copy()
        )
        twin.bundle = Bundle._make(table.copy() for table in self.bundle)
        twin._subproblems, twin._is_whole = UnitSubproblems(self._state, twin.fleet, threads=1), False
        twin._table, twin._stream = self._table.copy(), self._stream.copy()
        twin.prices = twin._table[CENTRE]
        return twin

    def fix(self, unit: int, column: int) -> None:
        """Hold a unit to the on/off schedule of one of its columns."""
        columns, counts, supply, states = self.bundle
        for table in (columns, supply, states):
            table[unit, 0] = table[unit, column]
        counts[unit], columns["weight"][unit] = 1, np.arange(_COLUMNS_A_UNIT) == 0
        self.fleet.may_run[unit], self.fleet.may_rest[unit] = states[unit, 0] == 1, states[unit, 0] == 0
        self.converged = False
        self._step = max(self._step, _STEP_AFTER_SETTLING * self._first_step)
        self._mix(1e-5 * abs(self.bound))

    def _evaluate(self, prices: Floats) -> float:
        """The bound at these prices, NaN if time ran out. The units' schedules join the bundle."""
        found = self._subproblems

        def keep(first: int, end: int) -> None:
            add_columns(
                self.fleet, prices, first, end, found.commitment, found.output, found.net_costs, self.bundle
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
        self._subproblems.update(self.prices + np.tile(premium, 2))
        return self._subproblems.commitment.copy()

    def reduced_cost_fixing(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""
        fleet = self.fleet
        if not self.rounds or fleet.p_max.size * len(fleet.periods) > _MOST_CELLS_TO_FIX:
            return fleet
        return self._subproblems.without_dear_states(self.prices, cost - self.bound + 1e-8 * abs(cost) + 1e-6)
