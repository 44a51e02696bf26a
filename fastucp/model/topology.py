"""Which buses the lines join, and which lines are the only path between their ends."""

from collections.abc import Sequence

from fastucp.model.network import Bus, Line


def bridges(buses: Sequence[Bus], lines: Sequence[Line]) -> set[str]:
    """The lines whose loss would split an island, by Tarjan's depth-first search."""
    neighbours: dict[str, list[tuple[str, str]]] = {bus.name: [] for bus in buses}
    for line in lines:
        neighbours[line.from_bus].append((line.to_bus, line.name))
        neighbours[line.to_bus].append((line.from_bus, line.name))

    found = set()
    depth: dict[str, int] = {}
    reach: dict[str, int] = {}  # the least depth that a bus's subtree touches by another line
    for root in neighbours:
        if root in depth:
            continue
        depth[root] = reach[root] = 0
        path = [(root, "", iter(neighbours[root]))]
        while path:
            bus, entered_by, untried = path[-1]
            for other, by in untried:
                if other not in depth:
                    depth[other] = reach[other] = len(path)
                    path.append((other, by, iter(neighbours[other])))
                    break
                if by != entered_by:
                    reach[bus] = min(reach[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    reach[parent] = min(reach[parent], reach[bus])
                    if reach[bus] == depth[bus]:
                        found.add(entered_by)
    return found
