"""`fastucp.simulate`: the days one after another."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.errors import Error, InputError, Interrupted
from fastucp.formats.cases import load
from fastucp.formats.files import PathArgument
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.expectation import joined_result
from fastucp.model.fields import shown
from fastucp.model.result import Progress, Result
from fastucp.model.scenario import scenario_cases
from fastucp.model.slicing import cut, starting_at
from fastucp.model.state import UnitStates
from fastucp.solvers.settings import Method, Settings, method_name
from fastucp.studies.simulation.day_ahead import DayAhead
from fastucp.studies.simulation.folder import ACTUAL, FORECAST, Folder
from fastucp.studies.simulation.pairing import known_a_day_ahead, paired
from fastucp.studies.simulation.position import Position
from fastucp.studies.simulation.real_time import RealTimeDay
from fastucp.studies.simulation.records import Record, joined, record_of, result_of
from fastucp.studies.simulation.spending import Spending

_DAY_HOURS = 24
_LOOK_AHEAD_GAP = 1e-3
Day = dict[str, Record]  # "real", "end", and "ahead 0" and so on for each scenario of the forecast


def simulate(
    case: Case,
    actual: Case,
    folder: PathArgument | None = None,
    *,
    method: Method = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Commit each day on the forecast `case`, then dispatch it against `actual`, never seeing ahead.

    Returns a checked result for `actual`, whose `day_ahead` is a result for `case`. `method`, `gap` and
    `time_limit` are for each day-ahead solve. `progress` hears of each day, with the cost so far.
    A `folder` keeps each day as it ends, and the same call goes on from the last of them.
    """
    for name, value in (("case", case), ("actual", actual)):
        if not isinstance(value, Case):
            raise InputError(f"{name}: must be a fastucp.Case, not {shown(value)}; fastucp.load reads one")
    settings = Settings(
        method=method, seed=seed, time_limit=time_limit, gap=gap, threads=threads, progress=progress
    )
    try:
        simulation = Simulation(case, actual, settings)
        kept = None if folder is None else Folder(folder)
        if kept:
            options = {
                "method": method_name(settings.method),
                "seed": seed,
                "time_limit": time_limit,
                "gap": gap,
            }
            kept.claim(case, actual, options)
        return simulation.run(kept)
    except KeyboardInterrupt:
        raise Interrupted() from None  # the days so far are no schedule for the case


def finished_simulation(path: PathArgument) -> Result:
    """The result in a simulation's folder."""
    folder = Folder(path)
    simulation = Simulation(load(folder.path / FORECAST), load(folder.path / ACTUAL), Settings())
    if (done := simulation.resume(folder)) < simulation.days:
        raise InputError(
            f"{path}: has {done} of its {simulation.days} days; run fastucp simulate again to finish it"
        )
    return simulation.result()


class Simulation:
    def __init__(self, case: Case, actual: Case, settings: Settings) -> None:
        self._started = time.perf_counter()
        self._case, self._steps = paired(case, actual)
        self._actual = actual
        self._settings = settings
        self._day_length = max(round(_DAY_HOURS / case.period_hours), 1)
        self.days = -(-case.periods // self._day_length)
        self._spendings = [Spending(actual, budget) for budget in actual.budgets]
        self._done: list[Day] = []
        self._units = UnitStates.before(actual)
        self._stage = "planning the stores"

    def run(self, folder: Folder | None) -> Result:
        self.resume(folder)
        if len(self._done) < self.days:
            prices: dict[str, Any] = {
                key: getattr(self._actual, key) for key in ("shed_cost", "surplus_cost")
            }
            known = known_a_day_ahead(self._case, self._actual, self._steps)
            market = DayAhead(known, replace(self._settings, progress=self._relay), prices)
            for day, records in enumerate(self._done):
                market.resume(day * self._day_length, records["end"]["budget_plans"])
        while (day := len(self._done)) < self.days:
            self._report(f"day {day + 1} of {self.days}")
            records = self._simulate(day, market)
            if folder:
                folder.save(day, records)
            self._take(records)
        self._report("checking the days together")
        return self.result()

    def resume(self, folder: Folder | None) -> int:
        """Take up the folder's days, and return how many there are."""
        while folder and len(self._done) < self.days and (records := folder.load(len(self._done))):
            self._take(records)
        return len(self._done)

    def _take(self, records: Day) -> None:
        real = records["real"]
        first = len(self._done) * self._day_length * self._steps
        self._units = self._units.after(real["commitment"], real["output"], self._actual.period_hours)
        for spending, spent in zip(self._spendings, records["end"]["spent"], strict=True):
            spending.spent[first : first + len(spent)] = spent
        self._done.append(records)

    def _total(self, key: str) -> float:
        return float(sum(records["end"][key] for records in self._done))

    def _report(self, stage: str) -> None:
        self._stage = stage
        self._relay(Progress(stage, 0.0, None, None))

    def _relay(self, step: Progress) -> None:
        """A solve's own cost and bound say nothing of the whole, so the days' cost so far stands in."""
        if self._settings.progress:
            stage = step.stage if step.stage == "compiling" else self._stage
            cost = self._total("cost") if self._done else None
            self._settings.progress(Progress(stage, time.perf_counter() - self._started, cost, None))

    def _simulate(self, day: int, market: DayAhead) -> Day:
        began = time.perf_counter()
        actual, steps = self._actual, self._steps
        first = day * self._day_length
        hours = min(self._day_length, self._case.periods - first)
        position = Position(self._units, market.levels.initial, np.zeros(len(actual.units), bool))
        if self._done:
            before = self._done[-1]
            position = Position(self._units, before["real"]["level"][:, -1], before["end"]["must_stay_on"])
        spent = {
            each.budget.name: each.spent[: first * steps].reshape(first, steps).sum(axis=1)
            for each in self._spendings
        }
        last = min(first + 2 * self._day_length, self._case.periods)
        plan = market.commit(first, last, position, spent)
        budget_plans = market.budget_plans(first, last)
        by_name = dict(zip(market.allowances, budget_plans, strict=True))
        for spending in self._spendings:
            amounts, prices = by_name.get(spending.budget.name, np.zeros((2, last - first)))
            spending.follow(first * steps, np.repeat(amounts / steps, steps), float(prices[0]))
        planned = time.perf_counter()

        settings = Settings(seed=self._settings.seed, gap=_LOOK_AHEAD_GAP, threads=1, progress=self._relay)
        real_time = RealTimeDay(actual, first, plan, position, market.levels, self._spendings, settings)
        real = joined(list(real_time.through(hours)))
        periods = slice(first * steps, (first + hours) * steps)
        end = {
            "must_stay_on": real_time.position.must_stay_on,
            "spent": np.reshape([each.spent[periods] for each in self._spendings], (-1, hours * steps)),
            "budget_plans": budget_plans,
            "cost": self._cost(periods, position, real),
            "day_ahead_seconds": planned - began,
            "seconds": time.perf_counter() - began,
        }
        plans = plan.scenarios.values() or [plan]
        ahead = {f"ahead {row}": record_of(self._case, own, first, hours) for row, own in enumerate(plans)}
        return {"real": real, "end": end} | ahead

    def _cost(self, periods: slice, position: Position, real: Record) -> float:
        """Of one day, but for the penalties of budgets. A fault is better found now than at the end."""
        day = cut(self._actual, periods.start, periods.stop, position.units.fields(), budgets=())
        levels = zip(day.storage, position.level.tolist(), strict=True)
        day = day.replace(storage=[starting_at(store, level, final_level=0.0) for store, level in levels])
        return _checked(result_of(day, real, method="simulate", seconds=0.0)).total_cost

    def result(self) -> Result:
        """Once, when every day is done."""
        about: dict[str, Any] = {
            "method": method_name(self._settings.method),
            "seconds": self._total("day_ahead_seconds"),
        }
        plans = [
            result_of(case, joined([day[f"ahead {row}"] for day in self._done]), **about)
            for row, case in enumerate(scenario_cases(self._case) or [self._case])
        ]
        ahead = plans[0]
        if self._case.scenarios:
            ahead = joined_result(self._case, plans, status="feasible", lower_bound=None, **about)
        real = joined([day["real"] for day in self._done])
        result = result_of(
            self._actual, real, method="simulate", seconds=self._total("seconds"), day_ahead=ahead
        )
        return _checked(result)


def _checked(result: Result) -> Result:
    if broken := broken_rules(result.case, result):
        raise Error(f"a bug in fastucp: the simulated schedule failed the checker: {broken[0]}")
    return result
