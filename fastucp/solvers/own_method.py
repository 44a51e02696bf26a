"""The user's own method: a function from a case to a commitment, or to a stream of them."""

import math
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any, cast

from fastucp.arrays import Commitment
from fastucp.errors import InfeasibleError, NoSolutionError, collecting_notices
from fastucp.kernels.jit import Compiling
from fastucp.model.case import Case
from fastucp.model.commitments import clean_commitments
from fastucp.solvers.dispatch.given_schedule import dispatch_given
from fastucp.solvers.driver import solve_whole
from fastucp.solvers.settings import Settings, method_name
from fastucp.solvers.solve_state import SolveState

_SHARE_FOR_BOUND = 1 / 3  # of the time left, where the method may have more to give


def solve(state: SolveState) -> None:
    """The function can't be cut short, so the time limit is heeded between its commitments."""
    deadline = _clock() + state.seconds_left()
    state.settings = replace(state.settings, time_limit=None)  # a late commitment is still dispatched
    name = method_name(state.settings.method)
    state.report(name)
    answer = cast("Callable[[Case], Any]", state.settings.method)(state.case)
    share = _SHARE_FOR_BOUND if isinstance(answer, Iterator) else 1.0
    needs_bound, last = state.wants_bound, None
    with closing(_commitments(state.case, answer, name)) as commitments:
        for last in commitments:
            state.offer(last)
            state.report(name)
            if state.best and needs_bound and _clock() < deadline:
                _borrow_bound(state, share * (deadline - _clock()))
                needs_bound = False
            if _clock() >= deadline or state.gap_proven() or (state.best and state.settings.gap >= 1):
                break
    if state.best is None:
        raise NoSolutionError(f"{name} found no schedule for {state.case.name!r}: {_fault(state.case, last)}")


def _clock() -> float:
    return time.perf_counter() - Compiling.seconds()


def _commitments(case: Case, answer: Any, name: str) -> Generator[Commitment, None, None]:
    if isinstance(answer, Iterator):
        try:
            for number, value in enumerate(answer, 1):
                yield clean_commitments(case, value, f"commitment {number} of {name}")
        finally:
            if isinstance(answer, Generator):
                answer.close()
    elif answer is not None:
        yield clean_commitments(case, answer, f"the commitment of {name}")


def _borrow_bound(state: SolveState, seconds: float) -> None:
    """From a solve of its own, so that none of fastucp's schedules or seconds count as the method's."""
    began, asked = time.perf_counter(), state.settings
    limit = max(seconds, 1e-6) if seconds < math.inf else None
    ours = Settings(time_limit=limit, gap=min(asked.gap, Settings.gap), threads=asked.threads)
    state.report("bound")
    try:
        with suppress(NoSolutionError), collecting_notices():
            bound = solve_whole(state.case, ours).lower_bound
            state.raise_bound(-math.inf if bound is None else bound)
    finally:
        state.leave_out(time.perf_counter() - began)


def _fault(case: Case, last: Commitment | None) -> str:
    if last is None:
        return "it gave no commitment"
    try:
        dispatch_given(case, last)
    except InfeasibleError as error:
        return f"in its last commitment, {error}"
    return "its last commitment could not be dispatched"
