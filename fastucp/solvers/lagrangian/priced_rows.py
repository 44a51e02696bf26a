"""The rows that the bundle method prices at present, laid out for its master problem."""

import copy
from typing import Self

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.lagrangian.master import CENTRE, HIGH, LOW, NEED, SCALE, TABLE_ROWS, TRIAL, Master
from fastucp.kernels.resources import Offers
from fastucp.kernels.rows import BALANCE_ROW, LINE_ROW, OUTPUT, Rows, terms_of
from fastucp.solvers.lagrangian.coupling import coupling_of, row_scales, row_spans, typical_outputs
from fastucp.solvers.problem.data import ProblemData


class PricedRows:
    """A row's penalty is the upper limit of its multiplier.

    Rows that share a slack have that limit on their sum. The master sees such a slack as one more offer.
    """

    def __init__(self, data: ProblemData, rows: Rows, sizes: Floats | None = None) -> None:
        self._data = data
        self._sizes = typical_outputs(data) if sizes is None else sizes
        self.rows = rows
        table = np.zeros((TABLE_ROWS, len(rows.table)))
        table[NEED] = rows.table["need"]
        table[SCALE] = row_scales(rows, self._sizes)
        table[LOW] = np.where(rows.table["kind"] == BALANCE_ROW, -np.inf, 0.0)
        table[HIGH] = np.where(table[SCALE] > 0, rows.table["penalty"], 0.0)
        self._groups = rows.slack_groups() if data.network else None
        offers, with_slacks = self._with_shared_slacks()
        resources = data.first_offer + len(offers.cost)
        self.coupling = coupling_of(with_slacks, resources)
        self._spans = row_spans(self.coupling, table[SCALE], data.first_offer)
        scratch = np.empty(resources, np.int64), np.empty((2, data.periods))
        self.master = Master(table, offers, offers.low.copy(), *scratch)

    def _with_shared_slacks(self) -> tuple[Offers, Rows]:
        data = self._data
        table = self.rows.table
        if self._groups is None:
            return data.offers, self.rows
        shares = np.bincount(self._groups)[self._groups] > 1
        shares &= (table["kind"] == LINE_ROW) & np.isfinite(table["penalty"])
        lines, first, slack = np.unique(table["owner"][shares], return_index=True, return_inverse=True)
        shape = len(lines), data.periods
        cost = np.broadcast_to(table["penalty"][shares][first, None], shape)
        slacks = Offers(np.zeros(shape), np.full(shape, np.inf), cost)
        # Each set of terms that such a row has is copied, with the slack after it.
        table = table.copy()
        terms = [self.rows.terms]
        end = len(self.rows.terms)
        patterns, first = np.unique(table["first_term"][shares], return_index=True)
        for start, row, number in zip(patterns, np.flatnonzero(shares)[first], slack[first], strict=True):
            own = self.rows.terms[start : table["end_term"][row]]
            terms += [own, terms_of(np.array([data.resources + number]), OUTPUT)]
            alike = shares & (self.rows.table["first_term"] == start) & (table["owner"] == lines[number])
            table["first_term"][alike] = end
            end += len(own) + 1
            table["end_term"][alike] = end
        offers = Offers(*map(np.concatenate, zip(data.offers, slacks, strict=True)))
        return offers, Rows(table, np.concatenate(terms))

    def room_for_activity(self, slots: int) -> tuple[Singles, Ints]:
        """The last two tables of a `Bundle`."""
        widest = int((self._spans[:, 1] - self._spans[:, 0]).max())
        return np.zeros((len(self._spans), slots, widest), np.float32), self._spans.copy()

    def within_limits(self) -> Floats:
        """The trial multipliers, lowered where they are over what missing their rows would cost."""
        table = self.master.table
        trial: Floats = table[TRIAL]
        np.minimum(np.maximum(trial, table[LOW], out=trial), table[HIGH], out=trial)
        if self._groups is not None:
            total = np.bincount(self._groups, trial)[self._groups]
            over = total > table[HIGH]
            trial[over] *= table[HIGH, over] / total[over]
        return trial

    def changed(self, kept: Ints, added: Rows) -> Self:
        """The `kept` rows with their multipliers, and then the `added`."""
        other = type(self)(self._data, self.rows.where(kept).joined(added), self._sizes)
        for row in (CENTRE, TRIAL):
            other.master.table[row, : len(kept)] = self.master.table[row, kept]
        offers = len(self._data.offers.cost)
        other.master.offer_output[:offers] = self.master.offer_output[:offers]
        return other

    def copy(self) -> Self:
        twin = copy.copy(self)
        table, offers, *rest = self.master
        twin.master = Master(table.copy(), offers, *(part.copy() for part in rest))  # type: ignore[attr-defined]
        return twin
