"""PyPSA's lines, transformers and links."""

import re

import numpy as np

from fastucp.formats.pypsa.components import Components, Reading, compact, pinned
from fastucp.model.network import NO_LIMIT, Bus, Line, Link
from fastucp.model.topology import bridges


def lines(reading: Reading, buses: list[Bus]) -> list[Line]:
    kinds = [Components(reading, kind) for kind in ("Line", "Transformer")]
    only_paths = _only_paths(kinds, buses)
    carriers = reading.network.c["Bus"].static["carrier"]
    built = []
    for branches in kinds:
        from_bus = branches.labels("bus0")
        to_bus = branches.labels("bus1")
        is_ac = np.array([carriers.get(bus, "AC") == "AC" for bus in from_bus], dtype=bool)
        reactance = np.where(is_ac, branches.static("x_pu_eff"), branches.static("r_pu_eff"))
        limit = branches.per_unit("s_max_pu", "s_nom")
        angle = np.radians(branches.static("v_ang_max", np.inf))
        for row in np.flatnonzero(is_ac & np.isfinite(angle) & (reactance != 0)).tolist():
            limit[row] = np.minimum(limit[row], angle[row] / abs(reactance[row]))

        # Impedances and phase shifts share flow around loops, and so do nothing on a line that is in none.
        in_a_loop = ~np.isin(branches.names, list(only_paths))
        branches.refuse_extendable("s_nom")
        branches.refuse(in_a_loop & (reactance == 0), "a reactance of 0 in a loop (x, or r between DC buses)")
        shifts = branches.table("phase_shift", 0.0).any(axis=1)
        shifts |= branches.static("phase_shift_min", 0.0) < branches.static("phase_shift_max", 0.0)
        branches.refuse(shifts & (in_a_loop | np.isfinite(angle)), "a phase_shift")
        for row in range(len(branches.names)):
            built += branches.build(
                Line,
                row,
                from_bus=from_bus[row],
                to_bus=to_bus[row],
                reactance=reactance[row] or 1.0,
                limit=None if limit[row].min() >= NO_LIMIT else compact(limit[row]),
            )
    return built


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
