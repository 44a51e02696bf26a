"""The fastucp case file."""

from dataclasses import MISSING, fields
from typing import Any

from fastucp.errors import InputError
from fastucp.formats.json_text import require_format, unknown_keys
from fastucp.model.case import CASE_FORMAT, CASE_VERSION, Case
from fastucp.model.fields import shown
from fastucp.model.limits import require_size
from fastucp.model.renewable import Renewable
from fastucp.model.unit import Unit


def case_from_dict(content: Any, default_name: str) -> Case:
    """Build a case, or raise with every problem in the content."""
    if not isinstance(content, dict):
        raise InputError(f"a case is a JSON object with demand and units, not {shown(content)}")
    require_format(content, CASE_FORMAT, CASE_VERSION)
    if isinstance(content.get("units"), list) and isinstance(content.get("demand"), list):
        require_size(len(content["units"]), len(content["demand"]))

    keys = [f.name for f in fields(Case)]
    problems = list(unknown_keys(content, [*keys, "format", "version"], ""))
    values: dict[str, Any] = {key: content.get(key) for key in keys}
    if values["name"] is None:
        values["name"] = default_name
    if not values["units"] and isinstance(values["units"], list | None):
        problems.append("units: at least one unit is required")
    # A stand-in lets the rest of the case be checked when every unit is bad.
    values["units"] = _members(values["units"], Unit, problems) or [Unit("unit", p_max=0)]
    values["renewables"] = _members(values["renewables"], Renewable, problems)
    try:
        case = Case(**values)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    if problems:
        raise InputError(*problems)
    return case


def _members(entries: Any, kind: type[Unit | Renewable], problems: list[str]) -> list[Any]:
    label = kind.__name__.lower()
    if not isinstance(entries, list):
        if entries is not None:
            problems.append(f"{label}s: must be a list of objects, not {shown(entries)}")
        return []
    keys = dict.fromkeys(f.name for f in fields(kind))
    required: dict[str, Any] = {f.name: None for f in fields(kind) if f.default is MISSING}
    members = []
    for position, entry in enumerate(entries, 1):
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
            by_name, by_position = f"{label} {shown(name)}", f"{label} {position}"
            problems += [p if named else p.replace(by_name, by_position, 1) for p in error.problems]
    return members
