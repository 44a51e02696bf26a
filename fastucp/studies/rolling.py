"""A long case as a sequence of overlapping windows."""

import math
import time
from contextlib import suppress
from dataclasses import replace

from fastucp.errors import Error, InfeasibleError, InputError, Interrupted, NoSolutionError
from fastucp.kernels.jit import Compiling
from fastucp.model.case import Case
from fastucp.model.checker import broken_rules
from fastucp.model.expectation import joined_result
from fastucp.model.fields import argument, non_negative, positive
from fastucp.model.result import Progress, Result
from fastucp.model.scenario import scenario_cases, with_scenario_cases
from fastucp.solvers.driver import solve_keeping_state, solve_whole
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.settings import Settings, method_name
from fastucp.solvers.solve_state import SolveState
from fastucp.studies.guide import Guide, guide_of
from fastucp.studies.joined_bound import JoinedMultipliers
from fastucp.studies.track import Track
from fastucp.studies.windows import window_from_any_state

Solved = tuple[Result, SolveState]

_ANY_GAP = 1.0
_OUTLINE_GAP = 1e-3
_TIME_FOR_THE_BOUND = 1  # in windows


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
        self._cases = scenario_cases(case) or [case]
        self._tracks: list[Track] = []
        self._multipliers = JoinedMultipliers(case)
        self._stage = ""
        self._solves_left = 0
        self._share_too_small = 0.0

    def through(self, length: int, stride: int) -> Result:
        case = self._case
        whole = SolveState(case, replace(self._settings, progress=None))
        require_plausible(case, whole.data)
        firsts = range(0, case.periods - length + stride, stride)
        self._stage = "planning the whole horizon"
        for number, own in enumerate(self._cases):
            self._solves_left = len(self._cases) - number
            self._tracks.append(Track(own, self._guide(own)))
        for number, first in enumerate(firsts):
            self._stage, self._solves_left = f"window {number + 1} of {len(firsts)}", len(firsts) - number
            end, back = min(first + length, case.periods), stride
            while not self._extend(first, end, (length - stride) // 2):
                if first == 0:  # the level that was chosen for a cyclic store may be to blame
                    self._solves_left = 1
                    return self._timed(self._solve(case, self._settings)[0])
                self._require_possible(first, end)
                first, back = max(first - back, 0), 2 * back
        return self._timed(self._joined(whole))

    def _guide(self, case: Case) -> Guide:
        rough = Settings(gap=_OUTLINE_GAP, threads=self._settings.threads)
        return guide_of(case, lambda outline: self._solve(outline, rough), len(self._cases))

    def _seconds_left(self) -> float:
        spent = time.perf_counter() - self._started - (Compiling.seconds() - self._compiled_before)
        return (self._settings.time_limit or math.inf) - spent

    def _extend(self, first: int, end: int, settling: int) -> bool:
        """Schedule these periods after those before. False if an earlier start may cure what stopped it."""
        # A stop lowers the reserve of the period before it, so that period is dispatched again.
        held = int(first > 0 and self._case.reserve_rule == "ramp_limited")
        parts = [track.window(first - held, end, held) for track in self._tracks]
        part = with_scenario_cases(self._case, parts) if self._case.scenarios else parts[0]
        try:
            found, state = self._solve(part, self._settings)
        except (InfeasibleError, NoSolutionError) as error:
            is_late = isinstance(error, NoSolutionError) and self._seconds_left() <= 0
            # From period 1 the window is the case cut short, so its verdict holds for the case.
            if is_late or (first == 0 and not any(store.cyclic for store in self._case.storage)):
                raise
            return False
        for track, own in zip(self._tracks, list(found.scenarios.values()) or [found], strict=True):
            track.keep(own, first - held)
        self._multipliers.keep(state, first - held, first + settling if first else 0)
        return True

    def _require_possible(self, first: int, end: int) -> None:
        """Without this, a fault late in a year would widen its window to the whole year."""
        any_schedule = Settings(gap=_ANY_GAP, threads=self._settings.threads)
        names = [f" in scenario {scenario.name}" for scenario in self._case.scenarios] or [""]
        for case, name in zip(self._cases, names, strict=True):
            try:
                with suppress(NoSolutionError):
                    self._solve(window_from_any_state(case, first, end), any_schedule)
            except InfeasibleError as error:
                raise InfeasibleError(
                    f"periods {first + 1} to {end} have no schedule{name}, whatever comes before them; "
                    f"counting period {first + 1} as 1: {error}"
                ) from None

    def _solve(self, part: Case, settings: Settings) -> Solved:
        """Within an even share of the time left or, where that is too little, to the first schedule."""
        settings = replace(settings, progress=self._relay)
        if self._seconds_left() == math.inf:
            return solve_keeping_state(part, settings, wants_bound=False)
        share = self._seconds_left() / (self._solves_left + _TIME_FOR_THE_BOUND)
        if share > self._share_too_small:
            if found := self._solve_within(part, settings, share):
                return found
            self._share_too_small = share
        if found := self._solve_within(part, replace(settings, gap=_ANY_GAP), self._seconds_left()):
            return found
        raise NoSolutionError(
            f"time ran out in {self._stage}; allow more than {self._settings.time_limit:g} s"
        )

    def _solve_within(self, part: Case, settings: Settings, seconds: float) -> Solved | None:
        """None if it was time that the solve lacked."""
        left_after = self._seconds_left() - seconds
        try:
            if seconds <= 0:
                return None
            return solve_keeping_state(part, replace(settings, time_limit=seconds), wants_bound=False)
        except NoSolutionError:
            if self._seconds_left() > left_after:
                raise
            return None

    def _relay(self, step: Progress) -> None:
        """A window's cost and bound say nothing of the case, so they are left out."""
        if self._settings.progress:
            stage = step.stage if step.stage == "compiling" else self._stage
            self._settings.progress(Progress(stage, time.perf_counter() - self._started, None, None))

    def _joined(self, whole: SolveState) -> Result:
        method = method_name(self._settings.method)
        results = [track.result(method) for track in self._tracks]
        result = results[0]
        if self._case.scenarios:
            result = joined_result(
                self._case, results, method=method, status="feasible", lower_bound=None, seconds=0.0
            )
        if broken := broken_rules(self._case, result):
            raise Error(f"a bug in fastucp: the joined schedule failed the checker: {broken[0]}")
        self._stage = "the bound"
        self._relay(Progress("", 0.0, None, None))
        with whole.active():
            whole.raise_bound(
                self._multipliers.bound(whole, results, [track.guide for track in self._tracks])
            )
        return replace(
            result,
            status="optimal" if whole.proves_gap(result.total_cost) else "feasible",
            lower_bound=min(whole.bound, result.total_cost) if whole.bound > -math.inf else None,
        )

    def _timed(self, result: Result) -> Result:
        return replace(result, seconds=time.perf_counter() - self._started)
