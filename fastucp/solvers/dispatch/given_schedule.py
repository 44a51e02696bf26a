"""`fastucp.dispatch`: the least-cost outputs for the user's own commitment."""

import numpy as np

from fastucp.arrays import Commitment
from fastucp.errors import InfeasibleError
from fastucp.kernels.dispatch.envelope import output_envelope
from fastucp.model.case import Case
from fastucp.model.checker import broken_state_rules
from fastucp.model.result import Result
from fastucp.solvers.dispatch.answer import TOLERANCE_MW
from fastucp.solvers.infeasibility.causes import explain_shortfall
from fastucp.solvers.infeasibility.feasibility_milp import explain_commitment
from fastucp.solvers.settings import Settings
from fastucp.solvers.solve_state import SolveState


def dispatch_given(case: Case, commitment: Commitment) -> Result:
    state = SolveState(case, Settings())
    found = state.offer(commitment, is_last=True)
    if state.best:
        return state.result("dispatch")
    own = found.commitment.reshape(len(case.scenarios) or 1, -1, case.periods)[:, : len(case.units)]
    cases = state.data.scenarios.cases if state.data.scenarios else [case]
    for k, (each, states) in enumerate(zip(cases, own, strict=True)):
        if broken := broken_state_rules(each, states):
            where = f"in scenario {case.scenarios[k].name!r}, " if case.scenarios else ""
            raise InfeasibleError(
                where + broken[0] + (f" (and {len(broken) - 1} more)" if len(broken) > 1 else "")
            )
    if (cell := output_envelope(state.fleet, found.commitment, *np.empty((2, *found.output.shape)))) >= 0:
        i, t = divmod(cell % (found.output.size // (len(case.scenarios) or 1)), case.periods)
        raise InfeasibleError(
            f"{case.units[i].name}, period {t + 1}: no output keeps p_min, p_max, the ramps and the "
            "start-up and shut-down limits"
        )
    data = state.data
    is_fleet_alone = len(data.rows.table) == 2 * case.periods and data.resources <= len(case.units) + 1
    if not is_fleet_alone or data.network or case.storage or not found.shortfall.max() > TOLERANCE_MW:
        raise InfeasibleError(explain_commitment(state, found.commitment))
    opening = "this commitment can't be dispatched"
    raise InfeasibleError(explain_shortfall(case, commitment, found.output, found.shortfall, opening))
