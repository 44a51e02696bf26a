"""The rows that have multipliers at present, and the limits of those."""

import copy
from typing import Self

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.lagrangian.offers import CENTRE, HIGH, LOW, NEED, SCALE, SPAN, TABLE_ROWS, TRIAL
from fastucp.kernels.resources import Offers
from fastucp.kernels.rows import BALANCE_ROW, OUTPUT, SLACK, Rows, terms_of
from fastucp.solvers.lagrangian.coupling import coupling_of
from fastucp.solvers.problem.data import ProblemData


class PricedRows:
    """A row's penalty is the upper limit of its multiplier. `steps` is each row's share of the step.

    Where a slack is in several rows, the limit is on what they pay it together. The master sees such a
    slack as one more of the `offers`.
    """

    def __init__(self, data: ProblemData, rows: Rows, steps: Floats) -> None:
        self._data = data
        self.rows = rows
        self.steps = steps
        self.table = table = np.zeros((TABLE_ROWS, len(rows.table)))
        table[NEED] = rows.table["need"]
        table[SPAN] = rows.table["span"]
        table[SCALE] = steps
        table[LOW] = np.where(rows.table["kind"] == BALANCE_ROW, -np.inf, 0.0)
        table[HIGH] = np.where(steps > 0, rows.table["penalty"], 0.0)
        self._boost = np.ones(len(rows.table))
        self._last_move = np.zeros(len(rows.table))
        self.offers = data.offers
        self._slacks: tuple[Ints, Ints, Floats] | None = None  # row, slack · periods + period, coefficient
        listed, numbers = self._with_shared_slacks()
        resources = data.first_offer + len(self.offers.cost)
        self.coupling = coupling_of(listed, resources, numbers, steps[numbers] > 0)
        if len(self.offers.cost) > len(data.offers.cost):
            self._slacks = self._slack_entries()

    def _with_shared_slacks(self) -> tuple[Rows, Ints]:
        """Rows in which each shared slack is an offer, and the multiplier that goes with each."""
        data, (table, terms) = self._data, self.rows
        numbers = np.arange(len(table))
        soft = np.flatnonzero(np.isfinite(table["penalty"]))
        if not len(soft):
            return self.rows, numbers
        owners = self.rows.slack_owners()[soft]
        places, counts = np.unique(owners << 18 | table["period"][soft], return_counts=True)
        in_cuts = np.flatnonzero(terms["quantity"] == SLACK)
        shared = np.union1d(places[counts > 1] >> 18, terms["resource"][in_cuts])
        if not len(shared):
            return self.rows, numbers
        terms = terms.copy()
        terms["resource"][in_cuts] = data.resources + np.searchsorted(shared, terms["resource"][in_cuts])
        terms["quantity"][in_cuts] = OUTPUT
        sharing = np.isin(owners, shared)
        soft, slack = soft[sharing], np.searchsorted(shared, owners[sharing])
        own = Rows(table[soft], terms_of(data.resources + np.arange(len(shared)), OUTPUT))
        own.table["first_term"] = slack
        own.table["end_term"] = slack + 1
        cost = np.zeros((len(shared), data.periods))
        cost[slack] = own.table["penalty"][:, None]
        slacks = Offers(np.zeros(cost.shape), np.full(cost.shape, np.inf), cost)
        self.offers = Offers(*map(np.concatenate, zip(data.offers, slacks, strict=True)))
        return Rows(table, terms).joined(own), np.concatenate([numbers, soft])

    def _slack_entries(self) -> tuple[Ints, Ints, Floats]:
        starts = self.coupling.starts[self._data.resources : -1]
        entries = self.coupling.entries[starts[0] : starts[-1]]
        slack = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        length = entries["length"]
        along = np.arange(length.sum()) - np.repeat(np.cumsum(length) - length, length)
        cell = np.repeat(slack * self._data.periods + entries["period"], length) + along
        return np.repeat(entries["row"], length) + along, cell, np.repeat(entries["coefficient"], length)

    def within_limits(self) -> Floats:
        """The trial multipliers, lowered where they are over what missing their rows would cost."""
        table = self.table
        trial: Floats = table[TRIAL]
        np.minimum(np.maximum(trial, table[LOW], out=trial), table[HIGH], out=trial)
        if self._slacks:
            row, cell, coefficient = self._slacks
            paid = np.bincount(cell, coefficient * trial[row])[cell]
            cost = self.offers.cost[len(self._data.offers.cost) :].ravel()[cell]
            if (over := paid > cost).any():
                np.minimum.at(trial, row[over], trial[row[over]] * cost[over] / paid[over])
        return trial

    def adapt_steps(self, move: Floats, growth: float, most: float) -> None:
        """Lengthen the step of a multiplier that keeps moving one way, and shorten it again when it turns.

        A congested pocket's price may have to climb a hundredfold on a shortfall of a few MW.
        """
        boost = self._boost * np.where(move * self._last_move > 0, growth, growth**-2)
        self._boost = np.minimum(np.maximum(boost, 1.0), most)
        self.table[SCALE] = self.steps * self._boost
        self._last_move = move

    def wear_off(self, factor: float) -> None:
        """The common step has grown by this much. A row's that was longer already stays as it is."""
        self._boost = np.maximum(self._boost / factor, 1.0)
        self.table[SCALE] = self.steps * self._boost

    def changed(self, kept: Ints, added: Rows, steps: Floats, boost: float) -> Self:
        """The `kept` rows with their multipliers, and the `added`, with `steps` that start `boost` as long.

        A scenario's rows stay together, which keeps each resource's activity in few blocks.
        """
        rows = self.rows.where(kept)
        rows = (rows.compacted() if len(kept) < len(self.steps) else rows).joined(added)
        order = np.argsort(rows.table["scenario"], kind="stable")

        def joined(old: Floats, new: Floats | float) -> Floats:
            both: Floats = np.concatenate([old[kept], np.full(len(steps), new)])[order]
            return both

        other = type(self)(self._data, rows.where(order), joined(self.steps, steps))
        for row in (CENTRE, TRIAL):
            other.table[row] = joined(self.table[row], 0.0)
        other._boost = joined(self._boost, boost)
        other._last_move = joined(self._last_move, 0.0)
        other.table[SCALE] *= other._boost
        return other

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.table = self.table.copy()
        return twin
