"""Fields that map names to values, such as a unit's rates or a rule's weights."""

from collections.abc import Callable, Mapping
from typing import Any

from fastucp.model.fields import BadValue, shown, suggestion, text
from fastucp.model.indexed import clock_of


class Frozen(dict[str, Any]):
    """A dictionary that can't be changed, for the fields of an immutable entry."""

    def _refuse(self, *args: Any, **keywords: Any) -> Any:
        raise TypeError("a case and its entries can't be changed; make a changed copy with replace")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Frozen, (dict(self),)


NOTHING = Frozen()


def is_by_name(value: Any) -> bool:
    """True for a mapping, and for a pandas Series or DataFrame whose labels are names."""
    if isinstance(value, Mapping):
        return True
    labels = list(value.keys()) if hasattr(value, "keys") else []
    return bool(labels) and all(isinstance(label, str) for label in labels) and clock_of(value) is None


def by_name(value: Any, clean: Callable[[Any], Any], shape: str) -> Frozen:
    """An object from names to clean values. `shape` says what it maps, such as "commodity to price"."""
    if not is_by_name(value):
        raise BadValue(
            "is required" if value is None else f"must be an object from {shape}, not {shown(value)}"
        )
    cleaned = {}
    for name, entry in value.items():
        try:
            cleaned[text(name)] = clean(entry)
        except BadValue as fault:
            raise BadValue(f"{shown(name)}: {fault}") from None
    return Frozen(cleaned)


def known_keys(value: Any, cleaners: Mapping[str, Callable[[Any], Any]]) -> Frozen:
    """A mapping with some of the keys of `cleaners`, cleaned."""
    cleaned = {}
    for key, entry in value.items():
        if key not in cleaners:
            raise BadValue(f"unknown key {shown(key)}{suggestion(key, cleaners)}")
        try:
            cleaned[key] = cleaners[key](entry)
        except BadValue as fault:
            raise BadValue(f"{key}: {fault}") from None
    return Frozen(cleaned)


def each_series(value: Any, change: Callable[[tuple[Any, ...]], Any]) -> Any:
    """A series, or an object of series, with the change made to each that is a list."""
    if isinstance(value, dict):
        return {name: each_series(entry, change) for name, entry in value.items()}
    return change(value) if type(value) is tuple else value
