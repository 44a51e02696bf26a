"""An order of elimination that keeps the Cholesky factor of A·diag(θ)·Aᵀ sparse: minimum degree.

A *node* is a row, or a dense block of rows. An *element* is a set of nodes that are all each other's
neighbours: at first each column of A, and later what eliminating a node leaves. Degrees are counted only as
far as a limit, which rises from sweep to sweep. So a dense row costs little while it waits to go last.
"""

from typing import NamedTuple

import numpy as np

from fastucp.arrays import Ints, Records
from fastucp.kernels.jit import inline, kernel

NODE = np.dtype([(name, "i8") for name in ("first", "end", "rows", "mark", "pivot")])
# Step k of the elimination. The last fields are of the supernode that ends with it.
PIVOT = np.dtype([(name, "i8") for name in ("node", "degree", "width", "zeros", "top", "next_row")])
# Consecutive rows whose columns of the factor are one dense panel, `height` long, with their own rows first.
SUPERNODE = np.dtype(
    [
        (name, "i8")
        for name in (
            "first",
            "width",
            "height",
            "first_row",
            "first_value",
            "cursor",
            "next",
            "waiting",
            "end_update",
        )
    ]
)
_SHARE_OF_ZEROS = 0.15
SHORT = 32  # a column of the factor with fewer rows below its diagonal is a supernode by itself


class Graph(NamedTuple):
    nodes: Records  # NODE: its elements are elements[first:end], and `pivot` is -1 until it is eliminated
    elements: Ints
    starts: Ints  # of each element in `members`; step k makes element columns + k
    members: Ints
    absorbed_by: Ints  # for each element, or -1
    marks: Ints  # scratch, one an element
    pivots: Records  # PIVOT


@kernel
def group(keys: Ints, starts: Ints, order: Ints) -> None:
    """A stable counting sort: order[starts[k] : starts[k + 1]] gets the places that have key k.

    `starts` comes as zeros, two more than there are keys.
    """
    for key in keys:
        starts[np.uint64(key + 2)] += 1
    for k in range(2, len(starts)):
        starts[k] += starts[k - 1]
    for at in range(len(keys)):
        slot = np.uint64(keys[at] + 1)
        order[np.uint64(starts[slot])] = at
        starts[slot] += 1


@inline
def _live_element(absorbed_by: Ints, element: int) -> int:
    root = element
    while absorbed_by[root] >= 0:
        root = absorbed_by[root]
    while element != root:
        following = absorbed_by[element]
        absorbed_by[element] = root
        element = following
    return root


@inline
def _list_neighbours(graph: Graph, own: int, limit: int, stamp: int, top: int) -> tuple[int, int]:
    """Into `members` from `top`, until they pass `limit` rows. Returns their rows, and the list's end."""
    node = graph.nodes[own]
    node.mark = stamp
    degree = 0
    at = node.first
    while at < node.end and degree <= limit:
        element = _live_element(graph.absorbed_by, graph.elements[at])
        if graph.marks[element] == stamp or graph.starts[element + 1] - graph.starts[element] < 2:
            node.end -= 1
            graph.elements[at] = graph.elements[node.end]
            continue
        graph.marks[element] = stamp
        graph.elements[at] = element
        at += 1
        for place in range(graph.starts[element], graph.starts[element + 1]):
            member = graph.members[np.uint64(place)]
            other = graph.nodes[np.uint64(member)]
            if other.mark != stamp and degree <= limit:
                other.mark = stamp
                graph.members[np.uint64(top)] = member
                top += 1
                degree += other.rows
    return degree, top


@kernel
def eliminate(graph: Graph, order: Ints, done: int, limit: int, stamp: int) -> tuple[int, int, int]:
    """Go on from step `done` until the nodes in `order` are gone or `members` is full.

    Returns how to go on.
    """
    columns = len(graph.absorbed_by) - len(graph.nodes)
    while done < len(order):
        for own in order:
            node = graph.nodes[own]
            if node.pivot >= 0:
                continue
            made = columns + done
            if graph.starts[made] + limit + 1 > len(graph.members):
                return done, limit, stamp
            stamp += 1
            degree, end = _list_neighbours(graph, own, limit, stamp, graph.starts[made])
            if degree <= limit:
                for at in range(node.first, node.end):
                    graph.absorbed_by[graph.elements[at]] = made
                graph.starts[made + 1] = end
                node.pivot = done
                pivot = graph.pivots[done]
                pivot.node = own
                pivot.degree = degree
                pivot.width = node.rows
                done += 1
        limit += 1 + limit // 4
    return done, limit, stamp


@kernel
def form_supernodes(graph: Graph, supernodes: Records, places: Ints) -> tuple[int, int, int]:
    """Merge each step into its parent if that adds few zeros. `places` gets each node's first row.

    Returns how many supernodes there are, and how many rows and values they list.
    """
    pivots = graph.pivots
    count = len(pivots)
    columns = len(graph.absorbed_by) - count
    for k in range(count):
        child = pivots[k]
        child.top = k
        parent = count
        for at in range(graph.starts[columns + k], graph.starts[columns + k + 1]):
            parent = min(parent, graph.nodes[graph.members[at]].pivot)
        if parent < count and child.width + child.degree > SHORT:
            above = pivots[parent]
            width = child.width + above.width
            zeros = child.zeros + above.zeros + child.width * (above.width + above.degree - child.degree)
            if zeros <= _SHARE_OF_ZEROS * width * (0.5 * width + above.degree):
                above.width = width
                above.zeros = zeros
                child.top = parent
    formed = first = rows = values = 0
    for k in range(count):
        if pivots[k].top == k:
            supernode = supernodes[formed]
            formed += 1
            supernode.first = pivots[k].next_row = first
            supernode.width = pivots[k].width
            supernode.height = pivots[k].width + pivots[k].degree
            supernode.first_row = rows
            supernode.first_value = values
            supernode.cursor = k
            first += supernode.width
            rows += supernode.height
            values += supernode.height * supernode.width
    for k in range(count - 1, -1, -1):
        pivots[k].top = pivots[pivots[k].top].top
    for k in range(count):
        top = pivots[pivots[k].top]
        places[pivots[k].node] = top.next_row
        top.next_row += graph.nodes[pivots[k].node].rows
    return formed, rows, values


@kernel
def list_rows(graph: Graph, supernodes: Records, places: Ints, rows: Ints, supernode_of: Ints) -> None:
    """Each supernode's rows, unsorted, with its number in their upper 32 bits."""
    columns = len(graph.absorbed_by) - len(graph.nodes)
    listed = 0
    for s in range(len(supernodes)):
        supernode = supernodes[s]
        for row in range(supernode.first, supernode.first + supernode.width):
            supernode_of[row] = s
            rows[listed] = s << 32 | row
            listed += 1
        for at in range(
            graph.starts[columns + supernode.cursor], graph.starts[columns + supernode.cursor + 1]
        ):
            member = graph.members[at]
            for row in range(places[member], places[member] + graph.nodes[member].rows):
                rows[listed] = s << 32 | row
                listed += 1
