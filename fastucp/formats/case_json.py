"""The fastucp case file."""

from dataclasses import MISSING, fields
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.collector import collector_paused
from fastucp.formats.json_text import require_format, unknown_keys
from fastucp.formats.remarks import Remarks
from fastucp.model.bulk import build_all
from fastucp.model.case import ALL_LISTS, CASE_FORMAT, CASE_VERSION, Case
from fastucp.model.consistency import LISTS, MARKET_LISTS
from fastucp.model.curves import without_rounding_dents
from fastucp.model.fields import BadValue, shown
from fastucp.model.limits import require_size
from fastucp.model.member import Member
from fastucp.model.network import Bus
from fastucp.model.unit import Unit, clean_pairs

_MOST_PROBLEMS = 1000


def case_from_dict(content: Any, default_name: str) -> Case:
    """Build a case, or raise with every problem in the content."""
    if not isinstance(content, dict):
        raise InputError(f"a case is a JSON object with demand and units, not {shown(content)}")
    require_format(content, CASE_FORMAT, CASE_VERSION)
    count = sum(len(content[key]) for key in LISTS if isinstance(content.get(key), list))
    require_size(count, len(content["demand"]) if isinstance(content.get("demand"), list) else 1)

    keys = [f.name for f in fields(Case)]
    problems = list(unknown_keys(content, [*keys, "format", "version"], ""))
    values: dict[str, Any] = {key: content.get(key) for key in keys}
    if values["name"] is None:
        values["name"] = default_name
    if not values["units"] and isinstance(values["units"], list | None):
        problems.append("units: at least one unit is required")
    remarks = Remarks()
    with collector_paused():
        for key in ALL_LISTS:
            values[key] = _members(values[key], key, problems, remarks)
    if problems:  # what refers to a bad entry's rates or providers would be called wrong too
        values |= dict.fromkeys(("commodity_prices", *MARKET_LISTS, "scenarios"))
    # A stand-in lets the rest of the case be checked when there is no unit.
    first_bus = next((bus.name for bus in values["buses"]), None)
    values["units"] = values["units"] or [Unit("unit", p_max=0, bus=first_bus)]
    try:
        case = Case(**values)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    if problems:
        raise InputError(*problems)
    remarks.notify()
    return case


def _members(entries: Any, list_key: str, problems: list[str], remarks: Remarks) -> list[Any]:
    kind = ALL_LISTS[list_key]
    label = kind.LABEL
    if not isinstance(entries, list):
        if entries is not None:
            problems.append(f"{list_key}: must be a list of objects, not {shown(entries)}")
        return []
    if (sound := build_all(kind, entries)) is not None:
        return sound
    keys = kind.CLEANERS
    required: dict[str, Any] = {f.name: None for f in fields(kind) if f.default is MISSING}
    members: list[Member] = []
    for position, entry in enumerate(entries, 1):
        if len(problems) >= _MOST_PROBLEMS:
            raise InputError(*problems, f"{list_key}: too many faults to read on from {label} {position}")
        if not isinstance(entry, dict):
            problems.append(f"{label} {position}: must be an object, not {shown(entry)}")
            continue
        name = entry.get("name")
        named = isinstance(name, str) and name.strip()
        if not entry.keys() <= keys.keys():
            problems += unknown_keys(entry, keys, f"{label} {shown(name) if named else position}: ")
            entry = {key: value for key, value in entry.items() if key in keys}
        try:
            members.append(kind(**(required | entry)))
        except InputError as error:
            if kind is Unit and (unit := _with_mended_curve(required | entry, remarks)):
                members.append(unit)
                continue
            by_name, by_position = f"{label} {shown(name)}", f"{label} {position}"
            problems += [p if named else p.replace(by_name, by_position, 1) for p in error.problems]
            members += _stand_in(kind, entry)
    return members


def _with_mended_curve(entry: dict[str, Any], remarks: Remarks) -> Unit | None:
    """The unit, if its only faults are ones of `cost_points` that have a single sensible reading."""
    try:
        points = clean_pairs(entry.get("cost_points"), "")
    except BadValue:
        return None
    mended: dict[str, Any] = {}
    messages = []
    if hull := without_rounding_dents(points):
        mended["cost_points"] = hull
        messages.append("cost_points miss being convex only by rounding; their lower convex hull is used")
    if entry.get("p_min") is None and points[0][0] > 0:
        mended["p_min"] = points[0][0]
        messages.append("p_min is not given, so it is where cost_points begin")
    try:
        unit = Unit(**entry | mended)
    except InputError:
        return None
    for message in messages:
        remarks.add(unit.name, message)
    return unit


def _stand_in(kind: type[Member], entry: dict[str, Any]) -> list[Member]:
    """A bad entry's name and ends, unchecked, so that what refers to it is not called wrong too."""
    keys = [key for key in ("name", "bus", "from_bus", "to_bus") if key in kind.CLEANERS]
    known = {key: entry[key] for key in keys if isinstance(entry.get(key), str)}
    if "name" not in known or not known["name"].strip():
        return []
    values: dict[str, Any] = {f.name: None if f.default is MISSING else f.default for f in fields(kind)}
    if kind is Bus and isinstance(entry.get("demand"), list):
        values["demand"] = (0.0,) * len(entry["demand"])
    if "units" in values:
        values["units"] = ()
    member = object.__new__(kind)
    member.__dict__.update(values, **known)
    return [member]
