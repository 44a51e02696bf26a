"""What every solve does, whatever its method."""

from importlib import import_module

from fastucp.arrays import Commitment
from fastucp.errors import Interrupted, notify
from fastucp.model.case import Case
from fastucp.model.limits import require_memory
from fastucp.model.result import Result
from fastucp.solvers.infeasibility.quick_checks import require_plausible
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState

_BYTES_PER_UNIT_PERIOD = 600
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
    require_memory(
        _BYTES_PER_UNIT_PERIOD * len(case.units) * case.periods,
        f"solving {len(case.units):,} units over {case.periods:,} periods at once",
        "roll through it with --window",
    )
    state = SolveState(case, settings)
    state.wants_bound = wants_bound or settings.method == "exact"
    module = _MODULES[settings.method] if isinstance(settings.method, str) else "own_method"
    method = import_module(f"fastucp.solvers.{module}")
    require_plausible(case, state.data)
    try:
        with state.active():
            if warm_start is not None:
                state.report("warm start")
                state.offer(warm_start)
                if state.best is None and not state.out_of_time():
                    notify("the warm start is not feasible for this case, so the solve starts cold")
            method.solve(state)
        return state.result(), state
    except KeyboardInterrupt:
        raise Interrupted(state.result(interrupted=True) if state.best else None) from None
