"""A long case as a sequence of overlapping windows."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.errors import Error, InfeasibleError, InputError, Interrupted, NoSolutionError
from fastucp.kernels.jit import Compiling
from fastucp.model.accounts import total_cost
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.fields import argument, non_negative, positive
from fastucp.model.result import SCHEDULE, BindingLimit, Progress, Result, array_shape
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.problem.data import problem_data
from fastucp.solvers.settings import Settings, method_name
from fastucp.studies.levels import LevelPlan
from fastucp.studies.outline import guide_levels, outline_of
from fastucp.studies.windows import window_case, window_from_any_state

_ANY_GAP = 1.0
_OUTLINE_GAP = 1e-3


def solve_rolling(case: Case, settings: Settings, window: float, overlap: float | None) -> Result:
    """Solve `window` hours, keep all but the last `overlap`, and go on from the state that leaves."""
    length = _periods(case, "window", argument("window", window, positive))
    shared = length // 2
    if overlap is not None:
        shared = _periods(case, "overlap", argument("overlap", overlap, non_negative))
    stride = length - shared
    if stride < 1:
        raise InputError(f"overlap: {overlap:g} h must be shorter than the window of {window:g} h")
    if length >= case.periods:
        return solve_whole(case, settings)
    try:
        return _Roll(case, settings).through(length, stride)
    except KeyboardInterrupt:
        raise Interrupted() from None  # the windows so far are no schedule for the case


def _periods(case: Case, name: str, hours: float) -> int:
    periods = hours / case.period_hours
    if not math.isclose(periods, round(periods)):
        raise InputError(f"{name}: {hours:g} h is not a whole number of {case.period_hours:g} h periods")
    return round(periods)


class _Roll:
    def __init__(self, case: Case, settings: Settings) -> None:
        self._started, self._compiled_before = time.perf_counter(), Compiling.seconds()
        self._case, self._settings = case, settings
        self._arrays: dict[str, Any] = {
            key: np.zeros(array_shape(case, key)) for key in (*SCHEDULE, "bus_prices")
        }
        self._arrays["commitment"] = self._arrays["commitment"].astype(np.int8)
        self._binding_limits: list[BindingLimit] = []
        self._levels: LevelPlan | None = None
        self._stage, self._windows_left = "", 0
        self._share_too_small = 0.0

    def through(self, length: int, stride: int) -> Result:
        case = self._case
        require_plausible(case, problem_data(case))
        firsts = range(0, case.periods - length + stride, stride)
        if case.storage:
            self._stage = "planning the stores"
            self._windows_left = len(firsts) + 1
            self._levels = self._plan_levels()
        for number, first in enumerate(firsts):
            self._stage, self._windows_left = f"window {number + 1} of {len(firsts)}", len(firsts) - number
            end, back = min(first + length, case.periods), stride
            while not self._extend(first, end):
                if first == 0:  # the level that was chosen for a cyclic store may be to blame
                    self._windows_left = 1
                    self._keep(self._solve(case, self._settings), 0)
                    return self._joined()
                self._require_possible(first, end)
                first, back = max(first - back, 0), 2 * back
        return self._joined()

    def _plan_levels(self) -> LevelPlan:
        levels = None
        method = "exact" if self._settings.method == "exact" else "auto"
        rough = Settings(method=method, gap=_OUTLINE_GAP, threads=self._settings.threads)
        with suppress(InfeasibleError, NoSolutionError):  # the windows will tell why
            levels = self._solve(outline_of(self._case), rough).level
        return LevelPlan(self._case, guide_levels(self._case, levels))

    def _seconds_left(self) -> float:
        spent = time.perf_counter() - self._started - (Compiling.seconds() - self._compiled_before)
        return (self._settings.time_limit or math.inf) - spent

    def _extend(self, first: int, end: int) -> bool:
        """Schedule these periods after those before. False if an earlier start may cure what stopped it."""
        # A stop lowers the reserve of the period before it, so that period is dispatched again.
        held = int(first > 0 and self._case.reserve_rule == "ramp_limited")
        for part in self._parts(first - held, end, held):
            try:
                self._keep(self._solve(part, self._settings), first - held)
                return True
            except (InfeasibleError, NoSolutionError) as error:
                if isinstance(error, NoSolutionError) and self._seconds_left() <= 0:
                    raise
                failure = error
        # From period 1 the window is the case cut short, so its verdict holds for the case.
        if first == 0 and not any(store.cyclic for store in self._case.storage):
            raise failure
        return False

    def _parts(self, first: int, end: int, held: int) -> Iterator[Case]:
        """The window as a case; with stores, as several that ask less and less of their last levels."""
        part = window_case(self._case, first, end, self._arrays["commitment"], self._arrays["output"], held)
        if self._levels is None:
            yield part
            return
        before = self._arrays["level"][:, first - 1] if first else self._levels.initial
        for stores in self._levels.choices(part.storage, first, end, before):
            yield part.replace(storage=stores)

    def _keep(self, found: Result, first: int) -> None:
        for key, table in self._arrays.items():
            table[:, first : first + found.case.periods] = getattr(found, key)
        self._binding_limits = [limit for limit in self._binding_limits if limit.period <= first]
        self._binding_limits += [
            limit._replace(period=limit.period + first) for limit in found.binding_limits
        ]

    def _require_possible(self, first: int, end: int) -> None:
        """Without this, a fault late in a year would widen its window to the whole year."""
        any_schedule = Settings(gap=_ANY_GAP, threads=self._settings.threads)
        try:
            with suppress(NoSolutionError):
                self._solve(window_from_any_state(self._case, first, end), any_schedule)
        except InfeasibleError as error:
            raise InfeasibleError(
                f"periods {first + 1} to {end} have no schedule, whatever comes before them; "
                f"counting period {first + 1} as 1: {error}"
            ) from None

    def _solve(self, part: Case, settings: Settings) -> Result:
        """Within an even share of the time left or, where that is too little, to the first schedule."""
        settings = replace(settings, progress=self._relay)
        if self._seconds_left() == math.inf:
            return solve_whole(part, settings, wants_bound=False)
        share = self._seconds_left() / self._windows_left
        if share > self._share_too_small:
            if found := self._solve_within(part, settings, share):
                return found
            self._share_too_small = share
        if found := self._solve_within(part, replace(settings, gap=_ANY_GAP), self._seconds_left()):
            return found
        raise NoSolutionError(
            f"time ran out in {self._stage}; allow more than {self._settings.time_limit:g} s"
        )

    def _solve_within(self, part: Case, settings: Settings, seconds: float) -> Result | None:
        """None if it was time that the solve lacked."""
        left_after = self._seconds_left() - seconds
        try:
            if seconds <= 0:
                return None
            return solve_whole(part, replace(settings, time_limit=seconds), wants_bound=False)
        except NoSolutionError:
            if self._seconds_left() > left_after:
                raise
            return None

    def _relay(self, step: Progress) -> None:
        """A window's cost and bound say nothing of the case, so they are left out."""
        if self._settings.progress:
            stage = step.stage if step.stage == "compiling" else self._stage
            self._settings.progress(Progress(stage, time.perf_counter() - self._started, None, None))

    def _joined(self) -> Result:
        result = Result(
            case=self._case,
            method=method_name(self._settings.method),
            status="feasible",
            total_cost=0.0,
            lower_bound=None,  # each window's bound holds only from the state that it was given
            seconds=0.0,
            prices=None if self._case.buses else self._arrays["bus_prices"][0],
            binding_limits=tuple(self._binding_limits),
            **self._arrays,
        )
        result = replace(result, total_cost=total_cost(result))
        if broken := broken_rules(self._case, result):
            raise Error(f"a bug in fastucp: the joined schedule failed the checker: {broken[0]}")
        return replace(result, seconds=time.perf_counter() - self._started)
