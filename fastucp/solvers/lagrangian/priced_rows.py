"""The rows that the bundle method prices at present, laid out for its master problem."""

import copy
from typing import Self

import numpy as np

from fastucp.arrays import Floats, Ints, Singles
from fastucp.kernels.lagrangian.master import CENTRE, HIGH, LOW, NEED, SCALE, TABLE_ROWS, TRIAL, Master
from fastucp.kernels.resources import Offers
from fastucp.kernels.rows import BALANCE_ROW, OUTPUT, TERM, Rows, terms_of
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
        self._boost = np.ones(len(rows.table))
        self._last_move = np.zeros(len(rows.table))
        self._groups = None if data.fleet_is_whole else rows.slack_groups()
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
        shared = np.flatnonzero((np.bincount(self._groups)[self._groups] > 1) & np.isfinite(table["penalty"]))
        _, first, slack = np.unique(self.rows.slack_owners()[shared], return_index=True, return_inverse=True)
        shape = len(first), data.periods
        cost = np.broadcast_to(table["penalty"][shared][first, None], shape)
        slacks = Offers(np.zeros(shape), np.full(shape, np.inf), cost)
        # Each set of terms that such rows have is copied once, with the slack after it.
        table = table.copy()
        terms = [self.rows.terms]
        end = len(self.rows.terms)
        copies: dict[tuple[int, int, int], tuple[int, int]] = {}
        for row, number in zip(shared.tolist(), slack.tolist(), strict=True):
            key = table["first_term"][row], table["end_term"][row], number
            if key not in copies:
                terms += [
                    self.rows.terms[key[0] : key[1]],
                    terms_of(np.array([data.resources + number]), OUTPUT),
                ]
                copies[key] = end, end + key[1] - key[0] + 1
                end = copies[key][1]
            table["first_term"][row], table["end_term"][row] = copies[key]
        offers = Offers(*map(np.concatenate, zip(data.offers, slacks, strict=True)))
        return offers, Rows(table, np.concatenate(terms, dtype=TERM))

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

    def adapt_steps(self, move: Floats, growth: float, most: float) -> None:
        """Lengthen the step of a multiplier that keeps moving one way, and shorten it again when it turns.

        A congested pocket's price may have to climb a hundredfold on a shortfall of a few MW.
        """
        trend = move * self._last_move
        boost = np.clip(self._boost * np.where(trend > 0, growth, growth**-2), 1.0, most)
        self.master.table[SCALE] *= boost / self._boost
        self._boost = boost
        self._last_move = move

    def changed(self, kept: Ints, added: Rows, boost: float) -> Self:
        """The `kept` rows with their multipliers, and then the `added`, with steps `boost` times as long."""
        other = type(self)(self._data, self.rows.where(kept).joined(added), self._sizes)
        for row in (CENTRE, TRIAL):
            other.master.table[row, : len(kept)] = self.master.table[row, kept]
        other._boost[: len(kept)] = self._boost[kept]
        other._boost[len(kept) :] = boost
        other._last_move[: len(kept)] = self._last_move[kept]
        other.master.table[SCALE] *= other._boost
        offers = len(self._data.offers.cost)
        other.master.offer_output[:offers] = self.master.offer_output[:offers]
        return other

    def copy(self) -> Self:
        twin = copy.copy(self)
        own = {name: getattr(self.master, name).copy() for name in Master._fields if name != "offers"}
        twin.master = self.master._replace(**own)
        return twin
