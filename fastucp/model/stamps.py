"""The clock times of a case's periods, for labels and messages. They change no schedule."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from fastucp.arrays import Flags
from fastucp.model.fields import BadValue, shown
from fastucp.model.wording import name_periods

if TYPE_CHECKING:
    from fastucp.model.case import Case


def clean_start(value: Any) -> str:
    """ISO text stays as it was written; a date or time from Python, NumPy or pandas becomes such text."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    stamp = value.isoformat() if isinstance(value, date) else value
    try:
        datetime.fromisoformat(stamp)
    except (TypeError, ValueError):
        raise BadValue(f"must be an ISO time stamp such as 2030-01-31T06:00, not {shown(value)}") from None
    return str(stamp)


def period_start(case: Case, period: int) -> datetime | None:
    """When a period, counted from 0, begins. None if the case has no `start`."""
    if case.start is None:
        return None
    return datetime.fromisoformat(case.start) + timedelta(
        seconds=round(int(period) * case.period_hours * 3600)
    )


def period_starts(case: Case) -> list[datetime] | None:
    """When each period begins. None if the case has no `start`."""
    starts = [start for period in range(case.periods) if (start := period_start(case, period))]
    return starts or None


def period_labels(case: Case) -> list[str] | None:
    """Each period's start as text, such as "2030-01-31 06:00". None if the case has no `start`."""
    starts = period_starts(case)
    return None if starts is None else _as_text(starts)


def name_period(case: Case, period: int) -> str:
    """A period counted from 0: "period 7", or "period 7 (2030-01-31 06:00)" in a case with a `start`."""
    start = period_start(case, period)
    return f"period {period + 1}" + (f" ({_as_text([start])[0]})" if start else "")


def name_span(case: Case, first: int, end: int) -> str:
    """The periods from `first` up to `end`, which are counted from 0."""
    return name_times(case, np.arange(end) >= first)


def name_times(case: Case, chosen: Flags) -> str:
    """Such as "periods 7 to 9, 20", with "(from 2030-01-31 06:00)" in a case with a `start`."""
    periods = np.flatnonzero(chosen)
    start = period_start(case, int(periods[0])) if len(periods) else None
    if start is None:
        return name_periods(chosen)
    return f"{name_periods(chosen)} ({'from ' * (len(periods) > 1)}{_as_text([start])[0]})"


def _as_text(times: list[datetime]) -> list[str]:
    precision = "seconds" if any(time.second for time in times) else "minutes"
    return [time.isoformat(" ", precision) for time in times]
