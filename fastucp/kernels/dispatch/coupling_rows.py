"""The coupling rows in a dispatch program. Each may be missed at a price, so it always has a solution."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Floats, Ints, Record, Records
from fastucp.kernels.dispatch.draft import (
    ABSENT,
    ALL_HEADROOM,
    ENTRIES,
    PIECES,
    ROWS,
    UPPER,
    Draft,
    add_column,
    add_entry,
    set_entry,
)
from fastucp.kernels.jit import inline, kernel, subroutine
from fastucp.kernels.resources import Awards
from fastucp.kernels.rows import AWARD, BALANCE_ROW, CHARGE, LEVEL, OUTPUT, RESERVE, Rows


class Coupling(NamedTuple):
    rows: Rows
    lacking: Floats  # with every column at 0
    penalties: Floats
    # For a reserve, a balance to add to it, or -1. That takes the outputs out, which leaves it much sparser.
    partners: Ints
    places: Ints  # each row's in the program; ABSENT to begin with, and for a row that can't bind
    cells: Records  # CELL
    award_columns: Ints
    first_store: int
    entry_of: Ints  # scratch, one a column; -1 to begin with


class LineBlocks(NamedTuple):
    """The line rows of a period are dense. They see only the total output at each *site*, such as a bus."""

    blocks: Records  # BLOCK
    factors: Floats  # for each block and each of its sites, one a row
    block_of: Ints  # each site's
    site_of: Ints  # each column's, or -1
    weights: Floats  # each column's, in its site's sum
    starts: Ints  # of each site in `columns`
    columns: Ints


BLOCK = np.dtype([(name, "i8") for name in ("first_row", "height", "first_site", "end_site", "first_factor")])


@subroutine
def _merge_entry(draft: Draft, entry_of: Ints, first: int, column: int, value: float) -> None:
    """The row that is being written began at entry `first`."""
    if column >= 0:
        if entry_of[column] >= first:
            draft.values[entry_of[column]] += value
        else:
            entry_of[column] = draft.counts[ENTRIES]
            add_entry(draft, column, value)


@inline
def _add_terms(draft: Draft, coupling: Coupling, awards: Awards, row: Record, first: int) -> None:
    entry_of = coupling.entry_of
    for at in range(row.first_term, row.end_term):
        term = coupling.rows.terms[at]
        i = term.resource
        t = row.period + term.offset
        cell = coupling.cells[i, t]
        quantity = term.quantity
        weight = term.coefficient
        is_headroom = quantity == RESERVE and cell.third == ALL_HEADROOM
        if is_headroom:
            _merge_entry(draft, entry_of, first, coupling.cells[i, t - 1].second if t > 0 else ABSENT, weight)
            weight = -weight
        if quantity == OUTPUT or is_headroom:
            if max(cell.main, cell.second) >= 0:
                _merge_entry(draft, entry_of, first, cell.main, weight)
                _merge_entry(
                    draft, entry_of, first, cell.second, weight if i < coupling.first_store else -weight
                )
        elif quantity in (RESERVE, LEVEL, CHARGE):
            _merge_entry(draft, entry_of, first, cell.second if quantity == CHARGE else cell.third, weight)
        if quantity >= AWARD or is_headroom:
            for k in range(awards.starts[i], awards.starts[i + 1]):
                provider = awards.providers[k]
                if provider.up if is_headroom else provider.product == quantity - AWARD:
                    _merge_entry(draft, entry_of, first, coupling.award_columns[k, t], weight)


@kernel
def add_coupling_rows(draft: Draft, coupling: Coupling, awards: Awards, chosen: Ints) -> None:
    """Those of the `chosen` that can bind."""
    for r in chosen:
        first = draft.counts[ENTRIES]
        lacking = 0.0
        source = r
        while source >= 0:
            _add_terms(draft, coupling, awards, coupling.rows.table[source], first)
            lacking += coupling.lacking[source]
            source = coupling.partners[source]
        end = first
        least = most = 0.0
        for at in range(first, draft.counts[ENTRIES]):
            column = draft.columns[at]
            value = draft.values[at]
            coupling.entry_of[column] = -1
            if value != 0.0:
                draft.columns[end] = column
                draft.values[end] = value
                end += 1
                least += min(value, 0.0) * draft.ranges[column]
                most += max(value, 0.0) * draft.ranges[column]
        is_equation = coupling.rows.table[r].kind == BALANCE_ROW
        if end == first or not (is_equation or lacking > least):
            draft.counts[ENTRIES] = first
            continue
        draft.counts[ENTRIES] = end
        penalty = coupling.penalties[r]
        spare = 1.0 + 0.01 * (most - least)
        add_entry(
            draft, add_column(draft, max(most - lacking, 0.0) + spare, penalty if is_equation else 0.0), -1.0
        )
        add_entry(draft, add_column(draft, max(lacking - least, 0.0) + spare, penalty), 1.0)
        coupling.places[r] = draft.counts[ROWS]
        draft.rhs[draft.counts[ROWS]] = lacking
        draft.counts[ROWS] += 1


@kernel
def add_line_rows(
    draft: Draft, coupling: Coupling, lines: LineBlocks, chosen: Ints, groups: Ints, shares: Floats
) -> None:
    """The `chosen` are in order of period, and of `groups`: a group shares the slack that is paid for.

    `shares` is what each MW of a resource's output adds to its site's sum.
    """
    first_row = draft.counts[ROWS]
    slack = piece = ABSENT
    for block in lines.blocks:
        for k in range(block.first_row, block.first_row + block.height):
            r = chosen[k]
            row = coupling.rows.table[r]
            first = block.first_factor + k - block.first_row - block.first_site * block.height
            swing = 1.0
            for at in range(row.first_term, row.end_term):
                term = coupling.rows.terms[at]
                cell = coupling.cells[term.resource, row.period]
                column = max(cell.main, cell.second)
                if column >= 0:
                    factor = term.coefficient / shares[term.resource]
                    lines.factors[first + lines.site_of[column] * block.height] = factor
                    for part in (cell.main, cell.second):
                        swing += abs(term.coefficient) * draft.ranges[part] if part >= 0 else 0.0
            lacking = coupling.lacking[r]
            if k == 0 or groups[k] != groups[k - 1]:
                piece = draft.counts[PIECES]
                slack = add_column(draft, 1.0, coupling.penalties[r])
            draft.pieces[UPPER, piece] += swing + abs(lacking)
            set_entry(draft, first_row + k, slack, 1.0)
            set_entry(draft, first_row + k, add_column(draft, 2.0 * (swing + abs(lacking)), 0.0), -1.0)
            draft.rhs[first_row + k] = lacking
            coupling.places[r] = first_row + k
        block.first_row += first_row
    draft.counts[ROWS] += len(chosen)
