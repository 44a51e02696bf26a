"""What every solve does, whatever its method."""

import math
from importlib import import_module

from fastucp.arrays import Commitment
from fastucp.errors import Interrupted, notify
from fastucp.model.case import Case
from fastucp.model.result import Result
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.memory import require_room_to_solve
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

# Each has a function `solve(state)`.
_MODULES = {"auto": "auto", "exact": "exact", "acs": "states.acs", "dp": "states.dp"}


def solve_whole(
    case: Case, settings: Settings, warm_start: Commitment | None = None, wants_bound: bool = True
) -> Result:
    return solve_keeping_state(case, settings, warm_start, wants_bound)[0]


def solve_keeping_state(
    case: Case, settings: Settings, warm_start: Commitment | None = None, wants_bound: bool = True
) -> tuple[Result, SolveState]:
    """Without `wants_bound`, no time goes to work that would only tighten it."""
    require_room_to_solve(case)
    state = SolveState(case, settings)
    state.wants_bound = wants_bound or settings.method == "exact"
    module = _MODULES[settings.method] if isinstance(settings.method, str) else "own_method"
    method = import_module(f"fastucp.solvers.{module}")
    require_plausible(case, state.data)
    try:
        with state.active():
            if warm_start is not None:
                state.report("warm start")
                with state.overtime(math.inf):  # a feasible one is never lost
                    state.offer(warm_start)
                if state.best is None:
                    notify("the warm start is not feasible for this case, so the solve starts cold")
            method.solve(state)
        return state.result(), state
    except KeyboardInterrupt:
        raise Interrupted(state.result(interrupted=True) if state.best else None) from None
