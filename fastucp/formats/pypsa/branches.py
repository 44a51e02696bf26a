"""PyPSA's lines, transformers and links."""

import re
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fastucp.arrays import Floats
from fastucp.formats.pypsa.components import IMPLIED_RAMP, Components, Reading, compact, pinned
from fastucp.model.linear_rules import Constraint
from fastucp.model.network import NO_LIMIT, Bus, Line, Link
from fastucp.model.topology import bridges

PASSIVE = ("Line", "Transformer")


def lines(reading: Reading, buses: list[Bus]) -> list[Line]:
    kinds = [Components(reading, kind) for kind in PASSIVE]
    only_paths = _only_paths(kinds, buses)
    built = []
    for branches, impedance in zip(kinds, impedances(reading.network), strict=True):
        from_bus = branches.labels("bus0")
        to_bus = branches.labels("bus1")
        reactance = impedance[branches.active]
        # Impedances and phase shifts share flow around loops, and so do nothing on a line that is in none.
        in_a_loop = ~np.isin(branches.names, list(only_paths))
        branches.refuse_extendable("s_nom")
        branches.refuse(in_a_loop & (reactance == 0), "a reactance of 0 in a loop (x, or r between DC buses)")

        x = branches.static("x_pu_eff")
        angle = np.radians(branches.static("v_ang_max", np.inf))
        has_angle = np.isfinite(angle) & (x != 0)
        if branches is kinds[0]:
            has_angle &= np.array([carrier == "AC" for carrier in branches.labels("carrier")], dtype=bool)
        shift = np.radians(branches.constant("phase_shift", in_a_loop | has_angle, absent=0.0))
        is_free = branches.static("phase_shift_min", 0.0) < branches.static("phase_shift_max", 0.0)
        branches.refuse(is_free & (in_a_loop | has_angle), "a phase_shift that is to be optimised")

        limit = branches.per_unit("s_max_pu", "s_nom")
        for row, name in enumerate(branches.names):
            if has_angle[row] and shift[row]:  # the limit on the angle is then lopsided in MW
                low, high = sorted((sign * angle[row] - shift[row]) / x[row] for sign in (-1, 1))
                rule = Constraint(f"{name} v_ang_max", terms={"line_flow": [name]}, min=low, max=high)
                reading.constraints.append(rule)
            elif has_angle[row]:
                limit[row] = np.minimum(limit[row], angle[row] / abs(x[row]))
            built += branches.build(
                Line,
                row,
                from_bus=from_bus[row],
                to_bus=to_bus[row],
                reactance=reactance[row] or 1.0,
                limit=None if limit[row].min() >= NO_LIMIT else compact(limit[row]),
                shift_flow=0.0 - shift[row] / (reactance[row] or 1.0) if in_a_loop[row] else 0.0,
            )
    return built


def impedances(network: Any) -> list[Floats]:
    """Of all lines and transformers: x if the first bus of their island is AC, and else r."""
    buses = network.c["Bus"].static
    tables = [network.c[kind].static for kind in PASSIVE]
    ends = [np.array([buses.index.get_indexer(table[end]) for end in ("bus0", "bus1")]) for table in tables]
    joined = np.hstack(
        [each[:, table["active"].to_numpy(dtype=bool)] for each, table in zip(ends, tables, strict=True)]
    )
    joined = joined[:, (joined >= 0).all(axis=0)]
    graph = sparse.coo_array((np.ones(joined.shape[1]), tuple(joined)), shape=(len(buses),) * 2)
    _, first_bus, island = np.unique(
        connected_components(graph, directed=False)[1], return_index=True, return_inverse=True
    )
    is_ac = np.append(
        (buses["carrier"] == "AC").to_numpy()[first_bus[island]], True
    )  # the last is for a missing bus
    return [
        np.where(is_ac[each[0]], table["x_pu_eff"], table["r_pu_eff"])
        for each, table in zip(ends, tables, strict=True)
    ]


def _only_paths(kinds: list[Components], buses: list[Bus]) -> set[str]:
    known = {bus.name for bus in buses}
    edges = [
        Line(name, from_bus=first, to_bus=second, reactance=1.0)
        for each in kinds
        for name, first, second in zip(each.names, each.labels("bus0"), each.labels("bus1"), strict=True)
        if first and second and first != second and {first, second} <= known
    ]
    return bridges(buses, edges)


def links(reading: Reading) -> list[Link]:
    each = Components(reading, "Link")
    each.refuse_extendable("p_nom")
    for key in each.columns():
        if re.fullmatch(r"bus\d+", key) and key not in ("bus0", "bus1"):
            each.refuse(np.array(each.labels(key), dtype=bool), f"a link with more than two buses ({key})")
    each.refuse(each.flags("committable"), "a committable link")
    each.refuse_unless(0.0, "marginal_cost_quadratic", "delay", "maintainable")
    each.refuse_unless(np.nan, "ramp_limit_up", "ramp_limit_down")
    each.refuse_curves("marginal_cost", "efficiency")
    low, high = pinned(
        each.per_unit("p_min_pu", "p_nom"), each.per_unit("p_max_pu", "p_nom"), each.table("p_set")
    )
    each.refuse(each.has_implied_ramp(low, high, each.static("p_nom")), IMPLIED_RAMP)
    efficiency = each.constant("efficiency")
    each.refuse((low < 0).any(axis=1) & (efficiency != 1), "a two-way link whose efficiency is not 1")
    cost = each.table("marginal_cost")
    built = []
    for row, (from_bus, to_bus) in enumerate(zip(each.labels("bus0"), each.labels("bus1"), strict=True)):
        built += each.build(
            Link,
            row,
            from_bus=from_bus,
            to_bus=to_bus,
            p_min=compact(low[row]),
            p_max=compact(high[row]),
            cost=compact(cost[row]),
            efficiency=efficiency[row],
        )
    return built
