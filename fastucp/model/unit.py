"""A thermal generating unit."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any, ClassVar, Self

from fastucp.model.curves import CONVEXITY_TOLERANCE
from fastucp.model.fields import (
    BadValue,
    flag,
    is_list,
    limit,
    megawatts,
    non_negative,
    number,
    positive,
    price_series,
    series,
    shown,
    suggestion,
    text,
)
from fastucp.model.mappings import NOTHING
from fastucp.model.member import Cleaners, Faults, Member, highest, lowest
from fastucp.model.quantities import clean_rates

Pairs = tuple[tuple[float, float], ...]
_SPAN_TOLERANCE_MW = 1e-6


def clean_pairs(value: Any, shape: str) -> Pairs:
    rows = [list(row) if is_list(row) else [] for row in value] if is_list(value) else []
    if set(map(len, rows)) != {2}:
        raise BadValue(f"must be a list of {shape} pairs, not {shown(value)}")
    return tuple([(number(first, 0.0), number(second)) for first, second in rows])


def _cost_points(value: Any) -> Pairs:
    points = clean_pairs(value, "[MW, cost per hour]")
    slopes = []
    for (mw, cost), (next_mw, next_cost) in pairwise(points):
        if next_mw < mw or (next_mw == mw and not math.isclose(cost, next_cost)):
            raise BadValue(f"MW must rise from point to point, but {next_mw:g} follows {mw:g}")
        if next_mw > mw:
            slopes.append((mw, number((next_cost - cost) / (next_mw - mw))))
    for (_, slope), (mw, next_slope) in pairwise(slopes):
        if next_slope < slope - CONVEXITY_TOLERANCE * max(1.0, abs(slope)):
            raise BadValue(
                f"must be convex, but the slope falls from {slope:g} to {next_slope:g} at {mw:g} MW"
            )
    return points


def _startup_cost(value: Any) -> Any:
    if type(value) is not list and isinstance(value, Mapping):
        cleaners = {"fixed": non_negative, "boiler": non_negative, "cooling_hours": positive}
        for key in value.keys() - cleaners.keys():
            raise BadValue(f"unknown key {shown(key)}{suggestion(key, cleaners)}")
        curve = {}
        for key, clean in cleaners.items():
            try:
                curve[key] = clean(value.get(key))
            except BadValue as fault:
                raise BadValue(f"{key} {fault}") from None
        return curve
    if not is_list(value):
        return non_negative(value)
    tiers = clean_pairs(value, "[hours off, cost]")
    non_negative(tiers[0][1])
    for (hours, cost), (next_hours, next_cost) in pairwise(tiers):
        if next_hours < hours or next_cost < cost:
            raise BadValue(
                f"tiers must never fall, but [{next_hours:g}, {next_cost:g}] follows [{hours:g}, {cost:g}]"
            )
    return tiers


def _initial_hours(value: Any) -> float:
    if (hours := number(value)) == 0:
        raise BadValue("0 says neither on nor off; give hours on (+) or off (-), or leave it out")
    return hours


def _status(value: Any) -> int | None:
    if value is None:
        return None
    if is_list(value) or value not in (0, 1):
        raise BadValue(f"must be 1 (must run), 0 (must be off) or null (free), not {shown(value)}")
    return int(value)


@dataclass(frozen=True, repr=False)
class Unit(Member):
    """One unit, in MW and hours. docs/model.md defines each field; None means absent.

    A series is one value, or a sequence with one a period, kept as a tuple.
    """

    _: KW_ONLY
    p_min: Any = 0.0
    p_max: Any
    cost_quadratic: float = 0.0
    cost_linear: Any = 0.0
    cost_fixed: Any = 0.0
    cost_points: Any = None
    ramp_up: float | None = None
    ramp_down: float | None = None
    startup_limit: float | None = None
    shutdown_limit: float | None = None
    min_up: float = 0.0
    min_down: float = 0.0
    startup_cost: Any = 0.0
    shutdown_cost: float = 0.0
    shutdown_cost_per_mw: float = 0.0
    initial_hours: float | None = None
    initial_output: float | None = None
    status: Any = None
    reserve_max: float | None = None
    fuel: str | None = None
    bus: str | None = None
    quick_start: bool = False
    rates: Mapping[str, Any] = NOTHING

    LABEL = "unit"
    SERIES = ("p_min", "p_max", "cost_linear", "cost_fixed", "status")
    CLEANERS: ClassVar[Cleaners] = {
        "name": text,
        "p_min": series,
        "p_max": series,
        "cost_quadratic": non_negative,
        "cost_linear": price_series,
        "cost_fixed": price_series,
        "cost_points": _cost_points,
        "ramp_up": limit,
        "ramp_down": limit,
        "startup_limit": limit,
        "shutdown_limit": limit,
        "min_up": non_negative,
        "min_down": non_negative,
        "startup_cost": _startup_cost,
        "shutdown_cost": non_negative,
        "shutdown_cost_per_mw": non_negative,
        "initial_hours": _initial_hours,
        "initial_output": megawatts,
        "status": lambda value: series(value, _status),
        "reserve_max": limit,
        "fuel": text,
        "bus": text,
        "quick_start": flag,
        "rates": clean_rates,
    }

    def _contradictions(self, unreadable: set[str]) -> Faults:
        if "p_min" not in unreadable and "p_max" not in unreadable:
            if type(self.p_max) is float and type(self.p_min) is float and self.p_max < self.p_min:
                yield "p_max", f"{self.p_max:g} is under p_min {self.p_min:g}"
            elif "cost_points" not in unreadable and self.cost_points:
                yield from self._short_curve()
        costs_read = "cost_points" not in unreadable and "cost_quadratic" not in unreadable
        if costs_read and self.cost_points and self.cost_quadratic:
            yield "cost_points", "give these or cost_quadratic, not both"
        start_read = "initial_hours" not in unreadable and "initial_output" not in unreadable
        if start_read and self.initial_output and not self.initially_on:
            advice = "give positive initial_hours if it is on"
            yield "initial_output", f"{self.initial_output:g} MW, but the unit starts off; {advice}"

    def _short_curve(self) -> Faults:
        first = self.cost_points[0][0]
        last = self.cost_points[-1][0]
        low = lowest(self.p_min)
        high = self.capacity
        if high >= low and (first > low + _SPAN_TOLERANCE_MW or last < high - _SPAN_TOLERANCE_MW):
            yield "cost_points", f"they span {first:g} to {last:g} MW, not p_min {low:g} to p_max {high:g}"

    @property
    def capacity(self) -> float:
        """The highest `p_max` of any period."""
        return highest(self.p_max)

    @property
    def initially_on(self) -> bool:
        return self.initial_hours is not None and self.initial_hours > 0

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        if isinstance(self.startup_cost, dict):
            changes.setdefault("startup_cost", self.startup_cost)  # cleaning copies the one mutable value
        return super().replace(**changes)

    def to_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        content = super().to_dict()
        if isinstance(self.startup_cost, dict):
            content["startup_cost"] = dict(self.startup_cost)
        return content

    def __hash__(self) -> int:
        return hash((self.name, self.p_min, self.p_max))

    def _summary(self) -> str:
        return f"{lowest(self.p_min):g} to {self.capacity:g} MW"
