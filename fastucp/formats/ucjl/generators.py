"""A UnitCommitment.jl generator as a unit or a renewable, with the repairs that its own reader makes."""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.formats.ucjl.entries import Entry
from fastucp.model.curves import is_convex
from fastucp.model.fields import BadValue, flag, megawatts, non_negative, number, series, shown, text
from fastucp.model.member import highest, lowest
from fastucp.model.renewable import Renewable
from fastucp.model.unit import Unit

_MW_KEY = "Production cost curve (MW)"
_COST_KEY = "Production cost curve ($)"
_OFF_MW = 1e-3  # UnitCommitment.jl takes an initial power under this for none


def renewable_from(entry: Entry) -> list[Renewable]:
    return entry.build(
        Renewable,
        bus=entry.read("Bus", text),
        p_min=entry.series("Minimum power (MW)", megawatts, 0.0),
        p_max=entry.series("Maximum power (MW)", megawatts),
        cost=entry.price("Cost ($/MW)"),
    )


def unit_from(entry: Entry, reserve_max: float | None) -> list[Unit]:
    for key in ("Maximum daily energy (MWh)", "Maximum daily starts"):
        if entry.series(key, default=None) is not None:
            entry.refuse(repr(key))
    curve = _cost_curve(entry)
    hours = entry.read("Initial status (h)")
    output = entry.read("Initial power (MW)", megawatts, None)
    if hours is not None and hours < 0 and output is not None and output <= _OFF_MW:
        output = None
    min_down = entry.read("Minimum downtime (h)", non_negative, 1.0)
    may_start_at_once = hours is not None and hours < 0 and -hours >= (min_down or 0)
    return entry.build(
        Unit,
        **curve,
        **_ramps(entry, curve.get("p_min", 0.0), curve.get("p_max", 0.0) if may_start_at_once else 0.0),
        min_up=entry.read("Minimum uptime (h)", non_negative, 1.0),
        min_down=min_down,
        startup_cost=_startup_tiers(entry, max(min_down or 0, entry.reading.hours)),
        initial_hours=hours,
        initial_output=output,
        status=_status(entry),
        reserve_max=reserve_max,
        bus=entry.read("Bus", text),
    )


def _listed(value: Any) -> list[Any]:
    if not value or not isinstance(value, list):
        raise BadValue(f"must be a list of numbers, not {shown(value)}")
    return value


def _cost_curve(entry: Entry) -> dict[str, Any]:
    def points(value: Any) -> list[Any]:
        return [entry.clean_series(point) for point in _listed(value)]

    mw = entry.read(_MW_KEY, points)
    costs = entry.read(_COST_KEY, points)
    if mw is None or costs is None:
        return {}
    if len(mw) != len(costs):
        entry.fault(_COST_KEY, f"has {len(costs)} points, but {_MW_KEY!r} has {len(mw)}")
        return {}
    hours = entry.reading.hours
    limits = {"p_min": mw[0], "p_max": mw[-1]}
    if tuple not in map(type, mw + costs):
        return limits | {"cost_points": _convex(entry, mw, [cost / hours for cost in costs])}
    periods = entry.reading.periods
    mw_table, cost_table = (np.array([np.full(periods, point) for point in each]) for each in (mw, costs))
    return limits | _changing_curve(entry, mw_table, cost_table / hours)


def _changing_curve(entry: Entry, mw: Floats, costs: Floats) -> dict[str, Any]:
    """Both are (points, periods). We hold one curve, plus a straight line that may change."""
    width = mw[-1] - mw[0]
    slope = np.divide(costs[-1] - costs[0], width, out=np.zeros(len(width)), where=width > 0)
    fixed = costs[0] - slope * mw[0]
    line = {"cost_linear": slope, "cost_fixed": fixed}
    bend = costs - (fixed + slope * mw)
    noise = 1e-9 * max(np.abs(costs).max(), 1.0)
    if np.abs(bend).max() <= noise:
        return line
    if np.ptp(mw, axis=1).max() > 0 or np.ptp(bend, axis=1).max() > noise:
        entry.refuse("a production cost curve whose shape changes by period")
        return {}
    return line | {"cost_points": _convex(entry, mw[:, 0].tolist(), bend[:, 0].tolist())}


def _convex(entry: Entry, mw: list[float], costs: list[float]) -> list[tuple[float, float]]:
    points = list(zip(mw, costs, strict=True))
    if is_convex(points) or np.diff(mw).min() <= 0:  # the unit itself refuses MW that don't rise
        return points
    entry.remark("the cost curve is not convex; a slope that falls is raised, as UnitCommitment.jl does")
    widths = np.diff(mw)
    slopes = np.maximum.accumulate(np.diff(costs) / widths)
    return list(zip(mw, accumulate((slopes * widths).tolist(), initial=costs[0]), strict=True))


def _ramps(entry: Entry, p_min: Any, first_start: Any) -> dict[str, Any]:
    """UnitCommitment.jl ramps the output above the minimum, by the period, and in starts and stops too.

    `first_start` is the unit's most output if it may start in period 1, and else 0.
    """
    up = entry.read("Ramp up limit (MW)", non_negative, None)
    down = entry.read("Ramp down limit (MW)", non_negative, None)
    start = entry.read("Startup limit (MW)", non_negative, math.inf)
    stop = entry.read("Shutdown limit (MW)", non_negative, math.inf)
    if start is None or stop is None:
        return {}
    if isinstance(p_min, tuple) and (up is not None or down is not None):
        entry.refuse("ramp limits over a minimum power that changes by period")
    if start < highest(p_min):
        entry.remark("a start-up limit under the minimum power is raised to it, as UnitCommitment.jl does")
        start = highest(p_min)
    if up is not None and lowest(p_min) + up < min(start, np.ravel(first_start)[0]):
        entry.remark(
            "UnitCommitment.jl lifts the ramp limit for a start in period 1; "
            "fastucp keeps it, so its schedule may cost more"
        )
    return {
        "ramp_up": None if up is None else up / entry.reading.hours,
        "ramp_down": None if down is None else down / entry.reading.hours,
        "startup_limit": start if up is None else min(start, lowest(p_min) + up),
        "shutdown_limit": stop if down is None else min(stop, lowest(p_min) + down),
    }


def _startup_tiers(entry: Entry, shortest_rest: float) -> Any:
    def numbers(value: Any) -> Any:
        return series(_listed(value), number)

    delays = entry.read("Startup delays (h)", numbers, (1.0,))
    costs = entry.read("Startup costs ($)", numbers, (0.0,))
    if delays is None or costs is None:
        return None
    if len(delays) != len(costs):
        entry.fault("Startup costs ($)", f"has {len(costs)} values, but there are {len(delays)} delays")
        return None
    rising = tuple(accumulate(costs, max))
    if rising != costs:
        entry.remark("a start-up cost that falls is raised to the one before, as UnitCommitment.jl does")
    apart = tuple(
        accumulate(delays, lambda last, delay: delay if delay > last else last + entry.reading.hours)
    )
    if apart != delays:
        entry.remark("a start-up delay that doesn't rise is made one step longer, as UnitCommitment.jl does")
    if shortest_rest < delays[0] and rising[0] < rising[-1]:
        entry.remark(
            "UnitCommitment.jl charges the coldest start after a rest shorter than the first start-up delay; "
            "fastucp charges the hottest, so its schedule may cost less"
        )
    return list(zip(apart, rising, strict=True))


def _status(entry: Entry) -> Any:
    must_run = entry.series("Must run?", flag, False)
    fixed = entry.series("Commitment status", lambda value: None if value is None else flag(value), None)
    if not must_run:
        return fixed
    periods = entry.reading.periods
    pairs = list(zip(*(np.full(periods, each, object) for each in (must_run, fixed)), strict=True))
    if (True, False) in pairs:
        entry.fault("Commitment status", "is false in a period in which the unit must run")
    return True if must_run is True else [forced or status for forced, status in pairs]
