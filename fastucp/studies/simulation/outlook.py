"""What real time sees in one period, as a case: the actual values now, and the forecast's for later.

There are hundreds of these a day, made of parts that are known to be sound, so none is validated again.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from fastucp.model.case import Case
from fastucp.model.consistency import LISTS
from fastucp.model.mappings import each_series
from fastucp.model.member import Member
from fastucp.model.stamps import period_start

Record = TypeVar("Record")
_LISTS = (*LISTS, "reserve_products", "constraints")


def unchecked(record: Record, /, **changes: Any) -> Record:
    """A changed copy of a case or an entry. The changes must be clean."""
    twin = object.__new__(type(record))
    twin.__dict__.update(record.__dict__, **changes)
    return twin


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

    def now(self, period: int) -> Case:
        """One actual period, with no budgets, and with units and stores in no particular state."""
        actual = self._actual
        value = itemgetter(period)
        lists = {}
        for key, rows in self._changing.items():
            members = list(getattr(actual, key))
            for row in rows:
                members[row] = unchecked(members[row], **members[row].changed_series(value))
            lists[key] = tuple(members)
        lists["buses"] = _with_a_list(lists["buses"], 1)
        start = period_start(actual, period)
        return unchecked(
            actual,
            **lists,
            budgets=(),
            start=start and start.isoformat(),
            demand=actual.demand[period : period + 1],
            reserve=actual.reserve[period : period + 1],
            commodity_prices=each_series(actual.commodity_prices, value),
        )

    def ahead(self, now: Case, first: int, end: int) -> Case:
        """The forecast's periods `first` to `end`, with what is actual `now` in the first of them."""
        forecast = self._forecast
        later = slice(first + 1, end)

        def series(present: Any, expected: Any) -> Any:
            present = present[0] if isinstance(present, tuple) else present
            if not isinstance(present, float) or not isinstance(expected, float | tuple):
                return present
            values = expected[later] if isinstance(expected, tuple) else (expected,) * (end - first - 1)
            return present if values.count(present) == len(values) else (present, *values)

        def entries(key: str, members: Sequence[Member]) -> Any:
            for member in members:
                twin = self._expected[key].get(member.name, member)
                changes = {each: series(getattr(member, each), getattr(twin, each)) for each in member.SERIES}
                yield unchecked(member, **changes)

        lists = {key: tuple(entries(key, getattr(now, key))) for key in _LISTS}
        lists["buses"] = _with_a_list(lists["buses"], end - first)
        return unchecked(
            now,
            **lists,
            period_hours=forecast.period_hours,
            demand=np.append(now.demand, forecast.demand[later]),
            reserve=np.append(now.reserve, forecast.reserve[later]),
            commodity_prices={
                name: series(price, forecast.commodity_prices.get(name))
                for name, price in now.commodity_prices.items()
            },
        )


def _with_a_list(buses: tuple[Any, ...], periods: int) -> tuple[Any, ...]:
    """A case tells how many periods it has by the demand of a bus."""
    return tuple(unchecked(bus, demand=tuple(np.full(periods, bus.demand).tolist())) for bus in buses[:1]) + buses[1:]
