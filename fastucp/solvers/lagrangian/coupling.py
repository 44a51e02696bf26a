"""Turning rows into what the subproblems and the master read: entries by resource."""

import numpy as np

from fastucp.arrays import Flags, Ints
from fastucp.kernels.lagrangian.coupling import ENTRY, Coupling, Layout, lay_out, list_entries
from fastucp.kernels.rows import Rows
from fastucp.kernels.simd import WIDTH
from fastucp.solvers.problem.data import ProblemData


def coupling_of(
    rows: Rows, resources: int, numbers: Ints | None = None, live: Flags | None = None
) -> Coupling:
    """`numbers` are those of the rows' multipliers, if not their places. Only `live` rows get an activity."""
    table = rows.table
    numbers = np.arange(len(table)) if numbers is None else numbers
    listed = np.column_stack([numbers, numbers, table["period"], table["first_term"], table["end_term"]])
    begins = np.ones(len(table) + 1, np.bool_)
    begins[1:-1] = (listed[1:] - listed[:-1] != (1, 1, 1, 0, 0)).any(axis=1)
    edges = np.flatnonzero(begins)
    families = listed[edges[:-1]]
    families[:, 1] = edges[1:] - edges[:-1]
    is_live = np.ones(len(families), np.bool_) if live is None else np.logical_or.reduceat(live, edges[:-1])
    entries = np.empty((families[:, 4] - families[:, 3]).sum(), ENTRY)
    coupling = Coupling(np.zeros(resources + 2, np.int64), entries)
    list_entries(families, rows.terms, is_live, coupling)
    return coupling


def copies_of(data: ProblemData) -> Ints:
    """`Layout.copies`."""
    copies = np.ones(data.first_offer, np.int64)
    if data.scenarios:
        count = len(data.scenarios.parts)
        by_scenario = copies[: data.first_store].reshape(count, -1)
        by_scenario[:, data.scenarios.shared] = 0
        by_scenario[0, data.scenarios.shared] = count
    return copies


def first_copies(data: ProblemData) -> Ints:
    """For each unit, the copy that stands for it: itself, unless it is shared."""
    units = np.arange(data.first_store)
    if not data.scenarios:
        return units
    own = units % len(data.scenarios.shared)
    return np.where(data.scenarios.shared[own], own, units)


def layout_of(coupling: Coupling, units: int, copies: Ints) -> Layout:
    entries = coupling.entries[: coupling.starts[len(copies)]]
    blocks = np.empty(2 * len(entries) + entries["length"].sum() // WIDTH, np.int64)
    layout = Layout(copies, np.empty(len(copies) + 1, np.int64), blocks)
    lay_out(coupling, units, layout)
    return layout._replace(blocks=blocks[: layout.starts[-1]].copy())
