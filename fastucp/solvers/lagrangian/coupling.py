"""Turning rows into what the bundle method reads: entries by resource, and a step for each row."""

import numpy as np

from fastucp.arrays import Floats, Ints
from fastucp.kernels.lagrangian.coupling import ENTRY, Coupling
from fastucp.kernels.resources import SHED
from fastucp.kernels.rows import CUT_ROW, RESERVE, RESERVE_ROW, Rows
from fastucp.solvers.lagrangian import parameters
from fastucp.solvers.problem.data import ProblemData

# A row that few resources feel gets a longer step, but no more than this many times the balance's.
_LONGEST_RELATIVE_STEP = 1e3


def _families(rows: Rows) -> tuple[Ints, Ints]:
    """The first of each stretch of rows with the same terms in neighbouring periods, and its length."""
    table = rows.table
    goes_on = (table["first_term"][1:] == table["first_term"][:-1]) & (
        table["end_term"][1:] == table["end_term"][:-1]
    )
    goes_on &= table["period"][1:] == table["period"][:-1] + 1
    edges = np.flatnonzero(np.concatenate([[True], ~goes_on, [True]]))
    return edges[:-1], edges[1:] - edges[:-1]


def coupling_of(rows: Rows, resources: int) -> Coupling:
    first, length = _families(rows)
    family, terms = rows.where(first).entries()
    order = np.argsort(terms["resource"], kind="stable")
    family = family[order]
    entries = np.empty(len(order), ENTRY)
    entries["coefficient"] = terms["coefficient"][order]
    entries["quantity"] = terms["quantity"][order]
    entries["row"] = first[family]
    entries["length"] = length[family]
    entries["period"] = rows.table["period"][first][family]
    return Coupling(np.searchsorted(terms["resource"][order], np.arange(resources + 1)), entries)


def typical_outputs(data: ProblemData) -> Floats:
    """For each resource, about the MW by which its choice can move a row."""
    units = data.fleet.p_max.max(axis=1)
    stores = (data.stores.periods["charge_max"] + data.stores.periods["discharge_max"]).max(axis=1)
    offers = (data.offers.high - data.offers.low).mean(axis=1) * (data.offer_kinds < SHED)
    return np.concatenate([units, stores, np.minimum(offers, units.max())])


def row_scales(rows: Rows, sizes: Floats) -> Floats:
    """Each row's share of the step, such that the resources move all multipliers about alike."""
    terms = rows.terms
    size = np.where(terms["quantity"] > RESERVE, 1.0, sizes[terms["resource"]])
    so_far = np.concatenate([[0.0], np.cumsum((terms["coefficient"] * size) ** 2)])
    norms = so_far[rows.table["end_term"]] - so_far[rows.table["first_term"]]
    of_all = float(sizes @ sizes) or 1.0
    counts_mw = size[np.minimum(rows.table["first_term"], len(size) - 1)] != 1.0
    least = np.where(counts_mw, of_all, np.minimum(of_all, len(sizes))) / _LONGEST_RELATIVE_STEP
    scales: Floats = of_all / np.maximum(norms, least)
    scales[(rows.table["kind"] == RESERVE_ROW) & (rows.table["need"] <= 0)] = 0.0  # these always hold
    scales[rows.table["kind"] == CUT_ROW] *= parameters.CUTS.step_share
    return scales


def row_spans(coupling: Coupling, scales: Floats, count: int) -> Ints:
    """`Bundle.spans`, for the first `count` resources. Rows that have no step are left out."""
    starts = coupling.starts[: count + 1]
    entries = coupling.entries[: starts[-1]]
    ends = entries["row"] + entries["length"]
    live_before = np.concatenate([[0], np.cumsum(scales > 0)])
    live = live_before[ends] > live_before[entries["row"]]
    # Every unit and store has an entry, in its island's balance.
    first = np.minimum.reduceat(np.where(live, entries["row"], len(scales)), starts[:-1])
    end = np.maximum.reduceat(np.where(live, ends, 0), starts[:-1])
    return np.column_stack([first, end]).astype(np.int64)
