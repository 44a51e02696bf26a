"""Demand given as a pandas Series, whose index may say when the periods begin and how long they are."""

from typing import Any, NamedTuple

import numpy as np

from fastucp.model.fields import shown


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
