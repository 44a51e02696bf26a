"""One day of real time.

At the start of each day-ahead period, a short look ahead decides which quick-start units run in it.
Each real-time period is then dispatched by itself, and starts more of them only if power is scarce.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.errors import InfeasibleError, NoSolutionError
from fastucp.model.accounts import MW_TOLERANCE
from fastucp.model.case import Case
from fastucp.model.grid import bus_rows
from fastucp.model.linear_rules import Constraint
from fastucp.model.result import Result
from fastucp.model.slicing import cut
from fastucp.model.stamps import name_period
from fastucp.model.timeline import HOURS_TOLERANCE, Timeline
from fastucp.solvers.dispatch.given_schedule import dispatch_given
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.settings import Settings
from fastucp.studies.levels import LevelPlan
from fastucp.studies.simulation.guidance import (
    at_the_end,
    dearest_price,
    envelope,
    level_guides,
    store_between,
    unit_column,
)
from fastucp.studies.simulation.outlook import Outlook, unchecked
from fastucp.studies.simulation.pairing import Availability, statuses
from fastucp.studies.simulation.position import Position
from fastucp.studies.simulation.records import Record, record_of
from fastucp.studies.simulation.spending import Spending

_LOOK_AHEAD_HOURS = 6.0


class RealTimeDay:
    """A *period* is one of real time, and an *hour* one of the forecast. Both count from the day's first."""

    def __init__(
        self,
        actual: Case,
        first_hour: int,
        plan: Result,
        position: Position,
        levels: LevelPlan,
        spendings: Sequence[Spending],
        settings: Settings,
    ) -> None:
        self.position = position
        self._actual = actual
        self._plan = plan
        self._spendings = spendings
        self._settings = settings
        self._steps = steps = round(plan.case.period_hours / actual.period_hours)
        self._first = first_hour * steps
        self._case = case = cut(actual, self._first, self._first + plan.case.periods * steps, budgets=())
        self._outlook = Outlook(case, plan.case)
        self._limits = Availability.of(case)
        self._hourly = self._limits.throughout(steps)
        self._is_quick = np.array([unit.quick_start for unit in case.units])
        may_run = np.where(self._is_quick[:, None], self._hourly.status != 0, plan.commitment != 0)
        self._may_run = self._with_statuses(np.repeat(may_run, steps, axis=1), slice(None))
        self._low, self._high = envelope(case, self._limits, self._may_run)
        self._floor, self._ceiling = levels.corridor(first_hour, plan.case.periods, steps)
        self._rise, self._fall = (
            unit_column(case, key) * case.period_hours for key in ("ramp_up", "ramp_down")
        )
        self._shutdown_limit = unit_column(case, "shutdown_limit")
        self._min_down = unit_column(case, "min_down")
        self._buses = bus_rows(case, case.units)
        self._starting_price = _starting_prices(case, self._limits.p_max)
        longest = max((max(u.min_up, u.min_down) for u in case.units if u.quick_start), default=0.0)
        self._look_ahead = 1 + math.ceil(max(_LOOK_AHEAD_HOURS, longest) / plan.case.period_hours)
        self._holds_reserve = bool(actual.reserve.any() or case.reserve_zones or case.reserve_products)
        for spending in spendings:
            spending.follow(plan, self._first, steps)

    def _with_statuses(self, on: Flags, periods: slice) -> Flags:
        status = self._limits.status[:, periods]
        return np.where(np.isnan(status), on, status == 1)

    def through(self, hours: int) -> Iterator[Record]:
        """A record of each period."""
        for hour in range(hours):
            view = self._look(hour)
            if view.case.periods > 1:
                stops = (view.commitment[:, 0] != 0) & (view.commitment[:, 1] == 0)
            else:
                stops = self._stops_after((hour + 1) * self._steps - 1)
            if self._steps == 1:
                yield self._keep(hour, view, stops)
            else:
                yield from self._hour(hour, view, stops)

    def _stops_after(self, period: int) -> Flags:
        """Those that are sure to be off in the next period."""
        return ~self._may_run[:, min(period + 1, self._case.periods - 1)]

    def _look(self, hour: int) -> Result:
        period = hour * self._steps
        now = self._outlook.now(period)
        ends = [
            (each.span_end(self._first + period) - self._first) // self._steps for each in self._spendings
        ]
        end = max(min(hour + self._look_ahead, self._plan.case.periods, *ends), hour + 1)

        def solved(end: int, saving: bool) -> Callable[[], Result]:
            return lambda: self._solve(self._view(now, hour, end, saving))

        return self._first_that_works(
            period, [solved(end, True), solved(hour + 1, True), solved(hour + 1, False)]
        )

    def _view(self, now: Case, hour: int, end: int, saving: bool) -> Case:
        """Hours `hour` to `end`, in which only quick-start units are free to start and stop."""
        hours = slice(hour, end)
        planned = self._plan.commitment[:, hours]
        status = np.where(self._is_quick[:, None], self._hourly.status[:, hours], planned)
        status[self.position.must_stay_on & np.isnan(status[:, 0]), 0] = 1
        if hour + 1 < end < self._plan.case.periods:
            # Ending as planned makes a stop pay for the start that would follow it.
            rested = (end - 1 - hour) * self._plan.case.period_hours - self.position.units.hours
            can_be_on = self.position.units.on | (rested >= self._min_down)
            status[(planned[:, -1] != 0) & can_be_on & (status != 0).all(axis=1), -1] = 1
        limits = Availability(
            self._hourly.p_min[:, hours].copy(), self._hourly.p_max[:, hours].copy(), status
        )
        last = end * self._steps - 1
        case = self._outlook.ahead(now, hour, end)
        guides = self._level_guides(case, self._plan.level[:, end - 1], hour)
        return self._framed(
            case,
            hour * self._steps,
            last,
            limits,
            self._high[:, last],
            self._stops_after(last),
            guides,
            saving,
        )

    def _hour(self, hour: int, view: Result, stops: Flags) -> Iterator[Record]:
        first = hour * self._steps
        on = view.commitment[:, 0] != 0
        level = self.position.level
        can_start = (self._hourly.status[:, hour : hour + self._look_ahead] != 0).all(axis=1) & self._is_quick
        for left in reversed(range(self._steps)):
            period = first + self._steps - 1 - left
            now = self._outlook.now(period)
            target = view.level[:, 0] + (level - view.level[:, 0]) * left / self._steps
            guides = [*self._level_guides(now, target, hour), *self._ramp_guides(view, left)]
            to_stop = self._shutdown_limit + (self._fall * left if left else 0.0)
            high = np.minimum(self._high[:, period], np.where(stops, to_stop, np.inf))
            stops_next = self._stops_after(period) | (stops & (left == 0))
            on = self._with_statuses(on[:, None], slice(period, period + 1))[:, 0]
            step = self._step(now, period, on, can_start, high, stops_next, guides)
            on = step.commitment[:, 0] != 0
            yield self._keep(period, step, stops_next)

    def _step(
        self,
        now: Case,
        period: int,
        on: Flags,
        can_start: Flags,
        high: Floats,
        stops: Flags,
        guides: list[Constraint],
    ) -> Result:
        def framed(status: Floats, saving: bool = True) -> Case:
            p_min, p_max = (table[:, period : period + 1].copy() for table in self._limits[:2])
            limits = Availability(p_min, p_max, status[:, None])
            return self._framed(now, period, period, limits, high, stops, guides, saving)

        def as_committed() -> Result:
            step = dispatch_given(framed(on.astype(np.float64)), on[:, None].astype(np.int8))
            scarce = idle & (_worth_of_power(step)[self._buses] > self._starting_price[:, period])
            return with_starts(True) if scarce.any() else step

        def with_starts(saving: bool) -> Result:
            return self._solve(framed(np.where(idle, np.nan, on), saving))

        idle = can_start & ~on & (-self.position.units.hours >= self._min_down - HOURS_TOLERANCE)
        return self._first_that_works(
            period, [as_committed, lambda: with_starts(True), lambda: with_starts(False)]
        )

    def _level_guides(self, case: Case, targets: Floats, hour: int) -> list[Constraint]:
        if not case.storage:
            return []
        prices = dearest_price(self._plan, case.storage, hour, self._case.shed_cost or 0.0)
        return list(level_guides(case, targets, prices))

    def _ramp_guides(self, view: Result, left: int) -> Iterator[Constraint]:
        """A unit that the view ramps up at full speed in the next hour should not fall behind in this one."""
        if view.case.periods == 1:
            return
        climb = view.output[:, 1] - view.output[:, 0]
        rows = np.flatnonzero(
            (view.commitment[:, 0] != 0) & (climb >= self._rise * self._steps - MW_TOLERANCE)
        )
        units = [self._case.units[row] for row in rows.tolist()]
        prices = dearest_price(view, units, 1, self._case.shed_cost or 0.0)
        for unit, row, price in zip(units, rows, prices, strict=True):
            yield at_the_end(1, "output", unit.name, price, min=view.output[row, 0] - self._rise[row] * left)

    def _framed(
        self,
        case: Case,
        first: int,
        last: int,
        limits: Availability,
        high: Floats,
        stops: Flags,
        guides: list[Constraint],
        saving: bool,
    ) -> Case:
        """The case for periods `first` to `last`: from the position, to an end from which the day can go on.

        There no unit gives more than `high`, and those in `stops` are about to stop.
        """
        p_min, p_max, status = limits
        may_run = status[:, -1] != 0
        p_min[may_run, -1] = np.maximum(p_min[:, -1], np.minimum(self._low[:, last], p_max[:, -1]))[may_run]
        high = np.maximum(high, p_min[:, -1])
        capped = may_run & (high < p_max[:, -1])
        if self._holds_reserve:  # a lower p_max would also take away reserve that the unit does hold
            lowered = capped & stops & (case.reserve_rule == "ramp_limited")
            reach = self.position.units.output + self._rise * (last + 1 - first)
            rows = np.flatnonzero(capped & ~lowered & ~(reach <= high)).tolist()
            guides = guides + [
                at_the_end(case.periods, "output", case.units[row].name, max=high[row]) for row in rows
            ]
            capped = lowered
        p_max[capped, -1] = high[capped]
        units = [
            unchecked(unit, p_min=_series(low), p_max=_series(most), status=statuses(forced), **state)
            for unit, low, most, forced, state in zip(
                case.units, p_min.tolist(), p_max.tolist(), status, self.position.units.fields(), strict=True
            )
        ]
        levels = zip(self.position.level, self._floor[:, last], self._ceiling[:, last], strict=True)
        stores = [
            store_between(store, case.periods, *map(float, own))
            for store, own in zip(case.storage, levels, strict=True)
        ]
        span = self._first + first, self._first + last + 1
        return unchecked(
            case,
            units=tuple(units),
            storage=tuple(stores),
            constraints=(*case.constraints, *guides),
            budgets=tuple(budget for each in self._spendings for budget in each.budgets(*span, saving)),
        )

    def _solve(self, case: Case) -> Result:
        return solve_whole(case, self._settings, wants_bound=False)

    def _first_that_works(self, period: int, tries: Sequence[Callable[[], Result]]) -> Result:
        for attempt in tries:
            try:
                return attempt()
            except (InfeasibleError, NoSolutionError) as error:
                cause = error
        when = name_period(self._actual, self._first + period)
        raise NoSolutionError(
            f"real time has no dispatch in {when}, so give the rule that stops it a price; "
            f"counting that period as 1: {cause}"
        )

    def _keep(self, period: int, step: Result, stops: Flags) -> Record:
        units = self.position.units.after(step.commitment[:, :1], step.output[:, :1], self._case.period_hours)
        counted_on = self._holds_reserve and self._case.reserve_rule == "ramp_limited"
        must_stay_on = counted_on & units.on & ~stops & (self._shutdown_limit < self._limits.p_max[:, period])
        self.position = Position(units, step.level[:, 0], must_stay_on)
        for spending in self._spendings:
            spending.note(self._first + period, step)
        return record_of(self._actual, step, self._first + period, 1)


def _series(values: list[float]) -> Any:
    return values[0] if values.count(values[0]) == len(values) else tuple(values)


def _starting_prices(case: Case, p_max: Floats) -> Floats:
    """The price at which one period at full output would pay for running each unit and for its start."""
    running = Timeline(case, np.ones(p_max.shape), p_max).costs().running
    rules = [unit.startup_cost for unit in case.units]
    start = [
        rule[0][1] if isinstance(rule, tuple) else rule["fixed"] if isinstance(rule, dict) else rule
        for rule in rules
    ]
    prices: Floats = (running + np.array(start)[:, None]) / (
        np.maximum(p_max, MW_TOLERANCE) * case.period_hours
    )
    return prices


def _worth_of_power(step: Result) -> Floats:
    """By bus: the price of energy, or of the dearest reserve where that is higher."""
    assert step.bus_prices is not None
    reserves = [*step.product_prices.values(), *step.zone_prices.values(), step.reserve_prices]
    dearest = max((float(prices[0]) for prices in reserves if prices is not None), default=0.0)
    return np.maximum(step.bus_prices[:, 0], dearest)
