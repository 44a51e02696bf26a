"""Demand given as a pandas Series, whose index may say when the periods begin and how long they are."""

import re
import sys
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fastucp.model.fields import shown

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Clock(NamedTuple):
    """What an index of times tells. With uneven steps it tells nothing, and `fault` says where."""

    start: Any = None
    hours: float | None = None
    fault: str = ""


def clock_of(values: Any) -> Clock | None:
    """None unless the values have an index of times."""
    index: Any = getattr(values, "index", None)
    if hasattr(index, "start_time"):  # a PeriodIndex
        index = index.start_time
    elif (
        hasattr(index, "dtype") and len(index) and _ISO_DATE.match(str(index[0])) and index.dtype.kind == "O"
    ):
        index = _parsed(index)
    kind = getattr(getattr(index, "dtype", None), "kind", "")
    if kind not in ("M", "m") or not len(index):
        return None
    start = index[0] if kind == "M" else None
    steps = np.array((index[1:] - index[:-1]).total_seconds()) / 3600
    if not len(steps):
        return Clock(start)
    uneven = np.flatnonzero(~(steps > 0) | ~np.isclose(steps, steps[0], rtol=1e-4, atol=0))
    if len(uneven):
        before, after = map(str, index[uneven[0] : uneven[0] + 2])
        return Clock(fault=f"its times don't rise in even steps: {shown(after)} follows {shown(before)}")
    return Clock(start, float(steps[0]))


def _parsed(index: Any) -> Any:
    """`read_csv` leaves times as text unless it is told to parse them."""
    to_datetime = sys.modules["pandas"].to_datetime
    with suppress(ValueError, TypeError):
        offset = to_datetime(index[0]).tzinfo  # later times may have another, past a change of clocks
        times = to_datetime(index, format="ISO8601", utc=offset is not None)
        return times.tz_convert(offset) if offset else times
    return index
