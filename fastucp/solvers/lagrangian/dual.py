"""The Lagrangian dual, and the lower bound that it proves. docs/theory.md has the maths.

With the coupling rows priced instead of imposed, every resource picks its schedule alone:

    L(λ) = λ · need + Σ over resources of min (cost − λ · A x)

That is a true bound for any multipliers λ. The bundle method looks for those that make it highest.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats, Ints
from fastucp.kernels.fleet import Fleet
from fastucp.kernels.lagrangian.columns import Bundle
from fastucp.kernels.lagrangian.offers import CENTRE, NEED, TRIAL
from fastucp.kernels.rows import AWARD, BALANCE_ROW, CHARGE, ON, QUANTITIES, Rows
from fastucp.solvers.infeasibility.dual_ray import cost_ceiling
from fastucp.solvers.lagrangian.first_prices import sample_fleet
from fastucp.solvers.lagrangian.master import MasterProblem
from fastucp.solvers.lagrangian.parameters import (
    BUNDLE,
    CUTS,
    PATIENT,
    ROUNDS_BEFORE_PATIENCE,
    SAMPLE,
    BundleParameters,
)
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems, unit_quantities
from fastucp.solvers.problem.data import ProblemData, fleet_data
from fastucp.solvers.solve_state import SolveState

_ROUNDS_BEFORE_DOUBT = 12
_MOST_CELLS_TO_FIX = 5e8


def gets_cuts(data: ProblemData, share: float = 1.0) -> bool:
    cells, scenarios = data.fleet.p_max.size, len(data.scenarios.parts) if data.scenarios else 1
    return cells <= min(share * CUTS.most_cells * scenarios, CUTS.most_cells_in_all)


def quantities_kept(data: ProblemData) -> int:
    """How many of its quantities a column keeps: up to the last that a row, or a cut, may hold."""
    last = int(data.rows.terms["quantity"].max(initial=0))
    if gets_cuts(data):
        last = max(last, CHARGE if len(data.stores.stores) else ON)
    if len(data.awards.providers):
        return max(unit_quantities(data), AWARD)
    return max(last + 1, QUANTITIES if last >= ON else ON)


class LagrangianDual:
    """`prices` holds the best multipliers so far, one for each of `rows`, and `bound` what they prove.

    With a `sample`, the problem is that fleet alone, and its bounds don't hold for the case.
    """

    def __init__(
        self, state: SolveState, sample: Fleet | None = None, parameters: BundleParameters = BUNDLE
    ) -> None:
        self._state = state
        self.parameters = parameters
        self.stage = "prices"
        self.data = data = fleet_data(sample) if sample else state.data
        self._is_whole = sample is None
        is_crowd = data.first_offer > parameters.crowd * len(data.rows.table) and not data.network
        columns = parameters.columns // 2 if is_crowd else parameters.columns
        self.master = MasterProblem(data, columns, quantities_kept(data) if self._is_whole else ON)
        self._subproblems = UnitSubproblems(state, data, state.threads, self.master.priced.coupling)
        self.scales = self.master.scales
        self.price_scale = self.scales.price
        self.start_from(self._spread(self.scales.guess, 0 * self.scales.guess))
        self.bound = -math.inf
        self.net_costs = np.zeros(0)
        """Of each unit and store at `prices`."""
        self.promised = math.inf
        """What the columns expect the next step to gain."""
        self.waiting = Rows.none()
        """The case's own rows that join only when they are broken."""
        self.rounds = 0
        self._stream = state.stream(0)
        self._step = self.scales.first_step
        self.converged = self.cut_short = False

    @property
    def fleet(self) -> Fleet:
        return self.data.fleet

    @property
    def rows(self) -> Rows:
        return self.master.priced.rows

    @property
    def bundle(self) -> Bundle:
        return self.master.bundle

    @property
    def prices(self) -> Floats:
        prices: Floats = self.master.priced.table[CENTRE]
        return prices

    def has_price(self) -> Flags:
        """For each row, whether it has one now or is about to."""
        priced: Flags = (self.prices != 0) | (self.master.priced.table[TRIAL] != 0)
        return priced

    def start_from(self, multipliers: Floats) -> None:
        """Try these next. They are for the first rows, and the others get 0."""
        trial = self.master.priced.table[TRIAL]
        trial[:] = 0.0
        trial[: len(multipliers)] = multipliers
        self.converged = False

    def _spread(self, energy: Floats, reserve: Floats) -> Floats:
        """Multipliers for every balance and the system's reserve, from prices by scenario and period."""
        table = self.rows.table
        moment = table["scenario"], table["period"]
        of_reserve = reserve[moment] * self.data.is_system_reserve(table)
        multipliers: Floats = np.where(table["kind"] == BALANCE_ROW, energy[moment], of_reserve)
        return multipliers

    def improve(self, most_rounds: int | None = None) -> None:
        """Go on until the next step promises next to nothing, or half the time is gone with no schedule."""
        state = self._state
        if not self.rounds and self._is_whole:
            self._start_from_sample()
        # The fewer the units, the wider the duality gap, and the less the last digits matter.
        tightest, loosest = self.parameters.tolerance
        tolerance = min(max(2e-3 * len(self.scales.shares) / len(self.fleet.units), tightest), loosest)
        tolerance = tolerance if self._is_whole else loosest
        promised = math.inf
        bounds = []
        for _ in range(most_rounds or self.parameters.most_rounds):
            if self.converged or state.should_stop() or self._is_past_any_cost():
                return
            is_late = state.share_of_time_used() > self.parameters.share_of_time
            self.cut_short = self.rounds > 0 and state.best is state.stopgap and is_late
            if self.cut_short or not self._try_multipliers(promised):
                return
            self._turn_patient_if_due()
            enough = tolerance * max(abs(self.bound), self.price_scale * self.scales.largest)
            accuracy = self.parameters.master_accuracy * max(min(promised, 0.01 * abs(self.bound)), enough)
            self.promised = promised = self._solve_master(accuracy) - self.bound
            if promised <= enough:
                # The convex combination must also be near enough to the rows to be worth rounding.
                self.converged = (
                    self.master.most_missed() <= self.parameters.most_missed * self.scales.largest
                )
                self._scale_step(1.0 if self.converged else 2 * self.parameters.growth)
            # Over many periods a few are always amiss, and the steps go on promising more than they gain.
            rounds, gain = self.parameters.stall
            bounds.append(self.bound)
            self.converged |= len(bounds) > rounds and 0 < self.bound - bounds[-1 - rounds] < gain * enough

    def _turn_patient_if_due(self) -> None:
        """Balance and reserve alone gain nothing by it, however many periods or scenarios slow them."""
        if self.rounds < ROUNDS_BEFORE_PATIENCE or self.parameters is not BUNDLE:
            return
        table = self.rows.table
        if self.prices[(table["kind"] != BALANCE_ROW) & ~self.data.is_system_reserve(table)].any():
            self.parameters = PATIENT
            self.master = self.master.copy(PATIENT.columns)

    def _is_past_any_cost(self) -> bool:
        """Then there is no schedule, and the bound would grow for ever. A quick solve need never ask."""
        is_due = self._is_whole and not self._state.best and self.rounds >= _ROUNDS_BEFORE_DOUBT
        return is_due and self.bound > self._cost_ceiling

    @cached_property
    def _cost_ceiling(self) -> float:
        return cost_ceiling(self.data)

    def _start_from_sample(self) -> None:
        """A sample of a large fleet, taken as one bus with no other rule, has about its prices."""
        scenarios, parameters = self.data.scenarios, self.parameters
        fleet = scenarios.parts[0].fleet if scenarios else self.fleet
        if (
            len(fleet.units) < parameters.fewest_units_to_sample
            or fleet.p_max.size < parameters.fewest_cells_to_sample
        ):
            return
        sample = LagrangianDual(self._state, sample_fleet(fleet), SAMPLE)
        sample.improve()
        if sample.converged:
            weights = self.scales.shares[:, None] / len(self.scales.shares)
            self.start_from(self._spread(*(weights * prices for prices in sample.prices.reshape(2, -1))))
            self._scale_step(parameters.warm_step)

    def _try_multipliers(self, promised: float) -> bool:
        """Move the centre if they raise the bound, and fit the step to how well they kept their promise."""
        priced = self.master.priced
        trial = priced.within_limits()
        value = self._subproblems.bound(trial, priced.table[NEED], self.master.add)
        if not math.isfinite(value):
            return False
        self.rounds += 1
        if promised < math.inf and value > self.bound + self.parameters.good_step * promised:
            self._scale_step(self.parameters.growth)
        elif value < self.bound:
            self._scale_step(self.parameters.shrinkage)
        if value > self.bound:
            priced.adapt_steps(trial - self.prices, self.parameters.row_growth, self.parameters.most_boost)
            self.bound = value
            self.net_costs = self._subproblems.net_costs.copy()
            self.prices[:] = trial
        if self._is_whole:
            self._state.raise_bound(self.bound)
            self._state.report(self.stage)
        return True

    def _scale_step(self, factor: float) -> None:
        shortest, longest = (share * self.scales.first_step for share in self.parameters.step_range)
        self._step = min(max(factor * self._step, shortest), longest)

    def _solve_master(self, accuracy: float) -> float:
        limits = self.parameters.master_sweeps, self.parameters.master_entries
        return self.master.solve(self._stream, self._step, accuracy, *limits)

    def _resume(self) -> None:
        """After the problem has changed."""
        self.converged = False
        if (factor := self.parameters.resumed_step * self.scales.first_step / self._step) > 1:
            self._step *= factor
            self.master.priced.wear_off(factor)
        self._solve_master(1e-5 * abs(self.bound))

    def change_rows(self, kept: Ints, added: Rows) -> None:
        """Keep these rows, which must include all that have a price, and add others. The bound stays."""
        step = self._step
        self.master.change_rows(
            kept, added, max(self.parameters.added_step * self.scales.first_step / step, 1.0)
        )
        self._subproblems.coupling = self.master.priced.coupling
        if self.rounds:
            self._resume()

    def copy(self, parameters: BundleParameters, data: ProblemData | None = None) -> Self:
        """One that goes on by itself. With other `data` it is a branch, and uses one thread."""
        twin = copy.copy(self)
        twin.parameters = parameters
        twin.master = self.master.copy(parameters.columns)
        twin.data = twin.master.data = data or self.data
        twin._is_whole &= data is None
        twin._stream = self._stream.copy()
        threads = 1 if data else self._state.threads
        twin._subproblems = UnitSubproblems(self._state, twin.data, threads, twin.master.priced.coupling)
        return twin

    def branch(self) -> Self:
        """A copy, for any thread, in which units can be fixed. Its bounds don't hold for the case."""
        fleet = self.fleet._replace(may_run=self.fleet.may_run.copy(), may_rest=self.fleet.may_rest.copy())
        return self.copy(self.parameters, replace(self.data, fleet=fleet))

    def fix(self, unit: int, column: int) -> None:
        """Hold a unit, and its copies, to the on/off schedule of one of its columns."""
        copies = self.master.keep_only(unit, column)
        self.fleet.may_run[copies] = self.bundle.states[unit, 0] == 1
        self.fleet.may_rest[copies] = self.bundle.states[unit, 0] == 0
        self._resume()

    def combination(self) -> Floats:
        """The master's convex combination, as (units and stores, quantities, periods)."""
        return self.master.combination()

    def offer_output(self) -> Floats:
        """What the offers give beside that combination."""
        return self.master.offer_output()

    def draw_commitment(self, random: np.random.Generator | None) -> Commitment:
        """A schedule for each unit from its columns: drawn by weight, or else the one that weighs most."""
        columns = self.bundle.columns[: len(self.fleet.units)]
        weight = columns["weight"]
        if random:
            score = weight / random.exponential(size=weight.shape)
        else:
            same = columns["pattern"][:, :, None] == columns["pattern"][:, None, :]
            score = np.einsum("ijk,ik->ij", same, weight) * (weight > 0)
        first = self.master.first_copies
        commitment: Commitment = self.bundle.states[first, score.argmax(axis=1)[first]]
        return commitment

    def respond(self, premium: Floats) -> Commitment:
        """What the units would do if capacity earned `premium` more in each period."""
        premiums = np.tile(premium, (len(self.scales.shares), 1)) * self.scales.shares[:, None]
        self._subproblems.update(self.prices + self._spread(premiums, premiums))
        return self._subproblems.answers.commitment.copy()

    def reduced_cost_fixing(self, cost: float) -> Fleet:
        """The fleet, less the states that no schedule as cheap as `cost` can have."""
        fleet = self.fleet
        if not self.rounds or fleet.p_max.size * len(fleet.periods) > _MOST_CELLS_TO_FIX:
            return fleet
        return self._subproblems.without_dear_states(self.prices, cost - self.bound + 1e-8 * abs(cost) + 1e-6)
