"""Reading the objects of a UnitCommitment.jl file key by key, so that no key is passed over in silence."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from fastucp.errors import InputError
from fastucp.formats.refusals import Refusals
from fastucp.formats.remarks import Remarks
from fastucp.model.fields import BadValue, number, series, shown, suggestion

Built = TypeVar("Built")
REQUIRED: Any = object()


class Reading:
    """One file as it is read: its periods, and what is wrong with it so far."""

    def __init__(self) -> None:
        self.periods = 0
        self.hours = 1.0
        self.problems: list[str] = []
        self.remarks = Remarks()
        self.refusals = Refusals()

    def entries(self, content: dict[str, Any], section: str, label: str) -> Iterator["Entry"]:
        by_name = content.get(section) or {}
        if not isinstance(by_name, dict):
            self.problems.append(f"{section}: must be an object of named entries, not {shown(by_name)}")
            return
        for name, values in by_name.items():
            if isinstance(values, dict):
                yield Entry(self, label, name, values)
            else:
                self.problems.append(f"{label} {shown(name)}: must be an object, not {shown(values)}")

    def raise_problems(self) -> None:
        refusals = self.refusals.lines()
        if self.problems or refusals:
            raise InputError(*self.problems, *refusals)


class Entry:
    """One object. A bad value is noted, and reads as None."""

    def __init__(self, reading: Reading, label: str, name: str, values: dict[str, Any]) -> None:
        self.reading = reading
        self.name = name
        self.sound = True
        self._label = label
        self._values = values
        self._known: list[str] = []

    def read(self, key: str, clean: Callable[[Any], Any] = number, default: Any = REQUIRED) -> Any:
        self._known.append(key)
        value = self._values.get(key)
        try:
            if value is not None:
                return clean(value)
            if default is REQUIRED:
                raise BadValue("is required")
        except BadValue as fault:
            self.fault(key, str(fault))
            return None
        return default

    def series(self, key: str, clean: Callable[[Any], Any] = number, default: Any = REQUIRED) -> Any:
        return self.read(key, lambda value: self.clean_series(value, clean), default)

    def clean_series(self, value: Any, clean: Callable[[Any], Any] = number) -> Any:
        """One value if it never changes, or else a tuple."""
        values = series(value, clean)
        if not isinstance(values, tuple):
            return values
        if len(values) != self.reading.periods:
            raise BadValue(f"has {len(values)} values, but the horizon has {self.reading.periods} periods")
        return values[0] if len(set(values)) == 1 else values

    def constant(self, key: str, clean: Callable[[Any], Any] = number, default: Any = REQUIRED) -> Any:
        """A series in the file that is one number in our model."""
        value = self.series(key, clean, default)
        if isinstance(value, tuple):
            self.refuse(f"{key!r} that changes by period")
            return value[0]
        return value

    def price(self, key: str, default: Any = REQUIRED) -> Any:
        """The file's prices are per MW and period, and ours per MWh."""
        price = self.series(key, number, default)
        if isinstance(price, tuple):
            return tuple(each / self.reading.hours for each in price)
        return None if price is None else price / self.reading.hours

    def penalty(self, key: str, default: float) -> float | None:
        """None for a negative penalty, which makes its rule hard."""
        price = self.constant(key, number, default)
        return None if price is None or price < 0 else price / self.reading.hours

    def pass_over(self, *keys: str) -> None:
        self._known += keys

    def fault(self, key: str, why: str) -> None:
        self.sound = False
        self.reading.problems.append(f"{self._place()}, {key!r}: {why}")

    def refuse(self, what: str) -> None:
        self.sound = False
        self.reading.refusals.add(self._label, [self.name], what)

    def remark(self, message: str) -> None:
        self.reading.remarks.add(self.name, message)

    def finish(self) -> bool:
        """Note the keys that were never read, and say whether all is well."""
        for key in sorted(self._values.keys() - self._known):
            self.sound = False
            hint = suggestion(key, self._known) if len(self.reading.problems) < 20 else ""
            self.reading.problems.append(f"{self._place()}: unknown key {key!r}{hint}")
        return self.sound

    def build(self, kind: Callable[..., Built], **fields: Any) -> list[Built]:
        """The entry as one of ours, or nothing if it has a fault."""
        try:
            return [kind(self.name, **fields)] if self.finish() else []
        except InputError as error:
            self.reading.problems += error.problems
            return []

    def _place(self) -> str:
        return f"{self._label} {shown(self.name)}" if self.name else self._label
