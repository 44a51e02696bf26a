"""The public functions: they validate, then import the machinery that they need."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fastucp.arrays import Floats
from fastucp.errors import InputError, notify
from fastucp.formats.solution_json import load_result, result_from_dict
from fastucp.model.case import Case
from fastucp.model.checker import MW_TOLERANCE, broken_rules
from fastucp.model.commitments import clean_commitments
from fastucp.model.fields import shown
from fastucp.model.result import SCHEDULE, Progress, Result, row_names
from fastucp.model.scenario import require_one_schedule
from fastucp.model.stamps import name_times
from fastucp.model.wording import name_some
from fastucp.solvers.memory import fits_only_in_windows
from fastucp.solvers.settings import Settings


def solve(
    case: Case,
    method: str | Callable[[Case], Any] = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    gap: float = 1e-4,
    threads: int | None = None,
    *,
    warm_start: Result | ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    window: float | None = None,
    overlap: float | None = None,
    **options: Any,
) -> Result:
    """Find a schedule. Every result has passed the checker.

    `method` is "auto", "exact", "acs" or "dp", and `options` are that method's own. It may also be your
    own function, which takes the case and returns a commitment or yields several. The solve ends when
    `gap` is proven, when the method has nothing more to try, or after `time_limit` seconds. Without a
    time limit, a seed gives the same schedule on any number of `threads` (default: all cores).
    `warm_start` is an earlier result or a commitment. `progress` is called as the solve goes on.
    With a `window` in hours, the case is solved in windows that `overlap` (default: by half).

    Raises InputError, InfeasibleError or NoSolutionError. Ctrl-C raises Interrupted, which holds
    the best result so far.
    """
    _require_case(case)
    settings = Settings(
        method=method,
        seed=seed,
        time_limit=time_limit,
        gap=gap,
        threads=threads,
        progress=progress,
        options=options,
    )
    start = None if warm_start is None else clean_commitments(case, warm_start, "warm_start")
    if window is None and overlap is None and start is None and fits_only_in_windows(case):
        notify("the case is too large to solve at once, so it is solved four days at a time")
        window, overlap = 96, 24
    if window is not None:
        if start is not None:
            raise InputError("warm_start: can't be combined with a window")
        from fastucp.studies.rolling import solve_rolling

        return _with_notices(solve_rolling(case, settings, window, overlap))
    if overlap is not None:
        raise InputError("overlap: needs a window")
    from fastucp.solvers.driver import solve_whole

    return _with_notices(solve_whole(case, settings, start))


def dispatch(case: Case, commitment: Result | Mapping[str, ArrayLike] | ArrayLike) -> Result:
    """The least-cost outputs over the whole horizon for a given on/off schedule, with marginal prices.

    `commitment` is (units, periods) of 0 and 1, a mapping from unit names to such rows, or a result.
    Raises InfeasibleError, with the cause, if no outputs keep every rule.
    """
    _require_case(case)
    from fastucp.solvers.dispatch.given_schedule import dispatch_given

    return _with_notices(dispatch_given(case, clean_commitments(case, commitment, "commitment")))


def state_costs(case: Case, threads: int | None = None) -> Floats:
    """The running cost of every on/off state, ramps aside, as (periods, 2**units).

    Bit i of a state is unit i. The cost is inf where demand or reserve can't be met. Raises
    InputError at once if the table would not fit the memory budget.
    """
    _require_case(case)
    from fastucp.solvers.states import state_table

    return state_table.state_costs(case, threads)


def check(case: Case, result: Result | Mapping[str, Any] | str | PathLike[str]) -> list[str]:
    """The rules that a result, a solution file or its content breaks: one line each, none if it is sound."""
    _require_case(case)
    if isinstance(result, str | PathLike):
        result = load_result(case, result)
    elif not isinstance(result, Result):
        result = result_from_dict(case, result)
    elif result.case is not case and _names(result.case) != _names(case):
        if not case.scenarios:
            require_one_schedule(result, "a case with no scenarios")
        result = result_from_dict(case, result.to_dict())
    return broken_rules(case, result)


def _with_notices(result: Result) -> Result:
    schedules = result.scenarios.values() or [result]  # their means may well do both
    both = np.max([np.minimum(own.charge, own.discharge) for own in schedules], axis=0) > MW_TOLERANCE
    if both.any():
        stores = [shown(result.case.storage[row].name) for row in np.flatnonzero(both.any(axis=1)).tolist()]
        notify(
            f"storage {name_some(stores)} charges and discharges at once in "
            f"{name_times(result.case, both.sum(axis=0) > 0)}; the model allows it, but a real store may not"
        )
    return result


def _require_case(case: object) -> None:
    if not isinstance(case, Case):
        raise InputError(f"case: must be a fastucp.Case, not {shown(case)}; fastucp.load reads one")


def _names(case: Case) -> list[list[str]]:
    return [*(row_names(case, key) for key in SCHEDULE), [scenario.name for scenario in case.scenarios]]
