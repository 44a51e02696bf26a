"""Exact least-cost outputs for a given commitment, under any coupling rows.

The merit order is tried first. If it breaks a row or a ramp, all periods are solved as one program. In that,
every row may be missed at a price, which is vast for a hard row. Line limits join as they are broken.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from fastucp.arrays import Commitment, Flags, Floats
from fastucp.kernels.dispatch.envelope import output_envelope
from fastucp.kernels.rows import CONSTRAINT_ROW, LINE_ROW, RESERVE_ROW, Rows
from fastucp.solvers.dispatch import tidying
from fastucp.solvers.dispatch.answer import Dispatch, Resources, priced
from fastucp.solvers.dispatch.barrier import GAP, Scale, minimize
from fastucp.solvers.dispatch.drafting import DispatchProgram, Scope
from fastucp.solvers.dispatch.merit_order import MeritOrder, Relaxed
from fastucp.solvers.dispatch.narrowing import Narrowing
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.dispatch.scales import dearest_soft_price, hard_penalty, within_reach
from fastucp.solvers.lagrangian.first_prices import first_guess
from fastucp.solvers.problem.data import ProblemData

ANY_FEASIBLE_COST = 1e300
_OUTLANDISH = 0.01  # of the penalty on a hard row: such a multiplier is no guess at the next
_MOST_ROWS_A_RESOURCE = 64  # in one period; more would make the factor dense


class Dispatcher:
    """Dispatches one problem again and again. Any thread may use it."""

    def __init__(self, data: ProblemData, give_up: Callable[[], bool] = bool) -> None:
        self.data = data
        self.give_up = give_up
        self.matrix = RowMatrix(data, data.rows)  # with the line limits that have mattered so far
        self.penalty = hard_penalty(data)

    @cached_property
    def _merit_order(self) -> MeritOrder:
        return MeritOrder(self.data, self.penalty)

    @cached_property
    def _first_guess(self) -> Floats:
        return first_guess(self.data.fleet)

    @cached_property
    def _scale(self) -> Scale:
        price = float(np.abs(self._first_guess).mean()) or 1e-8 * self.penalty
        demand = float(np.abs(self.data.fleet.periods["demand"]).sum())
        return Scale(price, price * (demand + 1.0), dearest_soft_price(self.data))

    @cached_property
    def _scope(self) -> Scope:
        """Zones and constraints so many that they crowd a resource join only as they are broken."""
        data = self.data
        table = data.rows.table
        is_many = np.isin(table["kind"], (RESERVE_ROW, CONSTRAINT_ROW)) & (table["owner"] > 0)
        rows = np.ones(len(table), bool)
        if np.count_nonzero(is_many) > _MOST_ROWS_A_RESOURCE * data.periods:
            terms = data.rows.where(is_many & (table["period"] == table["period"][is_many][0])).entries()[1]
            rows = ~is_many | (np.bincount(terms["resource"]).max(initial=0) <= _MOST_ROWS_A_RESOURCE)
        return Scope(data.fleet.p_min, data.fleet.p_max, *within_reach(data), rows)

    def add_rows(self, rows: Rows) -> None:
        """Line limits that are likely to matter."""
        new = rows.where(~np.isin(rows.keys(), self.matrix.rows.keys()))
        self.matrix = RowMatrix(self.data, self.matrix.rows.joined(new))

    def dispatch(
        self,
        commitment: Commitment,
        near: Dispatch | None = None,
        to_beat: float | None = None,
        tidy: bool = False,
    ) -> Dispatch:
        """`near` is the dispatch of a similar commitment, whose rows and prices make this one quicker.

        Once the cost is sure not to be under `to_beat`, ramps and line limits that are broken may be left so.
        A `tidy` dispatch is fit for a result.
        """
        has_limits = near is not None and len(near.lacking) > len(self.data.rows.table)
        return self.dispatch_under(
            near.matrix if near and has_limits else self.matrix, commitment, near, to_beat, tidy
        )

    def dispatch_under(
        self,
        matrix: RowMatrix,
        commitment: Commitment,
        near: Dispatch | None,
        to_beat: float | None,
        tidy: bool,
    ) -> Dispatch:
        """The same, starting from these rows. They begin with those of `near`, if that is given."""
        data = self.data
        commitment = commitment.copy()
        low, high = np.zeros((2, *commitment.shape))
        if output_envelope(data.fleet, commitment, low, high) >= 0:
            return priced(data, commitment, matrix, _nothing(data, matrix))
        relaxed = self._merit_order.relax(commitment, low, high, matrix)
        quick = relaxed.dispatch
        if relaxed.is_bound and relaxed.is_short and to_beat is not None and to_beat < math.inf:
            return quick
        if relaxed.is_best:
            quick = self._screened(quick)
            if quick.matrix is matrix:
                return replace(quick, is_tidy=True)
        rows = self._first_rows(quick, near)
        narrowing = Narrowing(
            data, commitment, self._scope._replace(low=low, high=high, rows=rows), self._scale.price
        )
        guesses = self._guesses(relaxed._replace(dispatch=quick), near)
        narrowing.begin(quick.matrix, guesses, None if data.network else relaxed.trouble)
        start = quick.resources._replace(
            multipliers=guesses[0] if guesses else self._cold_guess(quick.matrix)
        )
        if near and guesses:
            start = start._replace(water_value=near.resources.water_value)
        found = replace(quick, resources=start)
        return self._until_complete(found, narrowing, bool(guesses), to_beat, tidy)

    def _first_rows(self, quick: Dispatch, near: Dispatch | None) -> Flags:
        rows = np.ones(len(quick.lacking), bool)
        rows[: len(self._scope.rows)] = self._scope.rows
        if near:
            rows[: len(near.lacking)] |= near.resources.multipliers > 0
        return rows

    def _guesses(self, relaxed: Relaxed, near: Dispatch | None) -> list[Floats]:
        """Multipliers that are likely to be near the answer's."""
        quick = relaxed.dispatch
        guesses = [near.resources.multipliers] if near else []
        if relaxed.trouble is not None and (near or not self.data.network):
            guesses.append(quick.resources.multipliers)
        usable = (guess for guess in guesses if np.abs(guess).max() < _OUTLANDISH * self.penalty)
        return [_padded(guess, quick.matrix) for guess in usable]

    def _cold_guess(self, matrix: RowMatrix) -> Floats:
        return np.where(matrix.is_equation, self._first_guess[matrix.rows.table["period"]], 0.0)

    def _until_complete(
        self, found: Dispatch, narrowing: Narrowing, is_near: bool, to_beat: float | None, tidy: bool
    ) -> Dispatch:
        """Solve a smaller program, and again for as long as what it leaves out turns out to matter."""
        data = self.data
        while True:
            drafted = self._drafted(found, narrowing)
            guess = self._guess(drafted, found)
            solution = minimize(drafted.program, drafted.factor, guess, self._scale, self.give_up, is_near)
            matrix = found.matrix
            found = priced(data, found.commitment, matrix, drafted.read(solution))
            if not solution.converged:
                if self.give_up() or not narrowing.widen_fully():
                    return found
                continue
            is_beaten = to_beat is not None and found.cost >= to_beat
            found = self._screened(found)
            is_complete = not narrowing.admit(found)
            if is_complete and (found.matrix is matrix or is_beaten):
                break
            if self.give_up():
                return replace(found, resources=found.resources._replace(converged=False))
        if found.cost == math.inf or found.matrix is not matrix:
            return found
        may_be_wasteful = tidying.may_be_wasteful(data, found.resources)
        if not tidy:
            return replace(found, is_tidy=solution.has_unique_prices and not may_be_wasteful)
        if may_be_wasteful:
            solution = tidying.least_waste(data, drafted, solution, self._scale, self.give_up)
            tidied = self._screened(priced(data, found.commitment, matrix, drafted.read(solution)))
            inexactness = 1000 * GAP * (abs(found.cost) + self._scale.cost)
            if tidied.matrix is matrix and tidied.cost <= found.cost + inexactness:
                found = tidied
        if not solution.has_unique_prices and tidying.may_be_inflated(data, found):
            found = self._with_least_prices(found, narrowing, drafted)
        return replace(found, is_tidy=True)

    def _drafted(self, found: Dispatch, narrowing: Narrowing) -> DispatchProgram:
        partners = np.full(len(found.lacking), -1)
        partners[: len(self.data.rows.table)] = self._merit_order.partners
        return DispatchProgram(
            self.data, found.commitment, narrowing.scope, found.matrix, partners, self.penalty
        )

    def _guess(self, drafted: DispatchProgram, found: Dispatch) -> Floats:
        """At the program's multipliers, from those that were found."""
        multipliers, water_value = found.resources.multipliers, found.resources.water_value
        if np.abs(multipliers).max() > _OUTLANDISH * self.penalty:
            multipliers, water_value = self._cold_guess(found.matrix), 0 * water_value
        if len(water_value) and not water_value.any():
            water_value = np.full(water_value.shape, self._first_guess.mean())
        return drafted.guess(multipliers, water_value)

    def _screened(self, found: Dispatch) -> Dispatch:
        """With the cost of overloads, and with the worst limits that it breaks as new rows of the matrix."""
        if not (network := self.data.network):
            return found
        flows = network.flows(found.resources.output)
        overloads = network.overloads(flows)
        if not overloads[0].any():
            return found
        matrix = found.matrix
        if len((broken := network.rows_for(flows, overloads, matrix.rows)).table):
            matrix = RowMatrix(self.data, matrix.rows.joined(broken))
        chosen = found.resources._replace(multipliers=_padded(found.resources.multipliers, matrix))
        return priced(self.data, found.commitment, matrix, chosen, overloads[0])

    def _with_least_prices(self, found: Dispatch, narrowing: Narrowing, drafted: DispatchProgram) -> Dispatch:
        while True:
            guess = self._guess(drafted, found)
            solution = tidying.least_prices(drafted, guess, self._scale, self.give_up)
            if not solution.converged:
                return found
            eased = drafted.read(solution)
            chosen = found.resources._replace(multipliers=eased.multipliers, water_value=eased.water_value)
            if not narrowing.admit(repriced := replace(found, resources=chosen)):
                return repriced
            drafted = self._drafted(found, narrowing)

    def tidied(self, found: Dispatch) -> Dispatch:
        """A feasible dispatch made fit for a result, if there is time."""
        if found.is_tidy or not (
            tidying.may_be_wasteful(self.data, found.resources) or tidying.may_be_inflated(self.data, found)
        ):
            return found
        again = self.dispatch(found.commitment, found, tidy=True)
        return again if again.is_tidy and again.cost <= found.cost + 1e-6 * abs(found.cost) else found

    def on_highs(self, failed: Dispatch) -> Dispatch:
        """A second opinion, for when the interior-point method did not converge."""
        from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs

        rows = failed.matrix.rows
        lines = rows.where(rows.table["kind"] == LINE_ROW)
        if not (answer := dispatch_on_highs(self.data, failed.commitment, lines, self.give_up)):
            return failed
        solved, rows = answer
        assert solved.prices is not None
        stores = solved.charge, solved.discharge, solved.level, np.zeros(solved.level.shape)
        network = self.data.network
        excess = network.overloads(network.flows(solved.output))[0] if network else None
        found = Resources(solved.output, solved.prices, *stores, True, solved.awards)
        return replace(
            priced(self.data, failed.commitment, RowMatrix(self.data, rows), found, excess), is_tidy=True
        )


def _padded(multipliers: Floats, matrix: RowMatrix) -> Floats:
    missing = len(matrix.rows.table) - len(multipliers)
    return np.concatenate([multipliers, np.zeros(missing)]) if missing else multipliers


def _nothing(data: ProblemData, matrix: RowMatrix) -> Resources:
    """For a commitment that leaves some unit no output at all."""
    idle = np.zeros(data.stores.periods.shape)
    output = np.zeros((data.resources, data.periods))
    multipliers = np.zeros(len(matrix.rows.table))
    return Resources(output, multipliers, idle, idle, idle, idle, False, np.zeros(data.awards.most.shape))
