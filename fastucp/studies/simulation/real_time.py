"""One day of real time.

At the start of each day-ahead period, a short look ahead decides which quick-start units run in it.
Each real-time period is then dispatched by itself, and starts more of them only if power is scarce.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Flags, Floats
from fastucp.errors import InfeasibleError, NoSolutionError
from fastucp.model.case import Case
from fastucp.model.linear_rules import Budget
from fastucp.model.result import Result
from fastucp.model.slicing import cut
from fastucp.model.stamps import name_period
from fastucp.model.timeline import HOURS_TOLERANCE
from fastucp.solvers.dispatch.in_turn import DispatcherInTurn
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.settings import Settings
from fastucp.studies.levels import LevelPlan
from fastucp.studies.simulation.framing import Corridor, framed, holds_reserve
from fastucp.studies.simulation.guidance import Plan, envelope, level_guides, ramp_guides, unit_column
from fastucp.studies.simulation.outlook import Outlook
from fastucp.studies.simulation.pairing import Availability
from fastucp.studies.simulation.position import Position
from fastucp.studies.simulation.quick_starts import QuickStarts
from fastucp.studies.simulation.records import Record, record_of
from fastucp.studies.simulation.spending import Spending

_LOOK_AHEAD_HOURS = 6.0


class RealTimeDay:
    """A *period* is one of real time, and an *hour* one of the forecast. Both count from the day's first."""

    def __init__(
        self,
        actual: Case,
        first_hour: int,
        day_ahead: Result,
        position: Position,
        levels: LevelPlan,
        spendings: Sequence[Spending],
        settings: Settings,
    ) -> None:
        self.position = position
        self._actual = actual
        self._day_ahead = day_ahead
        self._spendings = spendings
        self._settings = settings
        self._hours = day_ahead.case.periods
        self._steps = steps = round(day_ahead.case.period_hours / actual.period_hours)
        self._first = first_hour * steps
        self._case = case = cut(actual, self._first, self._first + self._hours * steps, budgets=())
        self._outlook = Outlook(case, day_ahead.case)
        self._dispatcher = DispatcherInTurn()
        self._limits = Availability.of(case)
        self._hourly = self._limits.throughout(steps)
        self._quick = QuickStarts(case, self._limits.p_max)
        self._look_ahead = 1 + math.ceil(
            max(_LOOK_AHEAD_HOURS, self._quick.longest_time) / day_ahead.case.period_hours
        )
        self._was_dear = False
        may_run = np.where(self._quick.are[:, None], self._hourly.status != 0, day_ahead.commitment != 0)
        on = self._with_statuses(np.repeat(may_run, steps, axis=1), slice(None))
        stops = on & ~np.hstack([on[:, 1:], on[:, -1:]])
        self._corridor = Corridor(
            *envelope(case, self._limits, on), stops, *levels.corridor(first_hour, self._hours, steps)
        )

    def _with_statuses(self, on: Flags, periods: slice) -> Flags:
        status = self._limits.status[:, periods]
        return np.where(np.isnan(status), on, status == 1)

    def through(self, hours: int) -> Iterator[Record]:
        for hour in range(hours):
            plan = Plan(self._day_ahead, hour)
            may_switch = (self._quick.are & (self.position.units.on | (plan.now("commitment") != 0))).any()
            if self._steps == 1 or may_switch or self._was_dear:
                plan = Plan(self._look(hour), 0)
            corridor = self._corridor_of(hour, plan)
            if self._steps == 1:
                yield self._keep(hour, plan.result, 1, corridor.stops[:, 0])
            else:
                yield from self._hour(hour, plan, corridor)

    def _corridor_of(self, hour: int, plan: Plan) -> Corridor:
        """With the stops of quick-start units that the plan has for the hour's end."""
        corridor = self._corridor.during(slice(hour * self._steps, (hour + 1) * self._steps))
        stopping = (plan.now("commitment") != 0) & (plan.next("commitment") == 0) & self._quick.are
        high, stops = corridor.high.copy(), corridor.stops.copy()
        fall = np.minimum(unit_column(self._case, "ramp_down") * self._case.period_hours, high.max(axis=1))
        to_stop = self._quick.shutdown_limit[:, None] + fall[:, None] * np.arange(self._steps)[::-1]
        high[stopping] = np.minimum(high, to_stop)[stopping]
        stops[stopping, -1] = True
        return corridor._replace(high=high, stops=stops)

    def _look(self, hour: int) -> Result:
        period = hour * self._steps
        now = self._outlook.actual(period, period + 1)
        end = min(hour + self._look_ahead, self._hours)
        tries = dict.fromkeys([(end, True), (hour + 1, True), (hour + 1, not self._spendings)])
        return self._solve_any(period, (self._view(now, hour, *each) for each in tries))

    def _view(self, now: Case, hour: int, end: int, saving: bool) -> Case:
        """Hours `hour` to `end`, in which only quick-start units are free to start and stop."""
        states = self.position.units
        limits = self._hourly.during(slice(hour, end))
        planned = self._day_ahead.commitment[:, hour:end]
        status = np.where(self._quick.are[:, None], limits.status, planned)
        status[self.position.must_stay_on & np.isnan(status[:, 0]), 0] = 1
        if hour + 1 < end < self._hours:
            # Ending as planned makes a stop pay for the start that would follow it.
            rested = (end - 1 - hour) * self._day_ahead.case.period_hours - states.hours
            can_be_on = states.on | (rested >= self._quick.min_down)
            status[(planned[:, -1] != 0) & can_be_on & (status != 0).all(axis=1), -1] = 1
        case = self._outlook.ahead(now, hour, end)
        targets = np.full((len(case.storage), case.periods), -np.inf)
        targets[:, -1] = self._day_ahead.level[:, end - 1]
        return framed(
            case,
            self.position,
            limits._replace(status=status),
            self._corridor.only_at_the_end(end * self._steps - 1, case.periods),
            level_guides(case, targets, Plan(self._day_ahead, hour)),
            self._budgets(case, hour * self._steps, end * self._steps, saving),
        )

    def _hour(self, hour: int, plan: Plan, corridor: Corridor) -> Iterator[Record]:
        steps = self._steps
        first = hour * steps
        left: Floats = np.arange(steps, dtype=np.float64)[::-1]
        aim = plan.now("level")[:, None]
        targets = aim + (self.position.level[:, None] - aim) * left / steps
        can_start = (self._hourly.status[:, hour : hour + self._look_ahead] != 0).all(
            axis=1
        ) & self._quick.are

        def stretch(at: int, end: int, status: Any, saving: bool = True) -> Case:
            case = self._outlook.actual(first + at, first + end)
            guides = [
                *level_guides(case, targets[:, at:end], Plan(self._day_ahead, hour)),
                *ramp_guides(case, plan, left[at:end] * case.period_hours),
            ]
            limits = self._limits.during(slice(first + at, first + end))._replace(status=status * 1.0)
            budgets = self._budgets(case, first + at, first + end, saving)
            return framed(case, self.position, limits, corridor.during(slice(at, end)), guides, budgets)

        running = plan.now("commitment") != 0
        at = 0
        while at < steps:
            # What a budget has left changes with each period, and scarcity tends to last.
            end = at + 1 if self._spendings or at else steps
            on = self._with_statuses(running[:, None], slice(first + at, first + end))
            result, good = self._dispatcher.dispatch(stretch(at, end, on), on.astype(np.int8))
            rested = np.arange(end - at) * self._case.period_hours - self.position.units.hours[:, None]
            idle = can_start[:, None] & ~on & (rested >= self._quick.min_down[:, None] - HOURS_TOLERANCE)
            if result:
                scarce = (idle & self._quick.would_pay(result, first + at, start_share=1.0)).any(axis=0)
                good = min([good, *np.flatnonzero(scarce).tolist()])
            if not (result and good):
                status = np.where(idle, np.nan, on)[:, :1]
                tries = dict.fromkeys([True, not self._spendings])
                result, good = (
                    self._solve_any(first + at, (stretch(at, at + 1, status, each) for each in tries)),
                    1,
                )
            running = result.commitment[:, good - 1] != 0
            # Were it to last, the price would pay for a start within the look ahead.
            would_pay = self._quick.would_pay(result, first + at, 1 / (steps * self._look_ahead))
            self._was_dear = bool((can_start & ~running & would_pay[:, good - 1]).any())
            yield self._keep(first + at, result, good, corridor.stops[:, at + good - 1])
            at += good

    def _budgets(self, case: Case, first: int, end: int, saving: bool) -> list[Budget]:
        span = self._first + first, self._first + end
        return [budget for each in self._spendings for budget in each.budgets(case, *span, saving)]

    def _solve_any(self, period: int, cases: Iterable[Case]) -> Result:
        """The first of them that has a schedule."""
        for case in cases:
            try:
                return solve_whole(case, self._settings, wants_bound=False)
            except (InfeasibleError, NoSolutionError) as error:
                cause = error
        when = name_period(self._actual, self._first + period)
        raise NoSolutionError(
            f"real time has no dispatch in {when}, so give the rule that stops it a price; "
            f"counting that period as 1: {cause}"
        )

    def _keep(self, first: int, result: Result, periods: int, stops: Flags) -> Record:
        """Move past the result's first `periods`, at whose end the units in `stops` are ready to stop."""
        case = self._case
        units = self.position.units.after(
            result.commitment[:, :periods], result.output[:, :periods], case.period_hours
        )
        is_counted_on = holds_reserve(case) and case.reserve_rule == "ramp_limited"
        is_limited = self._quick.shutdown_limit < self._limits.p_max[:, first + periods - 1]
        self.position = Position(
            units, result.level[:, periods - 1], is_counted_on & units.on & ~stops & is_limited
        )
        for spending in self._spendings:
            spending.note(self._first + first, result)
        return record_of(self._actual, result, self._first + first, periods)
