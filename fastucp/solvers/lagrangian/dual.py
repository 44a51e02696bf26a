"""The Lagrangian dual, and the lower bound that it proves. docs/theory.md has the maths.

With the coupling rows priced instead of imposed, every resource picks its schedule alone:

    L(λ) = λ · need + Σ over resources of min (cost − λ · A x)

That is a true bound for any multipliers λ. The bundle method looks for those that make it highest.
"""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.columns import COLUMN, Bundle, add_columns, fill_activities
from fastucp.kernels.lagrangian.master import CENTRE, NEED, TRIAL, offers_net_cost, solve_master
from fastucp.kernels.rows import ON, QUANTITIES, Rows
from fastucp.solvers.infeasibility.dual_ray import cost_ceiling
from fastucp.solvers.lagrangian.first_prices import first_guess, sample_fleet
from fastucp.solvers.lagrangian.parameters import (
    BUNDLE,
    CUTS,
    FINE_BUNDLE,
    GENERAL_BUNDLE,
    GENERAL_CUTS,
    BundleParameters,
)
from fastucp.solvers.lagrangian.priced_rows import PricedRows
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.problem.data import fleet_data
from fastucp.solvers.solve_state import SolveState

_ROUNDS_BEFORE_DOUBT = 12
_MOST_CELLS_TO_FIX = 5e8


class LagrangianDual:
    """`prices` holds the best multipliers so far, one for each of `rows`, and `bound` what they prove.

    On one bus with no cuts those are the price of demand in each period, and then of reserve.
    With a `sample`, the problem is that fleet alone, and its bounds don't hold for the case.
    """

    def __init__(
        self, state: SolveState, sample: Fleet | None = None, parameters: BundleParameters | None = None
    ) -> None:
        self._state = state
        plain = FINE_BUNDLE if state.case.period_hours <= 0.2 and not sample else BUNDLE
        self.parameters = parameters = parameters or (plain if state.data.fleet_is_whole else GENERAL_BUNDLE)
        self.stage = "prices"
        self.data = data = fleet_data(sample) if sample else state.data
        self._is_whole = sample is None
        self._priced = PricedRows(data, data.rows)
        self._subproblems = UnitSubproblems(state, data, state.threads, self._priced.coupling)
        gets_cuts = data.fleet.p_max.size <= (CUTS if data.fleet_is_whole else GENERAL_CUTS).most_cells
        counts_states = gets_cuts or (data.rows.terms["quantity"] >= ON).any()
        self.bundle = self._empty_bundle(parameters.columns, QUANTITIES if counts_states else ON)
        guess = first_guess(data.fleet)
        self.price_scale = float(np.abs(guess).mean()) or 1.0
        self.start_from(np.tile(guess, data.island.max() + 1))
        self.bound = -math.inf
        self.rounds = 0
        self._stream = state.stream(0)
        self._first_step = self.price_scale / (float(np.abs(data.fleet.periods["demand"]).mean()) or 1.0)
        self._step = self._first_step
        self.converged = self.cut_short = False

    @property
    def fleet(self) -> Fleet:
        return self.data.fleet

    @property
    def rows(self) -> Rows:
        return self._priced.rows

    @property
    def prices(self) -> Floats:
        prices: Floats = self._priced.master.table[CENTRE]
        return prices

    def has_price(self) -> Flags:
        """For each row, whether it has one now or is about to."""
        priced: Flags = (self.prices != 0) | (self._priced.master.table[TRIAL] != 0)
        return priced

    def start_from(self, multipliers: Floats) -> None:
        """Try these next. They are for the first rows, and the others get 0."""
        trial = self._priced.master.table[TRIAL]
        trial[:] = 0.0
        trial[: len(multipliers)] = multipliers
        self.converged = False

    def _empty_bundle(self, slots: int, quantities: int) -> Bundle:
        shape = self.data.first_offer, slots
        return Bundle(
            np.zeros(shape, COLUMN),
            np.zeros(shape[0], np.int64),
            np.zeros((*shape, self.data.periods), np.int8),
            np.zeros((*shape, quantities, self.data.periods), np.float32),
            *self._priced.room_for_activity(slots),
        )

    def improve(self, most_rounds: int | None = None) -> None:
        """Go on until the next step promises next to nothing, or half the time is gone with no schedule."""
        state = self._state
        if not self.rounds:
            self._start_from_sample()
        # The fewer the units, the wider the duality gap, and the less the last digits matter.
        tightest, loosest = self.parameters.tolerance
        tolerance = min(max(2e-3 / len(self.fleet.units), tightest), loosest) if self._is_whole else loosest
        largest_unit = self.fleet.p_max.max()
        promised = math.inf
        for _ in range(most_rounds or self.parameters.most_rounds):
            if self.converged or state.should_stop() or self._is_past_any_cost():
                return
            self.cut_short = self.rounds > 0 and state.best is None and state.share_of_time_used() > 0.5
            if self.cut_short or not self._try_multipliers(promised):
                return
            enough = tolerance * abs(self.bound)
            accuracy = self.parameters.master_accuracy * max(min(promised, 0.01 * abs(self.bound)), enough)
            expected, missed = self._solve_master(accuracy)
            promised = expected - self.bound
            if promised <= enough:
                # The convex combination must also be near enough to the rows to be worth rounding.
                self.converged = missed <= largest_unit
                self._scale_step(1.0 if self.converged else 2 * self.parameters.growth)

    def _is_past_any_cost(self) -> bool:
        """Then there is no schedule, and the bound would grow for ever. A quick solve need never ask."""
        is_due = self._is_whole and not self._state.best and self.rounds >= _ROUNDS_BEFORE_DOUBT
        return is_due and self.bound > self._cost_ceiling

    @cached_property
    def _cost_ceiling(self) -> float:
        return cost_ceiling(self.data)

    def _start_from_sample(self) -> None:
        if len(self.fleet.units) >= self.parameters.fewest_units_to_sample and self.data.fleet_is_whole:
            sample = LagrangianDual(self._state, sample_fleet(self.fleet))
            sample.improve()
            if sample.converged:
                self.start_from(sample.prices)
                self._scale_step(self.parameters.warm_step)

    def _try_multipliers(self, promised: float) -> bool:
        """Move the centre if they raise the bound, and fit the step to how well they kept their promise."""
        trial = self._priced.within_limits()
        value = self._evaluate(trial)
        if not math.isfinite(value):
            return False
        self.rounds += 1
        if promised < math.inf and value > self.bound + self.parameters.good_step * promised:
            self._scale_step(self.parameters.growth)
        elif value < self.bound:
            self._scale_step(self.parameters.shrinkage)
        if value > self.bound:
            if self.parameters.row_growth > 1:
                self._priced.adapt_steps(
                    trial - self.prices, self.parameters.row_growth, self.parameters.most_boost
                )
            self.bound = value
            self.prices[:] = trial
        if self._is_whole:
            self._state.raise_bound(self.bound)
            self._state.report(self.stage)
        return True

    def _evaluate(self, multipliers: Floats) -> float:
        """L(λ), or NaN if time ran out. The resources' schedules join the bundle."""
        data = self.data
        found = self._subproblems
        coupling, master = self._priced.coupling, self._priced.master
        answers = found.commitment, found.output, found.net_costs, self.bundle

        def keep(first: int, end: int) -> None:
            add_columns(data.fleet, data.extras.reserve_max, coupling, multipliers, first, end, *answers)

        if not found.update(multipliers, keep):
            return math.nan
        offers = offers_net_cost(coupling, data.first_offer, data.offers, multipliers, master.scratch[:1])
        return float(found.net_costs.sum() + (multipliers * master.table[NEED]).sum() + offers)

    def _scale_step(self, factor: float) -> None:
        shortest, longest = self.parameters.step_range
        self._step = min(max(factor * self._step, shortest * self._first_step), longest * self._first_step)

    def _solve_master(self, accuracy: float) -> tuple[float, float]:
        priced = self._priced
        visits = self.parameters.master_sweeps * len(priced.master.order)
        visits = min(visits, self.parameters.master_entries // self.bundle.activity.shape[2])
        return solve_master(
            self.bundle, priced.coupling, priced.master, self._stream, self._step, accuracy, visits
        )

    def _resume(self) -> None:
        """After the problem has changed."""
        self.converged = False
        self._step = max(self._step, self.parameters.warm_step * self._first_step)
        self._solve_master(1e-5 * abs(self.bound))

    def change_rows(self, kept: Ints, added: Rows) -> None:
        """Keep these rows, which must include all that have a price, and add others. The bound stays."""
        boost = max(self.parameters.added_step * self._first_step / self._step, 1.0)
        self._priced = self._priced.changed(kept, added, boost)
        self._subproblems.coupling = self._priced.coupling
        self.bundle = Bundle(*self.bundle[:4], *self._priced.room_for_activity(self.bundle.columns.shape[1]))
        fill_activities(self._priced.coupling, self.bundle)
        if self.rounds:
            self._resume()

    def copy(self, parameters: BundleParameters) -> Self:
        """One that goes on by itself, with at least as many columns."""
        twin = copy.copy(self)
        twin.parameters = parameters
        twin._priced = self._priced.copy()
        twin._stream = self._stream.copy()
        twin.bundle = self._empty_bundle(parameters.columns, self.bundle.schedule.shape[2])
        pairs: Iterable[tuple[Any, Any]] = zip(twin.bundle, self.bundle, strict=True)
        for target, source in pairs:
            target[tuple(map(slice, source.shape))] = source
        twin._subproblems = UnitSubproblems(
            self._state, self.data, self._state.threads, self._priced.coupling
        )
        return twin

    def branch(self) -> Self:
        """A copy, for any thread, in which units can be fixed. Its bounds don't hold for the case."""
        twin = self.copy(self.parameters)
        fleet = self.fleet._replace(may_run=self.fleet.may_run.copy(), may_rest=self.fleet.may_rest.copy())
        twin.data = replace(self.data, fleet=fleet)
        twin._subproblems = UnitSubproblems(self._state, twin.data, 1, self._priced.coupling)
        twin._is_whole = False
        return twin

    def fix(self, unit: int, column: int) -> None:
        """Hold a unit to the on/off schedule of one of its columns."""
        bundle = self.bundle
        for table in (bundle.columns, bundle.states, bundle.schedule, bundle.activity):
            table[unit, 0] = table[unit, column]
        bundle.counts[unit] = 1
        bundle.columns["weight"][unit] = np.arange(bundle.columns.shape[1]) == 0
        self.fleet.may_run[unit] = bundle.states[unit, 0] == 1
        self.fleet.may_rest[unit] = bundle.states[unit, 0] == 0
        self._resume()

    def combination(self) -> Floats:
        """The master's convex combination, as (units and stores, quantities, periods)."""
        weights = self.bundle.columns["weight"]
        combined: Floats = np.einsum("ik,ikqt->iqt", weights.astype(np.float32), self.bundle.schedule)
        return combined.astype(np.float64)

    def offer_output(self) -> Floats:
        """What the offers give beside that combination."""
        return self._priced.master.offer_output[: len(self.data.offers.cost)]

    def draw_commitment(self, random: np.random.Generator | None) -> Commitment:
        """A schedule for each unit from its columns: drawn by weight, or else the one that weighs most."""
        columns = self.bundle.columns[: len(self.fleet.units)]
        weight = columns["weight"]
        if random:
            score = weight / random.exponential(size=weight.shape)
        else:
            same = columns["pattern"][:, :, None] == columns["pattern"][:, None, :]
            score = np.einsum("ijk,ik->ij", same, weight) * (weight > 0)
        commitment: Commitment = self.bundle.states[np.arange(len(score)), score.argmax(axis=1)]
        return commitment

    def respond(self, premium: Floats) -> Commitment:
        """What the units would do if capacity earned `premium` more in each period."""
        multipliers = self.prices.copy()
        premiums = np.tile(premium, self.data.island.max() + 2)  # on each balance, and on reserve
        multipliers[: len(premiums)] += premiums
        self._subproblems.update(multipliers)
        return self._subproblems.commitment[: len(self.fleet.units)].copy()

    def reduced_cost_fixing(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""
        fleet = self.fleet
        if not self.rounds or fleet.p_max.size * len(fleet.periods) > _MOST_CELLS_TO_FIX:
            return fleet
        return self._subproblems.without_dear_states(self.prices, cost - self.bound + 1e-8 * abs(cost) + 1e-6)
