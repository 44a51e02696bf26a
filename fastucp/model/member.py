"""What the named entries of a case's lists share: cleaning, changed copies and their form in a file."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

from fastucp.errors import InputError
from fastucp.model.fields import clean_fields, shown, suggestion

Cleaners = Mapping[str, Callable[[Any], Any]]
Faults = Iterator[tuple[str, str]]  # a key, and why its value is wrong


@dataclass(frozen=True, repr=False)
class Member:
    """A validated, immutable entry. A series is one float, or a tuple with one a period."""

    LABEL: ClassVar[str]  # what messages call it
    SERIES: ClassVar[tuple[str, ...]] = ()
    CLEANERS: ClassVar[Cleaners]

    name: str

    def __post_init__(self) -> None:
        self._validate(self.CLEANERS)

    def _validate(self, cleaners: Cleaners) -> None:
        faults = clean_fields(self, cleaners)
        faults.update(self._contradictions(set(faults)))
        if faults:
            place = f"{self.LABEL} {shown(self.name)}"
            raise InputError(*(f"{place}, {key}: {why}" for key, why in faults.items()))

    def _contradictions(self, unreadable: set[str]) -> Faults:
        """Faults between fields that are each clean."""
        yield from ()

    def _crossed(self, low_key: str, high_key: str, unreadable: set[str]) -> Faults:
        if low_key in unreadable or high_key in unreadable:
            return
        low = getattr(self, low_key)
        high = getattr(self, high_key)
        # Series of different lengths are the case's to report: only it knows which is wrong.
        if isinstance(low, tuple) and isinstance(high, tuple) and len(low) != len(high):
            return
        for period in np.flatnonzero(np.greater(low, high))[:1]:
            yield high_key, f"is under {low_key} in period {period + 1}"

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        for key in changes.keys() - self.CLEANERS.keys():
            raise InputError(f"a {self.LABEL} has no field {key!r}{suggestion(key, self.CLEANERS)}")
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, **changes)
        # The other fields are clean already, and a rolling horizon copies every entry for every window.
        twin._validate({key: clean for key, clean in self.CLEANERS.items() if key in changes})
        return twin

    def listed_series(self) -> Iterator[tuple[str, tuple[Any, ...]]]:
        """Each series that is a list, with its place in the entry."""
        return ((key, values) for key in self.SERIES if type(values := getattr(self, key)) is tuple)

    def changed_series(self, change: Callable[[tuple[Any, ...]], Any]) -> dict[str, Any]:
        """Arguments for `replace` that make the change to each series that is a list."""
        return {key: change(values) for key in self.SERIES if type(values := getattr(self, key)) is tuple}

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self._summary()}>"

    def _summary(self) -> str:
        raise NotImplementedError


def lowest(series: Any) -> float:
    return float(min(series, default=0.0) if isinstance(series, tuple) else series)


def highest(series: Any) -> float:
    return float(max(series, default=0.0) if isinstance(series, tuple) else series)
