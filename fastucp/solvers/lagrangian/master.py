"""The master problem of the bundle method: every resource's columns, and their convex combination."""

import copy
from typing import Any, Self

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.lagrangian.columns import (
    COLUMN,
    Answers,
    Bundle,
    add_columns,
    combine_columns,
    fill_activities,
)
from fastucp.kernels.lagrangian.master import CENTRE, STEP, TRIAL, Master, solve_master
from fastucp.kernels.lagrangian.unit_relaxed import Scratch
from fastucp.kernels.random import Stream
from fastucp.kernels.rows import Rows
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
            np.zeros(slots * layout.offsets[-1], np.float32),
            layout,
        )
        self._master = self._with_scratch(data.offers.low)

    def _with_scratch(self, offer_output: Floats) -> Master:
        priced, offsets = self.priced, self.bundle.layout.offsets
        output = priced.offers.low.copy()
        output[: len(offer_output)] = offer_output
        order = np.empty(self.data.first_offer + len(output), np.int64)
        by_place = np.empty((offsets[1:] - offsets[:-1]).max(), np.float32)
        return Master(priced.table, priced.offers, output, order, np.empty((4, self.data.periods)), by_place)

    def add(self, multipliers: Floats, answers: Answers, first: int, end: int, scratch: Scratch) -> None:
        """Keep the answers of the resources in range(first, end). Threads may do other ranges meanwhile."""
        data = self.data
        problem = data.fleet, data.extras.reserve_max, data.awards, self.priced.coupling
        add_columns(
            *problem, multipliers, first, end, answers, scratch.prices, scratch.tranches[0, 0], self.bundle
        )

    def solve(self, stream: Stream, step: float, accuracy: float, sweeps: int, most_entries: int) -> float:
        """Set the trial multipliers, and return the bound that the columns expect of them."""
        bundle, coupling = self.bundle, self.priced.coupling
        resources = len(self._master.order)
        entries = bundle.layout.offsets[-1] + coupling.starts[-1] - coupling.starts[len(bundle.counts)]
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
        units, old = self.data.first_store, self.bundle
        self.priced = self.priced.changed(kept, added, self.scales.of_rows(added), boost)
        layout = layout_of(self.priced.coupling, units, old.layout.copies)
        activity = np.empty(old.columns.shape[1] * layout.offsets[-1], np.float32)
        self.bundle = old._replace(activity=activity, layout=layout)
        fill_activities(self.priced.coupling, units, self.bundle)
        self._master = self._with_scratch(self.offer_output())

    def copy(self, slots: int) -> Self:
        """One that goes on by itself, with at least as many slots."""
        twin = copy.copy(self)
        twin.priced = self.priced.copy()
        old = self.bundle
        tables: dict[str, Any] = {"counts": old.counts.copy()}
        for name in ("columns", "states", "schedule"):
            table = getattr(old, name)
            tables[name] = np.zeros((len(table), max(slots, table.shape[1]), *table.shape[2:]), table.dtype)
            tables[name][:, : table.shape[1]] = table
        if slots > old.columns.shape[1]:
            twin.bundle = old._replace(
                activity=np.empty(slots * old.layout.offsets[-1], np.float32), **tables
            )
            fill_activities(self.priced.coupling, self.data.first_store, twin.bundle)
        else:
            twin.bundle = old._replace(activity=old.activity.copy(), **tables)
        twin._master = twin._with_scratch(self._master.offer_output)
        return twin

    def activities(self, i: int) -> tuple[Ints, Floats]:
        """The rows that unit or store i is in, and what each of its slots gives to them."""
        layout, slots = self.bundle.layout, self.bundle.columns.shape[1]
        stretches = layout.stretches[layout.starts[i] : layout.starts[i + 1]]
        rows = np.concatenate([np.zeros(0, np.int64), *(np.arange(*stretch) for stretch in stretches)])
        activity = self.bundle.activity[slots * layout.offsets[i] : slots * layout.offsets[i + 1]]
        return rows, activity.reshape(slots, -1)  # type: ignore[return-value]

    def keep_only(self, unit: int, column: int) -> Ints:
        """Drop a unit's other columns. Returns its copies."""
        bundle, first = self.bundle, int(self.first_copies[unit])
        copies = np.flatnonzero(self.first_copies == first)
        for table in (bundle.columns, bundle.states, bundle.schedule):
            table[copies, 0] = table[copies, column]
        activity = self.activities(first)[1]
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
