"""A long case as a sequence of overlapping windows."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats
from fastucp.errors import Error, InfeasibleError, InputError, Interrupted, NoSolutionError
from fastucp.kernels.jit import Compiling
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.fields import argument, non_negative, positive
from fastucp.model.result import Progress, Result
from fastucp.model.timeline import Timeline
from fastucp.model.unit import Unit
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.infeasibility import require_plausible
from fastucp.solvers.packing import pack
from fastucp.solvers.settings import Settings

# Pressed for time, a window may still take this long to find its first schedule.
_LEAST_SECONDS_A_WINDOW = 0.02


def solve_rolling(case: Case, settings: Settings, window: float, overlap: float | None) -> Result:
    """Solve `window` hours, keep all but the last `overlap`, and go on from the state that leaves."""
    length = _periods(case, "window", argument("window", window, positive))
    shared = (
        length // 2
        if overlap is None
        else _periods(case, "overlap", argument("overlap", overlap, non_negative))
    )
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


def window_case(
    case: Case, first: int, end: int, commitment: Commitment, output: Floats, held: int = 0
) -> Case:
    """Periods `first` to `end`, from the state that the schedule leaves. The first `held` keep its commitment."""

    def cut(series: Any) -> Any:
        return series[first:end] if isinstance(series, tuple) else series

    def carried(unit: Unit, on: Commitment, last_output: float) -> Unit:
        changes = {"p_max": cut(unit.p_max), "status": cut(unit.status)}
        if held:
            status = changes["status"] if isinstance(unit.status, tuple) else (unit.status,) * (end - first)
            changes["status"] = (*on[first : first + held].tolist(), *status[held:])
        if first:
            is_on, others = bool(on[first - 1]), np.flatnonzero(on[:first] != on[first - 1])
            hours = (first - 1 - int(others[-1]) if len(others) else first) * case.period_hours
            if not len(others) and is_on == unit.initially_on:
                hours += math.inf if unit.initial_hours is None else abs(unit.initial_hours)
            changes["initial_hours"] = None if hours >= 1e15 else hours if is_on else -hours
            changes["initial_output"] = max(last_output, 0.0) if is_on else None
        return unit.replace(**changes)

    return case.replace(
        demand=case.demand[first:end],
        reserve=case.reserve[first:end],
        units=[
            carried(*each) for each in zip(case.units, commitment, output[:, first - 1].tolist(), strict=True)
        ],
        renewables=[replace(w, p_min=cut(w.p_min), p_max=cut(w.p_max)) for w in case.renewables],
    )


class _Roll:
    def __init__(self, case: Case, settings: Settings) -> None:
        self._started, self._compiled_before = time.perf_counter(), Compiling.seconds()
        self._case, self._settings = case, settings
        self._commitment = np.zeros((len(case.units), case.periods), np.int8)
        self._output = np.zeros(self._commitment.shape)
        self._renewable_output = np.zeros((len(case.renewables), case.periods))
        self._prices = np.zeros(case.periods)

    def through(self, length: int, stride: int) -> Result:
        case = self._case
        require_plausible(case, pack(case))
        firsts = range(0, case.periods - length + stride, stride)
        for number, first in enumerate(firsts):
            end, back = min(first + length, case.periods), 0
            while not self._solve_window(max(first - back, 0), end, number, len(firsts)):
                back = 2 * back or stride
        return self._joined()

    def _seconds_left(self) -> float:
        spent = time.perf_counter() - self._started - (Compiling.seconds() - self._compiled_before)
        return (self._settings.time_limit or math.inf) - spent

    def _solve_window(self, first: int, end: int, number: int, count: int) -> bool:
        """False if an earlier start may cure what stopped it."""
        # A stop lowers the reserve of the period before it, so that period is dispatched again.
        held = int(first > 0 and self._case.reserve_rule == "ramp_limited")
        first -= held
        part = window_case(self._case, first, end, self._commitment, self._output, held)
        tell = self._settings.progress

        def relay(step: Progress) -> None:
            stage = step.stage if step.stage == "compiling" else f"window {number + 1} of {count}"
            if tell:
                tell(Progress(stage, time.perf_counter() - self._started, None, None))

        share = max(self._seconds_left() / (count - number), _LEAST_SECONDS_A_WINDOW)
        while True:
            if (left := self._seconds_left()) <= 0:
                raise NoSolutionError(f"time ran out in window {number + 1} of {count}; allow more")
            limit, began = min(share, left) if left < math.inf else None, time.perf_counter()
            try:
                found = solve_whole(part, replace(self._settings, time_limit=limit, progress=relay))
                break
            except (InfeasibleError, NoSolutionError) as error:
                if limit and isinstance(error, NoSolutionError) and time.perf_counter() >= began + limit:
                    share *= 2
                elif first + held > 0:
                    return False
                else:  # from period 1 the window is the case cut short, so its verdict holds for the case
                    raise
        self._commitment[:, first:end], self._output[:, first:end] = found.commitment, found.output
        self._renewable_output[:, first:end], self._prices[first:end] = found.renewable_output, found.prices
        return True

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
