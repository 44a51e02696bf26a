"""From a drafted program to one in the order of elimination, with room for its Cholesky factor."""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Ints, Records
from fastucp.kernels.dispatch import ordering, tape
from fastucp.kernels.dispatch.coupling_rows import LineBlocks
from fastucp.kernels.dispatch.draft import Draft
from fastucp.kernels.dispatch.program import Matrix, Program
from fastucp.kernels.dispatch.tape import Factor
from fastucp.model.limits import require_memory

_BYTES_WORTH_A_CHECK = 2**20
_PRODUCTS_WORTH_A_SECOND_ORDER = 1e8


class Order(NamedTuple):
    """An order of elimination, and the size of its factor."""

    graph: ordering.Graph
    supernodes: Records
    places: Ints
    listed: int
    values: int
    products: float


def grouped(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """order[starts[k] : starts[k + 1]] are the places of key k, which is below `count`."""
    starts = np.zeros(count + 2, np.int64)
    order = np.empty(len(keys), np.int64)
    ordering.group(keys, starts, order)
    return starts[:-1], order


def ordered(draft: Draft, lines: LineBlocks) -> tuple[Program, Factor, Ints]:
    """Also returns each drafted row's place. The line rows are the draft's last; `lines` is renumbered."""
    pieces, columns, rows, entries = draft.counts.tolist()
    entry_rows, entry_columns = draft.rows[:entries], draft.columns[:entries]
    blocks = lines.blocks
    sizes = np.ones(rows, np.int64)
    nodes, members = entry_rows, entry_columns
    if len(blocks):
        first = blocks["first_row"][0]
        sizes = np.concatenate([sizes[:first], blocks["height"]])
        node_of = np.repeat(np.arange(len(sizes)), sizes)
        nodes = np.concatenate([node_of[nodes], first + lines.block_of[lines.site_of[lines.columns]]])
        members = np.concatenate([members, lines.columns])
    factor, places = _symbolic_factor(sizes, nodes, members, columns, rows, len(sizes) - len(blocks))
    if len(blocks):
        places = np.repeat(places - (np.cumsum(sizes) - sizes), sizes) + np.arange(rows)
        blocks["first_row"] = places[blocks["first_row"]]
        factor.block_from[blocks["first_row"]] = np.arange(len(blocks))
        largest = (blocks["height"] * (blocks["end_site"] - blocks["first_site"])).max()
        factor = factor._replace(work=np.empty(max(len(factor.work), largest)))

    entry_rows = places[entry_rows]
    row_starts, in_rows = grouped(entry_rows, rows)
    starts, in_columns = grouped(entry_columns[in_rows], columns)
    by_row = np.empty(entries, np.int64)
    by_row[in_columns] = np.arange(entries)
    order = in_rows[in_columns]
    layout = entry_rows[order], entry_columns[order], draft.values[order], starts, by_row, row_starts
    rhs = np.empty(rows)
    rhs[places] = draft.rhs[:rows]
    matrix = Matrix(draft.column_of[:pieces], *layout, np.empty(columns))
    counts = np.diff(starts)
    pairs = int(counts @ counts + entries) // 2
    _require_room(pairs * tape.ASSEMBLY.itemsize)
    factor = factor._replace(assembly=np.empty(pairs, tape.ASSEMBLY))
    tape.record(matrix, factor)
    cost, curvature, upper = draft.pieces[:, :pieces]
    return Program(cost, curvature, upper, rhs, matrix, lines), factor, places


def _symbolic_factor(
    sizes: Ints, nodes: Ints, columns: Ints, column_count: int, rows: int, first_block: int
) -> tuple[Factor, Ints]:
    """`nodes` and `columns` list the pairs that meet. Also returns each node's first row."""
    order = _order(sizes, nodes, columns, column_count, np.zeros(len(sizes), np.int64))
    if first_block < len(sizes) and order.products > _PRODUCTS_WORTH_A_SECOND_ORDER:
        stages = _stages_in_time(len(sizes), nodes, columns, column_count, first_block)
        order = min(
            order, _order(sizes, nodes, columns, column_count, stages), key=lambda each: each.products
        )
    graph, supernodes, places, listed, values, _ = order
    heights = supernodes["height"]
    short = heights[(supernodes["width"] == 1) & (heights <= ordering.SHORT)]
    products = int(short @ (short - 1)) // 2
    _require_room(16 * values + 8 * listed + products * tape.UPDATE.itemsize)
    row_lists = np.empty(listed, np.int64)
    supernode_of, scratch = np.empty((2, rows), np.int64)
    ordering.list_rows(graph, supernodes, places, row_lists, supernode_of)
    row_lists.sort()
    row_lists &= 0xFFFFFFFF
    work = np.empty((supernodes["width"] * supernodes["height"]).max(initial=0))
    block_from = np.full(rows, -1)
    tapes = np.empty(0, tape.ASSEMBLY), np.empty(products, tape.UPDATE)
    layout = supernodes, row_lists, np.zeros(values), supernode_of, block_from
    return Factor(*layout, *tapes, scratch, np.empty(rows), work), places


def _order(sizes: Ints, nodes: Ints, columns: Ints, column_count: int, stages: Ints) -> Order:
    """By minimum degree within each node's stage."""
    graph = _graph(sizes, nodes, columns, column_count)
    edges, by_stage = grouped(stages, stages.max(initial=0) + 1)
    done = stamp = 0
    for end in edges[1:].tolist():
        limit = 2
        while done < end:
            done, limit, stamp = ordering.eliminate(graph, by_stage[:end], done, limit, stamp)
            if done < end:
                _require_room(16 * len(graph.members))
                graph = graph._replace(members=np.concatenate([graph.members, np.empty_like(graph.members)]))
    supernodes = np.empty(len(sizes), ordering.SUPERNODE)
    places = np.empty(len(sizes), np.int64)
    count, listed, values = ordering.form_supernodes(graph, supernodes, places)
    supernodes = supernodes[:count]
    products = float(supernodes["width"] @ (supernodes["height"] - 0.5 * supernodes["width"]) ** 2)
    return Order(graph, supernodes, places, listed, values, products)


def _stages_in_time(count: int, nodes: Ints, columns: Ints, column_count: int, first_block: int) -> Ints:
    """Each period's block of line rows, just after the rows that reach no later block.

    Minimum degree takes the ramps first, which ties the blocks of all periods into one dense matrix.
    """
    is_block = nodes >= first_block
    of_columns = np.zeros(column_count, np.int64)
    of_columns[columns[is_block]] = nodes[is_block] - first_block
    stages = np.zeros(count, np.int64)
    np.maximum.at(stages, nodes, 2 * of_columns[columns])
    stages[first_block:] += 1
    return stages


def _graph(sizes: Ints, nodes: Ints, columns: Ints, column_count: int) -> ordering.Graph:
    count = len(sizes)
    edges, by_node = grouped(nodes, count)
    table = np.zeros(count, ordering.NODE)
    table["first"] = edges[:-1]
    table["end"] = edges[1:]
    table["rows"] = sizes
    table["pivot"] = -1
    starts, by_column = grouped(columns, column_count + count)
    members = np.empty(3 * len(nodes) + 16 * count + 16, np.int64)
    members[: len(nodes)] = nodes[by_column]
    absorbed_by, marks = np.full((2, column_count + count), -1)
    return ordering.Graph(
        table, columns[by_node], starts, members, absorbed_by, marks, np.zeros(count, ordering.PIVOT)
    )


def _require_room(size: int) -> None:
    if size > _BYTES_WORTH_A_CHECK:
        require_memory(size, "dispatching all periods at once", "roll through them with --window")
