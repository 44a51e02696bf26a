"""The master problem of the bundle method: every resource's columns, and their convex combination."""

import copy
from typing import Any, Self

import numpy as np

from fastucp.arrays import Floats, Ints, aligned_zeros
from fastucp.kernels.lagrangian.columns import (
    COLUMN,
    Answers,
    Bundle,
    add_columns,
    combine_columns,
    fill_activities,
)
from fastucp.kernels.lagrangian.master import SINGLE_ROWS, solve_master
from fastucp.kernels.lagrangian.offers import CENTRE, STEP, TRIAL, TRIED, Master
from fastucp.kernels.lagrangian.unit_relaxed import Scratch
from fastucp.kernels.random import Stream
from fastucp.kernels.rows import Rows
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.lagrangian.coupling import copies_of, first_copies, layout_of
from fastucp.solvers.lagrangian.priced_rows import PricedRows
from fastucp.solvers.lagrangian.scales import Scales
from fastucp.solvers.problem.data import ProblemData


class MasterProblem:
    """It keeps `slots` columns for each unit and store, with their first so many `quantities`."""

    def __init__(self, data: ProblemData, slots: int, quantities: int) -> None:
        self.data = data
        self.scales = Scales(data)
        self.priced = PricedRows(data, data.rows, self.scales.of_rows(data.rows))
        self.first_copies = first_copies(data)
        shape = data.first_offer, slots
        layout = layout_of(self.priced.coupling, data.first_store, copies_of(data))
        self.bundle = Bundle(
            np.zeros(shape, COLUMN),
            np.zeros(shape[0], np.int64),
            np.zeros((*shape, data.periods), np.int8),
            np.zeros((*shape, quantities, data.periods), np.float32),
            aligned_zeros(np.float32, slots * WIDTH * len(layout.blocks)),
            layout,
        )
        self._master = self._with_scratch(data.offers.low)

    def _with_scratch(self, offer_output: Floats) -> Master:
        priced, starts = self.priced, self.bundle.layout.starts
        output = priced.offers.low.copy()
        output[: len(offer_output)] = offer_output
        order = np.empty(self.data.first_offer + len(output), np.int64)
        by_place = np.empty(WIDTH * (starts[1:] - starts[:-1]).max())
        singles = aligned_zeros(np.float32, SINGLE_ROWS, -(-len(priced.steps) // WIDTH) * WIDTH)
        return Master(
            priced.table, priced.offers, output, order, np.empty((4, self.data.periods)), by_place, singles
        )

    def add(self, multipliers: Floats, answers: Answers, first: int, end: int, scratch: Scratch) -> None:
        """Keep the answers of the resources in range(first, end). Threads may do other ranges meanwhile."""
        data = self.data
        problem = data.fleet, data.extras.reserve_max, data.awards, self.priced.coupling
        buffers = scratch.prices[0], scratch.tranches[0, 0], np.empty_like(self._master.by_place)
        add_columns(*problem, multipliers, first, end, answers, *buffers, self.bundle)
        if end == data.first_store:
            self.priced.table[TRIED] = multipliers

    def solve(self, stream: Stream, step: float, accuracy: float, sweeps: int, most_entries: int) -> float:
        """Set the trial multipliers, and return the bound that the columns expect of them."""
        bundle, coupling = self.bundle, self.priced.coupling
        resources = len(self._master.order)
        entries = (
            WIDTH * len(bundle.layout.blocks) + coupling.starts[-1] - coupling.starts[len(bundle.counts)]
        )
        visits = resources * min(sweeps, max(most_entries // max(entries, 1), 3))
        expected = solve_master(bundle, coupling, self._master, stream, step, accuracy, visits)
        self.keep_copies_in_step()
        return expected

    def keep_copies_in_step(self) -> None:
        if self.data.scenarios:
            columns = self.bundle.columns
            columns[: len(self.first_copies)] = columns.take(self.first_copies, axis=0)

    def most_missed(self) -> float:
        """The most MW, or their like, by which the combination misses a row."""
        table, steps = self.priced.table, self.priced.steps
        missed = np.abs(table[TRIAL] - table[CENTRE]) / np.where(steps > 0, table[STEP], 1.0)
        return float((missed * np.sqrt(steps / self.scales.shares[self.priced.rows.table["scenario"]])).max())

    def change_rows(self, kept: Ints, added: Rows, boost: float) -> None:
        self.priced = self.priced.changed(kept, added, self.scales.of_rows(added), boost)
        layout = layout_of(self.priced.coupling, self.data.first_store, self.bundle.layout.copies)
        self.bundle = self.bundle._replace(layout=layout)
        self._master = self._with_scratch(self.offer_output())
        self._fill_activities()

    def _fill_activities(self) -> None:
        size = self.bundle.columns.shape[1] * WIDTH * len(self.bundle.layout.blocks)
        self.bundle = self.bundle._replace(activity=aligned_zeros(np.float32, size))
        table = self.priced.table
        table[TRIED] = table[CENTRE]
        fill_activities(
            self.priced.coupling, self.data.first_store, table[TRIED], self._master.by_place, self.bundle
        )

    def copy(self, slots: int) -> Self:
        """One that goes on by itself, with at least as many slots."""
        twin, old = copy.copy(self), self.bundle
        twin.priced = self.priced.copy()
        twin._master = twin._with_scratch(self._master.offer_output)
        tables: dict[str, Any] = {"counts": old.counts.copy()}
        for name in ("columns", "states", "schedule"):
            table = getattr(old, name)
            tables[name] = np.zeros((len(table), max(slots, table.shape[1]), *table.shape[2:]), table.dtype)
            tables[name][:, : table.shape[1]] = table
        twin.bundle = old._replace(**tables)
        if slots > old.columns.shape[1]:
            twin._fill_activities()
        else:
            twin.bundle = twin.bundle._replace(activity=aligned_zeros(np.float32, len(old.activity)))
            twin.bundle.activity[:] = old.activity
        return twin

    def activities(self, i: int) -> tuple[Ints, Any]:
        """The rows that unit or store i is in, and what each of its slots gives to them."""
        rows = (self._blocks(i)[:, None] + np.arange(WIDTH)).ravel()
        rows = rows[rows < len(self.priced.steps)]
        return rows, self._activity(i)[:, : len(rows)]

    def _blocks(self, i: int) -> Ints:
        layout = self.bundle.layout
        return layout.blocks[layout.starts[i] : layout.starts[i + 1]]

    def _activity(self, i: int) -> Any:
        slots = self.bundle.columns.shape[1]
        first, end = slots * WIDTH * self.bundle.layout.starts[i : i + 2]
        return self.bundle.activity[first:end].reshape(slots, -1)

    def keep_only(self, unit: int, column: int) -> Ints:
        """Drop a unit's other columns. Returns its copies."""
        bundle, first = self.bundle, int(self.first_copies[unit])
        copies = np.flatnonzero(self.first_copies == first)
        for table in (bundle.columns, bundle.states, bundle.schedule):
            table[copies, 0] = table[copies, column]
        activity = self._activity(first)
        activity[0] = activity[column]
        bundle.counts[first] = 1
        bundle.columns["weight"][copies] = np.arange(bundle.columns.shape[1]) == 0
        return copies

    def combination(self) -> Floats:
        """As (units and stores, quantities, periods)."""
        schedule = self.bundle.schedule
        combination = np.zeros((len(schedule), *schedule.shape[2:]))
        combine_columns(self.bundle, combination)
        return combination

    def offer_output(self) -> Floats:
        return self._master.offer_output[: len(self.data.offers.cost)]
