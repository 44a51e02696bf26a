"""A PyPSA network as a case whose optimum is that of `network.optimize()`."""

from typing import Any

import numpy as np

from fastucp.errors import InputError, notify
from fastucp.formats.pypsa.branches import lines, links
from fastucp.formats.pypsa.components import Components, Reading, compact, our_names
from fastucp.formats.pypsa.generators import generator_fields
from fastucp.formats.pypsa.limits import budgets
from fastucp.formats.pypsa.storage import stores
from fastucp.model.case import Case
from fastucp.model.fields import shown
from fastucp.model.limits import require_size
from fastucp.model.network import Bus

_UNNAMED = ("", "Unnamed Network")


def case_from_network(network: Any, default_name: str) -> Case:
    """Build a case, or raise with every fault and everything that the model can't hold."""
    reading = Reading(network)
    if network.has_scenarios:
        raise InputError(
            "Network: fastucp can't hold PyPSA's scenarios, which don't share a commitment; "
            "load each with get_scenario"
        )
    require_size(len(network.c["Generator"].static) + len(network.c["Bus"].static), len(network.snapshots))
    _refuse_whole_kinds(reading)
    reading.hours = _period_hours(reading)
    network.calculate_dependent_values()  # per-unit impedances, from the standard types where they are used

    buses = _buses(reading)
    fields: dict[str, Any] = generator_fields(reading)
    fields |= {"storage": stores(reading), "lines": lines(reading, buses), "links": links(reading)}
    fields |= {"budgets": budgets(reading, fields), "constraints": reading.constraints}
    reading.raise_problems()
    name = default_name if network.name.strip() in _UNNAMED else network.name
    case = Case(name=name, period_hours=reading.hours, start=_start(reading), buses=buses, **fields)
    reading.remarks.notify()
    return case.single_bus() if len(buses) == 1 and case.demand.min() >= 0 else case


def _refuse_whole_kinds(reading: Reading) -> None:
    network = reading.network
    if network.has_investment_periods:
        reading.refusals.add("Network", [""], "investment periods")
    if "Process" in network.all_components:
        reading.refusals.add("Process", Components(reading, "Process").names, "processes")


def _period_hours(reading: Reading) -> float:
    weightings = reading.network.snapshot_weightings
    hours = float(weightings["objective"].iloc[0])
    has_storage = any(Components(reading, kind).names for kind in ("StorageUnit", "Store"))
    for column in ("objective", "stores") if has_storage else ("objective",):
        if not np.allclose(weightings[column], hours, rtol=1e-9, atol=0):
            what = f"uneven weightings: each of {column!r} must be {hours:g}, like the first of 'objective'"
            reading.refusals.add("snapshot_weightings", [""], what)
    if not hours > 0:
        reading.problems.append(f"snapshot_weightings: must be positive, not {hours:g}")
        return 1.0
    return hours


def _start(reading: Reading) -> Any:
    """The first snapshot, if the snapshots are times that lie one period apart."""
    snapshots = reading.network.snapshots
    if snapshots.dtype.kind != "M":
        return None
    steps = np.array((snapshots[1:] - snapshots[:-1]).total_seconds()) / 3600
    if np.allclose(steps, reading.hours):
        return snapshots[0]
    notify(
        f"the snapshots are not {reading.hours:g} h apart, but their weighting makes each that long, "
        "as in PyPSA; the outputs have period numbers and no time stamps"
    )
    return None


def _buses(reading: Reading) -> list[Bus]:
    demand = {name: np.zeros(len(reading.network.snapshots)) for name in our_names(reading.network, "Bus")}
    loads = Components(reading, "Load")
    taken = -loads.static("sign")[:, None] * loads.table("p_set")
    for name, bus, megawatts in zip(loads.names, loads.labels("bus"), taken, strict=True):
        if bus not in demand:
            reading.problems.append(f"Load {shown(name)}, bus: the network has no bus {shown(bus)}")
        elif not np.isfinite(megawatts).all():
            snapshot = reading.network.snapshots[np.isfinite(megawatts).argmin()]
            reading.problems.append(f"Load {shown(name)}, p_set: is not a number in snapshot {snapshot}")
        else:
            demand[bus] += megawatts
    # A case knows its length from a list of demand, so the first is one even if it never changes.
    return [Bus(name, demand=compact(mw) if row else mw) for row, (name, mw) in enumerate(demand.items())]
