"""When a method finds nothing: HiGHS either finds a schedule or proves that none exists."""

from contextlib import closing

from fastucp.arrays import Commitment
from fastucp.errors import InfeasibleError, NoSolutionError
from fastucp.solvers.dispatch.whole_horizon import TOLERANCE_MW
from fastucp.solvers.infeasibility.causes import explain_shortfall, explain_stuck_unit
from fastucp.solvers.solve_state import SolveState

_SECONDS_TO_REFINE_A_PROOF = 5.0


def explain_failure(state: SolveState) -> None:
    """For methods that return only their own schedules: with none, raise InfeasibleError if none exists."""
    if state.best is None:
        find_any_schedule(state)


def find_any_schedule(state: SolveState) -> Commitment | None:
    """Minimise the MW missed. None if time runs out; InfeasibleError if some must be."""
    if state.out_of_time():
        return None
    if stuck := explain_stuck_unit(state):
        raise InfeasibleError(stuck)
    from fastucp.solvers.milp.session import reports
    from fastucp.solvers.milp.worker import FAILED, INFEASIBLE, SOLVED, Job

    options = {"mip_rel_gap": 1e-4, "mip_abs_gap": 0.01 * TOLERANCE_MW, "threads": state.threads}
    best, proven_at, least = None, None, False

    def give_up() -> bool:
        state.report("HiGHS, for any schedule")
        overdue = proven_at is not None and state.seconds() > proven_at + _SECONDS_TO_REFINE_A_PROOF
        return state.out_of_time() or (overdue and best is not None)

    with closing(reports(Job(state.fleet, least_shortfall=True, options=options), give_up)) as stream:
        for report in stream:
            if report.ending in (FAILED, INFEASIBLE):
                raise NoSolutionError(f"no schedule was found, and HiGHS failed: {report.detail}")
            best, least = report.incumbent or best, report.ending == SOLVED
            if best and best.objective <= TOLERANCE_MW:
                return best.commitment
            if proven_at is None and (least or report.bound > 10 * TOLERANCE_MW):
                proven_at = state.seconds()
    if proven_at is None:
        return None
    if best is None:
        raise InfeasibleError("no schedule meets demand and reserve; time ran out before the cause was found")
    opening = "even the closest schedule misses" if least else "the closest schedule found misses"
    raise InfeasibleError(
        explain_shortfall(state.case, best.commitment, best.output, best.shortfall, opening)
    )
