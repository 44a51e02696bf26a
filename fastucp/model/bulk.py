"""Many entries built at once. Checking a column at a time is several times quicker than entry by entry."""

from collections.abc import Callable
from dataclasses import MISSING, fields
from typing import Any

from fastucp.model.fields import RANGES, BadValue, all_within
from fastucp.model.member import Member


def build_all(kind: type[Member], entries: list[Any]) -> list[Member] | None:
    """What `kind(**entry)` gives for each entry; None if any has a fault, which that call will then name."""
    if set(map(type, entries)) - {dict}:
        return None
    given = set().union(*entries)
    defaults = {field.name: field.default for field in fields(kind)}
    if given - defaults.keys():
        return None
    keys = [key for key, default in defaults.items() if key in given or default is MISSING]
    try:
        columns = [
            _column([entry.get(key) for entry in entries], kind.CLEANERS[key], defaults[key]) for key in keys
        ]
    except BadValue:
        return None
    members = []
    nothing: set[str] = set()
    for row in zip(*columns, strict=True):
        member = object.__new__(kind)
        member.__dict__.update(defaults)
        member.__dict__.update(zip(keys, row, strict=True))
        if any(member._contradictions(nothing)):
            return None
        members.append(member)
    return members


def _column(values: list[Any], clean: Callable[[Any], Any], default: Any) -> list[Any]:
    if clean in RANGES and all_within(values, *RANGES[clean]):
        return list(map(float, values))
    return [default if value is None and default is not MISSING else clean(value) for value in values]
