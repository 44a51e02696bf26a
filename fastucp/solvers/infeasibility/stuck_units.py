"""A unit whose own rules leave it no schedule at all, whatever the demand."""

import numpy as np

from fastucp.arrays import Flags
from fastucp.kernels.fleet import Fleet
from fastucp.model.case import Case
from fastucp.model.stamps import name_period
from fastucp.model.unit import Unit
from fastucp.solvers.infeasibility.scenarios import name_scenarios, sharing
from fastucp.solvers.infeasibility.wording import why_off, why_on
from fastucp.solvers.lagrangian.subproblems import UnitSubproblems
from fastucp.solvers.solve_state import SolveState

_OWN_LIMITS = (
    *("p_min", "min_up", "min_down", "ramp_up", "ramp_down"),
    *("startup_limit", "shutdown_limit", "initial_output"),
)


def explain_stuck_unit(state: SolveState) -> str:
    """Empty if there is none."""
    stuck = _stuck_units(state, state.fleet)
    if not stuck.any():
        return ""
    i = int(stuck.argmax())
    t = _first_impossible_period(state, i)
    if (scenarios := state.data.scenarios) is None:
        return _explain(state.case, state.fleet, i, t)
    s, i = divmod(i, len(scenarios.shared))
    cause = _explain(scenarios.cases[s], scenarios.parts[s].fleet, i, t)
    return f"in {name_scenarios(state.case, [s])}, {cause}{sharing(state.case, scenarios)}"


def _explain(case: Case, fleet: Fleet, i: int, t: int) -> str:
    if not fleet.may_run[i, t]:
        asked = f"off ({why_off(case, i, t)})"
    elif not fleet.may_rest[i, t]:
        asked = f"on ({why_on(case, i, t)})"
    else:
        asked = "either on or off"
    unit = case.units[i]
    return f"{unit.name} can't be {asked} in {name_period(case, t)} and keep {_own_limits(unit)}"


def _own_limits(unit: Unit) -> str:
    given = {key: value for key in _OWN_LIMITS if (value := getattr(unit, key))}
    rules = [
        f"{key} by period" if type(value) is tuple else f"{key} {value:g}" for key, value in given.items()
    ]
    return f"its own limits ({', '.join(rules)})"


def _stuck_units(state: SolveState, fleet: Fleet) -> Flags:
    subproblems = UnitSubproblems(state, fleet, state.threads)
    in_time = subproblems.update(np.zeros(2 * state.case.periods))
    return np.isposinf(subproblems.net_costs) & in_time


def _first_impossible_period(state: SolveState, i: int) -> int:
    """Bisect, by freeing the unit's states from some period on."""
    fleet = state.fleet
    possible = 0
    impossible = state.case.periods
    while impossible - possible > 1:
        middle = (possible + impossible) // 2
        free = np.arange(state.case.periods) >= middle
        freed = fleet._replace(may_run=fleet.may_run | free, may_rest=fleet.may_rest | free)
        if _stuck_units(state, freed)[i]:
            impossible = middle
        else:
            possible = middle
    return impossible - 1
