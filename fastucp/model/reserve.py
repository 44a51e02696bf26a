"""Reserve from a rule such as "10%", and the most reserve that a fleet can hold."""

import math
import re
from typing import Any

import numpy as np

from fastucp.arrays import Floats
from fastucp.errors import InputError, notify
from fastucp.model.case import Case, series_table
from fastucp.model.fields import argument, series, shown
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.model.wording import name_periods

_RULE = re.compile(
    r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)(mw|%(?:of)?(?:demand|load)?|%(?:of)?peak(?:demand|load)?)?"
)
_SLACK_MW = 1e-9
# When not every unit can run, each choice among this many borderline units is tried.
_BORDERLINE_UNITS = 12


def reserve_by_rule(case: Case, rule: Any) -> Any:
    """MW, as one number or one a period."""
    if isinstance(rule, str):
        words = re.sub(r"(?<=[a-df-z%])[-_]|\s", "", rule.lower())
        if words == "largestunit":
            fleet = _Fleet(case)
            return np.where(fleet.available, fleet.p_max, 0.0).max(axis=0)
        if not (match := _RULE.fullmatch(words)) or not math.isfinite(amount := float(match[1])):
            raise InputError(
                f"reserve: expected MW (150), a share of demand (10%) or of peak demand (10%peak), "
                f"or largest-unit, not {shown(rule)}"
            )
        measure = match[2]
        if measure and measure != "mw":
            return (case.demand.max() if "peak" in measure else case.demand) * amount / 100
        if measure:
            return amount
        rule = amount
    megawatts = argument("reserve", rule, series)
    if isinstance(megawatts, float) and 0 < megawatts < 1:
        notify(f"reserve {megawatts:g} is read as MW; for a share of demand write {100 * megawatts:g}%")
    return megawatts


def capped_reserve(case: Case) -> Floats:
    """The case's reserve, lowered to what the fleet can hold, with a notice of where."""
    held = np.maximum(_Fleet(case).most_reserve(), 0.0)
    lowered = held < case.reserve - _SLACK_MW
    if lowered.any():
        notify(
            f"reserve is lowered to what the fleet can hold in {name_periods(lowered)}, "
            f"by up to {(case.reserve - held).max():,.6g} MW"
        )
    return np.where(lowered, held, case.reserve)


class _Fleet:
    """The fleet with each unit running whenever its own rules let it. Tables are (units, periods)."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.p_max = series_table(case.units, "p_max", case.periods)
        self.p_min = series_table(case.units, "p_min", case.periods)
        self.initial_hours = self._field("initial_hours", -math.inf)
        self.status = series_table(case.units, "status", case.periods)
        self.available = self._availability()

    def _field(self, key: str, absent: float = math.inf) -> Floats:
        values = (getattr(unit, key) for unit in self.case.units)
        return np.array([absent if value is None else value for value in values])

    def _availability(self) -> Any:
        periods, hours = self.case.periods, self.case.period_hours
        barred = (self.status == 0) | (self.p_max < self.p_min)
        next_bar = np.where(barred, np.arange(periods), math.inf)
        next_bar = np.minimum.accumulate(next_bar[:, ::-1], axis=1)[:, ::-1]
        min_up, min_down = (self._field(key) - HOURS_TOLERANCE for key in ("min_up", "min_down"))
        can_start = self._field("startup_limit")[:, None] >= self.p_min
        can_stop = self._field("shutdown_limit") >= self.p_min.min(axis=1)
        on, hours_off = self.initial_hours > 0, np.maximum(-self.initial_hours, 0.0)
        available = np.empty_like(barred)
        for period in range(periods):
            run_hours = (next_bar[:, period] - period) * hours
            starts = can_start[:, period] & (hours_off >= min_down) & (run_hours >= min_up)
            on = (on | (starts & (can_stop | np.isinf(run_hours)))) & ~barred[:, period]
            available[:, period] = on
            hours_off = np.where(on, 0.0, hours_off + hours)
        return available

    def most_reserve(self) -> Floats:
        case, hours = self.case, self.case.period_hours
        sure, possible = (series_table(case.renewables, key, case.periods) for key in ("p_min", "p_max"))
        least_output, most_output = case.demand - possible.sum(axis=0), case.demand - sure.sum(axis=0)
        rise, fall = self._field("ramp_up") * hours, self._field("ramp_down") * hours
        startup_limit, shutdown_limit = self._field("startup_limit"), self._field("shutdown_limit")
        reserve_max = self._field("reserve_max")
        hours_locked = np.where(self.initial_hours > 0, self._field("min_up") - self.initial_hours, 0.0)
        stops_next = np.roll(~self.available, -1, axis=1)
        stops_next[:, -1] = False

        # Each unit's lowest and highest output in the period before; NaN where that is unknown.
        low = high = self._field("initial_output", math.nan)
        was_on = stuck = self.initial_hours > 0
        spare = math.inf  # how far the units together stood above `low`
        held = np.empty(case.periods)
        for period in range(case.periods):
            on, p_max = self.available[:, period], self.p_max[:, period]
            stuck = stuck & ((hours_locked > period * hours + HOURS_TOLERANCE) | (low > shutdown_limit))
            forced = on & (stuck | (self.status[:, period] == 1))
            limit = np.where(stops_next[:, period], np.minimum(p_max, shutdown_limit), p_max)
            high = np.fmin(limit, np.where(was_on, high + rise, startup_limit))
            from_low = np.fmin(high, np.where(was_on, low + rise, math.inf))
            low = np.fmax(self.p_min[:, period], np.where(was_on, low - fall, 0.0))
            reach = high if case.reserve_rule == "ramp_limited" else p_max
            chosen = _best_choice(on, forced, low, reach, least_output[period], most_output[period])
            total = reach[chosen].sum()
            if case.reserve_rule == "ramp_limited":
                total = min(total, from_low[chosen].sum() + spare)
            output = max(least_output[period], low[chosen].sum())
            each = np.minimum(reach - low, reserve_max)
            held[period] = min(total - output, each[chosen].sum())
            # Curtailing renewables lifts the units for the next period, as far as this one's reserve allows.
            output = min(most_output[period], output + max(held[period] - case.reserve[period], 0.0))
            spare, was_on = max(output - low[chosen].sum(), 0.0), on
        return held


def _best_choice(on: Any, forced: Any, low: Floats, reach: Floats, least: float, most: float) -> Any:
    """The units to run for the most reserve, when together they must give from `least` to `most` MW."""
    if low[on].sum() <= most + _SLACK_MW:
        return on
    free = np.flatnonzero(on & ~forced)
    free = free[np.argsort(low[free] / np.maximum(reach[free], _SLACK_MW), kind="stable")]
    fitting = int(np.searchsorted(np.cumsum(low[free]), most - low[forced].sum(), side="right"))
    first = max(min(fitting - _BORDERLINE_UNITS // 2, len(free) - _BORDERLINE_UNITS), 0)
    borderline = free[first : first + _BORDERLINE_UNITS]
    chosen = forced.copy()
    chosen[free[:first]] = True
    lows, reaches = low[chosen].sum(keepdims=True), reach[chosen].sum(keepdims=True)
    for unit in borderline:
        lows, reaches = np.append(lows, lows + low[unit]), np.append(reaches, reaches + reach[unit])
    best = np.where(lows <= most + _SLACK_MW, reaches - np.maximum(lows, least), -math.inf).argmax()
    chosen[borderline] = best >> np.arange(len(borderline)) & 1
    return chosen
