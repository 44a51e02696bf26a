"""Turning loose values into clean numbers and series, with a reason when that fails."""

import difflib
import math
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from fastucp.errors import InputError
from fastucp.model.limits import MAX_MAGNITUDE, MAX_MEGAWATTS


class BadValue(Exception):
    """Why one value is wrong; the caller knows where it stands."""


def shown(value: object) -> str:
    try:
        return reprlib.repr(value.item() if isinstance(value, np.generic) else value)
    except ValueError:  # an integer with too many digits to print
        return "a huge number"


def number(value: Any, least: float = -MAX_MAGNITUDE, most: float = MAX_MAGNITUDE) -> float:
    if type(value) not in (float, int) and (isinstance(value, bool) or not isinstance(value, Real)):
        raise BadValue("is required" if value is None else f"must be a number, not {shown(value)}")
    if least <= value <= most:
        return float(value)
    if value != value or abs(value) == math.inf:
        raise BadValue(f"must be a finite number, not {shown(value)}")
    if value > most:
        raise BadValue(f"must be at most {most:g}, not {shown(value)}")
    rule = "must not be negative" if least == 0 else f"must be at least {least:g}"
    raise BadValue(f"{rule}, not {shown(value)}")


def whole_number(value: Any, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < least:
        raise BadValue(f"must be a whole number of at least {least}, not {shown(value)}")
    return int(value)


def non_negative(value: Any) -> float:
    return number(value, 0.0)


def factor(value: Any) -> float:
    """A solver takes a factor that is too small for 0, and refuses one that is too large."""
    if not 1e-6 <= (share := positive(value)) <= 1e6:
        size = "small" if share < 1 else "large"
        raise BadValue(f"{shown(value)} is too {size} to compute with; write 0.9 for 90%")
    return share


def positive(value: Any) -> float:
    if (clean := number(value)) <= 0:
        raise BadValue(f"must be positive, not {shown(value)}")
    return clean


def megawatts(value: Any) -> float:
    return number(value, 0.0, MAX_MEGAWATTS)


def signed_megawatts(value: Any) -> float:
    return number(value, -MAX_MEGAWATTS, MAX_MEGAWATTS)


def text(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise BadValue("is required" if value is None else f"must be non-empty text, not {shown(value)}")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise BadValue(f"is not valid Unicode: {shown(value)}") from None
    return str(value)


def flag(value: Any) -> bool:
    if is_list(value) or value not in (0, 1):
        raise BadValue(f"must be true or false, not {shown(value)}")
    return bool(value)


def names(value: Any) -> tuple[str, ...]:
    if not is_list(value):
        raise BadValue("is required" if value is None else f"must be a list of names, not {shown(value)}")
    listed = tuple(map(text, value))
    if len(set(listed)) < len(listed):
        raise BadValue(f"lists {shown(Counter(listed).most_common(1)[0][0])} more than once")
    return listed


def is_list(value: object) -> bool:
    if type(value) in (list, tuple):
        return True
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def series(value: Any, clean: Callable[[Any], Any] = megawatts) -> Any:
    """One clean value, or a tuple with one a period."""
    if type(value) in (float, int) or not is_list(value):
        return clean(value)
    if hasattr(value, "columns"):  # going through a DataFrame would give its labels
        if len(value.columns) != 1:
            raise BadValue(
                f"is a table with the columns {shown(list(value.columns))}; give one, or their sum"
            )
        value = value.to_numpy()[:, 0]
    entries = value.tolist() if isinstance(value, np.ndarray) else list(value)
    if clean in RANGES and all_within(entries, *RANGES[clean]):
        return tuple(map(float, entries))
    values, faults = [], []
    for period, entry in enumerate(entries, 1):
        try:
            values.append(clean(entry))
        except BadValue as fault:
            faults.append(f"period {period} {fault}")
    if faults:
        more = f"; and {len(faults) - 10} more periods" if len(faults) > 10 else ""
        raise BadValue("; ".join(faults[:10]) + more)
    return tuple(values)


def signed_series(value: Any) -> Any:
    return series(value, signed_megawatts)


def price_series(value: Any) -> Any:
    return series(value, number)


def limit(value: Any) -> float | None:
    """None for no limit."""
    return None if isinstance(value, float) and value == math.inf else non_negative(value)


# Each of these cleaners only turns a number in its range into a float, so many can be checked at once.
RANGES: dict[Any, tuple[float, float]] = {
    **dict.fromkeys((megawatts, series), (0.0, MAX_MEGAWATTS)),
    **dict.fromkeys((signed_megawatts, signed_series), (-MAX_MEGAWATTS, MAX_MEGAWATTS)),
    **dict.fromkeys((non_negative, limit), (0.0, MAX_MAGNITUDE)),
    **dict.fromkeys((number, price_series), (-MAX_MAGNITUDE, MAX_MAGNITUDE)),
}


def all_within(entries: list[Any], least: float, most: float) -> bool:
    if not entries or not set(map(type, entries)) <= {float, int}:
        return False
    return least <= min(entries) and max(entries) <= most and not math.isnan(sum(entries))


def argument(name: str, value: Any, clean: Callable[..., Any], *bounds: float) -> Any:
    """A function's argument, cleaned, or an InputError that names it."""
    try:
        return clean(value, *bounds)
    except BadValue as fault:
        raise InputError(f"{name}: {fault}") from None


def clean_fields(record: Any, cleaners: Mapping[str, Callable[[Any], Any]]) -> dict[str, str]:
    """Clean a frozen dataclass in place, and return each bad field's fault. None means the default."""
    faults = {}
    values = record.__dict__
    for name, clean in cleaners.items():
        value, default = values[name], getattr(type(record), name, BadValue)
        if default is not BadValue and (value is None or value is default):
            values[name] = default
            continue
        try:
            values[name] = clean(value)
        except BadValue as fault:
            faults[name] = str(fault)
    return faults


def suggestion(word: object, choices: Iterable[str]) -> str:
    """A hint to append to a message about an unknown word."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    close = difflib.get_close_matches(str(word)[:100].lower(), by_lower_case, n=1, cutoff=0.5)
    if close:
        return f"; did you mean {by_lower_case[close[0]]!r}?"
    return f"; choose from {', '.join(known)}" if 0 < len(known) <= 25 else ""
