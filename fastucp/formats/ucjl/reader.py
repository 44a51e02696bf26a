"""Reading a UnitCommitment.jl file."""

import re
from typing import Any

from fastucp.errors import InputError, notify
from fastucp.formats.json_text import parse_json, unknown_keys
from fastucp.formats.ucjl.entries import Entry, Reading
from fastucp.formats.ucjl.generators import renewable_from, unit_from
from fastucp.formats.ucjl.network import network_fields
from fastucp.formats.ucjl.reserves import Reserves
from fastucp.formats.ucjl.storage import store_from
from fastucp.model.case import Case
from fastucp.model.fields import BadValue, megawatts, positive, shown, text
from fastucp.model.flexible_load import FlexibleLoad
from fastucp.model.limits import require_size

_VERSIONS = ("0.2", "0.3", "0.4")
_LISTS = (
    "Buses",
    "Generators",
    "Storage units",
    "Price-sensitive loads",
    "Transmission lines",
    "Reserves",
    "Contingencies",
)
_SECTIONS = ("Parameters", *_LISTS, "SOURCE", "LICENSE")


def is_ucjl(content: Any) -> bool:
    telling = {"Parameters", "Generators", "Buses"}
    return isinstance(content, dict) and "units" not in content and len(telling & content.keys()) > 1


def without_stray_brace(raw: Any) -> dict[str, Any] | None:
    """The content of a file with a brace too many at its end: its own reader never looks that far."""
    raw = raw.rstrip()
    if raw[-1:] not in (b"}", "}") or raw[:-1].rstrip()[-1:] != raw[-1:]:
        return None
    try:
        content: dict[str, Any] = parse_json(raw[:-1])
    except InputError:
        return None
    if not is_ucjl(content):
        return None
    notify("ignored a stray closing brace at the end of the file, as UnitCommitment.jl does")
    return content


def case_from_ucjl(content: dict[str, Any], name: str) -> Case:
    """Build a case, or raise with every fault and everything that the model can't hold."""
    if not isinstance(content.get("Parameters"), dict):
        raise InputError(f"Parameters: must be an object, not {shown(content.get('Parameters'))}")
    reading = Reading()
    parameters = Entry(reading, "Parameters", "", content["Parameters"])
    # The files of format 0.2 mostly have no version.
    version = parameters.read("Version", _version, "0.2")
    _read_horizon(parameters)
    reading.raise_problems()
    require_size(
        sum(len(content[key]) for key in _LISTS if isinstance(content.get(key), dict)), reading.periods
    )
    reading.problems += unknown_keys(content, _SECTIONS, "")

    reserves = Reserves(reading, content, parameters, is_0_2=version == "0.2")
    fields = _resources(reading, content, reserves) | network_fields(reading, content)
    fields["shed_cost"] = parameters.penalty("Power balance penalty ($/MW)", 1000.0)
    parameters.pass_over("Scenario name", "Scenario weight")
    parameters.finish()
    reading.raise_problems()

    fields |= reserves.case_fields()
    case = Case(name=name, period_hours=reading.hours, reserve_rule="ramp_limited", **fields)
    reading.remarks.notify()
    # With no lines, UnitCommitment.jl balances all the buses together.
    return case if case.lines else case.single_bus()


def _version(value: Any) -> str:
    match = re.match(r"\d+\.\d+", str(value))
    if not match or match[0] not in _VERSIONS:
        raise BadValue(f"fastucp reads UnitCommitment.jl's formats 0.2 to 0.4, not {shown(value)}")
    return match[0]


def _read_horizon(parameters: Entry) -> None:
    step = parameters.read("Time step (min)", positive, 60.0)
    minutes = {"Time horizon (h)": 60, "Time horizon (min)": 1, "Time (h)": 60}
    given = {key: value for key in minutes if (value := parameters.read(key, positive, None))}
    if not parameters.sound:
        return
    if len(given) != 1:
        parameters.fault("Time horizon (h)", "give the horizon once, in hours or in minutes")
        return
    ((key, length),) = given.items()
    periods = length * minutes[key] / step
    if abs(periods - round(periods)) > 1e-9 or round(periods) < 1:
        parameters.fault(key, f"is not a whole number of {step:g}-minute steps")
    parameters.reading.periods = round(periods)
    parameters.reading.hours = step / 60


def _resources(reading: Reading, content: dict[str, Any], reserves: Reserves) -> dict[str, Any]:
    fields: dict[str, Any] = {"units": [], "renewables": [], "storage": [], "flexible_loads": []}
    for entry in reading.entries(content, "Generators", "generator"):
        kind = entry.read("Type", text, "Thermal") or "Thermal"
        if kind.lower() == "thermal":
            fields["units"] += unit_from(entry, reserves.enrol(entry))
        elif kind.lower() == "profiled":
            fields["renewables"] += renewable_from(entry)
        else:
            entry.fault("Type", f"must be Thermal or Profiled, not {shown(kind)}")
    for entry in reading.entries(content, "Storage units", "storage unit"):
        fields["storage"] += store_from(entry)
    for entry in reading.entries(content, "Price-sensitive loads", "price-sensitive load"):
        fields["flexible_loads"] += entry.build(
            FlexibleLoad,
            bus=entry.read("Bus", text),
            p_max=entry.series("Demand (MW)", megawatts),
            value=entry.price("Revenue ($/MW)"),
        )
    return fields
