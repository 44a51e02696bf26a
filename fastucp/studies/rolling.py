"""A long case as a sequence of overlapping windows."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fastucp.errors import Error, InfeasibleError, InputError, Interrupted, NoSolutionError
from fastucp.kernels.jit import Compiling
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.fields import argument, non_negative, positive
from fastucp.model.result import Progress, Result
from fastucp.model.timeline import Timeline
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.infeasibility.causes import require_plausible
from fastucp.solvers.problem.packing import pack
from fastucp.solvers.settings import Settings
from fastucp.studies.windows import window_case, window_from_any_state

_ANY_GAP = 1.0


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
        self._commitment = np.zeros((len(case.units), case.periods), np.int8)
        self._output = np.zeros(self._commitment.shape)
        self._renewable_output = np.zeros((len(case.renewables), case.periods))
        self._prices = np.zeros(case.periods)
        self._stage, self._windows_left = "", 0
        self._share_too_small = 0.0

    def through(self, length: int, stride: int) -> Result:
        case = self._case
        require_plausible(case, pack(case))
        firsts = range(0, case.periods - length + stride, stride)
        for number, first in enumerate(firsts):
            self._stage, self._windows_left = f"window {number + 1} of {len(firsts)}", len(firsts) - number
            end, back = min(first + length, case.periods), stride
            while not self._extend(first, end):
                self._require_possible(first, end)
                first, back = max(first - back, 0), 2 * back
        return self._joined()

    def _seconds_left(self) -> float:
        spent = time.perf_counter() - self._started - (Compiling.seconds() - self._compiled_before)
        return (self._settings.time_limit or math.inf) - spent

    def _extend(self, first: int, end: int) -> bool:
        """Schedule these periods after those before. False if an earlier start may cure what stopped it."""
        # A stop lowers the reserve of the period before it, so that period is dispatched again.
        held = int(first > 0 and self._case.reserve_rule == "ramp_limited")
        part = window_case(self._case, first - held, end, self._commitment, self._output, held)
        try:
            found = self._solve(part, self._settings)
        except (InfeasibleError, NoSolutionError) as error:
            out_of_time = isinstance(error, NoSolutionError) and self._seconds_left() <= 0
            # From period 1 the window is the case cut short, so its verdict holds for the case.
            if first == 0 or out_of_time:
                raise
            return False
        span = slice(first - held, end)
        self._commitment[:, span], self._output[:, span] = found.commitment, found.output
        self._renewable_output[:, span], self._prices[span] = found.renewable_output, found.prices
        return True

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
            return solve_whole(part, settings)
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
            return solve_whole(part, replace(settings, time_limit=seconds)) if seconds > 0 else None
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
            method=self._settings.method,
            status="feasible",
            total_cost=float(np.sum(Timeline(self._case, self._commitment, self._output).costs())),
            lower_bound=None,  # each window's bound holds only from the state that it was given
            seconds=0.0,
            commitment=self._commitment,
            output=self._output,
            renewable_output=self._renewable_output,
            prices=self._prices,
        )
        if broken := broken_rules(self._case, result):
            raise Error(f"a bug in fastucp: the joined schedule failed the checker: {broken[0]}")
        return replace(result, seconds=time.perf_counter() - self._started)
