"""A unit commitment problem: a fleet, and the demand and reserve that it must meet."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, Self

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError
from fastucp.model.fields import BadValue, clean_fields, is_list, number, series, shown, suggestion, text
from fastucp.model.limits import require_size
from fastucp.model.renewable import Renewable
from fastucp.model.unit import Unit
from fastucp.model.wording import counted

RESERVE_RULES = ("capacity", "ramp_limited")
CASE_FORMAT, CASE_VERSION = "fastucp-case", 1


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Case:
    """A validated, immutable case. docs/model.md defines each field.

    `demand` and `reserve` are kept as read-only arrays with one value a period.
    """

    name: str = "case"
    period_hours: float = 1.0
    demand: Any
    reserve: Any = 0.0
    reserve_rule: str = "capacity"
    units: Sequence[Unit]
    renewables: Sequence[Renewable] = ()

    def __post_init__(self) -> None:
        faults = clean_fields(self, _CLEANERS)
        problems = [f"{key}: {why}" for key, why in faults.items()]
        if not faults.keys() & {"units", "renewables"}:
            problems += self._repeated_names()
            if "demand" not in faults:
                require_size(len(self.units) + len(self.renewables), len(self.demand))
                problems += self._wrong_lengths()
        if problems:
            raise InputError(*problems)
        self._freeze_series()

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying and pickling make arrays writable again."""
        self.__dict__.update(state)
        self._freeze_series()

    def _freeze_series(self) -> None:
        for key in ("demand", "reserve"):
            values = np.full(self.periods, getattr(self, key), dtype=np.float64)
            values.flags.writeable = False
            self.__dict__[key] = values

    def _repeated_names(self) -> Iterator[str]:
        for kind, members in (("units", self.units), ("renewables", self.renewables)):
            for name, count in Counter(member.name for member in members).items():
                if count > 1:
                    yield f"{kind}: {count} are named {shown(name)}; names must be unique"

    def _wrong_lengths(self) -> Iterator[str]:
        def wrong(values: object) -> str:
            if isinstance(values, tuple) and len(values) != self.periods:
                return (
                    f"has {counted(len(values), 'value')}, but demand has {counted(self.periods, 'period')}"
                )
            return ""

        if why := wrong(self.reserve):
            yield f"reserve: {why}"
        for kind, members, keys in (
            ("unit", self.units, ("p_max", "status")),
            ("renewable", self.renewables, ("p_min", "p_max")),
        ):
            for member in members:
                for key in keys:
                    if why := wrong(getattr(member, key)):
                        yield f"{kind} {shown(member.name)}, {key}: {why}"

    @property
    def periods(self) -> int:
        return len(self.demand)

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, such as `case.replace(demand=1.05 * case.demand)`."""
        current = {f.name: getattr(self, f.name) for f in fields(self)} | {"reserve": _compact(self.reserve)}
        for key in changes.keys() - current.keys():
            raise InputError(f"a case has no field {key!r}{suggestion(key, current)}")
        return type(self)(**(current | changes))

    def without(self, *names: str) -> Self:
        """A copy with the named units or renewables taken out."""
        self._require_members(names, [*self.units, *self.renewables])
        return self.replace(
            units=[unit for unit in self.units if unit.name not in names],
            renewables=[source for source in self.renewables if source.name not in names],
        )

    def with_unit(self, name: str, /, **changes: Any) -> Self:
        """A copy with some fields of one unit changed, such as `case.with_unit("G3", status=1)`."""
        self._require_members([name], self.units)
        return self.replace(units=[u.replace(**changes) if u.name == name else u for u in self.units])

    def with_reserve(self, rule: Any, *, cap: bool = False) -> Self:
        """A copy with another reserve: MW (a number or a series), "10%", "10%peak" or "largest-unit".

        `cap` lowers it to what the fleet can hold, with a notice that names the periods.
        """
        from fastucp.model.reserve import capped_reserve, reserve_by_rule

        case = self.replace(reserve=reserve_by_rule(self, rule))
        return case.replace(reserve=capped_reserve(case)) if cap else case

    def _require_members(self, names: Iterable[str], members: Sequence[Unit | Renewable]) -> None:
        known = [member.name for member in members]
        for name in names:
            if name not in known:
                raise InputError(f"case {self.name!r} has no unit {shown(name)}{suggestion(name, known)}")

    def to_dict(self) -> dict[str, Any]:
        """The content of a case file."""
        content = {
            "format": CASE_FORMAT,
            "version": CASE_VERSION,
            "name": self.name,
            "period_hours": self.period_hours,
            "demand": self.demand.tolist(),
            "reserve": _compact(self.reserve),
            "reserve_rule": self.reserve_rule,
            "units": [_as_lists(unit.to_dict()) for unit in self.units],
        }
        if self.renewables:
            content["renewables"] = [_as_lists(source.to_dict()) for source in self.renewables]
        return content

    def save(self, path: str | PathLike[str], format: str | None = None) -> None:
        """Write the case, in the format that the extension names unless one is given.

        `format` is "json", "pglib", "csv", "tsv", "markdown" or "xlsx".
        """
        from fastucp.formats.cases import save_case

        save_case(self, path, format)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._meaning() == other._meaning()

    def _meaning(self) -> dict[str, Any]:
        """The content, with a renewable's constant series and its one number made the same."""
        content = self.to_dict()
        for source in content.get("renewables", ()):
            source.update({key: _compact(np.atleast_1d(source[key])) for key in ("p_min", "p_max")})
        return content

    def __hash__(self) -> int:
        return hash((self.name, len(self.units), self.periods))

    def __repr__(self) -> str:
        renewables = f", {counted(len(self.renewables), 'renewable')}" if self.renewables else ""
        return (
            f"<Case {self.name!r}: {counted(len(self.units), 'unit')}{renewables}, "
            f"{counted(self.periods, 'period')} of {self.period_hours:g} h, peak {self.demand.max():,.0f} MW>"
        )


def series_table(members: Sequence[Unit | Renewable], key: str, periods: int) -> Floats:
    """One series field of every member, as (members, periods). None becomes NaN."""
    values = [getattr(member, key) for member in members]
    table = np.empty((len(values), periods))
    table[:] = np.array([None if type(v) is tuple else v for v in values], dtype=np.float64)[:, None]
    for row, value in enumerate(values):
        if type(value) is tuple:
            table[row] = np.array(value, dtype=np.float64)
    return table


def _compact(values: Floats) -> Any:
    return float(values[0]) if (values == values[0]).all() else values.tolist()


def _as_lists(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_lists(entry) for key, entry in value.items()}
    return [_as_lists(entry) for entry in value] if isinstance(value, tuple) else value


def _demand(value: Any) -> Any:
    if value is None:
        raise BadValue("is required")
    if not is_list(value) or not (values := series(value)):
        raise BadValue(f"must be a list with one value a period, not {shown(value)}")
    return values


def _reserve_rule(value: Any) -> str:
    if not isinstance(value, str) or value not in RESERVE_RULES:
        raise BadValue(f"unknown rule {shown(value)}{suggestion(value, RESERVE_RULES)}")
    return value


def _members(value: Any, kind: type, least: int) -> tuple[Any, ...]:
    members = tuple(value) if is_list(value) else (None,)
    if not all(isinstance(member, kind) for member in members):
        raise BadValue(f"must be a list of fastucp.{kind.__name__}, not {shown(value)}")
    if len(members) < least:
        raise BadValue("must not be empty")
    return members


_CLEANERS: dict[str, Any] = {
    "name": text,
    "period_hours": lambda value: number(value, 1e-4, 1e4),
    "demand": _demand,
    "reserve": series,
    "reserve_rule": _reserve_rule,
    "units": lambda value: _members(value, Unit, 1),
    "renewables": lambda value: _members(value, Renewable, 0),
}
