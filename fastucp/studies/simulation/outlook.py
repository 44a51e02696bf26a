"""What real time sees, as cases: the actual values as they come, and the forecast's for later.

There are many of these a day, made of parts that are known to be sound, so none is validated again.
"""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from fastucp.model.case import Case
from fastucp.model.consistency import LISTS
from fastucp.model.mappings import each_series
from fastucp.model.member import Member
from fastucp.model.stamps import period_start

Part = TypeVar("Part")
_LISTS = (*LISTS, "reserve_products", "constraints")


def unchecked(part: Part, /, **changes: Any) -> Part:
    """A changed copy of a case or an entry. The changes must be clean."""
    twin = object.__new__(type(part))
    twin.__dict__.update(part.__dict__, **changes)
    return twin


def compact(values: Sequence[Any]) -> Any:
    """A series, as one value if it can be."""
    return values[0] if values.count(values[0]) == len(values) else tuple(values)


class Outlook:
    def __init__(self, actual: Case, forecast: Case) -> None:
        """Both begin at one time."""
        self._actual = actual
        self._forecast = forecast
        self._changing = {
            key: [row for row, member in enumerate(getattr(actual, key)) if any(member.listed_series())]
            for key in _LISTS
        }
        self._expected = {key: {each.name: each for each in getattr(forecast, key)} for key in _LISTS}

    def actual(self, first: int, end: int) -> Case:
        """These actual periods, with units and stores in no particular state."""
        actual = self._actual

        def part(values: tuple[Any, ...]) -> Any:
            return compact(values[first:end])

        lists = {}
        for key, rows in self._changing.items():
            members = list(getattr(actual, key))
            for row in rows:
                members[row] = unchecked(members[row], **members[row].changed_series(part))
            lists[key] = tuple(members)
        lists["buses"] = _with_a_list(lists["buses"], end - first)
        start = period_start(actual, first)
        return unchecked(
            actual,
            **lists,
            start=start and start.isoformat(),
            demand=actual.demand[first:end],
            reserve=actual.reserve[first:end],
            commodity_prices=each_series(actual.commodity_prices, part),
        )

    def ahead(self, now: Case, first: int, end: int) -> Case:
        """The forecast's periods `first` to `end`, with the one actual period `now` in place of the first."""
        forecast = self._forecast
        later = slice(first + 1, end)

        def series(present: Any, expected: Any) -> Any:
            present = present[0] if isinstance(present, tuple) else present
            if not isinstance(present, float) or not isinstance(expected, float | tuple):
                return present
            values = expected[later] if isinstance(expected, tuple) else (expected,) * (end - first - 1)
            return compact((present, *values))

        def entries(key: str) -> Iterator[Member]:
            for member in getattr(now, key):
                twin = self._expected[key].get(member.name, member)
                changes = {each: series(getattr(member, each), getattr(twin, each)) for each in member.SERIES}
                yield unchecked(member, **changes)

        lists = {key: tuple(entries(key)) for key in _LISTS}
        lists["buses"] = _with_a_list(lists["buses"], end - first)
        prices = now.commodity_prices.items()
        return unchecked(
            now,
            **lists,
            period_hours=forecast.period_hours,
            demand=np.append(now.demand, forecast.demand[later]),
            reserve=np.append(now.reserve, forecast.reserve[later]),
            commodity_prices={name: series(own, forecast.commodity_prices.get(name)) for name, own in prices},
        )


def _with_a_list(buses: tuple[Any, ...], periods: int) -> tuple[Any, ...]:
    """A case tells how many periods it has by the demand of a bus."""
    listed = [unchecked(bus, demand=tuple(np.full(periods, bus.demand).tolist())) for bus in buses[:1]]
    return (*listed, *buses[1:])
