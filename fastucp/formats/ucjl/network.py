"""The buses, lines and contingencies of a UnitCommitment.jl file."""

import math
from typing import Any

from fastucp.formats.ucjl.entries import Entry, Reading
from fastucp.model.fields import BadValue, megawatts, names, number, signed_megawatts, text
from fastucp.model.network import Bus, Line


def network_fields(reading: Reading, content: dict[str, Any]) -> dict[str, Any]:
    buses: list[Bus] = []
    for entry in reading.entries(content, "Buses", "bus"):
        demand = entry.series("Load (MW)", signed_megawatts)
        if not buses and isinstance(demand, float):
            demand = (demand,) * reading.periods  # a case knows its length from a list of demand
        buses += entry.build(Bus, demand=demand)
    if not content.get("Buses"):
        reading.problems.append("Buses: at least one is required")
    lost = [
        name for entry in reading.entries(content, "Contingencies", "contingency") for name in _lost(entry)
    ]
    entries = reading.entries(content, "Transmission lines", "line")
    lines = [line for entry in entries for line in _line(entry, has_contingencies=bool(lost))]
    return {"buses": buses, "lines": lines, "contingencies": list(dict.fromkeys(lost))}


def _reactance(susceptance: Any) -> float:
    if number(susceptance) == 0:
        raise BadValue("must not be 0; take a line that carries nothing out of the file")
    return 1 / float(susceptance)


def _line(entry: Entry, has_contingencies: bool) -> list[Line]:
    entry.pass_over("Reactance (ohms)")  # as UnitCommitment.jl does
    limit = entry.series("Normal flow limit (MW)", megawatts, None)
    emergency_limit = entry.series("Emergency flow limit (MW)", megawatts, None)
    penalty = entry.penalty("Flow limit penalty ($/MW)", 5000.0)
    is_limited = limit is not None or emergency_limit is not None
    if emergency_limit is None and limit is not None and has_contingencies:
        emergency_limit = math.inf  # ours would default to the normal limit
    return entry.build(
        Line,
        from_bus=entry.read("Source bus", text),
        to_bus=entry.read("Target bus", text),
        reactance=entry.read("Susceptance (S)", _reactance),
        limit=limit,
        emergency_limit=emergency_limit,
        overload_cost=penalty if is_limited else None,
    )


def _lost(entry: Entry) -> tuple[str, ...]:
    lines: tuple[str, ...] = entry.read("Affected lines", names, ()) or ()
    if len(lines) > 1:
        entry.refuse("the loss of several lines at once")
    for key in ("Affected generators", "Affected units"):
        if entry.read(key, names, ()):
            entry.refuse("the loss of a generator")
    return lines if entry.finish() else ()
