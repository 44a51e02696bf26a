"""Exact least-cost outputs for a given commitment, under any coupling rows.

Every row may be missed at a price, which is vast for a hard row, so the program always has a solution.
Line limits join as they are broken.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.dispatch.envelope import output_envelope
from fastucp.kernels.rows import LINE_ROW, OUTPUT, RESERVE, RESERVE_ROW, Rows
from fastucp.solvers.dispatch import one_bus
from fastucp.solvers.dispatch.answer import Dispatch, Resources, priced, states
from fastucp.solvers.dispatch.merit_order import MeritOrder
from fastucp.solvers.dispatch.narrowing import Narrowing
from fastucp.solvers.dispatch.program_builder import COUPLING, ProgramBuilder
from fastucp.solvers.dispatch.resource_columns import (
    CHARGE_ON_CYCLING,
    Quantity,
    add_stores,
    add_units,
)
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW, dearest_megawatt
from fastucp.solvers.lagrangian.first_prices import first_guess
from fastucp.solvers.problem.data import ProblemData

_HARD_OVER_DEAREST_MW = 1e4
_HARD_OVER_ANY_PENALTY = 300.0
_ROUNDING_MW = 2e-6


def dearest_soft_price(data: ProblemData) -> float:
    """The highest price of anything but the units: an offer, a store, or missing a soft row."""
    stores = data.stores.periods
    prices = [data.offers.cost, stores["charge_cost"], stores["discharge_cost"], data.rows.table["penalty"]]
    prices += [data.network.penalty] if data.network else []
    return float(max(np.abs(each[np.isfinite(each)]).max(initial=0.0) for each in prices))


def hard_penalty(data: ProblemData) -> float:
    """The price of each MW by which a hard row is missed."""
    of_units = dearest_megawatt(data.fleet) + float(np.abs(data.extras.cost_linear).max())
    return max(_HARD_OVER_DEAREST_MW * of_units, _HARD_OVER_ANY_PENALTY * dearest_soft_price(data))


class Dispatcher:
    """Dispatches one problem again and again. Any thread may use it."""

    def __init__(self, data: ProblemData, give_up: Callable[[], bool] = bool) -> None:
        self.data = data
        self._give_up = give_up
        self.matrix = RowMatrix(data, data.rows)  # with the line limits that have mattered so far
        self.penalty = hard_penalty(data)
        self._guess = first_guess(data.fleet)
        self._merit_order = MeritOrder(data, self.penalty)
        table = data.rows.table
        self._is_one_bus = (
            len(table) == 2 * data.periods
            and not (
                data.network or len(data.stores.stores) or data.offer_kinds.any() or data.offers.cost.any()
            )
            and len(data.offer_kinds) <= 1
            and not (data.extras.cost_linear.any() or np.isfinite(data.extras.reserve_max).any())
            and np.isinf(table["penalty"]).all()
        )
        self.typical_price = float(np.abs(self._guess).mean()) + 1e-9 * self.penalty

    def inexactness(self, cost: float) -> float:
        """The most by which a dispatch's cost may be over the least."""
        cycling = CHARGE_ON_CYCLING * self.typical_price * float(self.data.stores.periods["charge_max"].sum())
        return cycling + 1e-9 * abs(cost)

    def add_rows(self, rows: Rows) -> None:
        """Line limits that are likely to matter."""
        new = rows.where(~np.isin(rows.keys(), self.matrix.rows.keys()))
        self.matrix = RowMatrix(self.data, self.matrix.rows.joined(new))

    def dispatch(
        self, commitment: Commitment, near: Dispatch | None = None, to_beat: float | None = None
    ) -> Dispatch:
        """`near` is the dispatch of a similar commitment, whose rows and prices make this one quicker.

        Once the cost is sure not to be under `to_beat`, line limits that are still broken are left so.
        """
        data = self.data
        matrix = self.matrix
        if isinstance(near, Dispatch):
            matrix = near.matrix
        commitment = commitment.copy()
        low, high = np.zeros((2, *commitment.shape))
        if output_envelope(data.fleet, commitment, low, high) >= 0:
            none = np.zeros(data.stores.periods.shape)
            output = np.zeros((data.resources, data.periods))
            multipliers = np.zeros(len(matrix.rows.table))
            return self._priced(
                commitment, matrix, Resources(output, multipliers, none, none, none, none, False)
            )
        relaxed = self._merit_order.relax(commitment, low, high, matrix)
        quick = relaxed.dispatch
        if relaxed.is_bound and relaxed.is_short and to_beat is not None and to_beat < math.inf:
            return quick
        if relaxed.is_best and not (
            data.network and data.network.overloads(data.network.flows(quick.resources.output))[0].any()
        ):
            return quick
        if self._is_one_bus and not relaxed.is_short:
            return self.adopt(one_bus.dispatch_schedule(data.fleet, commitment, self._give_up, near))  # type: ignore[arg-type]
        guess = np.tile(self._guess, data.island.max() + 1)
        guess = np.pad(guess, (0, len(matrix.rows.table) - len(guess)))
        if isinstance(near, Dispatch):
            guess = near.resources.multipliers
        narrowing = Narrowing(data, commitment, low, high, len(matrix.rows.table))
        return self._until_complete(commitment, narrowing, matrix, guess, to_beat)

    def adopt(self, found: one_bus.Dispatch) -> Dispatch:
        output = np.vstack([found.output, found.renewable])[: self.data.resources]
        none = np.zeros(self.data.stores.periods.shape)
        multipliers = np.concatenate([found.price, found.reserve_price])
        converged = found.cost < math.inf or found.shortfall.max() > TOLERANCE_MW
        return self._priced(
            found.commitment, self.matrix, Resources(output, multipliers, none, none, none, none, converged)
        )

    def _until_complete(
        self,
        commitment: Commitment,
        narrowing: Narrowing,
        matrix: RowMatrix,
        guess: Floats,
        to_beat: float | None,
    ) -> Dispatch:
        """Solve a smaller program, and again for as long as what it leaves out turns out to matter."""
        network = self.data.network
        narrowing.admit(matrix, guess, self.typical_price)
        while True:
            found = self._solve(commitment, narrowing, matrix, guess)
            if self._give_up() or not found.converged:
                return self._priced(commitment, matrix, found._replace(converged=False))
            guess = found.multipliers
            is_complete = not narrowing.admit(matrix, guess, self.typical_price)
            excess = None
            if network:
                flows = network.flows(found.output)
                excess, lost = network.overloads(flows)
                if len((broken := network.rows_for(flows, (excess, lost), matrix.rows)).table):
                    is_complete &= (
                        to_beat is not None and self._priced(commitment, matrix, found).cost >= to_beat
                    )
                    matrix = RowMatrix(self.data, matrix.rows.joined(broken))
                    guess = np.pad(guess, (0, len(broken.table)))
                    found = found._replace(multipliers=guess)
            if is_complete:
                return self._priced(commitment, matrix, found, excess)

    def on_highs(self, failed: Dispatch) -> Dispatch:
        """A second opinion, for when the interior-point method did not converge."""
        from fastucp.solvers.milp.fixed_commitment import dispatch_on_highs

        rows = failed.matrix.rows
        lines = rows.where(rows.table["kind"] == LINE_ROW)
        if not (answer := dispatch_on_highs(self.data, failed.commitment, lines, self._give_up)):
            return failed
        solved, rows = answer
        assert solved.prices is not None
        stores = solved.charge, solved.discharge, solved.level, np.zeros(solved.level.shape)
        network = self.data.network
        excess = network.overloads(network.flows(solved.output))[0] if network else None
        found = Resources(solved.output, solved.prices, *stores, True)
        return self._priced(failed.commitment, RowMatrix(self.data, rows), found, excess)

    def _solve(
        self, commitment: Commitment, narrowing: Narrowing, matrix: RowMatrix, guess: Floats
    ) -> Resources:
        data = self.data
        table = matrix.rows.table
        program = ProgramBuilder(data.island.max() + 1)
        envelope = narrowing.low, narrowing.high
        wanted = (table["kind"] == RESERVE_ROW) & (table["need"] > 0)
        reserve_counts = matrix.prices(RESERVE, wanted * 1.0) > 0
        units, reserve = add_units(program, data, commitment, *envelope, reserve_counts)
        store_prices = matrix.prices(OUTPUT, guess)[data.first_store : data.first_offer]
        stores = add_stores(program, data.stores, commitment.size + 1, store_prices, self.typical_price)
        offers = program.columns(
            (data.offers.high - data.offers.low) * narrowing.open_offers, data.offers.cost
        )
        output = _stacked(
            units,
            Quantity(np.zeros(stores.charge.shape), [(stores.discharge, 1.0), (stores.charge, -1.0)]),
            Quantity(data.offers.low, [(offers, 1.0)]),
        )
        lacking = matrix.lacking(
            {OUTPUT: output.base, RESERVE: reserve.base} | states(data, matrix, commitment)
        )
        block = matrix.of[OUTPUT] @ _as_matrix(output, program) + matrix.of[RESERVE] @ _as_matrix(
            reserve, program
        )
        rows = self._add_coupling_rows(program, matrix, block, lacking, guess)
        scale = self.typical_price * (float(np.abs(data.fleet.periods["demand"]).sum()) + 1.0)
        columns, multipliers, converged = program.solve(self.typical_price, scale, self._give_up)
        multipliers = np.append(multipliers, 0.0)  # for the rows left out
        # A row that no column is in has its penalty for a multiplier, if it is missed.
        constant = (rows < 0) & (lacking > TOLERANCE_MW)
        offer_range = data.offers.low, data.offers.high
        bounds = [
            np.concatenate([of_units, output.base[data.first_store : data.first_offer], of_offers])
            for of_units, of_offers in zip(envelope, offer_range, strict=True)
        ]
        chosen = output.at(columns)
        _snap(chosen, *bounds)
        charge, discharge = columns[stores.charge], columns[stores.discharge]
        overlap = np.minimum(charge, discharge)
        overlap *= overlap * _round_trip_loss(data) < _ROUNDING_MW
        return Resources(
            chosen,
            np.where(constant, np.minimum(table["penalty"], self.penalty), multipliers[rows]),
            charge - overlap,
            discharge - overlap,
            columns[stores.level] + data.stores.periods["level_min"],
            -multipliers[stores.rows],
            converged,
        )

    def _add_coupling_rows(
        self, program: ProgramBuilder, matrix: RowMatrix, block: Any, lacking: Floats, guess: Floats
    ) -> Ints:
        """Those that can bind, each with a slack on either side."""
        table = matrix.rows.table
        ranges = program.column_ranges()
        swing = abs(block) @ ranges
        least = 0.5 * (block @ ranges - swing)
        matters = matrix.is_equation | ((lacking > least) & ((swing > 0) | (table["kind"] == LINE_ROW)))
        matters &= (table["kind"] != RESERVE_ROW) | (table["need"] > 0)
        penalty = np.minimum(table["penalty"], self.penalty)
        guess = np.where(np.abs(guess) < 0.1 * self.penalty, guess, 0.0)
        rows = program.rows(matters, lacking, table["period"], COUPLING, guess)
        block = block.tocoo()
        program.entries(rows[block.row], block.col, block.data)
        room = (swing + np.abs(lacking) + 1.0) * matters
        program.entries(rows, program.columns(room, np.where(matrix.is_equation, penalty, 0.0) * 1.0), -1.0)
        shared_room = np.bincount(matrix.groups, room, len(room)).astype(np.float64)
        program.entries(rows, program.columns(shared_room, penalty)[matrix.groups], 1.0)
        return rows

    def _priced(
        self, commitment: Commitment, matrix: RowMatrix, found: Resources, overloads: Floats | None = None
    ) -> Dispatch:
        return priced(self.data, commitment, matrix, found, overloads)


def _snap(output: Floats, low: Floats, high: Floats) -> None:
    """Turn 199.9999999 into 200, in the periods whose balance can spare it."""
    nearest = np.where(output - low < high - output, low, high)
    error = np.abs(output - nearest)
    close = error < _ROUNDING_MW
    np.copyto(output, nearest, where=close & ((error * close).sum(axis=0) < _ROUNDING_MW))


def _round_trip_loss(data: ProblemData) -> Floats:
    """What a MW charged and discharged at once takes from a store's level; vast if doing so earns money."""
    store = data.stores.stores[:, None]
    earns = data.stores.periods["charge_cost"] + data.stores.periods["discharge_cost"] < 0
    return np.where(earns, 1e9, 1 / store["discharge_efficiency"] - store["charge_efficiency"])


def _stacked(*parts: Quantity) -> Quantity:
    """One quantity for all resources."""
    base = np.concatenate([part.base for part in parts])
    terms = []
    first = 0
    for part in parts:
        for columns, sign in part.terms:
            terms.append((np.full(base.shape, -1), sign))
            terms[-1][0][first : first + len(columns)] = columns
        first += len(part.base)
    return Quantity(base, terms)


def _as_matrix(quantity: Quantity, program: ProgramBuilder) -> Any:
    """(cells, columns)."""
    from scipy.sparse import csr_array

    columns = np.stack([indices.ravel() for indices, _ in quantity.terms], axis=1)
    cell, term = present = np.nonzero(columns >= 0)
    signs = np.array([sign for _, sign in quantity.terms])[term]
    starts = np.searchsorted(cell, np.arange(len(columns) + 1))
    return csr_array((signs, columns[present], starts), (len(columns), program.column_count))


GeneralDispatch = Dispatch
